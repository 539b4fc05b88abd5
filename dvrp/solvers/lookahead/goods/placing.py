"""Where vehicles stand by: near the sites at which orders will begin, and apart from each other.

A vehicle covers a site by exp(-time to get there / reach). The logarithm of all vehicles' cover,
times the reach, is a soft form of the time that the nearest one needs. So it gives the response
time that a vehicle saves by standing where it does, and what it would save elsewhere.
"""

import numpy as np

from dvrp.kernels.goods.tours import refresh_all
from dvrp.kernels.jit import jitted
from dvrp.model.arrays import Floats, Ints
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.goods import GoodsPlan
from dvrp.solvers.lookahead.goods.demand import Demand
from dvrp.solvers.lookahead.goods.settings import GoodsSettings

_FLOOR = 0.01
"""The cover that every site has anyway."""
_LAST_CALL, _SOON = 2.0, 0.6
"""In trips: a vehicle with less of its shift left covers nothing, and one that is free within the
second time is told where to go next."""
_UNHURRIED = 0.6
"""A vehicle counts as free if it will be within this share of an order's preparation."""
_RARE_NEED = 0.3
"""Where only lateness has a price, a vehicle stands by for longer, and its move counts so much."""
_ROOM, _QUEUE = 0.5, 0.05
"""A site with docks is crowded if its vehicles would fill this share of them, or if its recent
waits pass this share of the set-up time."""
_FURTHEST = 3.0
"""In reaches, the longest move."""


def charge_for_cover(goods: GoodsPlan, demand: Demand, settings: GoodsSettings) -> None:
    """Price each vehicle's time by what it is worth to the next orders where it stands."""
    snapshot, tours, (posts, shares) = goods.snapshot, goods.tours, demand.posts
    reach = settings.cover_reach * demand.trip
    cover = _Standby(goods, demand, reach).cover
    own = np.exp(-snapshot.problem.duration[snapshot.vehicles.place[:, None], posts] / reach)
    saved = np.log1p(own / (np.maximum(cover.sum(axis=0) - cover, 0.0) + _FLOOR)) @ shares
    share = np.minimum(settings.cover_price * demand.rate * reach * saved, 1.0)
    ends, price = tours.stops[-len(own) :], share * demand.urgency.mean()
    ends["time_price"] += price
    ends["warning_price"] -= price
    refresh_all(tours)


def moves_of(goods: GoodsPlan, demand: Demand, settings: GoodsSettings) -> dict[int, int]:
    """For the vehicles that are soon idle, the sites that are worth the way."""
    snapshot, (posts, shares) = goods.snapshot, demand.posts
    reach, terms, problem = settings.cover_reach * demand.trip, snapshot.terms, snapshot.problem
    standby = _Standby(goods, demand, reach)
    shifts = snapshot.shifts
    assert shifts is not None
    soon = max(_SOON * demand.trip, 1.0 / max(demand.rate, 1e-12))  # Or before the next call.
    if terms.fix_next_visit and snapshot.next_decision is not None:
        soon = snapshot.next_decision - snapshot.now
    movable = np.flatnonzero((standby.free < soon) & standby.on_duty & ~shifts.must_dock)
    ways = standby.place[movable][:, None], posts
    times = problem.duration[ways] / reach
    driving = (
        terms.per_distance * problem.distance[ways] / (reach * max(demand.urgency.mean(), 1e-12))
    )
    price = settings.move_price * (1.0 if terms.response_price else _RARE_NEED)
    costs = price * (times + _docking(snapshot, posts) / reach) + driving
    costs[times > _FURTHEST] = np.inf
    nearness = np.exp(-problem.duration[posts[:, None], posts] / reach)
    rates = shares * np.count_nonzero(standby.on_duty & (standby.free < 8 * demand.trip))
    chosen = _choose_posts(rates, nearness, standby.cover, standby.readiness, movable, costs)
    return {int(v): int(posts[k]) for v, k in zip(movable, chosen, strict=True) if k >= 0}


def _docking(snapshot: Snapshot, posts: Ints) -> Floats:
    """The time that an empty visit spends at each post. Infinity where it would be in the way."""
    sites, stops = snapshot.sites, snapshot.stops
    assert sites is not None and stops is not None
    docks, waited = np.zeros((2, len(snapshot.called)))
    docks[sites.node], waited[sites.node] = sites.docks, sites.waited
    coming = {(v, stops.site[route[0]]) for v, route in enumerate(snapshot.routes) if route}
    places = [place for _, place in coming.union(enumerate(snapshot.vehicles.place))]
    visitors = np.bincount(places, minlength=len(docks))[posts]
    crowded = (visitors >= _ROOM * docks[posts]) | (waited[posts] > _QUEUE * stops.setup[posts])
    return np.where(docks[posts] == 0, 0.0, np.where(crowded, np.inf, stops.setup[posts]))


class _Standby:
    """By vehicle, where and when the plan leaves it, and how it then covers each post."""

    def __init__(self, goods: GoodsPlan, demand: Demand, reach: float) -> None:
        snapshot, sizes = goods.snapshot, goods.tours.vehicles["size"]
        assert snapshot.shifts is not None
        last = goods.tours.positions[np.arange(len(sizes)), sizes]
        self.free = last["leave"]
        self.place = np.append(goods.nodes, snapshot.vehicles.place)[last["site"]]
        left = snapshot.shifts.last_pickup - snapshot.now - self.free
        self.on_duty = left > _LAST_CALL * demand.trip
        busy = np.maximum(self.free - _UNHURRIED * demand.preparation, 0.0)
        self.readiness = np.exp(-busy / reach) * self.on_duty
        times = snapshot.problem.duration[self.place[:, None], demand.posts[0]]
        self.cover = np.exp(-times / reach) * self.readiness[:, None]


@jitted
def _choose_posts(
    rates: Floats, nearness: Floats, cover: Floats, readiness: Floats, movable: Ints, costs: Floats
) -> Ints:
    """For each movable vehicle in turn, the post that gains most, or -1 if staying does."""
    total, posts = cover.sum(axis=0) + _FLOOR, np.full(len(movable), -1)
    for k, v in enumerate(movable):
        total -= cover[v]
        best = (rates * np.log1p(cover[v] / total)).sum()
        for post in range(len(rates)):
            value = -costs[k, post]
            for site in range(len(rates) if value > -np.inf else 0):
                value += rates[site] * np.log1p(readiness[v] * nearness[post, site] / total[site])
            if value > best:
                best, posts[k] = value, post
        if posts[k] >= 0:
            cover[v] = readiness[v] * nearness[posts[k]]
        total += cover[v]
    return posts

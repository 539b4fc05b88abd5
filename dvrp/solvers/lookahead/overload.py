"""The policy for an overloaded day, on which the question is which calls to refuse.

It puts a price on time: a request is accepted if it takes no more of the plan's potential than the
fleet can afford for each of the calls to come.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import Cooling, anneal
from dvrp.kernels.limit import limit_of
from dvrp.kernels.routes import UNPLANNED, Routes, cloned, mean_leg, plan_of, planned
from dvrp.kernels.sisr import charged, new_search
from dvrp.kernels.step import new_step
from dvrp.kernels.strings import StepParameters
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.lookahead.decision import Decision
from dvrp.solvers.lookahead.effort import focus_of
from dvrp.solvers.lookahead.expectation import is_guess, trust
from dvrp.solvers.lookahead.outlook import pace_of, workload_of
from dvrp.solvers.lookahead.potential import (
    ChargedPotentialSearch,
    Potential,
    PotentialSearch,
    Prices,
    insert_if_worth,
    new_potential,
    reckon,
    survey,
)
from dvrp.solvers.lookahead.probes import Probes, probes_of

_PROBES, _MOST_FUTURES = 256, 16
"""A decision looks at so many drawn calls, from at most so many futures."""
_OPENING_PROBES, _OPENING_EFFORT = 1024, 10
"""A plan that is mostly new gets more drawn calls, and a multiple of the effort."""
_RELIEVED = 0.6
"""The overload is over once the calls to come need only this share of the spare time."""
_WINDOW_DOUBT = 0.6
"""Windows keep spare time from being saved up. With them, an overload must be this much larger."""
_PEAK_DOUBT = 1.15
"""It must be this many times larger if it comes from the day so far, which may be at its peak."""
_FULL = 0.5
"""After an overload, the plan is full while less than this share of the drawn calls fit."""
_CHECK_PERIOD = 3
"""Of the decisions that seem overloaded and are not, one in so many takes a closer look."""
_SAVINGS_SHARE = 0.45
"""How much of the time that drawn calls would save counts towards the potential."""
_OUTINGS = 2.0
"""A vehicle at the depot loses this many round trips of its time, which sends it to work."""
_MOST_WORTH, _CUSHION = 3.0, 2.0
"""In stops: the most that a request is worth, and what is added to a vehicle's spare time."""
_MARGIN = 0.3
"""In what a request is worth: the most that a step is expected to save the drawn calls."""
_STEP = StepParameters(mean_removed=6.0, trade_rate=0.5)
_FRESH, _WARM = Cooling(1.0, 0.02), Cooling(0.3, 0.02)
_MOST_COUNTED = 120
"""The solver's own effort grows with the requests up to this many."""


class Market(NamedTuple):
    """How the time that the calls to come need compares with the time that the fleet has."""

    overload: float
    """The time that the calls need, divided by the time that the fleet has."""
    doubt: float
    """How many times too large it may be. It is 1 with a sure forecast and no windows."""
    fitting: float
    """The share of the drawn calls that fit into the plan."""
    prices: Prices
    probes: Probes


def seems_overloaded(decision: Decision) -> bool:
    """Whether the day may be overloaded. This cheap test spares most days a closer look."""
    snapshot, expected, memory = decision.snapshot, decision.expected, decision.memory
    if expected.kept:
        return False
    load = workload_of(snapshot, decision.routes, expected)
    if load.expected < decision.settings.overload * (load.supply - load.planned):
        return False
    memory["unsurveyed"] = (memory.get("unsurveyed", -1) + 1) % _CHECK_PERIOD
    return not memory["unsurveyed"]


def plan_by_time(decision: Decision) -> Plan | None:
    """A plan with those new requests that are worth their time. None if the day is not overloaded.

    Requests that are in the routes already stay there.
    """
    snapshot, routes = decision.snapshot, decision.routes
    settings, memory = decision.settings, decision.memory
    if any(snapshot.called[c] < 0 and routes.vehicle_of[c] == UNPLANNED for c in snapshot.new):
        admit(snapshot, routes, decision.budget, decision.stream)
    problem, before = snapshot.problem, sum(map(len, snapshot.routes))
    fresh = routes.size.sum() > 2 * before
    market = _market(snapshot, routes, decision.rng, _OPENING_PROBES if fresh else _PROBES)
    continues, memory["overloaded"] = memory.get("overloaded"), 0.0
    crowded = not market or market.fitting < _FULL
    memory["full"] = float(crowded and bool(continues or memory.get("full")))
    if not market or market.overload < market.doubt * (
        _RELIEVED if continues else settings.overload
    ):
        return None
    memory["overloaded"] = 1.0
    snapshot.log(worth=market.prices.worth)
    potential = new_potential(routes, market.prices, market.probes)
    reckon(problem, routes, potential)
    declines = settings.decline and market.overload > market.doubt
    most = settings.leeway * market.prices.worth if declines else np.inf
    new = [c for c in snapshot.new if routes.vehicle_of[c] == UNPLANNED]
    # Time that is saved now is of no use in a later window, so a booking is taken if it fits.
    limits = np.where(problem.ready > snapshot.now, np.inf, most)
    costs = [
        insert_if_worth(problem, routes, c, limits[c], potential)
        for c in _quickest(snapshot, routes, new)
    ]
    if costs == [np.inf] and problem.service[new[0]] < most:
        routes = _with_room(decision, most, potential)
    if routes.size.sum() > before:
        _improve(decision, routes, potential, fresh)
    return plan_of(routes)


def _quickest(snapshot: Snapshot, routes: Routes, new: list[int]) -> list[int]:
    """The requests by their service plus the way from the nearest stop, the least first."""
    if len(new) < 2:
        return new
    problem, near = snapshot.problem, np.append(planned(routes), snapshot.vehicles.place)
    return sorted(new, key=lambda c: problem.service[c] + problem.duration[near, c].min())


def _market(
    snapshot: Snapshot, routes: Routes, rng: np.random.Generator, count: int
) -> Market | None:
    """Let drawn calls use up the fleet's spare time, the cheapest first. The last sets the price.

    None if no call is expected that could be served.
    """
    problem, futures = snapshot.problem, [snapshot.forecast.draw(rng)]
    while sum(map(len, futures)) < count and len(futures) < _MOST_FUTURES:
        futures.append(snapshot.forecast.draw(rng))
    if not len(future := futures[0].pooled(*futures[1:])):
        return None
    probes = probes_of(snapshot, future.take(rng.permutation(len(future))[:count]))
    each = max(trust(snapshot), 1e-9) * len(future) / len(futures) / len(probes.due)
    home = probes.duration[0]
    horizon = min(float(problem.due[0]), float((probes.due + probes.service + home).max()))
    prices = Prices(horizon, outing=_OUTINGS * 2 * float(home.mean()))
    spare, costs = np.empty(len(routes.size)), np.full(len(home), np.inf, np.float32)
    survey(problem, routes, prices, probes, spare, costs)
    if not len(order := np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]):
        return None
    # What the vehicles could not carry needs no time.
    carried = np.searchsorted(each * probes.demand[order].cumsum(), routes.room.sum(), "right")
    costs, supply = costs[order[: carried + 1]], max(float(spare.clip(0).sum()), 1e-9)
    needed = each * costs.cumsum()
    work = max(float(problem.service[1:].mean()) + 0.5 * mean_leg(routes) * pace_of(problem), 1e-9)
    last = np.searchsorted(needed, supply)
    worth = float(costs[last]) if last < len(costs) else np.inf
    prices = prices._replace(
        worth=min(worth, _MOST_WORTH * max(work, float(probes.service.mean()))),
        weight=_SAVINGS_SHARE * each,
        usual=supply / len(spare) + _CUSHION * work,
        cushion=_CUSHION * work,
    )
    narrow = probes.due - np.maximum(probes.ready, probes.called) < 0.75 * (horizon - probes.called)
    doubt = 1.0 + _WINDOW_DOUBT * float(narrow.mean())
    doubt *= _PEAK_DOUBT if is_guess(snapshot) else 1.0
    return Market(float(needed[-1]) / supply, doubt, len(order) / len(home), prices, probes)


def _with_room(decision: Decision, most: float, potential: Potential) -> Routes:
    """The routes, rearranged for a new request that fits nowhere, unless that costs too much."""
    snapshot, routes = decision.snapshot, decision.routes
    problem, trial = snapshot.problem, cloned(routes)
    if potential.spare[0].clip(0).sum() < problem.service[snapshot.new[-1]]:
        return routes
    if len(admit(snapshot, trial, decision.budget, decision.stream)) > routes.size.sum():
        if reckon(problem, trial, potential) <= most:
            return trial
        reckon(problem, routes, potential)
    return routes


def _improve(decision: Decision, routes: Routes, potential: Potential, fresh: bool) -> None:
    snapshot, budget, settings = decision.snapshot, decision.budget, decision.settings
    problem, seeds = snapshot.problem, focus_of(snapshot, routes, budget, settings).seeds
    search = new_search(problem, routes, new_step(problem, routes, planned(routes), seeds), _STEP)
    margin, rates = _MARGIN * potential.prices.worth, np.empty(len(routes.size))
    state = PotentialSearch(search, potential, margin, pace_of(problem), rates)
    effort = settings.overload_effort * (_OPENING_EFFORT if fresh else 1)
    limit = limit_of(budget, effort * min(len(seeds), _MOST_COUNTED) * budget.multiple)
    temperatures = (_FRESH if fresh else _WARM).scaled(mean_leg(routes))
    state = charged(ChargedPotentialSearch, state, decision.charges)
    anneal(state, temperatures, limit, decision.stream)

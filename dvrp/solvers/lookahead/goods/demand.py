"""What the day's orders are like, and where and how fast the next ones are expected."""

from functools import cached_property

import numpy as np

from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import NOWHERE
from dvrp.model.snapshot import Snapshot

_MEMORY = 15.0
"""In trips, the time over which a known order's say in where the next come falls by a factor e."""
_RECENT = 6.0
"""In trips, the time over which the present rate of calls is taken."""
_SPARE = 0.9
"""In trips, the spare time over which an order's risk of lateness falls by a factor e."""
_MOST_POSTS = 60


class Demand:
    """What one decision can tell of the orders to come, mostly from those so far."""

    def __init__(self, snapshot: Snapshot, rng: np.random.Generator) -> None:
        self.snapshot, self.rng, stops, called = snapshot, rng, snapshot.stops, snapshot.called
        assert stops is not None
        self.orders = orders = np.flatnonzero(called >= 0)
        """The dynamic requests so far."""
        origins = stops.site[-orders]
        self.first_sites = np.where(origins == NOWHERE, stops.site[orders], origins)
        """By order, where a vehicle must go first."""
        ways = snapshot.problem.duration[np.maximum(origins, 0), stops.site[orders]]
        self._ways = ways
        closes = snapshot.problem.due[0]
        self.trip = max(_mean(ways), 1e-9)
        """The mean time from a pickup, or else from the depot, to the order's other stop."""
        self.notice = _mean(np.minimum(stops.soft_due[orders], closes) - called[orders])
        """The mean time from a call to its due time."""
        ready = stops.ready[np.where(origins == NOWHERE, orders, -orders)]
        self.preparation = _mean(np.maximum(ready - called[orders], 0.0))
        """The mean time from a call until its first stop is ready."""

    @cached_property
    def rate(self) -> float:
        """The calls in a unit of time, of late."""
        snapshot, span = self.snapshot, _RECENT * self.trip
        return np.count_nonzero(snapshot.called[self.orders] > snapshot.now - span) / span

    @cached_property
    def urgency(self) -> Floats:
        """By order, what it would have cost to reach it a unit of time later.

        That is the price of the response time, and that of lateness the less time it had to spare.
        """
        snapshot, stops, orders = self.snapshot, self.snapshot.stops, self.orders
        assert stops is not None
        handling = stops.setup[-orders] + stops.service[-orders] + self._ways
        spare = stops.soft_due[orders] - snapshot.called[orders] - handling
        if not snapshot.terms.late_from:
            spare -= stops.setup[orders]
        risk = np.exp(-np.maximum(spare, 0.0) / (_SPARE * self.trip))
        prices: Floats = (snapshot.terms.lateness_price or 0.0) * risk
        return prices + (snapshot.terms.response_price or 0.0)

    @cached_property
    def posts(self) -> tuple[Ints, Floats]:
        """The known sites at which urgent orders are expected to begin, and each one's share.

        The day so far counts, and as much again a drawn future if there is a source for one.
        """
        snapshot, memory = self.snapshot, _MEMORY * self.trip
        say = np.exp((snapshot.called[self.orders] - snapshot.now) / memory)
        weights = np.bincount(self.first_sites, say * self.urgency, len(snapshot.called))
        if snapshot.forecast.source in ("history", "distribution"):
            # It is slow to import, and few days need it. The warm-up's past day loads it in time.
            from scipy.spatial import KDTree

            future = snapshot.forecast.draw(self.rng)
            pickups = future.pickup[:, :2]
            xy = np.where(np.isnan(pickups), future.xy, pickups)
            assert snapshot.sites is not None
            sites = np.union1d(snapshot.sites.node, self.first_sites)
            _, nearest = KDTree(snapshot.xy[sites]).query(xy)
            np.add.at(
                weights,
                sites[nearest],
                np.exp((snapshot.now - future.called) / memory) * self.urgency.mean(),
            )
        posts = np.argsort(-weights, kind="stable")[:_MOST_POSTS]
        posts = posts[weights[posts] > 0]
        return posts, weights[posts] / max(weights[posts].sum(), 1e-300)


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else 0.0

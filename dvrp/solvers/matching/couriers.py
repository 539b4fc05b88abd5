"""The couriers of one decision, and the assignment that gives each at most one more bundle."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from dvrp.model.arrays import Floats
from dvrp.model.limits import TOLERANCE
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.matching.bundles import Bundle

_BARRED = 1e9
"""The cost of a pair that breaks a rule. It is above any sum of others, so most are matched."""


class Couriers:
    """Matches bundles to couriers, each of whom is free once its entry of `routes` is driven."""

    def __init__(self, snapshot: Snapshot, routes: Sequence[Sequence[int]]) -> None:
        assert snapshot.stops is not None and snapshot.shifts is not None
        self.snapshot, self.stops, self.shifts = snapshot, snapshot.stops, snapshot.shifts
        self.routes = list(routes)
        self.place, self.free = snapshot.vehicles.place.copy(), snapshot.vehicles.free.copy()
        self.setup = self.shifts.setup.copy()
        """The set-up time that is left before a pickup at that very place."""
        self.unmatched = np.ones(len(routes), np.bool_)
        for v, route in enumerate(routes):
            for stop in route:
                self._advance(v, stop)

    def _pickup_times(self, bundles: Sequence[Bundle]) -> Floats:
        """By [courier, bundle], the earliest time at which the courier can have all of it."""
        sites, place = np.array([bundle.site for bundle in bundles]), self.place[:, None]
        way = self.snapshot.problem.duration[place, sites] + self.stops.setup[sites]
        there = self.free[:, None] + np.where(place == sites, self.setup[:, None], way)
        times: Floats = np.maximum(there, [bundle.ready for bundle in bundles])
        return times

    def match(
        self, bundles: Sequence[Bundle], freshness_weight: float, on_site: bool = False
    ) -> list[Bundle]:
        """Give as many bundles as can be to couriers without one, and return the others.

        A pair costs its bundle's wait for the pickup, less the courier's orders per unit of time.
        With `on_site`, a courier takes only a bundle of the site that he is at or bound for.
        """
        if not bundles:
            return []
        size, ready, duration = np.array([(len(b.orders), b.ready, b.duration) for b in bundles]).T
        pickup = self._pickup_times(bundles)
        busy = np.maximum(pickup + duration - self.free[:, None], TOLERANCE)
        cost = freshness_weight * (pickup - ready) - size / busy
        cost[pickup > self.shifts.last_pickup[:, None] + TOLERANCE] = _BARRED
        cost[~self.unmatched] = _BARRED
        if on_site:
            cost[self.place[:, None] != [bundle.site for bundle in bundles]] = _BARRED
        while True:
            chosen = zip(*linear_sum_assignment(cost), strict=True)
            routes = {
                (v, k): (*self.routes[v], *bundles[k].route)
                for v, k in chosen
                if cost[v, k] < _BARRED
            }
            # The other rules seldom bind, so only the chosen pairs are held to them.
            unfit = [
                pair for pair, route in routes.items() if not self.snapshot.fits(pair[0], route)
            ]
            if not unfit:
                break
            cost[*np.transpose(unfit)] = _BARRED
        for (v, _), route in routes.items():
            self.routes[v], self.unmatched[v] = route, False
        taken = {k for _, k in routes}
        return [bundle for k, bundle in enumerate(bundles) if k not in taken]

    def _advance(self, v: int, stop: int) -> None:
        """Move a courier on to the end of a stop."""
        stops, here = self.stops, self.place[v]
        way = self.snapshot.problem.duration[here, stops.site[stop]] + stops.setup[stop]
        there = self.free[v] + (self.setup[v] if stops.site[stop] == here else way)
        self.free[v] = max(there, stops.ready[stop]) + stops.service[stop]
        self.place[v], self.setup[v] = stops.site[stop], 0.0

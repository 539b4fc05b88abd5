"""The rolling horizon: at each decision, bundle the orders that are soon ready, and match them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from dvrp.files.text import warn
from dvrp.model.budget import Budget
from dvrp.model.problem import NOWHERE
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.greedy import Greedy
from dvrp.solvers.matching.bundles import Bundle, bundles_of
from dvrp.solvers.matching.couriers import Couriers


class MatchingSettings(Settings):
    """The settings of `matching`. The defaults suit a day whose times are minutes."""

    period: Annotated[float, Field(gt=0), Tunable(1, 10)] = 5.0
    """While orders wait, the longest time between two decisions."""
    horizon: Annotated[float, Field(ge=0), Tunable(5, 40)] = 20.0
    """An order is matched once it is to be ready within this time."""
    delay_weight: Annotated[float, Field(ge=0), Tunable(0.1, 10, log=True)] = 0.5
    """In a bundle, what an order's delay costs, against a unit of the courier's time."""
    freshness_weight: Annotated[float, Field(ge=0), Tunable(0.001, 1, log=True)] = 0.03
    """In the matching, what a ready bundle's wait costs, against orders per unit of time."""


class Matching:
    """Bundles the orders that have a pickup and may wait, and matches the bundles to couriers.

    Any other order is inserted as `greedy` does it.
    """

    Settings = MatchingSettings
    supports = frozenset({"pairs", "shifts", "setup", "soft-due", "response", "loading-order"})
    compiled = True
    uses_rng = False

    def __init__(self, settings: MatchingSettings) -> None:
        self.settings, self._has_warned = settings, False

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        settings, stops = self.settings, snapshot.stops
        if not (self._has_warned or (snapshot.terms.answer and "pairs" in snapshot.needs)):
            self._has_warned = True
            cause = 'without pickups and answer = "late" it has nothing to match'
            warn(f"{cause}, and inserts as 'greedy' does", "matching")
        routes: Sequence[Sequence[int]] = [
            _committed(snapshot, v) if route else route for v, route in enumerate(snapshot.routes)
        ]
        if others := tuple(order for order in snapshot.new if not _can_wait(snapshot, order)):
            kept = tuple(map(tuple, routes))
            routes = Greedy().plan(replace(snapshot, routes=kept, new=others), budget, rng).routes
        planned = set().union(*routes)
        waiting = [o for o in snapshot.open if o not in planned and _can_wait(snapshot, o)]
        if not waiting or stops is None:
            return Plan(routes)

        couriers, soon = Couriers(snapshot, routes), snapshot.now + settings.horizon
        orders = [order for order in waiting if stops.ready[-order] <= soon]
        size = math.ceil(len(orders) / max(int((couriers.free <= soon).sum()), 1))
        by_site = defaultdict[int, list[int]](list)
        for order in orders:
            by_site[stops.site.item(-order)].append(order)
        bundles = [
            bundle
            for own in by_site.values()
            for bundle in bundles_of(snapshot, own, size, settings.delay_weight)
        ]
        # A courier who has set off for a site is committed to it, though his bundle may change.
        left = couriers.match(bundles, settings.freshness_weight, on_site=True)
        left = couriers.match(left, settings.freshness_weight)
        # A bundle may be too much for the couriers that are left, where its parts are not.
        parts = [Bundle.of(snapshot, (o,)) for b in left if len(b.orders) > 1 for o in b.orders]
        couriers.match(parts, settings.freshness_weight)
        return Plan(couriers.routes, again=(snapshot.now // settings.period + 1) * settings.period)


def _can_wait(snapshot: Snapshot, order: int) -> bool:
    """Whether it has a pickup, and the day lets it stay unplanned."""
    has_pickup = snapshot.stops is not None and snapshot.stops.site[-order] != NOWHERE
    return bool(snapshot.terms.answer and has_pickup and snapshot.called[order] >= 0)


def _committed(snapshot: Snapshot, vehicle: int) -> tuple[int, ...]:
    """Return the part of a vehicle's route that stays as it is.

    The last bundle is left out, to be matched anew, as long as none of its pickups has started.
    """
    route = kept = snapshot.routes[vehicle]
    if route[-1] > 0 and _can_wait(snapshot, route[-1]) and -route[-1] in route:
        kept = route[: route.index(-route[-1])]
    is_whole = all(_can_wait(snapshot, abs(stop)) for stop in route[len(kept) :])
    return kept if kept is route or (is_whole and snapshot.fits(vehicle, kept)) else route

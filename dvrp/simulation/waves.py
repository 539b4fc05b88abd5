"""A day on which whole routes leave in waves, and requests wait for one."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dvrp.errors import IllegalPlanError
from dvrp.forecasts.sources import Prior
from dvrp.kernels.jit import jitted, variable
from dvrp.kernels.rules import can_carry, serves_directly
from dvrp.model.arrays import Floats, sealed
from dvrp.model.problem import Problem
from dvrp.model.protocol import Waves
from dvrp.model.request import Depot
from dvrp.model.snapshot import Plan
from dvrp.simulation.day import Day
from dvrp.simulation.offer import Offer
from dvrp.simulation.plans.legality import Route
from dvrp.simulation.plans.refusals import Reason
from dvrp.simulation.plans.timetable import Change
from dvrp.simulation.plans.timing import DRIVE, Policy
from dvrp.simulation.setup import Resolved
from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.travel import Travel

_ROUNDING = 1e-9
"""The share of a wave's length by which a call may be late for it, as in the protocol."""


def new_day(
    depot: Depot,
    travel: Travel,
    setup: Resolved,
    prior: Prior | None = None,
    chance: Chance | None = None,
) -> Day:
    """Make the kind of day that the protocol needs."""
    return (WaveDay if setup.protocol.in_waves else Day)(depot, travel, setup, prior, chance)


class WaveDay(Day):
    """Calls a decision at each wave, and has as many vehicles as the waves need.

    A request is refused only if the first wave after its call cannot serve it directly. Any
    other may wait until the last wave that can.
    """

    @cached_property
    def waves(self) -> list[float]:
        """The times at which the waves leave."""
        return self._protocol.departures(*self._hours)

    @property
    def _protocol(self) -> Waves:
        assert isinstance(self.setup.protocol, Waves)
        return self.setup.protocol

    @property
    def _hours(self) -> tuple[float, float]:
        return self.depot.opens, self.depot.closes

    def withdraw(self) -> None:
        super().withdraw()
        self.fleet.drop_spares()

    def call_for_held(self) -> None:
        """Call a decision at the next wave, for the requests that wait."""
        self.fleet.drop_spares()
        has_decided = self.now in self.decided[-1:]
        upcoming = (bisect_right if has_decided else bisect_left)(self.waves, self.now)
        if self.held and upcoming < len(self.waves):
            self.agenda.add(self.waves[upcoming], Event.CALL, None, rank=1)

    def wake(self, time: float) -> None:
        """Call no decision, since none falls between waves and a route is final."""

    def dispatch_windows(self) -> Floats | None:
        return self.windows(()) if self._protocol.hindsight else None

    def windows(self, arrived: Sequence[int]) -> Floats:
        """By node, the first and the last wave that can take it."""
        network, waves = self.network, np.array([*self.waves, math.inf])
        known = network.called - _ROUNDING * self._protocol.length(*self._hours)
        if not self._protocol.hindsight:
            known[list(arrived)] = self.now
        first = waves[np.searchsorted(waves, known)]
        last = _last_waves(network.problem, waves[:-1], self.setup.fleet[0].capacity)
        return sealed(np.column_stack([first, last]))

    def _hire(self) -> None:
        """Hire nobody yet: each wave gets as many vehicles as it has requests."""

    def _policy(self) -> Policy:
        return Policy(DRIVE, 0.0)

    def _new_offer(self, arrived: tuple[int, ...], effective: float) -> Offer:
        return WaveOffer(self, arrived, effective)


class WaveOffer(Offer):
    """The decision of one wave, which gets a fresh vehicle for each of its requests."""

    day: WaveDay

    def _open(self) -> tuple[list[int], tuple[int, ...]]:
        day, hindsight = self.day, self.day.setup.protocol.hindsight
        self._windows = windows = day.windows(self.arrived)
        if not hindsight and day.now not in day.waves:
            return [], ()
        new = (*day.held, *(node for node in self.arrived if windows[node, 0] <= windows[node, 1]))
        day.fleet.add(0, len(new), lingers=False)
        if hindsight:
            self.must, self.dispatch_windows = new, windows
        else:
            self.must = tuple(node for node in new if windows[node, 1] <= day.now)
        return day.fleet.active, new

    def _refusals(self, unplanned: list[int]) -> dict[int, None]:
        windows = self._windows
        return {node: None for node in self.arrived if windows[node, 0] > windows[node, 1]}

    def _reasons(self, unplanned: list[int]) -> dict[int, Reason]:
        return dict.fromkeys(unplanned, Reason.UNREACHABLE)

    def _needs_route(self, static: int, refused: dict[int, None]) -> bool:
        return static in refused

    def _take(self, plan: Plan, changed: dict[int, Route], seconds: float) -> None:
        if plan.moves:
            raise IllegalPlanError("under waves a vehicle drives straight home, and cannot move")
        super()._take(plan, changed, seconds)

    def _changes(self, plan: Plan, changed: dict[int, Route]) -> list[Change]:
        """Vehicles are alike, so the routes go to the first ones, whichever the solver chose."""
        routes = [changed.get(k, route) for k, route in enumerate(self.routes)]
        routes.sort(key=lambda route: not route)
        packed = {k: route for k, route in enumerate(routes) if route != self.routes[k]}
        return super()._changes(Plan(routes), packed)


@jitted
def _last_waves(problem: Problem, waves: Floats, capacity: float) -> Floats:
    """By node, the last wave with which a vehicle can serve it directly. -inf if none can."""
    last = np.full(len(problem.due), -np.inf)
    for node in range(1, len(last)):
        for wave in waves:
            direct = serves_directly(problem, variable(0), wave, node)
            if not (direct and can_carry(capacity, problem.demand[node])):
                break
            last[node] = wave
    return last

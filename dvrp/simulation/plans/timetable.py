"""Gives the routes of a plan their times, and keeps what the plans have promised."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dvrp.model.arrays import Floats, frozen, sealed
from dvrp.simulation.plans.timing import (
    LEAVE,
    LENGTH,
    PROMISED,
    REASSIGNED,
    SHIFTED,
    Bounds,
    Policy,
    raise_bounds,
    time_routes,
)
from dvrp.simulation.world.fleet import LAST_PICKUP, UNTIL, Fleet
from dvrp.simulation.world.vehicle import Vehicle

_NO_WINDOWS, _NO_WISHES = frozen(np.empty((0, 2))), np.empty(0)


Change = tuple[int, tuple[int, ...], tuple[float, ...] | None]
"""A vehicle's number, its new route, and the departures that the solver wishes."""


class Fault(NamedTuple):
    """The first rule that a route breaks: `value` passes `bound` at `stop`."""

    vehicle: int
    rule: int
    stop: int
    value: float
    bound: float


class Timetable:
    """Times the plans of one fleet, and keeps what they have promised."""

    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self.fleet, self.policy = fleet, policy
        self.promises, self.totals = np.empty((3, 0)), np.zeros((3, 0))
        self._promised = _NO_WISHES

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restore a copy, with a read-only view of its own promises and not of the original's."""
        vars(self).update(state)
        self._promised = sealed(self.promises[PROMISED])

    def promised(self) -> Floats:
        """By stop, the start that its plan has given it."""
        if len(self._promised) < len(self.fleet.network.stops.site):
            self._make_room()
        return self._promised

    def changes(self) -> tuple[int, float]:
        """How often a planned order has changed its vehicle, and how far its start has moved."""
        return int(self.totals[REASSIGNED].sum()), float(self.totals[SHIFTED].sum())

    def length(self, vehicle: Vehicle) -> float:
        """The distance of a vehicle's whole day, as driven and planned."""
        if vehicle.retired and vehicle.next is None:
            return vehicle.distance
        return max(self.totals.item(LENGTH, vehicle.number), vehicle.distance)

    def bounds(self, dispatch_windows: Floats | None) -> Bounds:
        """The bounds that a plan is held to, as the fleet stands."""
        network, amounts = self.fleet.network, self.fleet.standing.amounts
        windows = _NO_WINDOWS if dispatch_windows is None else dispatch_windows
        distance, duration = network.problem.distance, network.problem.duration
        return Bounds(
            distance, duration, network.stops, amounts[UNTIL], amounts[LAST_PICKUP], windows
        )

    def keepable(self, bounds: Bounds, effective: float, shared_end: bool) -> Bounds:
        """The bounds, raised to what the current plan can keep.

        With `shared_end`, all vehicles have until the last of them can be back.
        """
        fleet, due = self.fleet, bounds.stops.due.copy()
        bounds = bounds._replace(until=bounds.until.copy(), last_pickup=bounds.last_pickup.copy())
        for vehicle in map(fleet.__getitem__, fleet.active):
            if vehicle.used or vehicle.route:
                route = np.array(vehicle.route, np.int64)
                raise_bounds(bounds, fleet.standing, vehicle.number, effective, route, due)
        if shared_end:
            bounds.until[:] = bounds.until.max(initial=0.0)
        return bounds._replace(stops=bounds.stops._replace(due=sealed(due)))

    def follow(
        self, changes: Sequence[Change], bounds: Bounds, effective: float, strict: bool = True
    ) -> Fault | None:
        """Time the changed routes, and enter their promises. `hand_over` gives them to vehicles.

        If `strict` and a route breaks a rule, nothing changes, and its fault is returned.
        """
        if not changes:
            return None
        self._make_room()
        numbers, routes, wishes = zip(*changes, strict=True)
        packed = [len(numbers), *numbers, *map(len, routes), *chain.from_iterable(routes)]
        departures = _NO_WISHES
        if any(wishes):
            given = (each or [np.nan] * len(r) for each, r in zip(wishes, routes, strict=True))
            departures = np.fromiter(chain.from_iterable(given), float)
        fault = time_routes(
            bounds, self.fleet.standing, self.policy, effective, np.array(packed, np.int64),
            departures, self.promises, self.totals, strict,
        )  # fmt: skip
        return Fault(*fault) if fault[0] >= 0 else None

    def hand_over(
        self,
        vehicle: Vehicle,
        route: tuple[int, ...],
        wishes: tuple[float, ...] | None,
        effective: float,
    ) -> None:
        """Give the vehicle a route that `follow` has timed."""
        vehicle.route, vehicle.wishes, vehicle.planned_from = route, wishes, effective
        vehicle.leaves = self.promises[LEAVE].take(route).tolist() if route else []
        if route and vehicle.leaves[0] < effective:
            vehicle.leaves[0] = effective

    def _make_room(self) -> None:
        """Grow the tables to hold all stops and vehicles. Pickups count from the end."""
        stops, known = len(self.fleet.network.stops.site), self.promises.shape[1] // 2
        if known < stops // 2:
            promises, kept = np.full((3, stops), np.nan), np.arange(-known, known)
            promises[:, kept] = self.promises[:, kept]
            self.promises, self._promised = promises, sealed(promises[PROMISED])
        if (more := len(self.fleet.vehicles) - self.totals.shape[1]) > 0:
            self.totals = np.hstack([self.totals, np.zeros((3, more))])

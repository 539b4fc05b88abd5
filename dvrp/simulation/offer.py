"""One decision of a day: what is offered to the solver, and how its plan is taken."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from dvrp.errors import IllegalPlanError, InfeasibleError, InputError
from dvrp.model.arrays import Floats
from dvrp.model.snapshot import Plan
from dvrp.simulation.plans import legality
from dvrp.simulation.plans.legality import Route
from dvrp.simulation.plans.reach import obstacle
from dvrp.simulation.plans.refusals import Reason, reasons_for
from dvrp.simulation.plans.timetable import Change
from dvrp.simulation.plans.timing import PLANNED
from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.vehicle import Vehicle

if TYPE_CHECKING:
    from dvrp.simulation.day import Day


class StalePlanError(Exception):
    """Says that a decision must be taken again, as the vehicles have moved on in the meantime."""


class Figures(dict[str, float]):
    """The figures that a solver logs at one decision. Those that are not finite are left out."""

    def log(self, /, **figures: float) -> None:
        for name, value in figures.items():
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"log() takes numbers, and {name} is {type(value).__name__}")
            if math.isfinite(value):
                self[name] = float(value)


class Offer:
    """The vehicles and the requests that a decision is about, and the bounds on its plan.

    The day keeps it until the answer, and so need trust no snapshot that comes back.
    """

    must: tuple[int, ...] = ()
    """Those of `new` that cannot wait."""
    dispatch_windows: Floats | None = None

    def __init__(self, day: "Day", arrived: tuple[int, ...], effective: float) -> None:
        """Offer the requests that have just `arrived`, for a plan that applies from `effective`."""
        self.day, self.arrived, self.effective, self.logged = day, arrived, effective, Figures()
        self.vehicles, self.new = self._open()
        day.fleet.take_stock(day.now, effective)
        self.routes = day.fleet.routes(self.vehicles)
        self.bounds = day.timetable.bounds(self.dispatch_windows)
        if day.disturbed:
            self.bounds = day.timetable.keepable(self.bounds, effective, shared_end=not day.needs)
        self.needs_plan = bool(
            self.routes and (self.new or any(self.routes) or day.again <= day.now)
        )

    def answer(self, plan: Plan | None, seconds: float) -> list[bool]:
        """Check the plan and take it. Says which of the requests that arrived are not refused."""
        day, network = self.day, self.day.network
        changed = legality.changed_routes(plan, self.routes) if self.needs_plan else {}
        served, dropped = legality.newly_served(changed, self.routes, self.new, network)
        for node in self.must:
            if node not in served:
                raise IllegalPlanError(f"{network.name(node)} cannot wait, but the plan leaves it")
        unplanned = [node for node in (*day.held, *self.arrived, *dropped) if node not in served]
        refused = self._refusals(unplanned)
        if unplanned:
            self._insist_on_static(unplanned, refused)
        if plan is not None and self.needs_plan:
            self._take(plan, changed, seconds)
        if day.explains and (unexplained := [n for n in unplanned if n not in day.reasons]):
            day.reasons |= self._reasons(unexplained)
        day.refused += refused
        day.held = [node for node in unplanned if node not in refused]
        return [node not in refused for node in self.arrived]

    def _open(self) -> tuple[list[int], tuple[int, ...]]:
        """The numbers of the vehicles that can take work, and the requests to decide on."""
        day = self.day
        vehicles = day.fleet.active.copy() if day.now <= day.depot.closes else []
        return vehicles, (*day.held, *self.arrived)

    def _refusals(self, unplanned: list[int]) -> dict[int, None]:
        """Those of the requests without a route that cannot wait for a later decision."""
        day = self.day
        if not day.terms.answer:
            return dict.fromkeys(unplanned)
        due, now = day.network.problem.due, day.now
        return {n: None for n in unplanned if due[n] < now or obstacle(day.fleet, n, now)}

    def _reasons(self, unplanned: list[int]) -> dict[int, Reason]:
        return reasons_for(unplanned, self.day.fleet, self.vehicles, self.bounds, self.effective)

    def _insist_on_static(self, unplanned: list[int], refused: dict[int, None]) -> None:
        """Raise an `InfeasibleError` if a static request lacks the route that it needs."""
        day, network = self.day, self.day.network
        static = [n for n in unplanned if network.called[n] < 0 and self._needs_route(n, refused)]
        if why := {network.request(n).id: obstacle(day.fleet, n, day.now) for n in static}:
            raise InfeasibleError(tuple(why), {id: reason for id, reason in why.items() if reason})

    def _needs_route(self, static: int, refused: dict[int, None]) -> bool:
        """Whether a static request's lack of a route ends the day. A breakdown excuses it."""
        return static in self.arrived

    def _take(self, plan: Plan, changed: dict[int, Route], seconds: float) -> None:
        """Check the plan's routes, moves and times, and let the vehicles follow it.

        `answer` has already checked which requests it holds.
        """
        day, fleet, changes = self.day, self.day.fleet, self._changes(plan, changed)
        moves = legality.moves_of(plan, self.vehicles, day.network)
        again = legality.next_call(plan, day.now)
        for k, route in changed.items() if "pairs" in day.needs else ():
            legality.check_loading(fleet, self.vehicles[k], route, k)
        effective = self._takes_effect(changes, seconds)
        if fault := day.timetable.follow(changes, self.bounds, self.effective):
            raise legality.error_of(fault, self.vehicles.index(fault.vehicle), day.network)
        for v, route, wishes in changes:
            day.give_route(fleet.vehicles[v], route, wishes, effective)
        if moves or fleet.movers:
            fleet.send(moves, effective, day.now)
        if again is not None and again != day.again:
            day.wake(again)
        day.again, day.news = math.nan if again is None else again, []
        self._spend(seconds, effective)
        for name, value in self.logged.items():
            day.figures.setdefault(name, []).append((day.now, value))

    def _changes(self, plan: Plan, changed: dict[int, Route]) -> list[Change]:
        """The changes to time: each vehicle whose stops differ, or whose wished departures do.

        Departures count only with waiting = "planned".
        """
        numbers, current = self.vehicles, self.routes
        wishes: Sequence[tuple[float, ...] | None] = ()
        if plan.departures is not None:
            wishes = legality.wished_departures(plan.departures, changed, current)
        if self.day.timetable.policy.waiting != PLANNED:
            return [(numbers[k], route, None) for k, route in changed.items()]
        wished = zip(numbers, wishes or [None] * len(numbers), strict=True)
        return [
            (v, changed.get(k, current[k]), wish)
            for k, (v, wish) in enumerate(wished)
            if k in changed or (current[k] and wish != self.day.fleet[v].wishes)
        ]

    def _takes_effect(self, changes: list[Change], seconds: float) -> float:
        """The time from which the plan applies.

        A measured latency can make that later than the snapshot said. If a vehicle with a changed
        route has moved on by then, this calls a new decision and raises `StalePlanError`.
        """
        day = self.day
        if day.terms.latency != "measured" or day.now == day.depot.opens:
            return self.effective
        day.latency = seconds * (day.terms.latency_scale or 1.0)
        if (ready := day.now + day.latency) <= self.effective:
            return self.effective
        if any(self._moves_on(day.fleet[v], ready) for v, _, _ in changes):
            day.untold += map(day.network.request, self.arrived)
            self._spend(seconds, ready)
            day.agenda.add(ready, Event.CALL, [])
            raise StalePlanError
        return ready

    def _moves_on(self, vehicle: Vehicle, time: float) -> bool:
        """Whether the vehicle will have gone further by this time than the solver was told."""
        a, b = (vehicle.ahead(self.day.network, self.day.now, t) for t in (time, self.effective))
        return (a.route, a.site, a.retired) != (b.route, b.site, b.retired)

    def _spend(self, seconds: float, ready: float) -> None:
        """Note how long the solver has thought, and when it is ready for the next decision."""
        self.day.decided.append(self.day.now)
        self.day.thinking.append(seconds)
        self.day.ready_at = ready

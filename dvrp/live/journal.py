"""A live day that notes each step that it takes, so that a saved day can take them again."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from dvrp.errors import InputError
from dvrp.live.reports import NoChance, Reports
from dvrp.model.limits import MAX_VEHICLES
from dvrp.model.request import Request, record_of
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.model.vehicles import VehicleType
from dvrp.simulation import mishaps
from dvrp.simulation.day import Day
from dvrp.simulation.offer import StalePlanError
from dvrp.simulation.planner import Planner
from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.vehicle import Vehicle

_Entry = list[Any]
"""A step's name and its arguments, as JSON values."""

_NEWS = frozenset({"arrived", "finished", "delayed", "break_down", "add_vehicles", "call_off"})
_PLAIN_STEPS = frozenset({"run", "set_clock", "call", "answer", "cancel", "need"})
_STEPS = _NEWS | _PLAIN_STEPS | {"expect_cancellation"}


class NotingPlanner(Planner):
    """A planner that keeps the solver's last answer, so that the journal can note it."""

    thought: tuple[Sequence[Sequence[int]], Plan, float] | None = None
    """The routes that it was shown, its plan and its CPU seconds."""

    def think(self, day: Day, snapshot: Snapshot) -> tuple[Plan, float]:
        plan, seconds = super().think(day, snapshot)
        self.thought = snapshot.routes, plan, seconds
        return plan, seconds


class Journal:
    """Changes a live day step by step, and notes each step so that it can be taken again.

    Every change goes through `take` or `decide`. The solver's plans are steps too, so taking them
    all again needs no solver, and gives the very same day. A step that raises an `InputError` has
    changed nothing, and is not noted.
    """

    def __init__(self, day: Day) -> None:
        day.fleet.certain = False
        if isinstance(day.fleet.chance, NoChance):
            day.allow_for_delays()
        self.day, self.declared = day, day.needs
        self.start: dict[str, Any] | None = None
        """How far the day had come before its first step, if it was restored from format 1."""
        self.steps: list[_Entry] = []
        self.asked: list[Request] | None = None
        """The requests of the decision that is due, if one is."""
        self.has_news = isinstance(day.fleet.chance, NoChance)
        self._steps_are_plain, self._reports = True, Reports(day)

    @property
    def is_plain(self) -> bool:
        """Whether version 1 of the saved day's format can hold this day.

        Such a day has no needs, terms, known sites, moves or reports.
        """
        day = self.day
        has_more = day.needs or day.disturbed or day.setup.sites or day.terms.to_dict()
        return self._steps_are_plain and not has_more

    def take(self, name: str, *arguments: Any) -> None:
        """Take the step of this name, which is the method `_NAME`, and note it."""
        if name not in _STEPS:
            raise InputError(f"a day has no step {name!r}")
        getattr(self, f"_{name}")(*arguments)
        self.steps.append([name, *arguments])
        self.has_news |= name in _NEWS
        self._steps_are_plain &= name in _PLAIN_STEPS

    def decide(self, planner: NotingPlanner) -> None:
        """Let the solver take the decision that is due, and note its answer or its failure."""
        day, requests, self.asked, planner.thought = self.day, self.asked, None, None
        assert requests is not None
        try:
            planner.decide(day, requests)
        except BaseException:
            self._keep_untold(requests)
            self.steps.append(["answer", "failed"])
            raise
        self.steps.append(["answer", planner.thought and self._plan_as_json(*planner.thought)])

    def _plan_as_json(self, before: Sequence[Sequence[int]], plan: Plan, seconds: float) -> Any:
        """A legal plan as JSON values, with only the routes that it changes."""
        pairs = enumerate(zip(before, plan.routes, strict=True))
        routes = [[k, [*map(int, new)]] for k, (old, new) in pairs if tuple(new) != old]
        answer: dict[str, Any] = {"routes": routes, "seconds": seconds}
        if plan.departures is not None and self.day.setup.day.waiting == "planned":
            answer["departures"] = [[*map(float, times)] for times in plan.departures]
        if plan.moves:
            answer["moves"] = [[int(k), int(node)] for k, node in plan.moves.items()]
        if plan.again is not None:
            answer["again"] = float(plan.again)
        self._steps_are_plain &= not answer.keys() & {"moves", "again"}
        return answer

    def _keep_untold(self, requests: list[Request]) -> None:
        """After a failed decision, the requests that earlier calls have left must come again."""
        name, *arguments = self.steps[-1]
        own = {request["id"] for request in arguments[0]} if name == "call" else set()
        self.day.untold += [request for request in requests if request.id not in own]

    def _run(self, before: float, with_calls: bool) -> None:
        """Let all happen up to the next decision before this time, or `with_calls` at it."""
        self.asked = self.day.next_decision(before, Event.CALL if with_calls else Event.BREAKDOWN)

    def _set_clock(self, time: float) -> None:
        if not self.day.now <= time < math.inf:
            raise InputError(f"the clock is at {self.day.now:g}, and cannot go to {time:g}")
        if time < self.day.ready_at:
            self.day.now = time
        else:
            self.day.advance(time)

    def _call(self, requests: Iterable[dict[str, Any]]) -> None:
        """Make requests known. While the last plan has yet to take effect, they wait for that."""
        day, new = self.day, [record_of(Request, each, "a request") for each in requests]
        if day.now < day.ready_at:
            day.network.add(new)
            day.network.forget(day.answered_nodes)
        self.asked = day.call(day.now, new)

    def _answer(self, answer: Any) -> None:
        """Take the decision that is due as it was taken before."""
        day, requests, self.asked = self.day, self.asked, None
        if requests is None:
            raise InputError("it holds a plan where no decision is due")
        if answer == "failed":
            with suppress(InputError):
                day.observe(requests)
            self._keep_untold(requests)
        else:
            routes, plan = list(day.observe(requests).routes), None
            if answer is not None:
                for k, route in answer["routes"]:
                    routes[k] = route
                moves, again = dict(answer.get("moves", ())), answer.get("again")
                plan = Plan(routes, answer.get("departures"), moves or None, again)
                self._steps_are_plain &= not moves and again is None
            with suppress(StalePlanError):
                day.apply(plan, float(answer["seconds"]) if answer else 0.0)
        day.withdraw()

    def _need(self, needs: list[str]) -> None:
        """Give the day these needs, or raise a `SettingError` if the solver lacks one."""
        self.day.setup = self.day.setup.needing(frozenset(needs))
        self.day.needs = self.day.setup.needs

    def _expect_cancellation(self, id: int | str, time: float) -> None:
        self.day.expect_cancellation(Request(id).id, float(time))

    def _cancel(self, id: int | str) -> None:
        """Withdraw a request that is not fixed, if all others stay on time without it."""
        mishaps.cancel(self.day, id, strict=True)

    def _call_off(self, id: int | str) -> None:
        """Withdraw a request whose service or pickup has not started, whatever comes of it."""
        self.day.allow_for_delays()
        mishaps.cancel(self.day, Request(id).id)

    def _arrived(self, vehicle: int, stop: int) -> None:
        self._reports.arrived(self._working(vehicle), stop)

    def _finished(self, vehicle: int, stop: int) -> None:
        self._reports.finished(self._working(vehicle), stop)

    def _delayed(self, vehicle: int, by: float) -> None:
        if not 0 < by < math.inf:
            raise InputError(f"a delay is a time above 0, not {by!r}")
        self._reports.delayed(self._working(vehicle, out=True), by)

    def _break_down(self, vehicle: int) -> None:
        self._refuse_under_waves("a breakdown")
        broken = self._working(vehicle, out=True)
        self.day.allow_for_delays()
        mishaps.break_down(self.day, broken)

    def _add_vehicles(self, given: dict[str, Any]) -> None:
        self._refuse_under_waves("a further vehicle")
        day, kind = self.day, VehicleType.of(given)
        if len(day.fleet) + kind.count > MAX_VEHICLES:
            raise InputError(f"a fleet has at most {MAX_VEHICLES} vehicles")
        if kind.shift and kind.shift[1] <= day.now:
            raise InputError(f"the clock is at {day.now:g}, so that shift is over")
        day.fleet.types.append(kind)
        try:
            day.fleet.add(len(day.fleet.types) - 1, kind.count, day.setup.day.linger)
        except InputError:
            day.fleet.types.pop()
            day.network.forget(day.answered_nodes)
            raise
        day.answered_nodes = len(day.network.nodes)
        if day.held:
            due = day.setup.protocol.decision_at(day.now, day.depot.opens, day.depot.closes)
            day.agenda.add(max(due, day.now), Event.CALL, [], rank=1)

    def _refuse_under_waves(self, what: str) -> None:
        if self.day.setup.protocol.in_waves:
            raise InputError(f"{what} does not apply to waves, where vehicles are unlimited")

    def _working(self, number: int, out: bool = False) -> Vehicle:
        """The vehicle, unless it has broken down, or with `out` has ended its day."""
        vehicle = self.day.fleet[number]
        if vehicle.broken and (out or vehicle.next is None):
            raise InputError(f"vehicle {number} has broken down")
        if out and vehicle.retired and vehicle.next is None:
            raise InputError(f"vehicle {number} has ended its day")
        return vehicle

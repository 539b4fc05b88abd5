"""The state of a day, and its clock, which runs from one decision to the next."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.forecasts.sources import Prior
from dvrp.model.arrays import Floats
from dvrp.model.objective import Score, cost_of
from dvrp.model.request import Depot, Request
from dvrp.model.snapshot import News, Plan, Snapshot
from dvrp.simulation import mishaps
from dvrp.simulation.observation import Observer
from dvrp.simulation.offer import Offer
from dvrp.simulation.plans.legality import Route
from dvrp.simulation.plans.refusals import Reason
from dvrp.simulation.plans.timetable import Timetable
from dvrp.simulation.plans.timing import DRIVE, Policy
from dvrp.simulation.setup import Resolved
from dvrp.simulation.world.agenda import Agenda, Event
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.fleet import Fleet
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.tally import tally
from dvrp.simulation.world.travel import Travel
from dvrp.simulation.world.vehicle import ARRIVE, DEPART, DOCK, FINISH, START, UNDOCK, Vehicle

_OF_VEHICLES = frozenset({ARRIVE, FINISH, UNDOCK, DOCK, START, DEPART})
"""The events by which a vehicle follows its plan."""


class Arrival(NamedTuple):
    """One decision of a case: its time, and the requests that become known then."""

    time: float
    requests: list[Request]
    static: bool = False


class Day:
    """Runs a day from its queue of events, and stops wherever a decision is due.

    Whoever owns the loop takes each of its `decisions` with `observe` and `apply`. A failed
    decision changes nothing. The day knows a request by its node in `network`.
    """

    def __init__(
        self,
        depot: Depot,
        travel: Travel,
        setup: Resolved,
        prior: Prior | None = None,
        chance: Chance | None = None,
    ) -> None:
        self.depot, self.setup, self.prior = depot, setup, prior or Prior()
        self.terms, self.needs, self.now = setup.terms, setup.needs, depot.opens
        self.boundaries = setup.protocol.boundaries(depot.opens, depot.closes)
        self.network = Network(depot, travel, self.terms, setup.sites, "soft-due" in self.needs)
        self.agenda = Agenda()
        self.fleet = Fleet(self.network, self.agenda, chance or Chance(self.terms), self.boundaries)
        self.fleet.types += setup.fleet
        self.disturbed = self.terms.disturbs or bool(self.fleet.docks)
        """Whether vehicles may fall behind their plan."""
        self.fleet.certain = not self.disturbed
        self.timetable = Timetable(self.fleet, self._policy())
        self.observer = Observer(depot, setup, self.prior)
        self.refused: list[int] = []
        self.explains = False
        """Whether to work out the `reasons`, which costs a search for each request."""
        self.reasons: dict[int, Reason] = {}
        """Why each request was first left without a route. One that waits may yet get one."""
        self.cancelled: list[int | str] = []
        """The ids of the requests that were cancelled, some perhaps before they became known."""
        self.breakdowns: list[tuple[int, float]] = []
        self.held: list[int] = []
        """The requests that wait for a later decision."""
        self.news: list[News] = []
        """What has gone wrong since the last decision."""
        self.decided: list[float] = []
        self.thinking: list[float] = []
        self.figures: dict[str, list[tuple[float, float]]] = {}
        self.plans: list[tuple[float, int, Route]] = []
        """With `record_plans`, each change of a route: the time, the vehicle and its stops."""
        self.latency = 0.0 if isinstance(self.terms.latency, str) else self.terms.latency or 0.0
        """How long a decision is expected to take."""
        self.ready_at = depot.opens
        """When the last plan takes effect. No decision falls before."""
        self.untold: list[Request] = []
        """The requests that have come while the solver was thinking."""
        self.again = math.nan
        """When the solver has asked to decide again."""
        self._fixed_at, self._answered_at = depot.opens, math.nan
        self._offer: Offer | None = None
        self._hire()
        self.answered_nodes = len(self.network.nodes)
        """How many of the network's nodes will stay. The others belong to an open offer."""

    def decisions(self, arrivals: Iterable[Arrival]) -> Iterator[list[Request]]:
        """Play the whole day, and yield at each decision the requests that become known then."""
        for arrival in arrivals:
            self.agenda.add(arrival.time, Event.CALL, arrival.requests)
        while (requests := self.next_decision(math.inf)) is not None:
            yield requests
        self.refused, self.held = self.refused + self.held, []

    def expect_cancellation(self, id: int | str, time: float) -> None:
        """Put a cancellation on the agenda.

        The day then allows for delays, since a route may be late without the stop.
        """
        self.agenda.add(time, Event.CANCEL, id)
        self.allow_for_delays()

    def allow_for_delays(self) -> None:
        """Let vehicles fall behind their plan from here on."""
        self.disturbed, self.fleet.certain = True, False

    def next_decision(self, before: float, last: Event = Event.BREAKDOWN) -> list[Request] | None:
        """Let events happen until a decision is due, and return its new requests.

        Returns None if no decision falls before the time `before`. At that very time, only events
        up to the kind `last` happen. By default, that leaves open a decision and whatever is to
        begin then.
        """
        self.withdraw()
        while entry := self.agenda.pop(before, last):
            time, event, _, ticket, subject = entry
            if event in _OF_VEHICLES:
                if subject.ticket == ticket:
                    self.happen(subject, time)
            elif event is Event.CALL:
                if (requests := self.call(time, subject)) is not None:
                    return requests
            elif event is Event.CANCEL:
                self.now = max(self.now, time)
                mishaps.cancel(self, subject)
            elif event is Event.BREAKDOWN:
                self.now = max(self.now, time)
                mishaps.break_down(self, subject)
        return None

    def advance(self, now: float) -> None:
        """Move the clock on, past any decision that the day itself asks for on the way."""
        while (requests := self.next_decision(now)) is not None:
            self.untold += requests
        self._set_clock(now)

    def observe(self, requests: Sequence[Request]) -> Snapshot:
        """Make these requests known, and return the snapshot for the decision.

        They stay known only once `apply` has answered them.
        """
        self.withdraw()
        arrived, now = self.network.add(requests), self.now
        effective = max(now, self.ready_at) + (self.latency if now > self.depot.opens else 0)
        if effective > now:
            self.fleet.fix_before(effective, now)
        if "shifts" in self.needs:
            self.fleet.end_shifts(now)
        self._offer = self._new_offer(arrived, effective)
        return self.observer.snapshot(self._offer)

    @property
    def needs_plan(self) -> bool:
        """Whether the last observation leaves anything to decide."""
        return self._offer is not None and self._offer.needs_plan

    def apply(self, plan: Plan | None, seconds: float = 0.0) -> list[bool]:
        """Take the plan for the last observation, and say which of its requests are not refused.

        None serves where no plan is needed. After an `IllegalPlanError`, another may be tried.
        `seconds` is how long the solver has thought.
        """
        if self._offer is None:
            raise InputError("observe the day before giving it a plan")
        answers = self._offer.answer(plan, seconds)
        self._offer, self._answered_at = None, self.now
        self.answered_nodes = len(self.network.nodes)
        self.call_for_held()
        return answers

    def withdraw(self) -> None:
        """Forget an observation that got no plan, and its requests."""
        self._offer = None
        self.network.forget(self.answered_nodes)

    def score(self) -> Score:
        """The objective of the plan so far, with the lateness and response of the stops made."""
        fleet, lateness, response = self.fleet, 0.0, 0.0
        used = [vehicle for vehicle in fleet.vehicles if vehicle.used or vehicle.route]
        fixed = sum(fleet.types[vehicle.kind].fixed_cost for vehicle in used)
        distance = sum(map(self.timetable.length, used))
        if self.disturbed or self.needs:
            _, lateness, response = tally(self.network, (vehicle.done for vehicle in used))
        cost = cost_of(self.terms, distance, fixed, lateness, response)
        return Score(len(self.refused), cost, len(used))

    def wake(self, time: float) -> None:
        """Have a decision fall at this time, or as soon after it as the protocol allows."""
        opens, closes = self.depot.opens, self.depot.closes
        if time <= closes:
            due = max(self.setup.protocol.decision_at(time, opens, closes), time)
            self.agenda.add(due, Event.CALL, None, rank=1)

    def happen(self, vehicle: Vehicle, time: float) -> None:
        """Let a vehicle's next event happen, and call a decision if it changes the outlook."""
        event, expected, made = vehicle.next, vehicle.at, len(vehicle.done)
        if time > self.now:
            self.now = time
        self.fleet.happen(vehicle, time)
        if self.disturbed and event in (ARRIVE, FINISH) and time > expected + mishaps.NOTICED:
            mishaps.notice_delay(self, vehicle)
        has_served = self.held and len(vehicle.done) > made and vehicle.done[-1].stop
        if has_served and not (vehicle.route or vehicle.fixed):
            self.wake(vehicle.free)

    def call(self, time: float, requests: list[Request] | None) -> list[Request] | None:
        """Open a decision that is due, and return all requests that it must be told of.

        `requests` is None for a decision that the day itself has asked for. Returns None if the
        decision is not needed, or must wait until the last plan has taken effect.
        """
        if requests is None and time <= self._answered_at and not self.news:
            return None
        self.untold += requests or ()
        if time < self.ready_at:
            self.agenda.add(self.ready_at, Event.CALL, None, rank=1)
            return None
        self._set_clock(time)
        requests, self.untold = self.untold, []
        return [r for r in requests if r.id not in self.cancelled] if self.cancelled else requests

    def call_for_held(self) -> None:
        """Call a decision for the requests that wait, when the next shift begins."""
        if self.held and "shifts" in self.needs:
            starts = [v.begins for v in self.fleet.vehicles if v.begins > self.now]
            self.wake(min(starts, default=math.inf))

    def give_route(
        self, vehicle: Vehicle, route: Route, wishes: tuple[float, ...] | None, effective: float
    ) -> None:
        """Let a vehicle follow a route that the timetable has timed."""
        if route != vehicle.route:
            self.note_plan(vehicle, route)
        self.timetable.hand_over(vehicle, route, wishes, effective)
        self.fleet.replanned(vehicle, self.now)

    def note_plan(self, vehicle: Vehicle, route: Route) -> None:
        """Keep a change of the vehicle's route for the trace, if `record_plans` asks for that."""
        if self.setup.day.record_plans:
            self.plans.append((self.now, vehicle.number, route))

    def dispatch_windows(self) -> Floats | None:
        """By node, the first and the last wave that can take it. Only for waves in hindsight."""
        return None

    def _new_offer(self, arrived: tuple[int, ...], effective: float) -> Offer:
        return Offer(self, arrived, effective)

    def _set_clock(self, now: float) -> None:
        """Move the clock on, and fix what the rules fix in advance."""
        self.now = max(self.now, now)
        if now > self._fixed_at:
            self._fixed_at = now
            before = self.setup.protocol.fixed_before(now, self.depot.opens, self.depot.closes)
            if before > now:
                self.fleet.fix_before(before, now)
            if self.terms.fix_next_visit:
                self.fleet.fix_next_visits(self.now)

    def _hire(self) -> None:
        """Put the fleet at its starts, and its breakdowns on the agenda."""
        for kind, each in enumerate(self.setup.fleet):
            self.fleet.add(kind, each.count, self.setup.day.linger)
        for v in self.fleet.vehicles if self.terms.breakdown_share else ():
            if (time := self.fleet.chance.breakdown(v.number, v.begins, v.last_pickup)) is not None:
                self.agenda.add(time, Event.BREAKDOWN, v)

    def _policy(self) -> Policy:
        """The rule by which vehicles leave for their stops."""
        if self.terms.fix_next_visit:
            return Policy(DRIVE, 0.0)
        return Policy.of(self.setup.day, self.depot.closes - self.depot.opens)

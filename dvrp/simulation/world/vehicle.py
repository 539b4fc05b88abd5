"""One vehicle as it goes through its day: what it has done, what is fixed, and what is planned.

A vehicle knows only what is expected. Its `next` event is due `at` some time, and the fleet tells
it when that has really come. A `twin` that is told the expected times shows what lies ahead.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import NamedTuple

from dvrp.model.problem import NOWHERE
from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.chance import arrival
from dvrp.simulation.world.network import Network

ARRIVE, FINISH, UNDOCK, DOCK = Event.ARRIVE, Event.FINISH, Event.UNDOCK, Event.DOCK
START, DEPART = Event.START, Event.DEPART


class Step(NamedTuple):
    """A stop of the plan, or with the stop 0 just the leg to a site."""

    stop: int
    site: int
    leave: float
    """The vehicle does not turn to it before this time."""
    home: bool = False


class Action(NamedTuple):
    """A fact: a stop that was made, or with the stop 0 a move or the drive home."""

    stop: int
    site: int
    depart: float
    arrive: float
    start: float
    finish: float
    joins: bool = False
    """Whether it belongs to the visit of the action before."""
    home: bool = False
    share: float = 1.0
    """How much of the leg was driven before a breakdown."""

    @property
    def times(self) -> tuple[float, float, float, float]:
        return self.depart, self.arrive, self.start, self.finish


@dataclass(eq=False, slots=True)
class Vehicle:
    """The state of one vehicle. Its steps come in this order: `fixed`, `route`, `move`, home."""

    number: int
    kind: int
    """The position of its type in the fleet."""
    first: int
    """The site at which it starts."""
    site: int
    """Where it is, or is driving to."""
    end: int
    begins: float
    until: float
    last_pickup: float
    lingers: bool
    """Whether it waits for more work until it must drive home."""

    done: list[Action] = field(default_factory=list)
    fixed: list[Step] = field(default_factory=list)
    """What no plan can change any more, the stop under way first."""
    route: tuple[int, ...] = ()
    leaves: list[float] = field(default_factory=list)
    """For each stop of the route, its step's `leave`."""
    wishes: tuple[float, ...] | None = None
    """The solver's departures for them, where those count."""
    move: int = NOWHERE
    planned_from: float = 0.0
    """When its present plan took effect."""
    load: float = 0.0
    """With all that is fixed."""
    distance: float = 0.0
    """Of the legs that it has begun."""
    used: bool = False
    retired: bool = False
    """Whether it takes no more work: it is bound for home, off its shift or broken down."""
    broken: bool = False

    next: Event | None = None
    at: float = math.inf
    """When its `next` event is expected."""
    ticket: int = 0
    """Tells that event on the agenda from those that a change of plan has left there."""
    free: float = 0.0
    """When it last arrived, docked or finished."""
    origin: int = 0
    depart: float = 0.0
    arrive: float = 0.0
    start: float = 0.0
    homeward: bool = False
    set_up: float | None = None
    """While it is in a visit, when the set-up is over."""
    worked: bool = True
    """Whether its latest leg is among the actions `done`."""
    docked_for: list[int] | None = None
    """While it holds a dock or queues for one, the stops of that visit."""

    def twin(self) -> "Vehicle":
        """A copy without the past, to look ahead with."""
        twin = Vehicle(*_state_of(self))
        twin.done, twin.fixed = [], self.fixed.copy()
        return twin

    def ahead(self, network: Network, now: float, before: float = math.inf) -> "Vehicle":
        """A twin that has followed the plan up to a time, with no surprise and no queue."""
        twin = self.twin()
        while twin.next is not None and (time := max(twin.at, now)) < before:
            twin.act(time, network)
        return twin

    def actions_ahead(self, network: Network, now: float) -> Iterator[Action]:
        """What it is expected to do from now on, worked out only as far as it is asked for."""
        twin = self.twin()
        while twin.next is not None:
            twin.act(max(twin.at, now), network)
            if twin.done:
                yield from twin.done
                twin.done = []

    def legs(self, network: Network, now: float) -> tuple[list[Action], list[Action]]:
        """Its actions as they were or are expected to be: those that are fixed, and the rest."""
        ahead = self.ahead(network, now).done
        fixed = len(ahead) if self.retired else sum(step.stop != 0 for step in self.fixed)
        return self.done + ahead[:fixed], ahead[fixed:]

    def stops_to_come(self) -> Iterator[int]:
        """The stops that have not started, fixed or not."""
        yield from (step.stop for step in self.fixed[self.next is FINISH :] if step.stop)
        yield from self.route

    def act(self, time: float, network: Network) -> None:
        """Let the next event happen at this time."""
        event = self.next
        if event is DEPART:
            self._set_off(time, network)
        elif event is ARRIVE:
            self._arrive(time, network)
        elif event is START:
            if not self.fixed:
                self.fix(1, network)
            self.start, self.next = time, FINISH
            self.at = time + network.facts[self.fixed[0].stop].service
        else:
            if event is DOCK:
                self.set_up = time + network.nodes[self.site].setup
            elif event is FINISH:
                self._record(self.fixed.pop(0).stop, self.start, time)
            else:
                self._end_visit(time)
            self.free = time
            self._go_on(network)

    def serve_as_expected(self, network: Network) -> None:
        """End the leg to a customer's own address and serve it, as three calls of `act` would."""
        stop, site, leave, _ = self.fixed.pop(0)
        facts = network.facts[stop]
        self.arrive, self.set_up = self.at, self.at + facts.setup
        start = self.start = max(self.set_up, leave, facts.ready)
        self.free = start + facts.service
        self.done.append(Action(stop, site, self.depart, self.arrive, start, self.free))
        self.worked = True
        self._go_on(network)

    def follow(self, network: Network) -> bool:
        """Turn to a changed plan. Returns whether that has changed the next event."""
        event, at = self.next, self.at
        if event in (None, DEPART, START, UNDOCK):
            self._go_on(network)
        return self.next is not event or self.at != at

    def fix(self, count: int, network: Network) -> None:
        """Fix the first stops of the route."""
        for stop, leave in zip(self.route[:count], self.leaves, strict=False):
            facts = network.facts[stop]
            self.fixed.append(Step(stop, facts.site, leave))
            self.load += facts.load
        self.route, self.leaves = self.route[count:], self.leaves[count:]
        self.wishes = self.wishes and self.wishes[count:]
        self.used |= count > 0

    def drop(self, request: int, network: Network) -> None:
        """Give up the stops of a request, none of which has started."""
        kept = [k for k, stop in enumerate(self.route) if abs(stop) != request]
        self.route, self.leaves = tuple(self.route[k] for k in kept), [self.leaves[k] for k in kept]
        self.load -= sum(network.facts[s.stop].load for s in self.fixed if abs(s.stop) == request)
        self.fixed = [step for step in self.fixed if abs(step.stop) != request]
        self.used = bool(self.done or not self.worked or any(not s.home for s in self.fixed))
        if not self.used:
            self.fixed = []

    def break_down(self, time: float, share: float, network: Network) -> None:
        """Stop for the day, with this share of a leg driven. A stop that has started is made."""
        self.retired = self.broken = True
        self.route, self.leaves, self.move = (), [], NOWHERE
        self.fixed = self.fixed[: self.next is FINISH]
        if self.next is ARRIVE:
            self.distance -= (1.0 - share) * network.problem.distance.item(self.origin, self.site)
            self.done.append(Action(0, self.site, self.depart, time, time, time, share=share))
            self.worked = True
        if self.next is not FINISH:
            self._end_visit(time)
            self.next = None
        self.used = bool(self.done or self.fixed)

    def next_step(self, network: Network) -> Step | None:
        """The step that it turns to next: a stop, a move or the drive home. None if it has none."""
        if self.fixed:
            return self.fixed[0]
        if self.route:
            return Step(self.route[0], network.facts[self.route[0]].site, self.leaves[0])
        if self.retired:
            return None
        if self.move not in (NOWHERE, self.site) and self._can_move(self.move, network):
            return Step(0, self.move, self.planned_from)
        if not self.used:
            return None
        if self.end == NOWHERE:
            leave = min(self.until, self.last_pickup) if self.lingers else self.planned_from
            return Step(0, self.site, leave, home=True)
        is_away = self.move == NOWHERE and self.site != self.end and self.end in network.stores
        if is_away and self._can_move(self.end, network):
            return Step(0, self.end, self.planned_from)  # Its next load is likeliest there.
        safe = self.until - network.problem.duration.item(self.site, self.end)
        leave = min(safe, self.last_pickup) if self.lingers else 0.0
        return Step(0, self.end, max(leave, self.planned_from), home=True)

    def _can_move(self, to: int, network: Network) -> bool:
        """Whether there is time for a move. If not, the vehicle stays where it is."""
        duration, site = network.problem.duration, network.nodes[to]
        there = max(self.free, self.planned_from) + duration.item(self.site, to)
        onward = 0.0 if self.end == NOWHERE else duration.item(to, self.end)
        return bool(there + onward + site.setup * (site.docks > 0) <= self.until)

    def _go_on(self, network: Network) -> None:
        """Choose the next event, now that the vehicle is at a site and not at work."""
        step = self.next_step(network)
        if step and step.site == self.site and self.set_up is not None and self._joins(step):
            ready = network.facts[step.stop].ready
            self.next, self.at = START, max(self.free, self.set_up, step.leave, ready)
        elif self.docked_for is not None:
            self.next, self.at = UNDOCK, max(self.free, self.set_up or 0.0)
        else:
            if not self.worked:
                self._end_visit(self.arrive)
            self.next, self.at = (DEPART, max(self.free, step.leave)) if step else (None, math.inf)

    def _joins(self, step: Step) -> bool:
        """Whether a step at the vehicle's site can be a part of the visit under way."""
        return step.stop != 0 and (self.docked_for is None or step.stop in self.docked_for)

    def _set_off(self, time: float, network: Network) -> None:
        step = self.next_step(network)
        assert step
        if self.fixed and not step.stop:
            del self.fixed[0]
        elif step.stop == step.site > 0 and not self.fixed:
            self.fix(1, network)  # A customer's own address has no other stop to offer.
        if step.home:
            self.retired = self.homeward = True
            if self.site == step.site and self.end == NOWHERE:
                self.next, self.at = None, math.inf
                return
        problem = network.problem
        self.origin, self.site, self.depart = self.site, step.site, time
        self.set_up, self.worked, self.used, self.next = None, False, True, ARRIVE
        self.at = arrival(network.terms, time, problem.duration.item(self.origin, self.site))
        self.distance += problem.distance.item(self.origin, self.site)

    def _arrive(self, time: float, network: Network) -> None:
        self.free = self.arrive = time
        if self.homeward or not network.nodes[self.site].docks:
            self.set_up = time + network.nodes[self.site].setup
            self._go_on(network)
            return
        # The visit is fixed as the vehicle joins the queue.
        self.docked_for = []
        for stop in [step.stop for step in self.fixed] + list(self.route):
            if not stop or network.facts[stop].site != self.site:
                break
            self.docked_for.append(stop)
        self.fix(max(len(self.docked_for) - len(self.fixed), 0), network)
        self.next, self.at = DOCK, time

    def _end_visit(self, time: float) -> None:
        if not self.worked:
            self._record(0, time, time)
        self.set_up = self.docked_for = None

    def _record(self, stop: int, start: float, finish: float) -> None:
        times = self.depart, self.arrive, start, finish
        self.done.append(Action(stop, self.site, *times, self.worked, self.homeward))
        self.worked = True


_state_of = attrgetter(*(each.name for each in fields(Vehicle)))

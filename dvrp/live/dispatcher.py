"""The dispatcher of one day, simulated or live."""

import copy
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, Self

from dvrp.errors import IllegalPlanError, InputError
from dvrp.forecasts.history import History
from dvrp.forecasts.sources import Prior
from dvrp.instances.past import read_past_days, with_past_days
from dvrp.live import saving
from dvrp.live.journal import Journal, NotingPlanner
from dvrp.live.reports import NoChance, expect
from dvrp.live.tracing import live_trace
from dvrp.model.arrays import Floats
from dvrp.model.forecast import Roads
from dvrp.model.instance import Instance
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.protocol import EVENTS
from dvrp.model.request import DEPOT, Depot, Request, Site, record_of, values_of
from dvrp.model.terms import Terms
from dvrp.model.trace import Trace
from dvrp.model.vehicles import Degrees, VehicleType
from dvrp.simulation.day import Day
from dvrp.simulation.record import action_name, trace_by_rows
from dvrp.simulation.setup import Setup, take_keyword
from dvrp.simulation.simulate import cancellations_of, checked_seed, empty_day
from dvrp.simulation.warmup import warm_up
from dvrp.simulation.waves import new_day
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.travel import Travel
from dvrp.simulation.world.vehicle import Action
from dvrp.solvers.interface import Solver, SolverLike
from dvrp.solvers.registry import DEFAULT_SOLVER, named_or_program


@dataclass(frozen=True)
class Stop:
    """An action of a vehicle, with the leg that leads to it. Stops of one visit share that leg.

    `id` is the request's, or None for a move and for the drive home.
    """

    id: int | str | None
    depart: float
    arrive: float
    start: float
    finish: float
    action: str = ""
    """As in the table of stops: serve, pickup, deliver, move or home."""
    site: str | None = field(default=None, compare=False)
    """The id of the depot or the known site at which it takes place."""

    def __post_init__(self) -> None:
        if not self.action:
            object.__setattr__(self, "action", "home" if self.id is None else "serve")


class Dispatcher:
    """Takes requests as they come, keeps a plan, and never changes a leg that has begun.

    Travel is in straight lines at `speed`, unless matrices are given: their row 0 is the depot,
    and each request then names its `place`. `settings` are the day's and the solver's.
    Four more keywords are the day's, unless the solver has a setting of that name.
    `history` lists past days to forecast from: cases, names, files, or lists of requests.
    `sites` are the stores and other places that requests and vehicles can name. `needs` declares
    what later ones will ask of the solver, such as "pairs", so that it is refused at once if it
    cannot. With `assume_plan=False`, a vehicle arrives or finishes only once that is reported.
    """

    def __init__(
        self,
        depot: Depot,
        fleet: Sequence[VehicleType | dict[str, Any]] = (),
        *,
        solver: SolverLike = DEFAULT_SOLVER,
        seed: int = 1,
        speed: float = 1.0,
        distance: Floats | None = None,
        duration: Floats | None = None,
        **settings: Any,
    ) -> None:
        solver = named_or_program(solver, settings)
        past = read_past_days(take_keyword(solver, settings, "history"))
        sites, needs = (take_keyword(solver, settings, key, ()) for key in ("sites", "needs"))
        assume_plan = take_keyword(solver, settings, "assume_plan", True)
        types = tuple(map(VehicleType.of, fleet))
        known, declared = tuple(record_of(Site, s, "a site") for s in sites), _declared(needs)
        given = Setup.parse(solver, settings)
        setup = given.resolve_for(EVENTS, types, sites=known, has_pairs="pairs" in declared)
        _refuse_degrees(setup.fleet)
        setup, seed = setup.needing(setup.needs | declared), checked_seed(seed)
        travel = Travel(speed, distance, duration)
        roads = Roads(travel.distance, travel.duration) if travel.places else None
        named = Site(DEPOT, depot.x, depot.y, place=0), *known
        prior = Prior(history=History.of(past, roads, sites=named), roads=roads) if past else None
        chance = (Chance if assume_plan else NoChance)(setup.terms, seed=seed)
        day = new_day(depot, travel, setup, prior, chance)
        self._attach(Journal(day), NotingPlanner(setup, seed))

    @classmethod
    def for_case(
        cls,
        case: Instance,
        solver: SolverLike = DEFAULT_SOLVER,
        *,
        seed: int = 1,
        **settings: Any,
    ) -> "Dispatcher":
        """A dispatcher with the case's sites, fleet, rules and luck, but no request yet."""
        solver = named_or_program(solver, settings)
        case = with_past_days(case, read_past_days(take_keyword(solver, settings, "history")))
        assume_plan = take_keyword(solver, settings, "assume_plan", True)
        setup, seed = Setup.parse(solver, settings).resolve(case), checked_seed(seed)
        chance = (Chance if assume_plan else NoChance)(setup.terms, case.name, seed)
        journal = Journal(empty_day(case, setup, chance))
        for number, time in cancellations_of(case, journal.day):
            journal.take("expect_cancellation", number, time)
        return cls.__new__(cls)._attach(journal, NotingPlanner(setup, seed))

    @classmethod
    def restore(
        cls, path: str | Path, solver: Solver | None = None, *, start_program: bool = False
    ) -> "Dispatcher":
        """Go on with a day that `save` wrote. This imports the solver that the file names.

        A solver that was given as an object is not in the file, and must be given again.
        If the file names a program, the day can be read, but decides only with `start_program`.
        """
        journal, planner = saving.restore(Path(path), solver)
        if planner.outside:
            planner.outside.may_start = start_program
        return cls.__new__(cls)._attach(journal, planner)

    def close(self) -> None:
        """End the solver's day, which stops a program. Leaving a `with` block does this too."""
        self._planner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def save(self, path: str | Path) -> None:
        """Write the day so far to a JSON file, from which `restore` can go on."""
        saving.save(self._journal, self._planner, Path(path))

    @property
    def now(self) -> float:
        """The time on the day's clock."""
        return self._day.now

    @property
    def vehicles(self) -> range:
        """The numbers of all vehicles, used or not. Under waves, of those that have a route."""
        return range(len(self._day.fleet))

    def advance(self, time: float) -> None:
        """Move the clock on. Legs that begin before this time become committed.

        Decisions that the day asks for on the way, as at a wave, are taken. One at this very time
        is left to `add_all`.
        """
        if not self.now <= time < math.inf:
            raise InputError(f"the clock is at {self.now:g}, and cannot go to {time:g}")
        self._play(float(time))
        self._journal.take("set_clock", float(time))

    def add(self, request: Request) -> bool:
        """Answer one request: False if it is refused, and True if it is planned or `held`."""
        return self.add_all([request])[0]

    def add_all(self, requests: Iterable[Request], *, static: bool = False) -> list[bool]:
        """Answer several requests in one decision, each as `add` does. With none, improve the plan.

        `static` requests are known before the day starts, and cannot be refused: if no plan is
        found for all of them, none is added and `InfeasibleError` names those left over.
        """
        if static and self.now > self._day.depot.opens:
            raise InputError("static requests must be added before the clock is advanced")
        stamped = [self._stamped(request, static) for request in requests]
        day = self._day
        known, untold = day.network.node_of, {request.id for request in day.untold}
        for id, count in Counter(request.id for request in stamped).items():
            if count > 1 or id in known or id in untold:
                raise InputError(f"the id {id!r} is used twice")
        if len(known) + len(untold) + len(stamped) > MAX_CUSTOMERS:
            raise InputError(f"a day has at most {MAX_CUSTOMERS} requests")
        refused = len(day.refused)
        with self._needing("pairs", any(request.pickup or request.site for request in stamped)):
            self._journal.take("call", [*map(values_of, stamped)])
            if self._journal.asked is not None:
                self._journal.decide(self._planner)
        self._draw_cancellations(stamped)
        gone = {*day.cancelled, *(day.network.request(n).id for n in day.refused[refused:])}
        return [request.id not in gone for request in stamped]

    def cancel(self, id: int | str, *, force: bool = False) -> None:
        """Withdraw a request whose service or pickup has not started.

        On a plain day (single stops, no terms and no reports), that takes `force` if a vehicle is
        committed to the request, or if others would be late without it.
        """
        day, waits = self._day, id in self.held
        node = day.network.node_of.get(id) if waits else self._stop_of(id)
        id = Request(id).id
        if node in day.refused or id in day.cancelled:
            why = "it was refused" if node in day.refused else "it is already cancelled"
        elif self._journal.is_plain and not force:
            why = "a vehicle is already committed to it"
            try:
                if waits or any(node in vehicle.route for vehicle in day.fleet.vehicles):
                    return self._journal.take("cancel", id)
            except IllegalPlanError as error:
                why = f"the direct way past it is too slow ({error})"
        elif waits or (node and day.fleet.carrier(node)):
            self._journal.take("call_off", id)
            return self._play(self.now, with_calls=True)
        else:
            why = "its service or pickup has started"
        raise InputError(f"request {id!r} cannot be cancelled: {why}")

    def arrived(self, vehicle: int, id: int | str | None, *, pickup: bool = False) -> None:
        """Report that a vehicle has just reached a request's address, or its `pickup`.

        None stands for the end of a move or of the drive home.
        """
        self._report("arrived", vehicle, 0 if id is None else self._stop_of(id, pickup))

    def finished(self, vehicle: int, id: int | str, *, pickup: bool = False) -> None:
        """Report that a vehicle has just served or delivered a request, or made its `pickup`."""
        self._report("finished", vehicle, self._stop_of(id, pickup))

    def delayed(self, vehicle: int, by: float) -> None:
        """Report that a vehicle's leg or stop takes longer, or that it cannot go on for a time."""
        if not isinstance(by, Real):
            raise InputError(f"a delay is a time above 0, not {by!r}")
        self._report("delayed", vehicle, float(by))

    def broke_down(self, vehicle: int) -> None:
        """Report that a vehicle has stopped for the day. Its open requests are offered again."""
        self._report("break_down", vehicle)

    def add_vehicles(self, kind: VehicleType | dict[str, Any]) -> range:
        """Add to the fleet from now on, and give the new vehicles' numbers."""
        kind, first = VehicleType.of(kind), len(self.vehicles)
        _refuse_degrees([kind])
        with self._needing("shifts", kind.has_own_day):
            self._journal.take("add_vehicles", kind.to_dict())
        self._play(self.now, with_calls=True)
        return self.vehicles[first:]

    def committed(self, vehicle: int) -> list[Stop]:
        """The stops that the vehicle has made or is bound for. Only news changes them."""
        return self._stops(
            self._day.fleet[self._checked(vehicle)].legs(self._day.network, self.now)[0]
        )

    def planned(self, vehicle: int) -> list[Stop]:
        """The stops that are to follow, up to the drive home. Any decision may change them."""
        return self._stops(
            self._day.fleet[self._checked(vehicle)].legs(self._day.network, self.now)[1]
        )

    @property
    def held(self) -> list[int | str]:
        """The ids of the requests that are neither planned nor refused, and wait for a decision."""
        day = self._day
        untold = [request.id for request in day.untold if request.id not in day.cancelled]
        return [day.network.request(node).id for node in day.held] + untold

    @property
    def refused(self) -> list[int | str]:
        """The ids of all refused requests, also of those that were held, or lost their vehicle."""
        return [self._day.network.request(node).id for node in self._day.refused]

    def trace(self, case: Instance | None = None) -> Trace:
        """The whole day as it ends if nothing more happens.

        Given the case that is being replayed, the trace refers to it. Otherwise it holds the
        requests so far as a case of its own, which on a plain day lacks the cancelled ones.
        """
        day, planner, journal = self._day, self._planner, self._journal
        if day.held or not journal.is_plain:
            day, planner = _played_out(day, planner)
        if case is None:
            return planner.noted(live_trace(day, planner.seed, journal.is_plain, journal.has_news))
        rows = {number: row for row, number in enumerate(case.numbers)}
        if strangers := [id for id in day.network.node_of if id not in rows]:
            raise InputError(f"{case.name} has no customer with the number {strangers[0]!r}")
        reported = journal.has_news or bool(journal.is_plain and day.cancelled)
        return planner.noted(trace_by_rows(day, case, rows, planner.seed, reported))

    def _attach(self, journal: Journal, planner: NotingPlanner) -> "Dispatcher":
        warm_up(journal.day.setup)
        self._journal, self._day, self._planner = journal, journal.day, planner
        return self

    def _play(self, before: float, with_calls: bool = False) -> None:
        """Take the decisions that the day asks for before this time, or `with_calls` at it too."""
        while True:
            self._journal.take("run", before, with_calls)
            if self._journal.asked is None:
                return
            self._journal.decide(self._planner)

    def _report(self, step: str, vehicle: int, *arguments: Any) -> None:
        """Take a driver's report as a step, and then any decision that it calls for now."""
        self._journal.take(step, self._checked(vehicle), *arguments)
        self._play(self.now, with_calls=True)

    @contextmanager
    def _needing(self, need: str, is_needed: bool) -> Iterator[None]:
        """Let the day have one more need, if the solver supports it and the block succeeds."""
        before = self._day.needs
        if need in before or not is_needed:
            yield
            return
        self._journal.take("need", sorted({*before, need}))
        try:
            warm_up(self._day.setup)
            yield
        except BaseException:
            self._journal.take("need", sorted(before))
            raise

    def _draw_cancellations(self, requests: list[Request]) -> None:
        """With `cancel_share`, draw which of these new requests will cancel, and when.

        A day that replays a case has drawn all its cancellations at the start.
        """
        day, chance = self._day, self._day.fleet.chance
        for request in requests if day.terms.cancel_share and chance.case == Chance.case else ():
            made = day.depot.opens if request.called is None else request.called
            if (time := chance.cancellation(request, made, day.depot.closes)) is not None:
                self._journal.take("expect_cancellation", request.id, time)

    def _stop_of(self, id: int | str, pickup: bool = False) -> int:
        """The stop that serves the request with this id, or that of its `pickup`."""
        if (node := self._day.network.node_of.get(id)) is None:
            raise InputError(f"no request has the id {id!r}")
        if pickup and -node not in self._day.network.facts:
            raise InputError(f"request {id!r} has no pickup")
        return -node if pickup else node

    def _stamped(self, request: Request, static: bool) -> Request:
        """The request with the time of its call checked or filled in. A static one has none."""
        if static:
            return request if request.called is None else replace(request, called=None)
        if request.called is None:
            return replace(request, called=self.now)
        protocol = self._day.setup.protocol
        latest = math.inf if protocol.hindsight and protocol.in_waves else self.now + 1e-6
        if not 0 <= request.called <= latest:
            raise InputError(f"request {request.id!r}: 'called' must lie between 0 and now")
        if protocol.in_waves and not protocol.hindsight:
            depot = self._day.depot
            if protocol.known_at(request.called, depot.opens, depot.closes) < self.now:
                # Its own wave has left, so the rules apply as if it were made now.
                return replace(request, called=self.now)
        return request

    def _checked(self, vehicle: int) -> int:
        if vehicle not in self.vehicles:
            raise InputError(
                f"vehicles are numbered 0 to {len(self.vehicles) - 1}, not {vehicle!r}"
            )
        return int(vehicle)

    def _stops(self, actions: Sequence[Action]) -> list[Stop]:
        network = self._day.network
        return [
            Stop(
                network.request(abs(a.stop)).id if a.stop else None,
                a.depart, a.arrive, a.start, a.finish,
                action_name(network, a), network.nodes[a.site].id,
            )
            for a in actions
        ]  # fmt: skip


def _declared(needs: Collection[str]) -> frozenset[str]:
    declared = frozenset([needs] if isinstance(needs, str) else needs)
    for need in declared - {"pairs", "shifts"}:
        cause = f"only 'pairs' and 'shifts' can be declared, not {need!r}"
        raise InputError(f"{cause}: all other needs follow from the settings")
    return declared


def _refuse_degrees(fleet: Iterable[VehicleType]) -> None:
    if any(isinstance(spot, Degrees) for kind in fleet for spot in (kind.start, kind.end)):
        raise InputError("a live day has no map of degrees: give a vehicle's place as x and y")


def _played_out(day: Day, planner: NotingPlanner) -> tuple[Day, NotingPlanner]:
    """A copy of the day that has run to its end. What was not reported goes as expected."""
    day, planner = copy.deepcopy((day, planner))
    if isinstance(day.fleet.chance, NoChance):
        day.fleet.chance = Chance(Terms(traffic=day.terms.traffic))
        for vehicle in day.fleet.vehicles:
            expect(day, vehicle)
    try:
        for requests in day.decisions(()):
            planner.decide(day, requests)
    finally:
        if planner.outside:
            planner.close()
    return day, planner

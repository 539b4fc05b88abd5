"""The day that a trace claims to have played: its sites, stops and vehicles, and what is known."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.model.vehicles import Spot, VehicleType

SLACK = 1e-6
"""What rounding may add to a time or a load."""
_DEPOT = "depot"


class UnknownPlaceError(InputError):
    """The trace names a place that its case does not have."""


class Place(NamedTuple):
    """A site, or a customer's address. Equal places are the same one."""

    x: float
    y: float
    line: int | None
    """Its row in the matrices, if the case has any."""
    setup: float
    docks: int = 0
    id: str | None = None
    """That of the depot or a known site."""
    row: int = 0
    """For an address, its customer's row in the case."""


@dataclass(slots=True)
class Stop:
    """Where and when an order is to be picked up, or served."""

    place: Place
    ready: float
    due: float
    service: float


class Vehicle(NamedTuple):
    """The vehicle that drives a route."""

    number: int
    """In the fleet, from 0."""
    capacity: float
    start: Place
    end: Place | None
    begins: float
    ends: float
    """The end of its shift."""
    breaks: float
    """When the trace says that it breaks down. Infinite if it does not."""


class Rulebook:
    """What a trace is held to. Lists go by the case's rows, and `vehicles` by the routes."""

    def __init__(self, case: Instance, trace: Trace) -> None:
        self.case, self.trace, self.rules = case, trace, trace.protocol
        rules, self.detailed = trace.protocol, trace.format != 1
        self.terms = terms = (rules.terms if self.detailed else None) or case.terms
        self.reported = self.detailed and bool(rules.reported)
        self.cancelled = (trace.cancelled or []) if self.detailed else []
        self.breakdowns = (trace.breakdowns or []) if self.detailed else []
        self.row_of = {number: row for row, number in enumerate(case.numbers)}
        self.demand: list[float] = case.demand.tolist()

        self.static: list[bool] = (case.request < 0).tolist()
        self.made = [case.opens, *self._made(case.request[1:].tolist())]
        self.known = [case.opens, *self._known(self.made[1:])]
        self.planned = self.known
        """The first time at which a plan with the request can be in effect."""
        if isinstance(lag := terms.latency, float | int):
            self.planned = [time + lag * (time > case.opens) for time in self.known]

        matrix = case.duration if case.distance is None else case.distance
        self._lines = 0 if matrix is None else len(matrix)
        self._setup = terms.setup_time or 0.0
        self._loading = self._setup if terms.loading_time is None else terms.loading_time
        self._by_id: dict[str, Place] = {}
        self._by_spot: dict[tuple[float, float, int | None], Place] = {}
        self._add_sites()
        self.stops, self.pickups = self._stops(), self._pickups()

        self.types = rules.vehicle_types or case.fleet
        self.kinds = self._kinds()
        """Each route's position in `types`. None unless the trace makes that clear."""
        self._of_type = [(k.capacity, *self._start_and_end(k), *self.shift(k)) for k in self.types]
        self._breaks = {breakdown.vehicle: breakdown.time for breakdown in self.breakdowns}
        self.vehicles = self._vehicles()

        chance = terms.travel_noise or terms.service_noise or terms.latency == "measured"
        self.has_docks = any(place.docks for place in self._by_id.values())
        self.may_fall_behind = bool(
            chance or terms.traffic or self.has_docks or self.cancelled or self.reported
        )
        """Whether a vehicle may come later than any plan could foresee."""

    def travel(self, here: Place, there: Place) -> tuple[float, float]:
        """The length of a leg, and its duration with no noise and no traffic."""
        if here == there:
            return 0.0, 0.0
        case = self.case
        if case.distance is None:
            length = math.hypot(here.x - there.x, here.y - there.y)
        else:
            length = case.distance.item(here.line or 0, there.line or 0)
        if case.duration is not None:
            return length, case.duration.item(here.line or 0, there.line or 0)
        if step := self.terms.round_travel:
            return length, step * math.ceil(length / case.speed / step - 1e-12)
        return length, length / case.speed

    def site(self, where: Spot | str) -> Place:
        """The known site with this id, or the site at this spot. Equal spots are one site."""
        if isinstance(where, str):
            if where not in self._by_id:
                raise UnknownPlaceError(f"the case has no site {where!r}")
            return self._by_id[where]
        spot = where.x, where.y, self._line(where.place)
        return self._by_spot.setdefault(spot, Place(*spot, self._loading))

    def destination(self, where: Spot | str) -> Place:
        """The place to which a move leads. Of several at one spot, the first to be known."""
        if isinstance(where, str):
            return self.site(where)
        spot = where.x, where.y, self._line(where.place)
        return self._first_at.get(spot) or Place(*spot, self._loading)

    def name(self, place: Place) -> str:
        """What a fault calls a place."""
        if place.row:
            return f"customer {self.case.label(place.row)}"
        if place.id is None:
            return f"the place ({place.x:g}, {place.y:g})"
        return "the depot" if place.id == _DEPOT else f"site {place.id}"

    @cached_property
    def revealed(self) -> dict[Place, float]:
        """By place, when a vehicle can first be sent there."""
        own = (place for kind in self.types for place in self._start_and_end(kind) if place)
        times = dict.fromkeys([*self._by_id.values(), *own], self.case.opens)
        for row in sorted(range(1, len(self.stops)), key=self.planned.__getitem__):
            for stop in filter(None, (self.pickups[row], self.stops[row])):
                times.setdefault(stop.place, self.planned[row])
        return times

    def shift(self, kind: VehicleType) -> tuple[float, float]:
        """When a vehicle type's shift begins and ends, cut to the hours of the day."""
        begins, ends = kind.shift or (self.case.opens, self.case.closes)
        return max(begins, self.case.opens), min(ends, self.case.closes)

    def vehicle(self, number: int, kind: int | None) -> Vehicle:
        """A vehicle of this type. If that is unclear, it is of the depot and carries anything."""
        breaks, case = self._breaks.get(number, math.inf), self.case
        if kind is None:
            return Vehicle(
                number, math.inf, self.depot, self.depot, case.opens, case.closes, breaks
            )
        return Vehicle(number, *self._of_type[kind], breaks)

    def kind_of(self, vehicle: int) -> int | None:
        """The type of a vehicle by its number, or None if the fleet has no such vehicle."""
        counts = [self.rules.fleet] if len(self.types) == 1 else [k.count for k in self.types]
        return next((k for k, end in enumerate(accumulate(counts)) if 0 <= vehicle < end), None)

    def next_wave(self, time: float) -> float:
        """The first time from this one on at which a wave falls, even if past the last one."""
        opens, wave = self.case.opens, self.rules.wave or math.inf
        first = getattr(self.case.protocol, "first", None) or opens
        return opens + wave * math.ceil((max(time, first) - opens) / wave - 1e-9)

    def next_slice(self, time: float) -> float:
        """The first time from this one on at which a slice begins or ends."""
        opens = self.case.opens
        width = (self.case.closes - opens) / (self.rules.slices or 1)
        return opens + width * math.ceil((time - opens) / width - 1e-9)

    @cached_property
    def _first_at(self) -> dict[tuple[float, float, int | None], Place]:
        return {place[:3]: place for place in reversed(self.revealed)}

    def _made(self, requests: list[float]) -> list[float]:
        """When requests count as made: one after the cut-off is left over from yesterday."""
        opens, cutoff = self.case.opens, self.rules.cutoff
        latest = math.inf if cutoff is None else cutoff * (self.case.closes - opens)
        return [time if 0 <= time - opens <= latest else opens for time in requests]

    def _known(self, made: list[float]) -> list[float]:
        """When the requests that were made at these times become known."""
        if self.rules.wave:
            return [*map(self.next_wave, made)]
        if self.rules.hindsight:
            return [self.case.opens] * len(made)
        return [*map(self.next_slice, made)] if self.rules.slices else made

    def _line(self, place: int | None) -> int | None:
        if self._lines and (place is None or not 0 <= place < self._lines):
            raise UnknownPlaceError(f"the case's matrices have no place {place}")
        return place if self._lines else None

    def _add_sites(self) -> None:
        """Enter the known sites and the depot.

        The first known site at the depot's very spot is the depot, under another name.
        """
        docks, (x, y) = self.terms.docks or 0, self.case.xy[0].tolist()
        depot = Place(x, y, self._line(0), self._loading, docks, _DEPOT)
        for site in self.case.known_sites:
            setup = self._loading if site.setup_time is None else site.setup_time
            spot = site.x, site.y, self._line(site.place)
            place = self._by_id[site.id] = Place(*spot, setup, site.docks or docks, site.id)
            self._by_spot.setdefault(spot, place)
        self.depot = self._by_spot.setdefault(depot[:3], depot)
        self._by_id.setdefault(_DEPOT, self.depot)

    def _stops(self) -> list[Stop]:
        case, setup, by_line = self.case, self._setup, self._lines
        places = [
            Place(x, y, row if by_line else None, setup, 0, None, row)
            for row, (x, y) in enumerate(case.xy.tolist())
        ]
        for row, id in enumerate(case.served_at):
            if id is not None:
                places[row] = self.site(id)
        places[0] = self.depot
        return [*map(Stop, places, case.ready.tolist(), case.due.tolist(), case.service.tolist())]

    def _pickups(self) -> list[Stop | None]:
        usual = Stop(self.site(_DEPOT), 0.0, math.inf, 0.0)
        pickups = [None, *[usual if self.terms.loading == "depot" else None] * self.case.customers]
        for row, own in enumerate(self.case.pickups):
            if row and own:
                place = self.site(own.site or Spot(own.x, own.y, own.place))
                pickups[row] = Stop(place, own.ready, own.due, own.service)
        return pickups

    def _start_and_end(self, kind: VehicleType) -> tuple[Place, Place | None]:
        start = self.site(kind.start or _DEPOT)
        return start, None if kind.end == "anywhere" else self.site(kind.end) if kind.end else start

    def _kinds(self) -> list[int] | None:
        count, kinds = len(self.trace.routes), self.trace.route_types
        if kinds is None:
            return [0] * count if len(self.types) == 1 or not count else None
        fits = len(kinds) == count and all(0 <= kind < len(self.types) for kind in kinds)
        return kinds if fits else None

    def _vehicles(self) -> list[Vehicle]:
        count = len(self.trace.routes)
        numbers = (self.detailed and self.trace.route_vehicles) or []
        kinds: list[int | None] = [None] * count if self.kinds is None else [*self.kinds]
        return [*map(self.vehicle, numbers if len(numbers) == count else range(count), kinds)]

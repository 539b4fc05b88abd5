"""A day as a replay shows it: the map, the requests, and each vehicle's legs and plans."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np

from dvrp.analysis.figures.coordinates import Map
from dvrp.errors import InputError
from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance
from dvrp.model.request import DEPOT
from dvrp.model.trace import Trace
from dvrp.model.units import units_of
from dvrp.simulation.checker.rulebook import SLACK, Place
from dvrp.simulation.stops import Logbook, StopRow, Tour

_MAP_SIZE = 1000
_SHOWN = ("row", "action", "depart", "arrive", "start", "finish", "distance")

Spot = list[float]
Plans = list[tuple[float, list[int]]]


class Played(NamedTuple):
    """A trace, and the name that it is shown under."""

    trace: Trace
    contender: str | None = None

    @property
    def name(self) -> str:
        return self.contender or self.trace.solver or ""


class Vehicle(TypedDict):
    """One vehicle's day in a replay: where it drove, and what it planned.

    A *stop* is a request's row, or for its pickup the negative of that.
    """

    name: str
    legs: list[dict[str, Any]]
    """Its rows of the table of stops. Empty if it had plans, but never left."""
    path: list[Spot]
    """Where it starts, and where each leg ends."""
    end: Spot | None
    plans: Plans
    """From each time on, the stops that it has yet to set off for, in order."""
    shift: list[float]
    """Empty if it is the whole day."""
    capacity: float | None
    """Given where goods are picked up, so that the load rises and falls."""
    breaks: float | None


class Side(TypedDict):
    """What one solver made of the day. Lists of requests are by row."""

    called: list[float]
    known: list[float]
    """When the solver hears of it, which is at a decision."""
    sent: list[float]
    """Until then it is held back for a later wave. Without waves, this is `known`."""
    refused: list[float | None]
    """When it is refused, if it is."""
    cancelled: list[float | None]
    pickups: list[Spot | None]
    vehicles: list[Vehicle]


class Scene(TypedDict):
    """All that a replay draws: the map, the requests, and each solver's day.

    Places are on a map of `size`, with y pointing down.
    """

    opens: float
    closes: float
    """The end of the day, or of its last leg."""
    clock: bool
    unit: str
    """What follows a distance: a space and its unit, if the case has one."""
    size: list[float]
    customers: list[dict[str, Any]]
    sites: list[dict[str, Any]]
    """The depot and the known sites, as far as the day uses them."""
    streets: str
    """The data of an SVG path. Empty if the day has none to draw."""
    sides: list[Side]


class _Canvas:
    """Fits all places of the days on the map."""

    def __init__(self, case: Instance, logs: list[Logbook]) -> None:
        self.chart = Map(case)
        xy = self.chart.spots(place for log in logs for place in log.places())
        self._streets = self.chart.streets(xy)
        extent = np.ptp(xy, axis=0)
        self._scale = _MAP_SIZE / (extent.max() or 1.0)
        self.size = np.maximum(extent * self._scale, _MAP_SIZE / 3)
        self._middle = xy.min(axis=0) + extent / 2

    def spots(self, places: Iterable[Place]) -> list[Spot]:
        return self._fitted(self.chart.spots(places))

    def ways(self, tour: Tour) -> list[list[Spot]]:
        return [self._fitted(way) for way in self.chart.ways(tour)]

    def streets(self) -> str:
        """All streets on the map, as the data of an SVG path."""
        ends = self._fitted(self._streets.reshape(-1, 2))
        pairs = zip(ends[::2], ends[1::2], strict=True)
        return "".join(f"M{a[0]:.1f} {a[1]:.1f} {b[0]:.1f} {b[1]:.1f}" for a, b in pairs)

    def _fitted(self, xy: Floats) -> list[Spot]:
        fitted = (xy - self._middle) * (self._scale, -self._scale) + self.size / 2
        spots: list[Spot] = fitted.round(2).tolist()
        return spots


def scene(case: Instance, days: list[Played]) -> Scene:
    if (
        len({day.trace.case for day in days}) > 1
        or len({d.trace.checksum for d in days} - {None}) > 1
    ):
        cases = " and ".join(day.trace.case for day in days)
        raise InputError(f"a replay shows one day, but the traces are of different ones: {cases}")
    logs = [_logbook(case, day.trace) for day in days]
    canvas, log = _Canvas(case, logs), logs[0]
    stops = log.book.stops
    customers = [
        {
            "label": case.label(row),
            "at": spot,
            "window": [stop.ready, min(stop.due, case.closes)],
            "demand": log.book.demand[row],
        }
        for row, (stop, spot) in enumerate(
            zip(stops, canvas.spots(stop.place for stop in stops), strict=True)
        )
    ]
    places = [*{place.id: place for each in logs for place in each.places() if place.id}.values()]
    sites = [
        {"label": place.id, "at": spot, "is_depot": place.id == DEPOT}
        for place, spot in zip(places, canvas.spots(places), strict=True)
    ]
    sides = [_side(each, canvas) for each in logs]
    ends = [leg["finish"] for side in sides for v in side["vehicles"] for leg in v["legs"][-1:]]
    return Scene(
        opens=case.opens,
        closes=max([_last_moment(case, logs), *ends]),
        clock=case.clock,
        unit=f" {units_of(case).distance or ''}".rstrip(),
        size=canvas.size.round().tolist(),
        customers=customers,
        sites=sites,
        streets=canvas.streets(),
        sides=sides,
    )


def has_plans(trace: Trace) -> bool:
    """Whether a replay can show plans. Under waves, a route once sent is its own plan."""
    return trace.plans is not None or trace.protocol.timing.in_waves


def features(drawn: Scene) -> set[str]:
    """What the days have beyond the plainest, and the key must therefore explain."""
    sides = drawn["sides"]
    vehicles = [vehicle for side in sides for vehicle in side["vehicles"]]
    legs = [leg for vehicle in vehicles for leg in vehicle["legs"]]
    sites = [site["at"] for site in drawn["sites"]]
    found = {
        "depot": any(site["is_depot"] for site in drawn["sites"]),
        "site": not all(site["is_depot"] for site in drawn["sites"]),
        "start": any(vehicle["path"][0] not in sites for vehicle in vehicles),
        "held": any(side["sent"] != side["known"] for side in sides),
        "called": any(k > c for s in sides for k, c in zip(s["known"], s["called"], strict=True)),
        "pickup": any(any(side["pickups"]) for side in sides),
        "cancelled": any(time is not None for side in sides for time in side["cancelled"]),
        "breakdown": any(vehicle["breaks"] is not None for vehicle in vehicles),
        "shift": any(vehicle["shift"] for vehicle in vehicles),
        "move": any(leg["action"] == "move" for leg in legs),
    }
    found |= {key: any(key in leg for leg in legs) for key in ("late", "delays", "setup")}
    return {name for name, has in found.items() if has}


def _last_moment(case: Instance, logs: list[Logbook]) -> float:
    """When the replay's day ends, unless a leg ends later.

    That is the closing time or, if no vehicle has to come home by it, the last call or refusal.
    """
    if any(tour.vehicle.end for log in logs for tour in log.tours) or not logs[0].tours:
        return case.closes
    return max(time for log in logs for time in (*log.book.known, *log.refusals().values()))


def _logbook(case: Instance, trace: Trace) -> Logbook:
    named = {leg.to for route in trace.routes for leg in route} | set(trace.refused)
    planned = (stop for plan in trace.plans or () for stop in plan.stops)
    named |= {*(planned if trace.format == 1 else map(abs, planned)), *(trace.cancelled or ())}
    if unknown := sorted(named - set(case.numbers)):
        raise InputError(f"the trace names customer {unknown[0]}, whom {case.name} does not have")
    return Logbook(case, trace)


def _side(log: Logbook, canvas: _Canvas) -> Side:
    book, rows = log.book, range(len(log.case.numbers))
    vehicles = _vehicles(log, canvas)
    plans = sorted(plan for vehicle in vehicles for plan in vehicle["plans"] if book.rules.wave)
    sent = {row: time for time, stops in reversed(plans) for row in stops}
    # The times of decisions are the protocol's own, so that they equal those of the plans.
    timing, hours = book.rules.timing, (log.case.opens, log.case.closes)
    known = [timing.known_at(time, *hours) for time in log.case.request.tolist()]
    refused = {
        row: known[row] if time <= known[row] + SLACK else time
        for row, time in log.refusals().items()
    }
    pickups = iter(canvas.spots(pickup.place for pickup in book.pickups if pickup))
    return Side(
        called=book.made,
        known=known,
        sent=[sent.get(row, time) for row, time in enumerate(known)],
        refused=[*map(refused.get, rows)],
        cancelled=[*map(log.cancellations().get, rows)],
        pickups=[next(pickups) if pickup else None for pickup in book.pickups],
        vehicles=vehicles,
    )


def _vehicles(log: Logbook, canvas: _Canvas) -> list[Vehicle]:
    """The vehicles to show: those that drove, and then those that only had plans."""
    book, numbers = log.book, log.trace.route_vehicles or range(len(log.tours))
    if not len(set(numbers)) == len(numbers) == len(log.tours):
        raise InputError("the trace's route_vehicles must name one vehicle for each route")
    tours = dict(zip(numbers, log.tours, strict=True))
    plans = _plans(log, tours)
    for number in (n for n, own in plans.items() if own and n not in tours):
        name = log.vehicle_name(number if book.detailed else len(tours))
        tours[number] = Tour(name, book.vehicle(number, book.kind_of(number)), [])
    hours, has_goods = [log.case.opens, log.case.closes], any(book.pickups)
    return [
        Vehicle(
            name=name,
            legs=[*map(_leg, stops, ways)],
            path=canvas.spots([own.start]) + [way[-1] for way in ways],
            end=canvas.spots([own.end])[0] if own.end else None,
            plans=plans[number],
            shift=[] if [own.begins, own.ends] == hours else [own.begins, own.ends],
            capacity=own.capacity if has_goods and own.capacity < math.inf else None,
            breaks=own.breaks if own.breaks < math.inf else None,
        )
        for number, tour in tours.items()
        for name, own, stops in [tour]
        if stops or plans[number]
        for ways in [canvas.ways(tour)]
    ]


def _plans(log: Logbook, tours: dict[int, Tour]) -> dict[int, Plans]:
    trace, row_of, hours = log.trace, log.book.row_of, (log.case.opens, log.case.closes)
    timing = trace.protocol.timing
    plans: dict[int, Plans] = {number: [] for number in tours}
    for change in sorted(trace.plans or (), key=lambda change: change.time):
        own = plans.setdefault(change.vehicle, [])
        stops = [row_of[n] if n in row_of else -row_of[-n] for n in change.stops]
        # A recorded plan leaves out the stops that are fixed in advance.
        earlier = set(own[-1][1] if own else ()).difference(stops)
        lag = log.book.terms.latency
        fixed = timing.fixed_before(change.time, *hours) + (lag if isinstance(lag, float) else 0)
        made = tours[change.vehicle].stops if change.vehicle in tours else []
        kept = (_stop(each) for each in made if change.time <= _begins(each) < fixed)
        own.append((change.time, [stop for stop in kept if stop in earlier] + stops))
    if trace.plans is None and timing.in_waves:
        for number, (_, _, made) in tours.items():
            plans[number] = [(first.depart, [x.row for x in made if x.row]) for first in made[:1]]
    return plans


def _begins(stop: StopRow) -> float:
    """When the vehicle turns to a stop."""
    return stop.start if stop.leg.joins else stop.depart


def _stop(stop: StopRow) -> int:
    return -stop.row if stop.action == "pickup" else stop.row


def _leg(stop: StopRow, way: list[Spot]) -> dict[str, Any]:
    """A row of the table of stops. What most legs lack is left out, to keep the page small."""
    leg, place = stop.leg, stop.leg.place
    is_set_up = not leg.joins and (stop.row or (place.docks and stop.action == "move"))
    # At docks the queue comes first, and elsewhere any wait comes after the set-up.
    begins = max(stop.arrive, stop.start - place.setup) if place.docks else stop.arrive
    setup = [begins, min(begins + place.setup, stop.start)]
    overdue = [(stop.depart + leg.duration, stop.arrive)] * (not leg.joins)
    overdue += [(stop.start + leg.service, stop.finish)] * bool(stop.row)
    optional = {
        "site": not stop.row and stop.action != "home" and stop.site,
        "joins": leg.joins,
        "via": way[1:-1],
        "load": stop.load,
        "late": stop.lateness,
        "setup": is_set_up and setup[0] < setup[1] and setup,
        "delays": [[planned, real] for planned, real in overdue if real > planned + SLACK],
    }
    shown = {name: getattr(stop, name) for name in _SHOWN} | {"stop": _stop(stop)}
    return shown | {name: value for name, value in optional.items() if value}

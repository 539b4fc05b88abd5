"""The rules between vehicles: the size of the fleet, its breakdowns, and the queues at docks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from heapq import heapreplace
from typing import NamedTuple

from dvrp.model.limits import MAX_VEHICLES
from dvrp.simulation.checker import draws
from dvrp.simulation.checker.legs import DrivenLeg
from dvrp.simulation.checker.rulebook import SLACK, Place, Rulebook


def fleet_faults(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check that the fleet has a vehicle of the right type for each route."""
    rules, trace, types = book.rules, book.trace, book.types
    if len(routes) > rules.fleet and not rules.wave:
        yield f"there are {len(routes)} routes, but only {rules.fleet} vehicles"
    if not types:
        yield "neither the case nor the trace's vehicle_types gives a capacity"
    elif book.kinds is None and trace.route_types is None:
        yield "the fleet is mixed, but route_types does not give each route's vehicle type"
    elif book.kinds is None:
        yield f"route_types must give each route a type from 0 to {len(types) - 1}"
    elif (rules.vehicle_types or len(types) > 1) and not rules.wave:
        for kind, used in Counter(book.kinds).items():
            if used > types[kind].count:
                yield f"{used} routes use type {kind}, which has {types[kind].count} vehicle(s)"
    numbers = trace.route_vehicles if book.detailed else None
    if numbers is not None and not len(numbers) == len(set(numbers)) == len(routes):
        yield "route_vehicles must give each route a vehicle of its own"
    elif book.terms.breakdown_share and not book.reported:  # Else one is as good as another.
        for vehicle, kind in zip(book.vehicles, book.kinds or (), strict=False):
            if book.kind_of(vehicle.number) != kind:
                yield f"the fleet has no vehicle {vehicle.number} of type {kind}"


def breakdown_faults(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check that the trace lists just the breakdowns that were drawn, and each once.

    It may leave out one that falls after its vehicle's day. Reported ones need no draw.
    """
    listed = Counter(breakdown.vehicle for breakdown in book.breakdowns)
    yield from (
        f"vehicle {v} breaks down {times} times" for v, times in listed.items() if times > 1
    )
    if book.reported:
        return
    for each in book.breakdowns:
        if not abs(each.time - draws.breakdown(book, each.vehicle)) <= SLACK:
            yield f"vehicle {each.vehicle} breaks down at {each.time:.10g}, which was not drawn"
    if not book.terms.breakdown_share:
        return
    over = {v.number: r[-1].finish for v, r in zip(book.vehicles, routes, strict=True) if r}
    size = book.rules.fleet if len(book.types) == 1 else sum(kind.count for kind in book.types)
    for number in range(min(size, MAX_VEHICLES)):
        time = draws.breakdown(book, number)
        if number not in listed and time < over.get(number, math.inf) - SLACK:
            yield f"vehicle {number} breaks down at {time:.10g}, which the trace leaves out"


class _Visit(NamedTuple):
    """A stay at a site with docks. Visits sort in the order of their turns."""

    arrive: float
    settled: float
    """The later of its departure and the last decision that falls by the clock."""
    vehicle: int
    start: float
    finish: float
    route: int
    broken_off: bool
    """Whether a breakdown has ended it before any stop."""


def dock_faults(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check that no visit is set up before its turn at a dock: first come, first served."""
    if not book.has_docks or book.reported:
        return
    for place, visits in _visits_to_docks(book, routes).items():
        free = [-math.inf] * min(place.docks, len(visits))
        for visit in sorted(visits):
            ready = max(visit.arrive, free[0]) + place.setup
            if not (visit.start >= ready - SLACK or visit.broken_off):
                early = f"route {visit.route} is set up at {book.name(place)} by {visit.start:.10g}"
                yield f"{early}, but its turn at the docks allows only {ready:.10g}"
            heapreplace(free, max(visit.finish, free[0]))


def _visits_to_docks(book: Rulebook, routes: list[list[DrivenLeg]]) -> dict[Place, list[_Visit]]:
    visits = defaultdict[Place, list[_Visit]](list)
    for number, (vehicle, route) in enumerate(zip(book.vehicles, routes, strict=True), start=1):
        for leg in route:
            if not leg.place.docks or leg.action == "home" or leg.share < 1:
                continue
            own = visits[leg.place]
            if leg.joins and own and own[-1].route == number:
                own[-1] = own[-1]._replace(finish=leg.finish)
                continue
            settled = max(leg.depart, _last_boundary(book, leg.arrive))
            broken_off = not leg.row and leg.finish >= vehicle.breaks - SLACK
            times = leg.start, leg.finish
            own.append(_Visit(leg.arrive, settled, vehicle.number, *times, number, broken_off))
    return visits


def _last_boundary(book: Rulebook, time: float) -> float:
    """The last end of a slice before this time at which the plan is redone anyway."""
    slices, opens, day = book.rules.slices, book.case.opens, book.case.closes - book.case.opens
    if not slices or book.rules.hindsight:
        return opens
    passed = math.ceil(min((time - opens) / day, 1.0) * slices - 1e-9) - 1
    return opens + passed * day / slices

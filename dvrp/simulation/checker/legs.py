"""Drives a trace's routes. A time that a leg leaves out, as all do in format 1, is worked out."""

from collections.abc import Iterator
from dataclasses import dataclass

from dvrp.model.trace import Leg
from dvrp.simulation.checker import draws
from dvrp.simulation.checker.rulebook import SLACK, Place, Rulebook, UnknownPlaceError, Vehicle


@dataclass(slots=True)
class DrivenLeg:
    """One action of a vehicle and the leg that leads to it, as they were and as they had to be."""

    action: str
    row: int
    """The request's row in the case. 0 for a move and the drive home."""
    place: Place
    joins: bool
    """Whether it belongs to the visit of the action before. It then has no length."""
    length: float
    share: float
    """How much of the leg was driven before a breakdown."""
    free: float
    """When the action before was over, or the shift began."""
    depart: float
    arrive: float
    start: float
    finish: float
    duration: float
    """How long the leg takes with no noise and no traffic."""
    true_arrival: float
    """When the whole leg ends, by the draws and the traffic."""
    service: float
    """How long the stop takes with no noise."""
    true_service: float
    load: float
    """What counts against the capacity afterwards."""
    lateness: float


def drive(book: Rulebook, promptly: bool = False) -> list[list[DrivenLeg]]:
    """Drive each route of the trace, and return its legs with all their times and loads.

    `promptly` is for routes without times: it puts off each departure until the vehicle is free.
    """
    routes = zip(book.vehicles, book.trace.routes, strict=True)
    return [list(_drive(book, vehicle, legs, promptly)) for vehicle, legs in routes]


def _drive(
    book: Rulebook, vehicle: Vehicle, legs: list[Leg], promptly: bool
) -> Iterator[DrivenLeg]:
    terms, detailed = book.terms, book.detailed
    travel_noise, service_noise, traffic = terms.travel_noise, terms.service_noise, terms.traffic
    by_arrival = terms.late_from == "arrival"
    here, free, load = vehicle.start, vehicle.begins, 0.0
    depart = arrive = true_arrival = free
    for leg in legs:
        row = book.row_of[leg.to]
        pickup = book.pickups[row]
        action = (detailed and leg.action) or ("deliver" if pickup else "serve" if row else "home")
        stop = pickup if pickup and action == "pickup" else book.stops[row]
        place = stop.place if row else _destination(book, vehicle, leg, action) or here
        joins = detailed and bool(leg.joins)
        depart = (depart if joins else max(leg.depart, free)) if promptly else leg.depart
        share = leg.share if detailed and leg.share is not None else 1.0
        length = duration = service = true_service = lateness = 0.0
        if not joins:
            length, duration = book.travel(here, place)
            real = duration * draws.travel_factor(book, here, place) if travel_noise else duration
            arrive = true_arrival = draws.arrival(book, depart, real) if traffic else depart + real
        if detailed and leg.arrive is not None:
            arrive = leg.arrive
        start = arrive
        if row:
            start = max(free if joins else arrive + place.setup, stop.ready, book.made[row])
            service = true_service = stop.service
            if service_noise:
                true_service *= draws.service_factor(book, row, action == "pickup")
            load += -book.demand[row] if action == "deliver" else book.demand[row]
        if detailed and leg.start is not None:
            start = leg.start
        finish = leg.finish if detailed and leg.finish is not None else start + true_service
        if row and (excess := (arrive if by_arrival else start) - stop.due) > SLACK:
            lateness = excess
        yield DrivenLeg(
            action, row, place, joins, length * share, share, free, depart, arrive, start, finish,
            duration, true_arrival, service, true_service, load, lateness,
        )  # fmt: skip
        here, free = place, finish


def _destination(book: Rulebook, vehicle: Vehicle, leg: Leg, action: str) -> Place | None:
    """Where a leg without a request leads. None if it is the drive home of one who has none."""
    if action != "move":
        return vehicle.end
    if (where := leg.spot if leg.site is None else leg.site) is None:
        raise UnknownPlaceError("a move must name its `site` or its `spot`")
    return book.destination(where)

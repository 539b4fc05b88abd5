"""The rules of one route: its form, its times, its shift and its goods."""

import math
from collections.abc import Iterator
from itertools import pairwise

from dvrp.simulation.checker.legs import DrivenLeg
from dvrp.simulation.checker.rulebook import SLACK, Rulebook, Vehicle


def route_faults(book: Rulebook, vehicle: Vehicle, route: list[DrivenLeg]) -> Iterator[str]:
    """Check one route by itself. Each fault is a sentence that lacks its subject, the route."""
    for leg in route:
        yield from _timing(book, vehicle, leg)
    yield from _end(book, vehicle, route)
    most = max((leg.load for leg in route), default=0.0)
    if not most <= vehicle.capacity + SLACK:
        yield f"carries {most:.10g}, over the capacity {vehicle.capacity:g}"
    if book.detailed:  # Format 1 states nothing that these could find fault with.
        yield from _visits(book, route)
        for leg in route:
            yield from _stated_times(book, vehicle, leg)
        yield from _goods(book, vehicle, route)
        yield from _promptness(book, route)


def _end(book: Rulebook, vehicle: Vehicle, route: list[DrivenLeg]) -> Iterator[str]:
    """Check that the route ends with its one drive home, if it needs one, and in time."""
    homes = [k for k, leg in enumerate(route, start=1) if leg.action == "home"]
    may_stay_out = route and not homes and (vehicle.end is None or vehicle.breaks < math.inf)
    if homes != [len(route)] and not may_stay_out:
        yield f"must reach {book.name(vehicle.end or vehicle.start)} once, on its last leg"
    if not route or book.may_fall_behind:
        return
    last, closes = route[-1], book.case.closes
    if vehicle.ends < closes and book.terms.shift_ends != "pickups":
        if not last.finish <= vehicle.ends + SLACK:
            yield f"ends at {last.finish:.10g}, after its shift ends at {vehicle.ends:.10g}"
    elif not last.finish <= closes + SLACK:
        where = book.name(last.place)
        yield f"is late at {where}: {last.finish:.10g} is after its due time {closes:.10g}"


def _timing(book: Rulebook, vehicle: Vehicle, leg: DrivenLeg) -> Iterator[str]:
    """Check that a leg begins no sooner than it may, and that its stop starts in time."""
    place, row = leg.place, leg.row
    if not leg.joins:
        known = book.planned[place.row] if place.row or place.id else book.revealed.get(place)
        if not leg.depart >= leg.free - SLACK:
            yield f"{_sets_off(book, leg)}, before the vehicle is free at {leg.free:.10g}"
        elif known is None and not book.reported:
            yield f"{_sets_off(book, leg)}, but the day has no such place"
        elif known is not None and not leg.depart >= known - SLACK:
            what = "the request" if place.row else "the place"
            lag = " and planned" * (book.planned is not book.known)
            yield f"{_sets_off(book, leg)}, before {what} is known{lag} at {known:.10g}"
    if not row or book.may_fall_behind:
        return
    pickup = book.pickups[row] if leg.action == "pickup" else None
    due = (pickup or book.stops[row]).due
    if not leg.start <= due + SLACK and book.terms.lateness_price is None:
        yield f"is late at {_stop(book, leg)}: {leg.start:.10g} is after its due time {due:.10g}"
    if pickup and not leg.start <= vehicle.ends + SLACK:
        yield f"{_starts(book, leg)}, after its shift ends at {vehicle.ends:.10g}"


def _visits(book: Rulebook, route: list[DrivenLeg]) -> Iterator[str]:
    """Check that each action fits its request, and that one that joins a visit shares its leg."""
    for before, leg in pairwise([None, *route]):
        assert leg
        fitting = ("pickup", "deliver") if book.pickups[leg.row] else ("serve",)
        if leg.action not in (fitting if leg.row else ("move", "home")):
            yield f"cannot have the action '{leg.action}' for {_stop(book, leg)}"
        if not leg.joins:
            continue
        if not (before and before.row and leg.row and before.place == leg.place):
            yield f"joins {_stop(book, leg)} to a visit, but made no stop there just before"
        elif not (_agree(before.depart, leg.depart) and _agree(before.arrive, leg.arrive)):
            yield f"joins {_stop(book, leg)} to a visit, but gives it another leg"


def _stated_times(book: Rulebook, vehicle: Vehicle, leg: DrivenLeg) -> Iterator[str]:
    """Check that a stop starts no sooner than it can, and all takes as long as the draws say."""
    row, place = leg.row, leg.place
    arrives = f"reaches {book.name(place)} at {leg.arrive:.10g}"
    if not (leg.depart - SLACK <= leg.arrive <= leg.start + SLACK <= leg.finish + 2 * SLACK):
        yield f"has times out of order at {_stop(book, leg)}"
    if leg.share < 1 and (leg.action != "move" or not _agree(leg.arrive, vehicle.breaks)):
        yield f"stops short of {book.name(place)}, but is no move that ends in a breakdown"
    if not leg.start <= vehicle.breaks + SLACK:
        yield f"is still at work at {leg.start:.10g}, but broke down at {vehicle.breaks:.10g}"
    if row and place.docks and not leg.arrive >= book.known[row] - SLACK:
        yield f"{arrives}, which fixes the visit before customer {book.case.label(row)} is known"
    earliest = {}
    if row:
        earliest["the vehicle is free"] = leg.free
        earliest["the request is known"] = max(book.planned[row], book.made[row])
    if not book.reported:
        due = leg.depart + leg.share * (leg.true_arrival - leg.depart)
        if not (leg.joins or _agree(leg.arrive, due)):
            yield f"{arrives}, but the leg ends at {due:.10g}"
        if row:
            pickup = book.pickups[row] if leg.action == "pickup" else None
            earliest["it is ready"] = (pickup or book.stops[row]).ready
            earliest["the set-up is over"] = leg.arrive + place.setup
            if not _agree(leg.finish, over := leg.start + leg.true_service):
                yield f"finishes {_stop(book, leg)} at {leg.finish:.10g}, and not at {over:.10g}"
    for what, time in earliest.items():
        if not leg.start >= time - SLACK:
            yield f"{_starts(book, leg)}, before {what} at {time:.10g}"


def _goods(book: Rulebook, vehicle: Vehicle, route: list[DrivenLeg]) -> Iterator[str]:
    """Check that goods are picked up and then delivered, in an order that the terms allow."""
    aboard: list[int] = []
    for before, leg in pairwise([None, *route]):
        assert leg
        who = f"customer {book.case.label(leg.row)}"
        if leg.action == "pickup":
            loading = before and before.action == "pickup" and leg.joins
            if book.terms.one_pickup_site and aboard and not loading:
                yield f"picks up for {who} before the last load is delivered"
            aboard.append(leg.row)
        elif leg.action == "deliver" and leg.row not in aboard:
            yield f"delivers to {who}, whose goods it has not picked up before"
        elif leg.action == "deliver":
            if book.terms.unloading == "last-in-first-out" and aboard[-1] != leg.row:
                yield f"unloads for {who}, whose goods are not the last that were loaded"
            aboard.remove(leg.row)
    for row in aboard:
        if vehicle.breaks == math.inf or book.case.numbers[row] not in book.trace.refused:
            yield f"picks up for customer {book.case.label(row)}, but does not deliver afterwards"


def _promptness(book: Rulebook, route: list[DrivenLeg]) -> Iterator[str]:
    """With `fix_next_visit`, check that only an empty vehicle waits, and only for a decision.

    Days with a latency, a cancellation or reports are passed over: those can hold a vehicle up in
    ways that no trace shows.
    """
    terms = book.terms
    if not terms.fix_next_visit or terms.latency or book.cancelled or book.reported:
        return
    aboard = 0
    for leg in route:
        if not (leg.joins or leg.action == "home" or leg.depart <= leg.free + SLACK):
            if aboard:
                yield f"{_sets_off(book, leg)}, but had goods aboard and was free to leave before"
            elif book.rules.slices and not _agree(leg.depart, book.next_slice(leg.depart - SLACK)):
                yield f"{_sets_off(book, leg)}, neither as soon as it is free nor at a decision"
        aboard += (leg.action == "pickup") - (leg.action == "deliver")


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=SLACK)


def _stop(book: Rulebook, leg: DrivenLeg) -> str:
    if not leg.row:
        return book.name(leg.place)
    return f"{'the pickup for ' * (leg.action == 'pickup')}customer {book.case.label(leg.row)}"


def _sets_off(book: Rulebook, leg: DrivenLeg) -> str:
    return f"sets off for {book.name(leg.place)} at {leg.depart:.10g}"


def _starts(book: Rulebook, leg: DrivenLeg) -> str:
    return f"starts {_stop(book, leg)} at {leg.start:.10g}"

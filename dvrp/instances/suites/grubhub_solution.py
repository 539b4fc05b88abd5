"""A played day in Grubhub's own terms: its measures, and its three solution files."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from dvrp.model.instance import Instance
from dvrp.model.trace import Leg, Trace
from dvrp.model.vehicles import Spot, VehicleType

_TARGET = 40.0
"""The minutes from click to door that are promised. All files state the same target and pay."""
_PAY_PER_ORDER, _PAY_PER_HOUR = 10.0, 15.0


class _Courier(NamedTuple):
    id: str
    kind: VehicleType
    legs: list[Leg]


class _Delivery(NamedTuple):
    """A delivered order with Grubhub's times, as a line of its file of orders."""

    order: str
    placement_time: float
    ready_time: float
    pickup_time: float
    dropoff_time: float
    courier: str


class _Assignment(NamedTuple):
    time: float
    """When the courier had set off for it, and all of its orders were placed."""
    deliveries: list[_Delivery]


def measures(case: Instance, trace: Trace) -> dict[str, float]:
    """Compute Grubhub's measures of a played day, by name.

    The means cover delivered orders only, and are left out if there are none.
    """
    couriers = _couriers(case, trace)
    done = [d for each in couriers for own in _assignments(case, each) for d in own.deliveries]
    found = {"undelivered_percent": 100 * (1 - len(done) / case.customers)}
    if not done:
        return found
    orders, pay = Counter(each.courier for each in done), 0.0
    for id, kind, _ in couriers:
        on, off = kind.shift or (case.opens, case.closes)
        pay += max(_PAY_PER_ORDER * orders[id], _PAY_PER_HOUR * (off - _lag(case) - on) / 60)
    minutes = [each.dropoff_time - each.placement_time for each in done]
    return found | {
        "click_to_door": fmean(minutes),
        "click_to_door_excess": fmean(max(each - _TARGET, 0.0) for each in minutes),
        "ready_to_pickup": fmean(each.pickup_time - each.ready_time for each in done),
        "pay_per_order": pay / len(done),
    }


def solution_files(case: Instance, trace: Trace) -> dict[str, str]:
    """Write a played day as the files that Grubhub's evaluator reads: each one's text, by name."""
    couriers = _couriers(case, trace)
    assignments = [own for each in couriers for own in _assignments(case, each)]
    bundles: Iterator[tuple[str | float, ...]] = (
        (time, own[0].pickup_time, own[0].courier, *(each.order for each in own))
        for time, own in assignments
    )
    return {
        "solution_info_assignments.txt": _text(
            ("assignment_time", "pickup_time", "courier", "orders"), bundles
        ),
        "solution_info_orders.txt": _text(
            _Delivery._fields, (each for _, own in assignments for each in own)
        ),
        "solution_info_couriers.txt": _text(
            ("courier", "departure_time", "origin", "destination"), _moves(case, couriers)
        ),
    }


def _lag(case: Instance) -> float:
    """By how much our pickups, ready times and ends of shifts are later than Grubhub's."""
    return (case.terms.loading_time or 0.0) / 2


def _couriers(case: Instance, trace: Trace) -> list[_Courier]:
    """All of the fleet, with those who had no work."""
    kinds = [kind for kind in trace.protocol.vehicle_types or case.fleet for _ in range(kind.count)]
    legs = dict(zip(trace.route_vehicles or (), trace.routes, strict=True))
    return [
        _Courier(kind.id if kind.id and kind.count == 1 else str(v + 1), kind, legs.get(v, []))
        for v, kind in enumerate(kinds)
    ]


def _assignments(case: Instance, courier: _Courier) -> Iterator[_Assignment]:
    """Yield the bundles of orders that a courier delivered.

    A bundle counts as picked up when its last order is. A customer's number is its row.
    """
    loaded: dict[int, Leg] = {}
    stops = (leg for leg in courier.legs if leg.to)
    for action, run in groupby(stops, lambda leg: leg.action):
        legs = list(run)
        if action == "pickup":
            loaded |= {leg.to: legs[-1] for leg in legs}
            continue
        deliveries = []
        for leg in legs:
            pickup, start = case.pickups[leg.to], loaded[leg.to].start
            assert pickup and start is not None and leg.start is not None
            times = case.request.item(leg.to), pickup.ready - _lag(case), start - _lag(case)
            deliveries.append(_Delivery(case.label(leg.to), *times, leg.start, courier.id))
        placed = max(each.placement_time for each in deliveries)
        yield _Assignment(max(loaded[legs[0].to].depart, placed), deliveries)


def _moves(case: Instance, couriers: list[_Courier]) -> Iterator[tuple[str, float, str, str]]:
    """Each drive from one named place to another. A courier's own start is called 0."""
    names = {Spot(x, y): case.label(row) for row, (x, y) in enumerate(case.xy)}
    names |= {kind.start: id for id, kind, _ in couriers if isinstance(kind.start, Spot)}
    for id, _, legs in couriers:
        here = "0"
        for leg in legs:
            if leg.action == "pickup" and (pickup := case.pickups[leg.to]):
                there = pickup.site
            else:
                there = case.label(leg.to) if leg.to else names[leg.spot] if leg.spot else leg.site
            if there and there != here:
                yield id, leg.depart, here, there
                here = there


def _text(header: Iterable[str], rows: Iterable[Iterable[str | float]]) -> str:
    cells = ([c if isinstance(c, str) else f"{c:.10g}" for c in row] for row in (header, *rows))
    return "".join(" ".join(row) + "\n" for row in cells)

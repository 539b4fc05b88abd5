"""Li and Lim's files of pickups and deliveries with time windows. All are static."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp.instances.formats.lines import Line, split_lines
from dvrp.instances.formats.validation import place_fault, window_fault
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.request import Pickup

FORMAT = "Li and Lim"
_COLUMNS = ("number", "x", "y", "demand", "ready", "due", "service", "pickup", "delivery")


class _Stop(NamedTuple):
    """A line of the file. A delivery names its `pickup`, and a pickup its `delivery`."""

    line: Line
    x: float
    y: float
    demand: float
    ready: float
    due: float
    service: float
    pickup: float
    delivery: float


def parse_lilim(text: str, path: Path) -> Instance:
    """Parse one of Li and Lim's files as a case with a request for each pair of stops.

    A request has its delivery's number, and a label such as 11-1 for pickup 11 and delivery 1.
    """
    header, *lines = split_lines(text, path)
    count, capacity, *_ = header.values()
    stops = _stops(lines)
    depot = stops.pop(0)
    for number in stops:
        _check_pair(number, stops)
    deliveries = {number: stop for number, stop in stops.items() if stop.pickup}
    if len(deliveries) > MAX_CUSTOMERS:
        raise lines[-1].error(f"a case has at most {MAX_CUSTOMERS} requests")
    rows = [depot._replace(demand=0.0, service=0.0), *deliveries.values()]
    pickups = [stops[int(stop.pickup)] for stop in deliveries.values()]
    return Instance(
        name=str(path),
        xy=np.array([(row.x, row.y) for row in rows]),
        demand=np.array([abs(row.demand) for row in rows]),
        ready=np.array([row.ready for row in rows]),
        due=np.array([row.due for row in rows]),
        service=np.array([row.service for row in rows]),
        request=np.full(len(rows), STATIC),
        fleet=header.fleet(count, capacity),
        pickups=(
            None,
            *(Pickup(x=p.x, y=p.y, ready=p.ready, due=p.due, service=p.service) for p in pickups),
        ),
        numbers=(0, *deliveries),
        labels=("0", *(f"{int(stop.pickup)}-{number}" for number, stop in deliveries.items())),
        notes={"format": FORMAT},
    )


def stops_by_number(case: Instance) -> dict[int, int]:
    """Map each stop's number in the file to its row in the case, which is negated for a pickup."""
    pairs = {row: case.label(row).split("-") for row in range(1, case.customers + 1)}
    loaded = {int(pickup): -row for row, (pickup, _) in pairs.items()}
    return loaded | {int(delivery): row for row, (_, delivery) in pairs.items()}


def _stops(lines: list[Line]) -> dict[int, _Stop]:
    """Read the stops by their numbers, skipping the line of -1 that ends some copies of a file."""
    stops: dict[int, _Stop] = {}
    for line in lines[:-1] if lines[-1].words[0] == "-1" else lines:
        first, *values = line.values(*_COLUMNS)
        number, stop = line.whole(first, "the stop's number"), _Stop(line, *values)
        if number in stops:
            raise line.error(f"{number} appears twice")
        if fault := place_fault(stop.x, stop.y) or window_fault(stop.ready, stop.due, not number):
            raise line.error(fault)
        if stop.service < 0:
            raise line.error("the service time is negative")
        stops[number] = stop
    return stops


def _check_pair(number: int, stops: dict[int, _Stop]) -> None:
    stop = stops[number]
    if bool(stop.pickup) == bool(stop.delivery):
        raise stop.line.error(f"stop {number} must name either its pickup or its delivery")
    named = stop.line.whole(stop.pickup or stop.delivery, "the other stop of its pair")
    other = stops.get(named)
    if other is None or (other.delivery if stop.pickup else other.pickup) != number:
        lack = "is not in the file" if other is None else f"does not name {number}"
        raise stop.line.error(f"stop {number} is half a pair: stop {named} {lack}")
    if stop.delivery and not 0 <= stop.demand == -other.demand:
        cause = f"stop {number} loads {stop.demand:g}, but stop {named} unloads {-other.demand:g}"
        raise stop.line.error(cause)

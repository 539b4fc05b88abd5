"""Routes with goods as records, with the sums that make an insertion a matter of look-ups.

A decision's open orders are numbered from 0. Order `o` has the pickup `2 * o` and the delivery or
service `2 * o + 1`. Each vehicle's end is one more stop. Position 0 of a tour is the vehicle's
present place, positions 1 to `size` are its stops, and position `size + 1` is its end.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.jit import inlined, kernel, unsigned
from dvrp.model.arrays import Floats, Ints
from dvrp.model.limits import TOLERANCE

Records = NDArray[Any]
UNPLANNED = -1
NO_SITE = -1
SERVED, PAIRED, ABOARD = range(3)
"""The kinds of order: a single stop, a pickup and a delivery, or goods that are loaded already."""
TIME, COST = range(2)


def _record(whole: str, real: str) -> np.dtype[Any]:
    """Make a record type from the names of its whole and its real fields."""
    names = [(name, np.int64) for name in whole.split()]
    return np.dtype(names + [(name, np.float64) for name in real.split()], align=True)


STOP = _record(
    "site depth",
    "load ready due service setup soft_due late_price warning warning_price time_price "
    "promised shift_price",
)
"""`depth` is what a stop adds to the number of orders aboard. It costs `late_price` for each unit
of time after `soft_due`, `warning_price` after `warning`, `time_price` from time 0 on, and
`shift_price` away from `promised`."""
ORDER = _record("kind vehicle holder shares_site", "demand switch_price")
"""`vehicle` is the one whose tour holds the order, and `holder` the one that held it before the
decision. Any other pays `switch_price`. `shares_site` marks a pickup at a store."""
VEHICLE = _record(
    "size end loading_at kind used feasible",
    "cost travel capacity last_pickup fixed_cost opening",
)
"""`travel` is the part of the `cost` that does not depend on times, and `opening` what a first
stop adds besides. Insertion skips an empty vehicle that follows an empty one of its `kind`."""
POSITION = _record("stop site depth", "arrival leave latest load peak arc price")
"""`depth` and `load` are as on leaving, and `peak` is the greatest load from here on. `latest` is
the last start that keeps the rest of the tour feasible, and `arc` the cost of the next leg."""


class Rules(NamedTuple):
    """Which rules of loading and of prices apply on this day."""

    last_in_first_out: bool
    one_pickup_site: bool
    by_arrival: bool
    """Whether the arrival, and not the start, is held against a soft due time."""
    priced: bool
    """Whether time has any price. If not, a position is judged in constant time."""


class Tours(NamedTuple):
    """One decision's orders and vehicles, and a plan for them."""

    legs: Floats
    """By [from, to, TIME or COST], with the set-up of the visit. Both are 0 within a site. The
    sites come first. Each vehicle's place has a further row, and each distinct end a column."""
    stops: Records
    orders: Records
    vehicles: Records
    positions: Records
    """By [vehicle, position]."""
    rules: Rules
    scratch: Floats
    """Working space for insertion, by position."""


@inlined
def reach(tours: Tours, here: int, arrival: float, leave: float, stop: int) -> tuple[float, float]:
    """When a vehicle arrives at a stop, and when it starts there.

    It comes from the site `here`, where it arrived and is free again at the given times. A stop at
    the same site belongs to that visit, and so keeps its arrival.
    """
    facts = tours.stops[unsigned(stop)]
    ready = leave + tours.legs[unsigned(here), unsigned(facts.site), TIME]
    if facts.site != here:
        arrival = max(ready - facts.setup, leave)
    return arrival, max(ready, facts.ready)


@inlined
def price_of(tours: Tours, stop: int, arrival: float, start: float) -> float:
    """What it costs to make a stop at this time."""
    facts, counts = tours.stops[unsigned(stop)], arrival if tours.rules.by_arrival else start
    return float(
        facts.late_price * max(counts - facts.soft_due, 0.0)
        + facts.warning_price * max(counts - facts.warning, 0.0)
        + facts.time_price * start
        + facts.shift_price * abs(start - facts.promised)
    )


@inlined
def due_of(tours: Tours, v: int, stop: int) -> float:
    """The latest start of a stop on this vehicle."""
    facts = tours.stops[unsigned(stop)]
    due = facts.due
    if facts.depth > 0:
        due = min(due, tours.vehicles[v].last_pickup)
    return float(due)


@kernel
def refresh(tours: Tours, v: int) -> None:
    """Recompute all that follows from a tour's stops. A removal too can make it infeasible."""
    v = unsigned(v)
    vehicle, tour = tours.vehicles[v], tours.positions[v]
    size, travel, prices, feasible = unsigned(vehicle.size), 0.0, 0.0, True
    tour[size + 1].stop = vehicle.end
    for k in range(1, size + 2):
        before, here = tour[k - 1], tour[k]
        stop = tours.stops[unsigned(here.stop)]
        here.arrival, start = reach(tours, before.site, before.arrival, before.leave, here.stop)
        here.site, here.leave = stop.site, start + stop.service
        here.load, here.depth = before.load + stop.load, before.depth + stop.depth
        before.arc = tours.legs[unsigned(before.site), unsigned(stop.site), COST]
        here.latest = due_of(tours, v, here.stop)
        travel += before.arc
        feasible &= start <= here.latest + TOLERANCE
        if tours.rules.priced:
            here.price = price_of(tours, here.stop, here.arrival, start)
            prices += here.price
        if k <= size and here.stop & 1:
            order = tours.orders[here.stop >> 1]
            order.vehicle = v
            travel += order.switch_price * (order.holder != v)
    tour[size + 1].peak = tour[size + 1].load
    for k in range(size, 0, -1):
        here, after = tour[k], tour[k + 1]
        onward = tours.legs[unsigned(here.site), unsigned(after.site), TIME]
        here.latest = min(here.latest, after.latest - (onward + tours.stops[here.stop].service))
        here.peak = max(here.load, after.peak)
    tour[0].peak = max(tour[0].load, tour[1].peak)
    vehicle.opening = 0.0
    if size or vehicle.used:
        vehicle.travel = travel + vehicle.fixed_cost
        vehicle.cost = vehicle.travel + prices
        vehicle.feasible = feasible and tour[0].peak <= vehicle.capacity + TOLERANCE
    else:
        vehicle.opening = vehicle.fixed_cost + travel
        vehicle.travel, vehicle.cost = 0.0, prices
        vehicle.feasible = True


@inlined
def insert(tours: Tours, order: int, v: int, first: int, second: int) -> None:
    """Put an order's pickup behind position `first`, and its other stop behind `second`."""
    vehicle, tour = tours.vehicles[v], tours.positions[v]
    paired = int(tours.orders[order].kind == PAIRED)
    for k in range(vehicle.size, second, -1):
        tour[k + 1 + paired].stop = tour[k].stop
    tour[second + 1 + paired].stop = 2 * order + 1
    if paired:
        for k in range(second, first, -1):
            tour[k + 1].stop = tour[k].stop
        tour[first + 1].stop = 2 * order
    vehicle.size += 1 + paired
    if tours.orders[order].kind == ABOARD:
        tour[0].load += tours.orders[order].demand
        tour[0].depth += 1
    refresh(tours, v)


@inlined
def close_gaps(tours: Tours, v: int) -> None:
    """Take out the stops of the orders that have been marked `UNPLANNED`."""
    vehicle, tour, size = tours.vehicles[v], tours.positions[v], 0
    for k in range(1, vehicle.size + 1):
        order = tours.orders[unsigned(tour[k].stop >> 1)]
        if order.vehicle != UNPLANNED:
            size += 1
            tour[size].stop = tour[k].stop
        elif order.kind == ABOARD:
            tour[0].load -= order.demand
            tour[0].depth -= 1
    vehicle.size = size
    refresh(tours, v)


@kernel
def remove(tours: Tours, order: int) -> None:
    """Take an order's stops out of its tour, which may then be infeasible."""
    v = tours.orders[order].vehicle
    tours.orders[order].vehicle = UNPLANNED
    close_gaps(tours, v)


@inlined
def write_down(tours: Tours, v: int, row: Ints) -> None:
    """Note a tour as its size, and then its stops."""
    row[0] = tours.vehicles[v].size
    for k in range(1, row[0] + 1):
        row[k] = tours.positions[v, k].stop


@kernel
def restore(tours: Tours, v: int, row: Ints) -> None:
    """Give a vehicle a tour that was written down. Orders that leave it are not marked."""
    vehicle, tour = tours.vehicles[v], tours.positions[v]
    for k in range(1, vehicle.size + 1):
        order = tours.orders[unsigned(tour[k].stop >> 1)]
        if order.kind == ABOARD:
            tour[0].load -= order.demand
            tour[0].depth -= 1
    vehicle.size = row[0]
    for k in range(1, row[0] + 1):
        tour[k].stop = row[k]
        order = tours.orders[unsigned(row[k] >> 1)]
        if order.kind == ABOARD:
            tour[0].load += order.demand
            tour[0].depth += 1
    refresh(tours, v)


@kernel
def refresh_all(tours: Tours) -> None:
    for v in range(len(tours.vehicles)):
        refresh(tours, v)

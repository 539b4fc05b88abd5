"""Turns a snapshot of a day with goods into `Tours`, with the day's prices and a solver's own."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from dvrp.kernels.goods.queues import Queues
from dvrp.kernels.goods.tours import (
    ABOARD,
    COST,
    NO_SITE,
    ORDER,
    PAIRED,
    POSITION,
    SERVED,
    STOP,
    TIME,
    UNPLANNED,
    VEHICLE,
    Records,
    Rules,
    Tours,
    refresh,
)
from dvrp.kernels.jit import kernel
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import NOWHERE, Shifts
from dvrp.model.snapshot import Snapshot

_MOST_POSITIONS = 100_000
"""Up to this many positions in all, each tour has room for every stop. Beyond it, a tour has room
for at least twice its fair share of them."""


class Surcharges(NamedTuple):
    """What a solver adds to the day's own prices, to keep room for what is to come."""

    work: float = 0.0
    """For each unit of time that a vehicle drives or sets up."""
    finish: float = 0.0
    """For each unit of time until a vehicle's tour is over, or else its time for pickups."""
    margin: float = 0.0
    warning: float = 0.0
    """For each unit of time by which a delivery comes within the `margin` of its due time."""
    crowding: float = 0.0
    """For a visit, times the wait that vehicles have lately had there."""
    switch: float = 0.0
    """For an order that moves to another vehicle."""
    shift: float = 0.0
    """For each unit of time by which an order's promised start moves."""


class Built(NamedTuple):
    """A snapshot as the kernels see it, with the way back to its own numbers."""

    tours: Tours
    queues: Queues
    requests: Ints
    """By order, its request in the snapshot."""
    nodes: Ints
    """By site, its node in the snapshot."""


def build(snapshot: Snapshot, surcharges: Surcharges, expect_waits: bool = True) -> Built:
    """Lay out the snapshot's current plan as `Tours`, with the new requests unplanned.

    Times count from now. With `expect_waits`, each visit allows for the wait that vehicles have
    lately had at its site, unless that makes the current plan infeasible.
    """
    facts, shifts, terms, problem = (
        snapshot.stops,
        snapshot.shifts,
        snapshot.terms,
        snapshot.problem,
    )
    assert facts is not None and shifts is not None and snapshot.sites is not None
    sizes = np.array([*map(len, snapshot.routes)], np.int64)
    planned = np.fromiter(chain.from_iterable(snapshot.routes), np.int64, sizes.sum())
    requests = np.append(planned[planned > 0], np.array(snapshot.new, np.int64))
    count, fleet = len(requests), len(sizes)
    order_of = np.empty(len(problem.due), np.int64)
    order_of[requests] = np.arange(count)

    orders = np.zeros(count, ORDER)
    orders["kind"] = np.where(facts.site[-requests] == NOWHERE, SERVED, PAIRED)
    held = orders[: count - len(snapshot.new)]
    held["kind"][held["kind"] == PAIRED] = ABOARD
    orders["kind"][order_of[-planned[planned < 0]]] = PAIRED
    orders["vehicle"] = orders["holder"] = UNPLANNED
    held["holder"] = np.repeat(np.arange(fleet), sizes)[planned > 0]
    held["switch_price"], orders["demand"] = surcharges.switch, problem.demand[requests]

    own = np.column_stack([-requests, requests]).ravel()
    at = facts.site[own]
    at[::2][orders["kind"] != PAIRED] = NOWHERE
    nodes, site, uses = np.unique(
        np.concatenate([[NOWHERE], at, shifts.end]), return_inverse=True, return_counts=True
    )
    nodes, site = nodes[1:], site[1:] - 1
    orders["shares_site"] = uses[site[: 2 * count : 2] + 1] > 1
    site[2 * count :][shifts.end == NOWHERE] = len(nodes)
    queues = _queues(snapshot, nodes, fleet, expect_waits)
    waits = queues.expected if len(queues.free) else np.zeros(len(nodes))
    stops = _stops(snapshot, surcharges, own, site, orders)
    stops["setup"][: 2 * count] += waits[np.maximum(site[: 2 * count], 0)]

    # An end takes no set-up, so it has a column of its own even where it is a store.
    ends, end_column = np.unique(shifts.end, return_inverse=True)
    stops["site"][2 * count :] = len(nodes) + end_column
    legs = np.empty((len(nodes) + fleet, len(nodes) + len(ends), 2))
    _connect(
        problem.distance, problem.duration, nodes, snapshot.vehicles.place, ends, shifts,
        facts.setup[nodes], waits, terms.per_distance, surcharges, legs,
    )  # fmt: skip
    room = 2 * count + 4
    if fleet * room > _MOST_POSITIONS:
        room = min(
            room, max(_MOST_POSITIONS // fleet, 2 * sizes.max() + 20, 4 * count // fleet + 20)
        )
    prices = ("late_price", "warning_price", "time_price", "shift_price")
    rules = Rules(
        terms.unloading is not None, bool(terms.one_pickup_site), terms.late_from is not None,
        any(stops[price].any() for price in prices),
    )  # fmt: skip
    vehicles = _vehicles(snapshot, sizes, nodes, 2 * count)
    positions = np.empty((fleet, room), POSITION)
    tours = Tours(legs, stops, orders, vehicles, positions, rules, np.empty(room + 1))
    place = positions[:, 0]
    place["site"], place["load"] = len(nodes) + np.arange(fleet), snapshot.vehicles.load
    place["arrival"] = place["leave"] = snapshot.vehicles.free - snapshot.now
    place["depth"] = np.bincount(held["holder"][held["kind"] == ABOARD], minlength=fleet)
    _fill(tours, 2 * order_of[np.abs(planned)] + (planned > 0))
    if expect_waits and waits.any() and not vehicles["feasible"].all():
        return build(snapshot, surcharges, expect_waits=False)
    return Built(tours, queues, requests, nodes)


def _stops(
    snapshot: Snapshot, surcharges: Surcharges, own: Ints, site: Ints, orders: Records
) -> Records:
    """Make the records of the orders' stops, and then those of the vehicles' ends.

    `own` has the snapshot's number for each of the orders' stops.
    """
    facts, shifts, terms, now = snapshot.stops, snapshot.shifts, snapshot.terms, snapshot.now
    assert facts is not None and shifts is not None and snapshot.promised is not None
    stops = np.zeros(len(site), STOP)
    stops["site"], work, ends = site, stops[: len(own)], stops[len(own) :]
    for name in ("load", "service", "setup"):
        work[name] = getattr(facts, name)[own]
    for name in ("ready", "due", "soft_due"):
        work[name] = getattr(facts, name)[own] - now
    pickups, doors = work[::2], work[1::2]
    pickups["depth"], doors["depth"] = orders["kind"] == PAIRED, -1 * (orders["kind"] != SERVED)
    pickups["ready"][orders["kind"] != PAIRED] = 0.0
    if "soft-due" in snapshot.needs or len(snapshot.sites.docks.nonzero()[0]) or terms.disturbs:  # type: ignore[union-attr]
        work["late_price"] = 1.0 if terms.lateness_price is None else terms.lateness_price
    doors["time_price"] = (terms.response_price or 0.0) * (snapshot.called[own[1::2]] >= 0)
    doors["warning"], doors["warning_price"] = (
        doors["soft_due"] - surcharges.margin,
        surcharges.warning,
    )
    if surcharges.shift:
        promised = snapshot.promised[own[1::2]] - now
        doors["promised"] = np.nan_to_num(promised)
        doors["shift_price"] = surcharges.shift * np.isfinite(promised)
    ends["due"], ends["time_price"] = shifts.until - now, surcharges.finish
    ends["warning"], ends["warning_price"] = shifts.last_pickup - now, -surcharges.finish
    return stops


def _vehicles(snapshot: Snapshot, sizes: Ints, nodes: Ints, first_end: int) -> Records:
    fleet, shifts = snapshot.vehicles, snapshot.shifts
    assert shifts is not None
    vehicles = np.zeros(len(sizes), VEHICLE)
    vehicles["size"], vehicles["end"] = sizes, first_end + np.arange(len(sizes))
    vehicles["capacity"], vehicles["fixed_cost"] = fleet.capacity, fleet.fixed_cost
    vehicles["used"], vehicles["last_pickup"] = shifts.used, shifts.last_pickup - snapshot.now
    site = np.searchsorted(nodes, fleet.place)
    is_listed = np.append(nodes, NOWHERE)[site] == fleet.place
    vehicles["loading_at"] = np.where(shifts.loading & is_listed, site, NO_SITE)
    traits = np.column_stack([*fleet[:5], *shifts])
    vehicles["kind"][1:] = np.cumsum((traits[1:] != traits[:-1]).any(axis=1))
    return vehicles


def _queues(snapshot: Snapshot, nodes: Ints, fleet: int, expect_waits: bool) -> Queues:
    sites = snapshot.sites
    assert sites is not None
    count = len(nodes) if sites.docks.any() else 0
    free, expected = np.full((count, max(sites.docks.max(), 1)), np.inf), np.zeros(count)
    if count:
        known = nodes[nodes < len(sites.node)]
        free[: len(known)] = sites.docks_free[known] - snapshot.now
        expected[: len(known)] = sites.waited[known] * expect_waits
    heap, position = np.empty((2, fleet), np.int64)
    return Queues(free, expected, free.copy(), heap, position, np.empty(fleet))


@kernel
def _connect(
    distance: Floats,
    duration: Floats,
    nodes: Ints,
    places: Ints,
    ends: Ints,
    shifts: Shifts,
    setups: Floats,
    waits: Floats,
    price: float,
    surcharges: Surcharges,
    legs: Floats,
) -> None:
    """Work out the time and the cost of each leg, from a site or a place to a site or an end."""
    for row in range(len(legs)):
        v = row - len(nodes)
        here = nodes[row] if v < 0 else places[v]
        delay = shifts.setup[v] if v >= 0 and shifts.must_dock[v] else 0.0
        for column in range(len(nodes)):
            there, time, cost = nodes[column], 0.0, 0.0
            if there != here:
                time = duration[here, there] + setups[column]
                cost = price * distance[here, there] + surcharges.work * time
                cost += surcharges.crowding * waits[column]
                time += delay + waits[column]
            elif v >= 0:
                time = shifts.setup[v] + waits[column]
                if not shifts.must_dock[v]:
                    cost = surcharges.work * shifts.setup[v] + surcharges.crowding * waits[column]
            legs[row, column, TIME], legs[row, column, COST] = time, cost
        for k in range(len(ends)):
            time = cost = 0.0
            if ends[k] != NOWHERE:
                time = duration[here, ends[k]]
                cost = price * distance[here, ends[k]] + surcharges.work * time
            legs[row, len(nodes) + k, TIME], legs[row, len(nodes) + k, COST] = time + delay, cost


@kernel
def _fill(tours: Tours, stops: Ints) -> None:
    """Enter the stops, which come tour after tour, and refresh all tours."""
    taken = 0
    for v in range(len(tours.vehicles)):
        for k in range(tours.vehicles[v].size):
            tours.positions[v, k + 1].stop = stops[taken + k]
        taken += tours.vehicles[v].size
        refresh(tours, v)

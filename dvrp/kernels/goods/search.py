"""SISR's search on tours with goods: it removes strings of related orders, and reinserts them."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import Cooling, Proposal, anneal, register_search
from dvrp.kernels.goods.insertion import cheapest_insertion
from dvrp.kernels.goods.queues import Queues, queued_prices
from dvrp.kernels.goods.tours import (
    ABOARD,
    PAIRED,
    TIME,
    UNPLANNED,
    Tours,
    close_gaps,
    insert,
    restore,
    write_down,
)
from dvrp.kernels.goods.trips import exchange_trips, load_later
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.limit import Limit
from dvrp.kernels.step import append, keep_nearest
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.kernels.strings import StepParameters
from dvrp.model.arrays import Floats, Ints

_NEIGHBOURS = 48
_QUEUED, _PROPOSED, _FIRST_WEIGHT = range(3)
"""The entries of `GoodsSearch.sums`: the `queued_prices` of the accepted plan and of the working
one, and the last temperature, which is the unit of the `weights`."""
_WEIGHT_GROWTH = 0.02
"""By how much of the last temperature an order's absence grows dearer with each step."""
_EXCHANGES = 0.3
"""The share of steps that exchange trips, at a `trade_rate` of 1. They are cheap."""


class GoodsSearch(NamedTuple):
    """The state of SISR's search on tours. `tours` is the working plan, which a step changes.

    A list has its length in element 0, and its items from element 1 on.
    """

    tours: Tours
    queues: Queues
    parameters: StepParameters
    seeds: Ints
    """The orders around which steps are made."""
    required: Ints
    """Marks the orders that the answer must hold."""
    admitting: bool
    """Whether the search ends as soon as every order is planned."""
    neighbours: Ints
    """By [stop, rank], the nearest stops. A row begins with -1 until it is first needed."""
    absent: Ints
    """The list of orders that the accepted plan lacks."""
    loose: Ints
    """The list of orders that the working plan lacks."""
    touched: Ints
    """The list of tours that this step has changed."""
    is_touched: Ints
    stale: Ints
    """Marks the tours in which `best` differs from `accepted`."""
    accepted: Ints
    best: Ints
    """By vehicle, a tour as `write_down` notes it."""
    before: Floats
    """By vehicle, what its accepted tour costs."""
    weights: Floats
    """By order, what its absence costs. It grows while the order is left out."""
    keys: Floats
    marks: Ints
    """Working space."""
    sums: Floats


def anneal_tours(
    tours: Tours,
    queues: Queues,
    limit: Limit,
    stream: Stream,
    parameters: StepParameters,
    temperatures: Cooling,
    wanted: Ints,
    optional: Ints,
    seeds: Ints,
) -> None:
    """Improve the tours in place: first fewer orders left out, then less cost.

    If unplanned orders are `wanted`, the search ends as soon as all are planned, and may leave
    out the `optional` ones in their place.
    """
    (fleet, room), count = tours.positions.shape, len(tours.orders)
    if not len(seeds):
        return
    required, absent = np.ones(count, np.int64), np.zeros(count + 1, np.int64)
    required[optional] = 0
    absent[0], absent[1 : len(wanted) + 1] = len(wanted), wanted
    neighbours = np.empty((2 * count, min(_NEIGHBOURS, 2 * count)), np.int64)
    neighbours[:, 0] = -1
    marks, plans = np.zeros((3, fleet + 1), np.int64), np.empty((2, fleet, room), np.int64)
    search = GoodsSearch(
        tours, queues, parameters, seeds, required, len(wanted) > 0, neighbours,
        absent=absent, loose=absent.copy(), touched=marks[0], is_touched=marks[1], stale=marks[2],
        accepted=plans[0], best=plans[1], before=np.empty(fleet), weights=np.zeros(count),
        keys=np.empty(2 * count + 1), marks=np.zeros(count, np.int64),
        sums=np.array([0.0, 0.0, temperatures.cold]),
    )  # fmt: skip
    _begin(search)
    anneal(search, temperatures, limit, stream)
    _finish(search)


@inlined
def _cost(search: GoodsSearch, v: int) -> float:
    """A tour's own cost. With queues, the prices of times belong to the plan as a whole."""
    vehicle = search.tours.vehicles[v]
    return float(vehicle.travel if len(search.queues.free) else vehicle.cost)


@kernel
def _begin(search: GoodsSearch) -> None:
    """Take the tours as they stand as both the accepted and the best plan."""
    for v in range(len(search.before)):
        write_down(search.tours, v, search.accepted[v])
        write_down(search.tours, v, search.best[v])
        search.before[v] = _cost(search, v)
    if len(search.queues.free):
        search.sums[_QUEUED] = queued_prices(search.tours, search.queues)


@kernel
def _finish(search: GoodsSearch) -> None:
    """Give the tours the best plan."""
    tours = search.tours
    for order in tours.orders:
        if order.vehicle != UNPLANNED and search.stale[order.vehicle]:
            order.vehicle = UNPLANNED
    for v in range(len(search.before)):
        if search.stale[v]:
            restore(tours, v, search.best[v])


@inlined
def _propose(search: GoodsSearch, threshold: float, stream: Stream) -> Proposal:
    """Make a step: exchange trips between two vehicles, or else ruin and recreate."""
    tours, absent, loose = search.tours, search.absent, search.loose
    order = search.seeds[below(stream, len(search.seeds))]
    if absent[0] and uniform(stream) < 0.5:
        order = absent[1 + below(stream, absent[0])]
    v, other = tours.orders[order].vehicle, below(stream, len(tours.vehicles))
    if v not in (UNPLANNED, other) and uniform(stream) < _EXCHANGES * search.parameters.trade_rate:
        _touch(search, v)
        _touch(search, other)
        exchange_trips(tours, v, other, search.accepted, stream)
    else:
        from_pickup = _stands_alone(tours, 2 * order) and uniform(stream) < 0.5
        _ruin(search, 2 * order + int(not from_pickup), stream)
        allowance = np.inf if absent[0] or len(search.queues.free) else threshold - _change(search)
        if not _recreate(search, allowance, stream):
            return Proposal(np.inf, 0, False)
    added, legal = _change(search), True
    if len(search.queues.free) and added < np.inf:
        search.sums[_PROPOSED] = queued_prices(tours, search.queues)
        added += search.sums[_PROPOSED] - search.sums[_QUEUED]
    for i in range(1, loose[0] + 1):
        added += search.weights[loose[i]]
        legal &= not search.required[loose[i]]
    for i in range(1, absent[0] + 1):
        added -= search.weights[absent[i]]
        search.weights[absent[i]] += _WEIGHT_GROWTH * search.sums[_FIRST_WEIGHT]
    return Proposal(added, absent[0] - loose[0], legal)


@inlined
def _change(search: GoodsSearch) -> float:
    """What the step has added to the tours' own costs. Infinity if one is infeasible."""
    total = 0.0
    for i in range(1, search.touched[0] + 1):
        v = search.touched[i]
        total += (
            _cost(search, v) - search.before[v] if search.tours.vehicles[v].feasible else np.inf
        )
    return total


@inlined
def _touch(search: GoodsSearch, v: int) -> None:
    if not search.is_touched[v]:
        search.is_touched[v] = 1
        append(search.touched, v)


@inlined
def _stands_alone(tours: Tours, stop: int) -> bool:
    """Whether a stop shapes its tour. A pickup at a store only follows its delivery."""
    order = tours.orders[stop >> 1]
    return bool(stop & 1 or (order.kind == PAIRED and not order.shares_site))


@inlined
def _ruin(search: GoodsSearch, seed: int, stream: Stream) -> None:
    """Remove a string of orders from each of a few tours near the seed."""
    tours, parameters = search.tours, search.parameters
    if search.neighbours[seed, 0] < 0:
        _find_neighbours(search, seed)
    busy = 0
    for vehicle in tours.vehicles:
        busy += vehicle.size > 0
    longest = min(parameters.max_string, max(len(tours.orders) / max(busy, 1), 1.0))
    wanted = int(
        1.0 + uniform(stream) * max(4.0 * parameters.mean_removed / (1.0 + longest) - 1, 1)
    )
    for stop in search.neighbours[seed]:
        if stop < 0 or search.touched[0] >= wanted:
            break
        v = tours.orders[stop >> 1].vehicle
        if v != UNPLANNED and not search.is_touched[v]:
            _touch(search, v)
            _remove_string(search, v, stop, longest, stream)


@inlined
def _remove_string(search: GoodsSearch, v: int, stop: int, longest: float, stream: Stream) -> None:
    """Remove the orders of a string of stops around this one. At times its middle is spared."""
    tours, count, index = search.tours, 0, 0
    tour, size = tours.positions[v], tours.vehicles[v].size
    for k in range(1, size + 1):
        index = count if tour[k].stop == stop else index
        count += _stands_alone(tours, tour[k].stop)
    length, kept = int(1.0 + uniform(stream) * min(count, longest)), 0
    if 1 < length < count and uniform(stream) < search.parameters.split_rate:
        kept = 1 + below(stream, count - length)
    lowest, highest = max(0, index - length - kept + 1), min(index, count - length - kept)
    rank = -(lowest + below(stream, highest - lowest + 1))
    head = 1 + below(stream, length - 1) if kept else length
    for k in range(1, size + 1):
        if _stands_alone(tours, tour[k].stop):
            order = tours.orders[tour[k].stop >> 1]
            stuck = order.kind == ABOARD and tours.rules.last_in_first_out
            inside = 0 <= rank < head or head + kept <= rank < length + kept
            if inside and not stuck and order.vehicle != UNPLANNED:
                order.vehicle = UNPLANNED
                append(search.loose, tour[k].stop >> 1)
            rank += 1
    close_gaps(tours, v)


@inlined
def _recreate(search: GoodsSearch, allowance: float, stream: Stream) -> bool:
    """Reinsert the loose orders. Gives up once more stay out than before, or they cost too much."""
    tours, loose = search.tours, search.loose
    _sort_loose(search, stream)
    count, loose[0] = loose[0], 0
    for i in range(1, count + 1):
        order = loose[i]
        cost, v, first, second = cheapest_insertion(
            tours, order, allowance, search.parameters.blink_rate, stream
        )
        if v == UNPLANNED:
            append(loose, order)
            if loose[0] > search.absent[0] or tours.orders[order].kind == ABOARD:
                return False
            continue
        allowance -= cost
        _touch(search, v)
        at, facts = tours.positions[v, first], tours.orders[order]
        returns_loaded = at.depth and at.site != tours.stops[2 * order].site and facts.shares_site
        insert(tours, order, v, first, second)
        if returns_loaded and facts.kind == PAIRED and not tours.rules.last_in_first_out:
            load_later(tours, v, first + 1, search.marks)
    return True


@inlined
def _sort_loose(search: GoodsSearch, stream: Stream) -> None:
    """Sort at random, or by demand, length, window or time. Goods that are aboard come first."""
    tours, draw, loose, keys = search.tours, below(stream, 14), search.loose, search.keys
    for i in range(1, loose[0] + 1):
        order, key = loose[i], uniform(stream)
        store, door = tours.stops[2 * order], tours.stops[2 * order + 1]
        origin = store.site if store.site >= 0 else tours.positions[0, 0].site
        if 4 <= draw < 7:
            key = 1e-9 * key - tours.orders[order].demand
        elif 7 <= draw < 10:
            key = tours.legs[origin, door.site, TIME] * (1.0 if draw == 9 else -1.0)
        elif draw == 10:
            key = 1e-6 * key + door.soft_due - max(door.ready, store.ready)
        elif draw == 11:
            key = 1e-6 * key + door.soft_due + store.ready
        elif draw > 11:
            key = 1e-6 * key - store.ready - door.ready * (draw - 12)
        key -= 1e9 * (tours.orders[order].kind == ABOARD)
        k = i
        while k > 1 and keys[k - 1] > key:
            keys[k], loose[k] = keys[k - 1], loose[k - 1]
            k -= 1
        keys[k], loose[k] = key, order


@kernel
def _find_neighbours(search: GoodsSearch, seed: int) -> None:
    """Fill the seed's row of `neighbours`. Orders from one store are nearer than others."""
    tours, row, keys, filled = search.tours, search.neighbours[seed], search.keys, 0
    site, origin = tours.stops[seed].site, tours.stops[seed & ~1].site
    for stop in range(2 * len(tours.orders)):
        if not _stands_alone(tours, stop):
            continue
        key, other = tours.legs[site, tours.stops[stop].site, TIME], tours.stops[stop & ~1].site
        if tours.orders[stop >> 1].shares_site and origin >= 0 and other >= 0:
            key += tours.legs[origin, other, TIME]
        key = -1.0 if stop == seed else key
        filled = keep_nearest(row, keys, filled, stop, key)
    if filled < len(row):
        row[filled] = -1


@inlined
def _keep(search: GoodsSearch) -> None:
    for i in range(1, search.touched[0] + 1):
        v = search.touched[i]
        write_down(search.tours, v, search.accepted[v])
        search.before[v], search.is_touched[v], search.stale[v] = _cost(search, v), 0, 1
    search.touched[0], search.sums[_QUEUED] = 0, search.sums[_PROPOSED]
    for i in range(search.loose[0] + 1):
        search.absent[i] = search.loose[i]


@inlined
def _undo(search: GoodsSearch) -> None:
    for i in range(1, search.touched[0] + 1):
        v = search.touched[i]
        restore(search.tours, v, search.accepted[v])
        search.is_touched[v] = 0
    search.touched[0], search.loose[0] = 0, search.absent[0]
    for i in range(1, search.absent[0] + 1):
        search.loose[i] = search.absent[i]
        search.tours.orders[search.absent[i]].vehicle = UNPLANNED


@inlined
def _remember(search: GoodsSearch) -> bool:
    for v in range(len(search.before)):
        if search.stale[v]:
            write_down(search.tours, v, search.best[v])
            search.stale[v] = 0
    return search.admitting and search.absent[0] == 0


register_search(GoodsSearch, propose=_propose, keep=_keep, undo=_undo, remember=_remember)

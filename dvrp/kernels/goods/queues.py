"""Plays all tours with the queues at the docks, which no single tour can foresee."""

from typing import NamedTuple

from dvrp.kernels.goods.tours import TIME, Tours, price_of
from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Floats, Ints


class Queues(NamedTuple):
    """The docks of each site, and the space to play their queues.

    On a day without docks, the arrays by site are empty.
    """

    free: Floats
    """By [site, dock], when it is free now. A site without docks has infinity throughout."""
    expected: Floats
    """By site, the wait that the tours' own times allow for."""
    busy: Floats
    """Working space like `free`."""
    heap: Ints
    """The vehicles with visits left, the next to arrive on top."""
    position: Ints
    arrival: Floats
    """By vehicle: at its next visit, which begins at `position`."""


@kernel
def queued_prices(tours: Tours, queues: Queues) -> float:
    """The prices of all stops' times, when vehicles dock in the order of their arrival."""
    for site in range(len(queues.free)):
        for dock in range(queues.free.shape[1]):
            queues.busy[site, dock] = queues.free[site, dock]
    count, prices = 0, 0.0
    for v in range(len(tours.vehicles)):
        if tours.vehicles[v].size:
            queues.heap[count], queues.position[v] = v, 1
            queues.arrival[v] = tours.positions[v, 1].arrival
            count += 1
        else:
            prices += tours.positions[v, 1].price
    for parent in range(count // 2 - 1, -1, -1):
        _sift(queues, parent, count)
    while count:
        v = queues.heap[0]
        tour, size, k = tours.positions[v], tours.vehicles[v].size, queues.position[v]
        site, arrival, dock = tour[k].site, queues.arrival[v], 0
        for other in range(1, queues.busy.shape[1]):
            if queues.busy[site, other] < queues.busy[site, dock]:
                dock = other
        has_docks = queues.busy[site, dock] < 1e300
        time = max(arrival, queues.busy[site, dock]) if has_docks else arrival
        time += tours.stops[tour[k].stop].setup - queues.expected[site]
        while k <= size and tour[k].site == site:
            stop = tours.stops[tour[k].stop]
            time = max(time, stop.ready)
            prices += price_of(tours, tour[k].stop, arrival, time)
            time, k = time + stop.service, k + 1
        if has_docks:
            queues.busy[site, dock] = time
        time += tours.legs[site, tour[k].site, TIME] - tours.stops[tour[k].stop].setup
        if k > size:
            prices += price_of(tours, tour[k].stop, time, time)
            count -= 1
            queues.heap[0] = queues.heap[count]
        queues.position[v], queues.arrival[v] = k, time
        _sift(queues, 0, count)
    return prices


@inlined
def _sift(queues: Queues, parent: int, count: int) -> None:
    """Let a vehicle sink in the heap until no vehicle below it arrives sooner."""
    heap, arrival = queues.heap, queues.arrival
    while 2 * parent + 1 < count:
        child = 2 * parent + 1
        if child + 1 < count and arrival[heap[child + 1]] < arrival[heap[child]]:
            child += 1
        if arrival[heap[child]] >= arrival[heap[parent]]:
            break
        heap[parent], heap[child] = heap[child], heap[parent]
        parent = child

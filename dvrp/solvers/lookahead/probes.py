"""Drawn requests that are never planned. The search only asks whether its plan could take them.

With vehicles to spare, they are the urgent ones, which only a vehicle in the field could reach.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import Routes
from dvrp.kernels.rules import start_after
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Calls, Future
from dvrp.model.snapshot import Snapshot

Singles = NDArray[np.float32]
Flags = NDArray[np.uint8]

DRAWS = 1000
"""The requests drawn from the forecast. The urgent ones among them become probes."""
_MOST_TRIED = 30
"""A probe lies near a known request, on the line to the nearest of so many others at most."""
_SCATTER = 0.7
"""How far from the request, either way, as a share of the distance to that other."""


class Probes(NamedTuple):
    """The drawn requests, as arrays by probe. Single precision makes the scans faster."""

    duration: Singles
    """By [node, probe], the same both ways."""
    called: Singles
    ready: Singles
    due: Singles
    service: Singles
    demand: Singles


def probes_among(snapshot: Snapshot, calls: Calls, stream: Stream) -> Probes:
    """Give the drawn calls places near known requests, and keep those that are urgent there."""
    problem = snapshot.problem
    calls = calls.take(np.flatnonzero(calls.called + problem.duration[0].max() > calls.due))
    ends, along = np.empty((len(calls.due), 2), np.int64), np.empty(len(calls.due))
    _scatter(problem.duration, ends, along, stream)
    from_depot = np.empty((1, len(along)), np.float32)
    _measure(problem.duration, ends, along, np.zeros(1, np.int64), from_depot)
    latest = calls.due - from_depot[0]
    urgent = np.flatnonzero((problem.ready[0] <= latest) & (latest < calls.called))
    duration = np.zeros((len(problem.demand), len(urgent)), np.float32)
    _measure(problem.duration, ends[urgent], along[urgent], _on_routes(snapshot), duration)
    arrays = (calls.called, calls.ready, calls.due, calls.service, calls.demand)
    return Probes(duration, *(array[urgent].astype(np.float32) for array in arrays))


def probes_of(snapshot: Snapshot, future: Future) -> Probes:
    """All requests of a future, at their own places."""
    duration, nodes = np.zeros((len(snapshot.xy), len(future)), np.float32), _on_routes(snapshot)
    duration[nodes] = future.durations_from(nodes)
    arrays = (future.known_at, future.ready, future.due, future.service, future.demand)
    return Probes(duration, *(array.astype(np.float32) for array in arrays))


def _on_routes(snapshot: Snapshot) -> Ints:
    """The nodes that a route may hold."""
    return np.array([*{0, *snapshot.open, *snapshot.vehicles.place.tolist()}])


@inlined
def mark_covered(routes: Routes, v: int, depart: Floats, probes: Probes, covered: Flags) -> None:
    """Mark the probes that fit into a leg of the route that has not begun when they call."""
    for m in range(len(covered)):
        covered[m] = 0
    room = np.float32(routes.room[v])
    for k in range(routes.size[v] + 1):
        before, after = routes.stops[v, k], routes.stops[v, k + 1]
        free, gone = np.float32(routes.earliest_leave[v, k]), np.float32(depart[k])
        latest = np.float32(routes.latest_start[v, k + 1])
        for m in range(len(covered)):
            leave = max(free, probes.called[m])
            start = start_after(leave + probes.duration[before, m], probes.ready[m])
            covered[m] |= (
                (probes.called[m] <= gone)
                & (start <= probes.due[m])
                & (start + probes.service[m] + probes.duration[after, m] <= latest)
                & (probes.demand[m] <= room)
            )


@kernel
def _scatter(matrix: Floats, ends: Ints, along: Floats, stream: Stream) -> None:
    """Put each probe on the line through a known request and one near it."""
    known = len(matrix) - 1
    for m in range(len(along)):
        a = b = 1 + below(stream, known)
        for _ in range(min(1 + known // 4, _MOST_TRIED)):
            other = 1 + below(stream, known)
            if other != a and (b == a or matrix[a, other] < matrix[a, b]):
                b = other
        ends[m, 0], ends[m, 1], along[m] = a, b, _SCATTER * (2.0 * uniform(stream) - 1.0)


@kernel
def _measure(matrix: Floats, ends: Ints, along: Floats, nodes: Ints, out: Singles) -> None:
    """Find the way from each probe to each node. Stewart's theorem needs no coordinates."""
    for m in range(len(along)):
        a, b, s = ends[m, 0], ends[m, 1], along[m]
        between = s * matrix[a, b] ** 2
        for i in nodes:
            square = (1 - s) * (matrix[a, i] ** 2 - between) + s * matrix[b, i] ** 2
            out[i, m] = np.sqrt(max(square, 0.0))

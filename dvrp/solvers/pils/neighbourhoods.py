"""The neighbourhoods NS1 to NS7: a sweep through one of them, and a random neighbour."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import inlined, kernel, variable
from dvrp.kernels.limit import Limit
from dvrp.kernels.moves import String, cost_change, exchange, fits, reversal, tail
from dvrp.kernels.routes import Routes
from dvrp.kernels.scan_cache import ScanCache, look_up, note, out_of_time, survey
from dvrp.kernels.scans import Move, best_cross, best_relocation, best_reversal, best_tail_swap
from dvrp.kernels.step import Step, find_neighbours, new_step
from dvrp.kernels.stream import Stream, below, shuffle
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem
from dvrp.solvers.pils.scans import best_head_for_tail, best_rotation, replacement

RELOCATE, SWAP, REVERSE, ROTATE, TWO_OPT, HEADS, HEAD_FOR_TAIL = range(7)


class Vicinity(NamedTuple):
    """Which requests and routes are near each other. The descent leaves other pairs alone."""

    nearest: Ints
    """By [request or vehicle's place, rank]: open requests."""
    is_near: Ints
    """By vehicle, as `mark_near` left it."""


def new_vicinity(problem: Problem, routes: Routes, requests: Ints, count: int) -> Vicinity:
    nearest = np.zeros((len(problem.demand), min(count + 1, len(requests))), np.int64)
    step = new_step(problem, routes, requests)._replace(neighbours=nearest)
    _find_all(problem, step, np.append(requests, routes.stops[:, 0]))
    return Vicinity(nearest, np.zeros(len(routes.size), np.int64))


@kernel
def _find_all(problem: Problem, step: Step, places: Ints) -> None:
    for place in places:
        find_neighbours(problem, step, place)


@inlined
def mark_near(vicinity: Vicinity, routes: Routes, u: int) -> None:
    """Mark the routes that hold a request near this one. An empty route is near all."""
    for v in range(len(routes.size)):
        vicinity.is_near[v] = routes.size[u] == 0 or routes.size[v] == 0
    for k in range(routes.size[u] + 1):
        if routes.stops[u, k]:
            for request in vicinity.nearest[routes.stops[u, k]]:
                vicinity.is_near[routes.vehicle_of[request]] = 1


class Neighbour(NamedTuple):
    """A move, and the change in cost that it makes.

    Strings `a` and `b` trade places. Then, if `c` has a stop, so do `a` and `c`.
    """

    change: float
    a: String
    b: String
    c: String


@kernel
def sweep(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    vicinity: Vicinity,
    cache: ScanCache,
    kind: int,
    limit: Limit,
    stream: Stream,
) -> bool:
    """Make the best move of each route, or pair of near routes, if it gains.

    Returns whether any did. NS3 and NS4 look at one random route only.
    """
    drawn = routes.vehicle_of[requests[below(stream, len(requests))]]
    improved = False
    if kind == ROTATE:
        for k in range(1, routes.size[drawn] + 1):
            x = routes.stops[drawn, k]
            change, x, y, z = best_rotation(problem, routes, vicinity.nearest, x)
            if change < 0.0:
                make(problem, routes, _rotation(routes, change, x, y, z))
                improved = True
        return improved
    active = survey(cache, routes)
    shuffle(stream, cache.active, active)
    within = kind in (REVERSE, TWO_OPT)
    for i in range(active):
        if out_of_time(cache, limit):
            return False
        if not within:
            mark_near(vicinity, routes, cache.active[i])
        for j in range(i, i + 1) if within else range(i + 1, active):
            if not (within or vicinity.is_near[cache.active[j]]):
                continue
            u, v = min(cache.active[i], cache.active[j]), max(cache.active[i], cache.active[j])
            if routes.size[u] + routes.size[v] == 0 or (kind == REVERSE and u != drawn):
                continue
            slot, known = look_up(cache, routes, TWO_OPT if within else kind, u, v)
            if known and cache.change[slot] == 0.0:
                continue
            move = _best_move(problem, routes, kind, u, v)
            cache.change[slot] = move.change
            if move.change < 0.0:
                exchange(problem, routes, move.a, move.b)
                note(cache, routes, u)
                note(cache, routes, v)
                improved = True
    return improved


@inlined
def _best_move(problem: Problem, routes: Routes, kind: int, u: int, v: int) -> Move:
    one = variable(1)
    if u == v:
        return best_reversal(problem, routes, v)
    if kind == SWAP:
        return best_cross(problem, routes, u, v, one)
    if kind == HEADS:
        return best_tail_swap(problem, routes, u, v)
    if kind == RELOCATE:
        there = best_relocation(problem, routes, u, v, one)
        back = best_relocation(problem, routes, v, u, one)
    else:
        there = best_head_for_tail(problem, routes, u, v)
        back = best_head_for_tail(problem, routes, v, u)
    return there if there.change <= back.change else back


@kernel
def draw(
    problem: Problem, routes: Routes, requests: Ints, kind: int, bar: float, stream: Stream
) -> Neighbour:
    """A random neighbour. Its change is infinite unless it is feasible and below the bar."""
    x, y = requests[below(stream, len(requests))], requests[below(stream, len(requests))]
    a, b = _alone(routes, x), _alone(routes, y)
    if kind == ROTATE:
        z = requests[below(stream, len(requests))]
        change = replacement(problem, routes, x, y) + replacement(problem, routes, y, z)
        change += replacement(problem, routes, z, x)
        return _rotation(routes, change if change < bar else np.inf, x, y, z)
    valid = a.v != b.v
    if kind == RELOCATE:
        b = String(b.v, b.first + below(stream, variable(2)), 0, False)
    elif kind == HEADS:
        a, b = tail(routes, a.v, a.first), tail(routes, b.v, b.first)
    elif kind == HEAD_FOR_TAIL:
        a = String(a.v, 1, a.first, True)
        b = String(b.v, b.first, routes.size[b.v] - b.first + 1, True)
    elif kind != SWAP:
        other = 1 + below(stream, routes.size[a.v])
        valid = other != a.first
        a, b = reversal(a.v, min(a.first, other), abs(a.first - other) + 1)
    change = cost_change(problem, routes, a, b) if valid else np.inf
    if not (change < bar and fits(problem, routes, a, b)):
        change = np.inf
    return Neighbour(change, a, b, String(0, 1, 0, False))


@kernel
def make(problem: Problem, routes: Routes, neighbour: Neighbour) -> None:
    """Change the routes into this neighbour."""
    exchange(problem, routes, neighbour.a, neighbour.b)
    if neighbour.c.length:
        exchange(problem, routes, neighbour.a, neighbour.c)


@inlined
def _alone(routes: Routes, request: int) -> String:
    return String(routes.vehicle_of[request], routes.position_of[request], 1, False)


@inlined
def _rotation(routes: Routes, change: float, x: int, y: int, z: int) -> Neighbour:
    return Neighbour(change, _alone(routes, x), _alone(routes, y), _alone(routes, z))

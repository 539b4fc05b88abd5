"""The best feasible move of one kind, in a route or between two different routes.

A scan that finds nothing better returns a change of 0. Otherwise, make the move with
`exchange(problem, routes, move.a, move.b)`. Pass a constant `longest` through `variable`.
"""

from typing import NamedTuple

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.moves import String, fits, fixed_change, has_room_for, reaches, reversal, tail
from dvrp.kernels.routes import Routes, has_dispatch_windows
from dvrp.kernels.rules import can_carry, is_late
from dvrp.model.problem import Problem


class Move(NamedTuple):
    """An exchange of two strings, and what it adds to the cost."""

    change: float
    a: String
    b: String


@inlined
def no_move() -> Move:
    return Move(0.0, String(0, 1, 0, False), String(0, 1, 0, False))


@inlined
def noise(routes: Routes, u: int, v: int) -> float:
    """The least gain that rounding cannot explain. Smaller ones could make a descent endless."""
    return float(1e-9 + 1e-12 * (routes.cost[u] + routes.cost[v]))


@kernel
def best_relocation(problem: Problem, routes: Routes, u: int, v: int, longest: int) -> Move:
    """Move up to `longest` consecutive stops from route `u` to `v`. In one route, it is or-opt."""
    best, bar = no_move(), -noise(routes, u, v)
    stops, distance = routes.stops, problem.distance
    for first in range(1, routes.size[u] + 1):
        for last in range(first, min(first + longest, routes.size[u] + 1)):
            string = String(u, first, last - first + 1, False)
            taken = distance[stops[u, first - 1], stops[u, last + 1]]
            taken -= routes.arc[u, first - 1] + routes.arc[u, last]
            if u != v:
                if not can_carry(routes.room[v], routes.load[u, last] - routes.load[u, first - 1]):
                    break
                taken += fixed_change(routes, u, -string.length)
                taken += fixed_change(routes, v, string.length)
            head, end = stops[u, first], stops[u, last]
            for after in range(routes.size[v] + 1):
                if is_late(problem, head, routes.earliest_leave[v, after]) and u != v:
                    break
                change = distance[stops[v, after], head] + distance[end, stops[v, after + 1]]
                change += taken - routes.arc[v, after]
                if change < bar and not (u == v and first - 1 <= after <= last):
                    gap = String(v, after + 1, 0, False)
                    if fits(problem, routes, string, gap):
                        best, bar = Move(change, string, gap), change
    return best


@kernel
def best_cross(problem: Problem, routes: Routes, u: int, v: int, longest: int) -> Move:
    """Exchange two strings of 1 to `longest` stops. With 1, it is the swap.

    The change is the sum of two crossings, one before the strings and one behind them. So one of
    the two must make half of the gain, and only such crossings are extended.
    """
    best, bar = no_move(), -noise(routes, u, v)
    for i in range(routes.size[u] + 1):
        for j in range(routes.size[v] + 1):
            crossing = _crossing(problem, routes, u, i, v, j)
            if 2.0 * crossing >= bar:
                continue
            for way in (1, -1):
                for m in range(1, min(longest, routes.size[u] - i if way > 0 else i) + 1):
                    for n in range(1, min(longest, routes.size[v] - j if way > 0 else j) + 1):
                        k, h = i + way * m, j + way * n
                        change = crossing + _crossing(problem, routes, u, k, v, h)
                        if change < bar:
                            a = String(u, min(i, k) + 1, m, False)
                            b = String(v, min(j, h) + 1, n, False)
                            if has_room_for(routes, a, b) and fits(problem, routes, a, b):
                                best, bar = Move(change, a, b), change
    return best


@kernel
def best_tail_swap(problem: Problem, routes: Routes, u: int, v: int) -> Move:
    """2-opt*: the two routes exchange their ends. Either end may be empty, or the whole route."""
    best, bar = no_move(), -noise(routes, u, v)
    stops, leave = routes.stops, routes.earliest_leave
    for i in range(routes.size[u] + 1):
        for j in range(routes.size[v] + 1):
            a, b = tail(routes, u, i), tail(routes, v, j)
            change = _crossing(problem, routes, u, i, v, j)
            if i == 0 or j == 0:
                change += fixed_change(routes, u, b.length - a.length)
                change += fixed_change(routes, v, a.length - b.length)
            if (
                change < bar
                and has_room_for(routes, a, b)
                and reaches(problem, routes, stops[u, i], leave[u, i], v, j + 1)
                and reaches(problem, routes, stops[v, j], leave[v, j], u, i + 1)
                and (not has_dispatch_windows(routes) or fits(problem, routes, a, b))
            ):
                best, bar = Move(change, a, b), change
    return best


@kernel
def best_reversal(problem: Problem, routes: Routes, v: int) -> Move:
    """2-opt: drive a part of the route backwards."""
    best, bar = no_move(), -noise(routes, v, v)
    stops, distance = routes.stops, problem.distance
    for first in range(1, routes.size[v]):
        before, head = stops[v, first - 1], stops[v, first]
        inside = -routes.arc[v, first - 1]
        for last in range(first + 1, routes.size[v] + 1):
            end = stops[v, last]
            if is_late(problem, head, problem.ready[end]):
                break
            inside += distance[end, stops[v, last - 1]] - routes.arc[v, last - 1]
            change = distance[before, end] + distance[head, stops[v, last + 1]]
            change += inside - routes.arc[v, last]
            if change < bar:
                a, b = reversal(v, first, last - first + 1)
                if fits(problem, routes, a, b):
                    best, bar = Move(change, a, b), change
    return best


@inlined
def _crossing(problem: Problem, routes: Routes, u: int, i: int, v: int, j: int) -> float:
    """What it adds if each route goes on with the other's stop, behind positions `i` and `j`."""
    there = problem.distance[routes.stops[u, i], routes.stops[v, j + 1]]
    back = problem.distance[routes.stops[v, j], routes.stops[u, i + 1]]
    return float(there + back - routes.arc[u, i] - routes.arc[v, j])

"""Local search moves. Each one swaps two strings of stops.

| Move                  | The two strings                                               |
|-----------------------|---------------------------------------------------------------|
| relocate, or-opt      | one is empty, and marks where the other goes                  |
| swap, cross           | both have stops; `flipped` ones make an inverted cross        |
| 2-opt*                | the `tail` of two routes                                      |
| 2-opt                 | a flipped string, and the empty one behind it: see `reversal` |

Strings of one route must not overlap. The routes must be feasible before the move. The cost
takes constant time but for flipped strings, which are walked: the way back may be longer.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import Routes, dispatch_window, has_dispatch_windows, leave_within, refresh
from dvrp.kernels.rules import arrives_by, can_carry, service_end
from dvrp.model.problem import Problem


class String(NamedTuple):
    """`length` stops of route `v` from position `first` on. If empty, the gap before `first`."""

    v: int
    first: int
    length: int
    flipped: bool
    """Whether it is driven backwards in its new place."""


@inlined
def tail(routes: Routes, v: int, after: int) -> String:
    """The string of all stops behind position `after`."""
    return String(v, after + 1, routes.size[v] - after, False)


@inlined
def reversal(v: int, first: int, length: int) -> tuple[String, String]:
    """The two strings whose exchange turns a part of a route round (2-opt)."""
    return String(v, first, length, True), String(v, first + length, 0, False)


@inlined
def fixed_change(routes: Routes, v: int, gained: int) -> float:
    """The change in fixed cost if the route gains so many stops, or loses them if negative."""
    size = routes.size[v]
    return float(routes.fixed_cost[v] * (int(size + gained > 0) - int(size > 0)))


@kernel
def cost_change(problem: Problem, routes: Routes, a: String, b: String) -> float:
    """What the move adds to the cost, feasible or not."""
    if a.v != b.v:
        fixed = fixed_change(routes, a.v, b.length - a.length)
        fixed += fixed_change(routes, b.v, a.length - b.length)
        return _replacing(problem, routes, a, b) + _replacing(problem, routes, b, a) + fixed
    a, middle, b = _in_order(a, b)
    change, here = 0.0, routes.stops[a.v, a.first - 1]
    for string in (b, middle, a):
        added, here = _joining(problem, routes, here, string)
        change += added
    end = b.first + b.length
    onward = problem.distance[here, routes.stops[a.v, end]] - routes.arc[a.v, end - 1]
    return float(change + onward)


@kernel
def fits(problem: Problem, routes: Routes, a: String, b: String) -> bool:
    """Whether the move keeps the capacities and all windows."""
    if a.v != b.v:
        return (
            has_room_for(routes, a, b)
            and _on_time_with(problem, routes, a, b)
            and _on_time_with(problem, routes, b, a)
        )
    a, middle, b = _in_order(a, b)
    here, time = routes.stops[a.v, a.first - 1], routes.earliest_leave[a.v, a.first - 1]
    for string in (b, middle, a):
        here, time = _drive(problem, routes, here, time, string)
    return reaches(problem, routes, here, time, a.v, b.first + b.length)


@kernel
def exchange(problem: Problem, routes: Routes, a: String, b: String) -> None:
    """Make the move, and refresh the routes."""
    if a.v == b.v:
        a, middle, b = _in_order(a, b)
        for string in (a, middle, b):
            if not string.flipped:
                _reverse(routes, string)
        _reverse(routes, String(a.v, a.first, b.first + b.length - a.first, False))
    else:
        _swap_between_routes(routes, a, b)
        refresh(problem, routes, b.v)
    refresh(problem, routes, a.v)


@inlined
def has_room_for(routes: Routes, a: String, b: String) -> bool:
    """Whether two different routes can carry each other's strings."""
    gained = _demand(routes, b) - _demand(routes, a)
    return can_carry(routes.room[a.v], gained) and can_carry(routes.room[b.v], -gained)


@inlined
def reaches(problem: Problem, routes: Routes, here: int, time: float, v: int, k: int) -> bool:
    """Whether leaving `here` at this time keeps route `v` on time from position `k` on."""
    return arrives_by(problem, here, time, routes.stops[v, k], routes.latest_start[v, k])


@inlined
def _demand(routes: Routes, string: String) -> float:
    v, before = string.v, string.first - 1
    return float(routes.load[v, before + string.length] - routes.load[v, before])


@inlined
def _in_order(a: String, b: String) -> tuple[String, String, String]:
    """Two strings of one route as they are driven now, with the stops between them."""
    if a.first + a.length > b.first:
        a, b = b, a
    end = a.first + a.length
    return a, String(a.v, end, b.first - end, False), b


@inlined
def _joining(problem: Problem, routes: Routes, here: int, string: String) -> tuple[float, int]:
    """What it adds to enter the string from `here` instead, and the stop at which it is left."""
    if not string.length:
        return 0.0, here
    v, first, last = string.v, string.first, string.first + string.length - 1
    change = -routes.arc[v, first - 1]
    if string.flipped:
        for k in range(first, last):
            change += problem.distance[routes.stops[v, k + 1], routes.stops[v, k]]
            change -= routes.arc[v, k]
        first, last = last, first
    return change + problem.distance[here, routes.stops[v, first]], routes.stops[v, last]


@inlined
def _replacing(problem: Problem, routes: Routes, old: String, new: String) -> float:
    """What it adds to the distance if `new` takes the place of `old` in that one's route.

    The legs within a string move with it, and so count only where it is flipped.
    """
    v, end = old.v, old.first + old.length
    change, here = _joining(problem, routes, routes.stops[v, old.first - 1], new)
    return float(change + problem.distance[here, routes.stops[v, end]] - routes.arc[v, end - 1])


@inlined
def _drive(
    problem: Problem, routes: Routes, here: int, time: float, string: String
) -> tuple[int, float]:
    """The place and the time after serving the string. The time is infinite if a stop is late."""
    for k in range(string.length):
        stop = routes.stops[
            string.v, string.first + (string.length - 1 - k if string.flipped else k)
        ]
        here, time = stop, service_end(problem, here, time, stop)
        if time == np.inf:
            break
    return here, time


@inlined
def _on_time_with(problem: Problem, routes: Routes, old: String, new: String) -> bool:
    """Whether the route of `old` keeps its windows with `new` in that string's place."""
    v, before = old.v, old.first - 1
    time = routes.earliest_leave[v, before]
    if has_dispatch_windows(routes):
        release, deadline = dispatch_window(routes, new.v, new.first, new.length)
        time = leave_within(routes, v, before, release, deadline)
    here, time = _drive(problem, routes, routes.stops[v, before], time, new)
    return reaches(problem, routes, here, time, v, old.first + old.length)


@inlined
def _reverse(routes: Routes, string: String) -> None:
    stops, v = routes.stops, string.v
    for k in range(string.length // 2):
        i, j = string.first + k, string.first + string.length - 1 - k
        stops[v, i], stops[v, j] = stops[v, j], stops[v, i]


@inlined
def _swap_between_routes(routes: Routes, short: String, long: String) -> None:
    if short.length > long.length:
        short, long = long, short
    for string in (short, long):
        if string.flipped:
            _reverse(routes, string)
    stops, u, v, extra = routes.stops, short.v, long.v, long.length - short.length
    for k in range(routes.size[u], short.first + short.length - 1, -1):
        stops[u, k + extra] = stops[u, k]
    for k in range(long.length):
        i, j = short.first + k, long.first + k
        stops[u, i], stops[v, j] = stops[v, j], stops[u, i]
    routes.size[u] += extra
    routes.size[v] -= extra
    for k in range(long.first + short.length, routes.size[v] + 1):
        stops[v, k] = stops[v, k + extra]

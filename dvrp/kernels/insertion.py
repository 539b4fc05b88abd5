"""The cost of putting a request into a route, in constant time for each position."""

import numpy as np

from dvrp.kernels.jit import inlined, kernel, unsigned
from dvrp.kernels.routes import UNPLANNED, Routes, insert, leave_for, repeats_spare
from dvrp.kernels.rules import can_carry, fits_between, is_late, serves_directly
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem


@inlined
def has_room(problem: Problem, routes: Routes, request: int, v: int) -> bool:
    return can_carry(routes.room[v], problem.demand[request])


@inlined
def on_time(problem: Problem, routes: Routes, request: int, v: int, after: int) -> bool:
    """Whether the request, put behind position `after`, and all later stops keep their windows."""
    here, following = unsigned(routes.stops[v, after]), unsigned(routes.stops[v, after + 1])
    leave, deadline = leave_for(routes, v, after, request), routes.latest_start[v, after + 1]
    return fits_between(problem, here, leave, request, following, deadline)


@inlined
def detour(problem: Problem, routes: Routes, request: int, v: int, after: int) -> float:
    """What the request adds to the cost behind position `after`, feasible or not."""
    there = routes.inbound[request, unsigned(routes.stops[v, after])]
    back = problem.distance[request, unsigned(routes.stops[v, after + 1])]
    fixed = routes.fixed_cost[v] if routes.size[v] == 0 else 0.0
    return float(there + back - routes.arc[v, after] + fixed)


@inlined
def saving(problem: Problem, routes: Routes, request: int) -> float:
    """What its route would cost less without the request."""
    v, k = routes.vehicle_of[request], routes.position_of[request]
    direct = problem.distance[routes.stops[v, k - 1], routes.stops[v, k + 1]]
    fixed = routes.fixed_cost[v] if routes.size[v] == 1 else 0.0
    return float(routes.arc[v, k - 1] + routes.arc[v, k] - direct + fixed)


@inlined
def cheapest_position(problem: Problem, routes: Routes, request: int, v: int) -> tuple[float, int]:
    """Find the cheapest feasible place for a request in one route.

    Returns the added cost and the position to go behind, or infinity and `UNPLANNED`.
    """
    best, where = np.inf, UNPLANNED
    if has_room(problem, routes, request, v):
        for after in range(routes.size[v] + 1):
            if is_late(problem, request, routes.earliest_leave[v, after]):
                break
            cost = detour(problem, routes, request, v, after)
            if cost < best and on_time(problem, routes, request, v, after):
                best, where = cost, after
    return best, where


@kernel
def cheapest_insertion(problem: Problem, routes: Routes, request: int) -> tuple[float, int, int]:
    """Find the cheapest feasible place for a request in any route.

    Returns the added cost, the vehicle and the position to go behind. If none fits, they are
    infinity and twice `UNPLANNED`.
    """
    best, vehicle, where = np.inf, UNPLANNED, UNPLANNED
    for v in range(len(routes.size)):
        if not repeats_spare(routes, v):
            cost, after = cheapest_position(problem, routes, request, v)
            if cost < best:
                best, vehicle, where = cost, v, after
    return best, vehicle, where


@kernel
def is_in_reach(problem: Problem, routes: Routes, request: int) -> bool:
    """Whether some vehicle could serve the request if it had nothing else to do."""
    for v in range(len(routes.size)):
        room = routes.capacity[v] - routes.load[v, 0]
        direct = serves_directly(problem, routes.stops[v, 0], routes.free[v], request)
        if direct and can_carry(room, problem.demand[request]):
            return True
    return False


@kernel
def insert_each(problem: Problem, routes: Routes, requests: Ints) -> int:
    """Put each unplanned request, in order, where it is cheapest. Returns how many did not fit."""
    left = 0
    for request in requests:
        if routes.vehicle_of[request] == UNPLANNED:
            _, v, after = cheapest_insertion(problem, routes, request)
            if v == UNPLANNED:
                left += 1
            else:
                insert(problem, routes, request, v, after)
    return left

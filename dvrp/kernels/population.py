"""Many plans in little space, and the ways to build a new plan from their routes or by chance."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import cheapest_position, insert_each
from dvrp.kernels.jit import inlined, kernel, variable
from dvrp.kernels.routes import (
    UNPLANNED,
    Routes,
    all_feasible,
    cut,
    insert,
    refresh,
    repeats_spare,
)
from dvrp.kernels.stream import Stream, shuffle
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem


class Population(NamedTuple):
    """The plans of a population, with each route as a linked list.

    The arrays are by [member], [member, vehicle] or [member, request].
    """

    cost: Floats
    used: Ints
    """The number of routes with stops."""
    route_cost: Floats
    first: Ints
    """A vehicle's first stop, or 0."""
    after: Ints
    """The stop behind a request, or 0."""
    before: Ints
    """The stop before a request. For a first stop, minus the vehicle's place."""


def new_population(routes: Routes, members: int) -> Population:
    by_vehicle, by_request = (members, len(routes.size)), (members, len(routes.vehicle_of))
    return Population(
        cost=np.full(members, np.inf),
        used=np.zeros(members, np.int64),
        route_cost=np.zeros(by_vehicle),
        first=np.zeros(by_vehicle, np.int64),
        after=np.zeros(by_request, np.int64),
        before=np.zeros(by_request, np.int64),
    )


@kernel
def store(population: Population, member: int, routes: Routes) -> None:
    """Write the routes into the population as this member."""
    cost, used = 0.0, 0
    for v in range(len(routes.size)):
        cost += routes.cost[v]
        used += routes.size[v] > 0
        population.route_cost[member, v] = routes.cost[v]
        population.first[member, v] = routes.stops[v, 1]
        before = -routes.stops[v, 0]
        for k in range(1, routes.size[v] + 1):
            stop = routes.stops[v, k]
            population.before[member, stop] = before
            population.after[member, stop] = routes.stops[v, k + 1]
            before = stop
    population.cost[member], population.used[member] = cost, used


@kernel
def load(problem: Problem, population: Population, member: int, routes: Routes) -> None:
    """Replace the routes by those of this member."""
    for request in range(len(routes.vehicle_of)):
        routes.vehicle_of[request] = UNPLANNED
    for v in range(len(routes.size)):
        stop = population.first[member, v]
        if stop or routes.size[v]:
            routes.size[v] = 0
            while stop:
                _append(routes, v, stop)
                stop = population.after[member, stop]
            refresh(problem, routes, v)


@kernel
def clear(problem: Problem, routes: Routes) -> None:
    """Empty every route."""
    for v in range(len(routes.size)):
        if routes.size[v]:
            _truncate(routes, v, routes.size[v])
            refresh(problem, routes, v)


@kernel
def take_route(
    problem: Problem, routes: Routes, v: int, after: Ints, stop: int, leave_below: float
) -> None:
    """Replace a route by the linked list that starts at `stop`.

    It takes its requests away from the other routes, but for those that cost less than
    `leave_below`. Any route may then be late: see `complete`.
    """
    _truncate(routes, v, routes.size[v])
    while stop:
        holder = routes.vehicle_of[stop]
        if holder == UNPLANNED or routes.cost[holder] >= leave_below:
            _append(routes, v, stop)
            routes.vehicle_of[stop] = v
        stop = after[stop]
    for other in range(len(routes.size)):
        size, routes.size[other] = routes.size[other], 0
        for k in range(1, size + 1):
            if routes.vehicle_of[routes.stops[other, k]] == other:
                _append(routes, other, routes.stops[other, k])
        if other == v or routes.size[other] < size:
            refresh(problem, routes, other)


@kernel
def fill(problem: Problem, routes: Routes, v: int, requests: Ints, stream: Stream) -> None:
    """Offer one route all unplanned requests, in random order."""
    shuffle(stream, requests, len(requests))
    for request in requests:
        if routes.vehicle_of[request] == UNPLANNED:
            _, after = cheapest_position(problem, routes, request, v)
            if after != UNPLANNED:
                insert(problem, routes, request, v, after)


@kernel
def construct(problem: Problem, routes: Routes, requests: Ints, stream: Stream) -> bool:
    """Make a random plan, one vehicle after the other. Returns whether it is legal."""
    clear(problem, routes)
    left = len(requests)
    for v in range(len(routes.size)):
        if left and not repeats_spare(routes, v):
            fill(problem, routes, v, requests, stream)
            left -= routes.size[v]
    return left == 0 and all_feasible(routes)


@kernel
def complete(problem: Problem, routes: Routes, requests: Ints, stream: Stream) -> bool:
    """Shorten infeasible routes, and insert what is missing. Returns whether the plan is legal."""
    for v in range(len(routes.size)):
        while routes.size[v] and not routes.feasible[v]:
            _truncate(routes, v, variable(1))
            refresh(problem, routes, v)
    shuffle(stream, requests, len(requests))
    return insert_each(problem, routes, requests) == 0 and all_feasible(routes)


@inlined
def _append(routes: Routes, v: int, stop: int) -> None:
    routes.size[v] += 1
    routes.stops[v, routes.size[v]] = stop


@inlined
def _truncate(routes: Routes, v: int, count: int) -> None:
    cut(routes, v, routes.size[v] - count + 1, count)

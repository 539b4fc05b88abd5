"""The four insertions (section 3.2.2). Greedy insertion is regret insertion of depth 1."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import cheapest_position
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import UNPLANNED, Routes, insert, is_spare
from dvrp.kernels.step import Step, append, touch
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem

GREEDY, REGRET_2, REGRET_3, NOISY = range(4)
INSERTIONS = 4


class Offers(NamedTuple):
    """The cheapest position of each loose request in each route, by [request, vehicle]."""

    cost: Floats
    after: Ints
    amplitude: float
    """The most that noise changes a cost: eta times d_max (eq. 25)."""


def new_offers(problem: Problem, routes: Routes, amplitude: float) -> Offers:
    shape = len(problem.demand), len(routes.size)
    return Offers(np.empty(shape), np.empty(shape, np.int64), amplitude)


@kernel
def repair(
    problem: Problem, routes: Routes, step: Step, offers: Offers, insertion: int, stream: Stream
) -> None:
    """Insert the loose requests, the most pressing first. Those that fit nowhere stay loose."""
    depth = 1 + (below(stream, NOISY) if insertion == NOISY else insertion)
    noise = offers.amplitude if insertion == NOISY else 0.0
    loose = step.loose
    _list_routes(routes, step.nearby)
    for v in step.nearby[1 : step.nearby[0] + 1]:
        _ask_route(problem, routes, loose, offers, v, noise, stream)
    while loose[0]:
        i, v = _most_pressing(step, offers, depth)
        if v == UNPLANNED:
            return
        request, loose[i] = loose[i], loose[loose[0]]
        loose[0] -= 1
        twin = _next_twin(routes, v)
        if twin != UNPLANNED:
            append(step.nearby, twin)
            _ask_route(problem, routes, loose, offers, twin, noise, stream)
        touch(step, v)
        insert(problem, routes, request, v, offers.after[request, v])
        _ask_route(problem, routes, loose, offers, v, noise, stream)


@kernel
def _ask_route(
    problem: Problem,
    routes: Routes,
    loose: Ints,
    offers: Offers,
    v: int,
    noise: float,
    stream: Stream,
) -> None:
    """Work out anew what route `v` offers each loose request, with noise on the cost."""
    for request in loose[1 : loose[0] + 1]:
        cost, offers.after[request, v] = cheapest_position(problem, routes, request, v)
        if noise > 0.0 and cost < np.inf:
            cost += noise * (2.0 * uniform(stream) - 1.0)
        offers.cost[request, v] = cost


@inlined
def _most_pressing(step: Step, offers: Offers, depth: int) -> tuple[int, int]:
    """The place in the loose list of the request to insert next, and its best route.

    First come those with fewer than `depth` routes to choose from, the fewest first. Then the
    greatest regret decides (eq. 23 and 24), and then the least cost (eq. 22).
    """
    most, chosen, vehicle = (-1, 0.0, 0.0), UNPLANNED, UNPLANNED
    for i in range(1, step.loose[0] + 1):
        costs, v = _three_cheapest(offers.cost[step.loose[i]], step.nearby)
        lacking, regret = 0, 0.0
        for h in range(1, depth):
            if costs[h] == np.inf:
                lacking += 1
            else:
                regret += costs[h] - costs[0]
        if v != UNPLANNED and (lacking, regret, -costs[0]) > most:
            most, chosen, vehicle = (lacking, regret, -costs[0]), i, v
    return chosen, vehicle


@inlined
def _three_cheapest(costs: Floats, vehicles: Ints) -> tuple[tuple[float, float, float], int]:
    """The three least costs among the listed vehicles, and the vehicle with the least."""
    first, second, third, vehicle = np.inf, np.inf, np.inf, UNPLANNED
    for v in vehicles[1 : vehicles[0] + 1]:
        cost = costs[v]
        vehicle = v if cost < first else vehicle
        third = min(third, max(second, cost))
        second = min(second, max(first, cost))
        first = min(first, cost)
    return (first, second, third), vehicle


@inlined
def _list_routes(routes: Routes, vehicles: Ints) -> None:
    """List the routes to insert into: of each run of like spares, only the first."""
    vehicles[0], last_spare = 0, UNPLANNED
    for v in range(len(routes.size)):
        if is_spare(routes, v):
            repeated = last_spare != UNPLANNED and routes.kind[v] == routes.kind[last_spare]
            last_spare = v
            if repeated:
                continue
        append(vehicles, v)


@inlined
def _next_twin(routes: Routes, v: int) -> int:
    """The unlisted spare that takes this one's place in the list once it has work, if any."""
    if is_spare(routes, v):
        for other in range(v + 1, len(routes.size)):
            if is_spare(routes, other):
                return other if routes.kind[v] == routes.kind[other] else UNPLANNED
    return UNPLANNED

"""The perturbation rules R1 to R3, and the choice between them (section III-C2).

Each rule leaves a plan that may lack requests, and returns the member that it started from.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import cheapest_position
from dvrp.kernels.jit import inlined, kernel, variable
from dvrp.kernels.population import Population, clear, load, take_route
from dvrp.kernels.routes import UNPLANNED, Routes, insert, is_spare, remove, repeats_spare
from dvrp.kernels.stream import Stream, below, shuffle, uniform
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.solvers.pils.pool import Pool

CROSS, MERGE, REASSIGN = range(3)
_LAST_EPSILON = 0.01


class Tally(NamedTuple):
    """By rule: how often it was used, and how often that led to a plan better than its parent."""

    tries: Floats
    successes: Floats


def new_tally() -> Tally:
    return Tally(np.ones(3), np.ones(3))


@inlined
def choose_rule(tally: Tally, spent: float, stream: Stream) -> int:
    """Pick the rule with the best rate of success, or with chance epsilon a random one (eq. 7).

    Epsilon falls geometrically from 1 as the limit is `spent`.
    """
    if uniform(stream) < _LAST_EPSILON**spent:
        return below(stream, len(tally.tries))
    best = REASSIGN
    for rule in range(len(tally.tries)):
        if tally.successes[rule] * tally.tries[best] > tally.successes[best] * tally.tries[rule]:
            best = rule
    return best


@kernel
def cross(problem: Problem, routes: Routes, pool: Pool, stream: Stream) -> int:
    """R1: the cheapest member takes some routes, one at least, from the most diverse other one."""
    plans, good = pool.plans, _cheapest(pool)
    diverse = good
    for member in range(pool.members[0]):
        if member != good and (diverse == good or pool.diversity[member] > pool.diversity[diverse]):
            diverse = member
    load(problem, plans, good, routes)
    left = plans.used[diverse]
    wanted = 1 + below(stream, (left + 1) // 2)
    for v in range(len(routes.size)):
        if plans.first[diverse, v]:
            if below(stream, left) < wanted:
                _add_route(problem, routes, plans, diverse, v)
                wanted -= 1
            left -= 1
    return good


@kernel
def merge(problem: Problem, routes: Routes, pool: Pool) -> int:
    """R2: put together the cheapest route of each member."""
    plans = pool.plans
    clear(problem, routes)
    for member in range(pool.members[0]):
        least, cheapest = np.inf, variable(UNPLANNED)
        for v in range(len(routes.size)):
            if plans.first[member, v] and plans.route_cost[member, v] < least:
                least, cheapest = plans.route_cost[member, v], v
        _add_route(problem, routes, plans, member, cheapest)
    return _cheapest(pool)


@kernel
def reassign(
    problem: Problem, routes: Routes, requests: Ints, pool: Pool, share: float, stream: Stream
) -> int:
    """R3: in a random member, move a share of the requests, each to its cheapest other route."""
    parent = below(stream, pool.members[0])
    load(problem, pool.plans, parent, routes)
    count = max(round(share * len(requests)), 1)
    shuffle(stream, requests, len(requests))
    for request in requests[:count]:
        remove(problem, routes, request)
    for request in requests[:count]:
        own = _vehicle_in(pool.plans, parent, request)
        least, vehicle, where = np.inf, variable(UNPLANNED), variable(0)
        for v in range(len(routes.size)):
            if v != own and not repeats_spare(routes, v):
                cost, after = cheapest_position(problem, routes, request, v)
                if cost < least:
                    least, vehicle, where = cost, v, after
        if vehicle != UNPLANNED:
            insert(problem, routes, request, vehicle, where)
    return parent


@inlined
def _add_route(problem: Problem, routes: Routes, plans: Population, member: int, v: int) -> None:
    """Copy a member's route `v` into the plan: to a like spare if there is one, or else over `v`.

    Of two routes that hold a request, the dearer one loses it.
    """
    seat = v
    for other in range(len(routes.size) - 1, -1, -1):
        if routes.kind[other] == routes.kind[v] and is_spare(routes, other):
            seat = other
    first, cost = plans.first[member, v], plans.route_cost[member, v]
    take_route(problem, routes, seat, plans.after[member], first, cost)


@inlined
def _cheapest(pool: Pool) -> int:
    best = 0
    for member in range(pool.members[0]):
        if pool.plans.cost[member] < pool.plans.cost[best]:
            best = member
    return best


@inlined
def _vehicle_in(plans: Population, member: int, request: int) -> int:
    """The vehicle that serves the request in this member."""
    while plans.before[member, request] > 0:
        request = plans.before[member, request]
    v = 0
    while plans.first[member, v] != request:
        v += 1
    return v

"""The iterated local search of one decision (the paper's Algorithm 1 and Figure 3)."""

import math
from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import kernel, variable
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.population import Population, complete, construct, load, store
from dvrp.kernels.routes import Routes, total_cost
from dvrp.kernels.scan_cache import ScanCache
from dvrp.kernels.stream import Stream, uniform
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem
from dvrp.solvers.pils.descent import Descent, simple_descent, skewed_descent
from dvrp.solvers.pils.perturbation import (
    CROSS,
    MERGE,
    REASSIGN,
    Tally,
    choose_rule,
    cross,
    merge,
    reassign,
)
from dvrp.solvers.pils.pool import Pool, update


class Parameters(NamedTuple):
    """The settings that the jitted search reads.

    The first three say which of the paper's parts are in use.
    """

    skewed: bool
    selective: bool
    rules: bool
    removal: float


@kernel
def search(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    earlier: Population,
    pool: Pool,
    descent: Descent,
    cache: ScanCache,
    tally: Tally,
    parameters: Parameters,
    limit: Limit,
    stream: Stream,
) -> None:
    """Replace the routes, which hold all the requests, by the best plan found.

    The first iterations fill the population: from the given plan, from the `earlier` members
    of the last decision, and then at random.
    """
    founders, best, only = len(pool.age) - 1, pool.best, variable(0)
    store(best, only, routes)
    for iteration in range(limit.iterations):
        spent = progress(limit, iteration)
        if spent >= 1.0:
            break
        rule, parent_cost = REASSIGN, np.inf
        perturbing = iteration >= founders and pool.members[0] > 0
        if perturbing:
            if parameters.rules:
                rule = choose_rule(tally, spent, stream)
            if rule == CROSS:
                parent = cross(problem, routes, pool, stream)
            elif rule == MERGE:
                parent = merge(problem, routes, pool)
            else:
                share = parameters.removal if parameters.rules else 0.05 + 0.05 * uniform(stream)
                parent = reassign(problem, routes, requests, pool, share, stream)
            parent_cost = pool.plans.cost[parent]
            tally.tries[rule] += 1
        elif iteration > len(earlier.cost):
            construct(problem, routes, requests, stream)
        elif iteration > 0:
            load(problem, earlier, iteration - 1, routes)
        if not complete(problem, routes, requests, stream):
            continue
        if parameters.skewed:
            skewed_descent(problem, routes, requests, descent, cache, limit, stream)
        else:
            simple_descent(problem, routes, requests, descent.order, cache, limit, stream)
        cost = total_cost(routes)
        if cost < best.cost[only]:
            store(best, only, routes)
        if perturbing and cost < parent_cost * (1.0 - 1e-12):
            tally.successes[rule] += 1
        if uniform(stream) < math.exp(min(parent_cost - cost, 0.0)):  # eq. 8
            update(pool, routes, requests, parameters.selective)
    load(problem, best, only, routes)

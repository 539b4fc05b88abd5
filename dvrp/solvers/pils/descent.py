"""The local searches: skewed variable neighbourhood descent, and the ablations' simple one."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import kernel, variable
from dvrp.kernels.limit import Limit
from dvrp.kernels.population import Population, load, new_population, store
from dvrp.kernels.routes import Routes, total_cost
from dvrp.kernels.scan_cache import ScanCache, out_of_time
from dvrp.kernels.stream import Stream, shuffle
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem
from dvrp.solvers.pils.neighbourhoods import Vicinity, draw, make, sweep
from dvrp.solvers.pils.pool import edge_distance

_MOST_SKEWED_STEPS = 3
"""Without an end to them, a step up and the step back would alternate for ever."""
_PATIENCE = 100
_ROUNDING = 1e-12


class Descent(NamedTuple):
    """The settings and the working space of the skewed descent."""

    order: Ints
    """The neighbourhoods in use."""
    alpha: float
    vicinity: Vicinity
    plans: Population
    """Space for the plans before and after a skewed step, and the best before any."""


def new_descent(routes: Routes, order: Ints, alpha: float, vicinity: Vicinity) -> Descent:
    return Descent(order, alpha, vicinity, new_population(routes, 3))


@kernel
def skewed_descent(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    descent: Descent,
    cache: ScanCache,
    limit: Limit,
    stream: Stream,
) -> None:
    """Improve the routes by one neighbourhood after another, in random order (Algorithm 2).

    Where a neighbourhood has no gain, a random neighbour is taken if it differs enough to make up
    for its cost (eq. 5). The routes end as the best plan on the way.
    """
    order, alpha, vicinity, plans = descent
    before, after, best = variable(0), variable(1), variable(2)
    shuffle(stream, order, len(order))
    plans.cost[best] = np.inf
    i, skewed_steps = 0, 0
    while i < len(order) and not out_of_time(cache, limit):
        kind, i = order[i], i + 1
        if sweep(problem, routes, requests, vicinity, cache, kind, limit, stream):
            i = 0
            continue
        neighbour = draw(problem, routes, requests, kind, alpha, stream)
        if neighbour.change == np.inf or skewed_steps == _MOST_SKEWED_STEPS:
            continue
        store(plans, before, routes)
        if plans.cost[before] < plans.cost[best]:
            store(plans, best, routes)
        make(problem, routes, neighbour)
        store(plans, after, routes)
        skewed = neighbour.change - alpha * edge_distance(plans, before, after, requests)
        if skewed < -_ROUNDING * plans.cost[before]:
            i, skewed_steps = 0, skewed_steps + 1
        else:
            load(problem, plans, before, routes)
    if plans.cost[best] < total_cost(routes):
        load(problem, plans, best, routes)


@kernel
def simple_descent(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    order: Ints,
    cache: ScanCache,
    limit: Limit,
    stream: Stream,
) -> None:
    """Take the best of one random neighbour of each kind, until 100 tries in a row gain nothing."""
    failures, bar = 0, -_ROUNDING * total_cost(routes)
    while failures < _PATIENCE and not out_of_time(cache, limit):
        best = draw(problem, routes, requests, order[0], bar, stream)
        for i in range(1, len(order)):
            neighbour = draw(problem, routes, requests, order[i], bar, stream)
            if neighbour.change < best.change:
                best = neighbour
        failures += 1
        cache.work[0] += _PATIENCE
        if best.change < 0.0:
            make(problem, routes, best)
            failures = 0

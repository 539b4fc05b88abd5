"""The variable neighbourhood search: shake, search locally, optimise later, accept."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import tolerated
from dvrp.kernels.insertion import cheapest_insertion
from dvrp.kernels.jit import kernel
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.moves import exchange
from dvrp.kernels.routes import Routes, cloned, copy_routes, insert, remove
from dvrp.kernels.scans import best_relocation, best_reversal, noise
from dvrp.kernels.step import Step, change, keep, new_step, touch, undo
from dvrp.kernels.stream import Stream, uniform
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem
from dvrp.solvers.ivns.shaking import Parameters, shake

_BETWEEN_CLOCK_READINGS = 8


class _State(NamedTuple):
    """What a search works on. `new` is the trial plan, and `current` the last one accepted."""

    new: Routes
    current: Routes
    best: Routes
    step: Step
    mean_leg: float
    """The unit of temperature."""


def improve(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    parameters: Parameters,
    limit: Limit,
    stream: Stream,
) -> None:
    """Make the routes the best plan found. `requests` are all that they hold."""
    if len(requests):
        driven = routes.cost.sum() - routes.fixed_cost[routes.size > 0].sum()
        leg = max(float(driven) / (len(requests) + np.count_nonzero(routes.cost)), 1e-12)
        step = new_step(problem, routes, requests)
        state = _State(cloned(routes), cloned(routes), routes, step, float(leg))
        _polish_start(problem, state, parameters, limit)
        _search(problem, state, parameters, limit, stream)


@kernel
def _search(
    problem: Problem, state: _State, parameters: Parameters, limit: Limit, stream: Stream
) -> None:
    new, current, step = state.new, state.current, state.step
    rounding = 1e-9 * state.mean_leg
    failures, above_best, temperature = 0, 0.0, 0.0
    for iteration in range(limit.iterations):
        if iteration % _BETWEEN_CLOCK_READINGS == 0:
            spent = progress(limit, iteration)
            if spent >= 1.0:
                break
            cooled = (parameters.cold / parameters.hot) ** spent
            temperature = state.mean_leg * parameters.hot * cooled
        neighbourhood = 1 + failures % parameters.neighbourhoods
        failures += 1
        if not shake(problem, new, step, neighbourhood, parameters, stream):
            continue

        shaken = step.touched[1], step.touched[2]
        two_opt = uniform(stream) < parameters.two_opt_rate
        for v in shaken:
            local_search(problem, new, v, two_opt, parameters.or_opt_length)
        if parameters.later_optimisation and above_best + change(step, new, current) < -rounding:
            for v in shaken:
                optimise_later(problem, new, step, v)

        added = change(step, new, current)
        if added > tolerated(temperature, stream):
            undo(step, new, current)
            continue
        keep(step, new, current)
        above_best += added
        if added < -rounding:
            failures = 0
        if above_best < -rounding:
            copy_routes(current, state.best)
            above_best = 0.0


@kernel
def _polish_start(problem: Problem, state: _State, parameters: Parameters, limit: Limit) -> None:
    """Treat each route as just shaken, so that a route which no shake reaches improves too."""
    new, current, step = state.new, state.current, state.step
    for v in range(len(new.size)):
        if new.size[v] and progress(limit, 0) < 1.0:
            touch(step, v)
            for two_opt in (True, False):
                local_search(problem, new, v, two_opt, parameters.or_opt_length)
            if parameters.later_optimisation:
                optimise_later(problem, new, step, v)
            if change(step, new, current) <= 0.0:
                keep(step, new, current)
            else:
                undo(step, new, current)
    copy_routes(current, state.best)


@kernel
def local_search(problem: Problem, routes: Routes, v: int, two_opt: bool, longest: int) -> None:
    """Make the best 2-opt move in the route, or else the best or-opt move, until none gains."""
    while True:
        if two_opt:
            move = best_reversal(problem, routes, v)
        else:
            move = best_relocation(problem, routes, v, v, longest)
        if move.change >= 0.0:
            return
        exchange(problem, routes, move.a, move.b)


@kernel
def optimise_later(problem: Problem, routes: Routes, step: Step, v: int) -> None:
    """Take each stop out of the route and put it where it adds least, in any route.

    After a gain it starts again from the first stop, and it ends after a pass without one.
    """
    position = 1
    while position <= routes.size[v]:
        request, before = routes.stops[v, position], routes.cost[v]
        remove(problem, routes, request)
        cost, target, after = cheapest_insertion(problem, routes, request)
        if routes.feasible[v] and cost < before - routes.cost[v] - noise(routes, v, target):
            touch(step, v)
            touch(step, target)
            position = 1
        else:
            target, after = v, position - 1
            position += 1
        insert(problem, routes, request, target, after)

"""Algorithm 2: destroy and repair by adaptive weights, under simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import tolerated
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.moves import exchange
from dvrp.kernels.routes import Routes, cloned, copy_routes, repeats_spare, total_cost
from dvrp.kernels.scans import Move, best_reversal, best_tail_swap
from dvrp.kernels.step import Step, change, keep, new_step, touch, undo
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.solvers.alns.destroy import REMOVALS, Ranking, destroy, new_ranking
from dvrp.solvers.alns.repair import INSERTIONS, Offers, new_offers, repair
from dvrp.solvers.alns.settings import Parameters


class Wheel(NamedTuple):
    """The roulette wheel, by pair of removal and insertion. Scores and uses are a segment's."""

    weight: Floats
    score: Floats
    uses: Ints


def new_wheel(pairs: int) -> Wheel:
    return Wheel(np.ones(pairs), np.zeros(pairs), np.zeros(pairs, np.int64))


@kernel
def spin(wheel: Wheel, stream: Stream) -> int:
    """Draw a pair in proportion to its weight (eq. 14), or evenly if all weights are 0."""
    total = 0.0
    for weight in wheel.weight:
        total += weight
    left = uniform(stream) * total
    for pair in range(len(wheel.weight)):
        left -= wheel.weight[pair]
        if left < 0.0:
            return pair
    return below(stream, len(wheel.weight))


@kernel
def end_segment(wheel: Wheel, reaction: float) -> None:
    """Move each used pair's weight towards its mean score (eq. 15), and clear the scores."""
    for pair in range(len(wheel.weight)):
        if wheel.uses[pair]:
            mean = wheel.score[pair] / wheel.uses[pair]
            wheel.weight[pair] = reaction * mean + (1.0 - reaction) * wheel.weight[pair]
        wheel.score[pair], wheel.uses[pair] = 0.0, 0


class _State(NamedTuple):
    """What a search works on. `new` is the trial plan, and `current` the last one accepted."""

    new: Routes
    current: Routes
    best: Routes
    step: Step
    ranking: Ranking
    offers: Offers
    wheel: Wheel


def improve(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    parameters: Parameters,
    limit: Limit,
    stream: Stream,
    until_whole: bool = False,
) -> int:
    """Make the routes the best plan found, and return the number of iterations.

    The unplanned ones of the requests are the pool. The best plan is the one that leaves the
    fewest there, and then the cheapest. With `until_whole`, the first that leaves none will do.
    """
    if not len(requests):
        return 0
    longest = float(problem.distance.max())
    state = _State(
        new=cloned(routes),
        current=cloned(routes),
        best=routes,
        step=new_step(problem, routes, requests),
        ranking=new_ranking(problem, longest),
        offers=new_offers(problem, routes, parameters.noise * longest),
        wheel=new_wheel(REMOVALS * INSERTIONS),
    )
    return _search(problem, state, parameters, limit, stream, until_whole)


@kernel
def _search(
    problem: Problem,
    state: _State,
    parameters: Parameters,
    limit: Limit,
    stream: Stream,
    until_whole: bool,
) -> int:
    new, current, step, wheel = state.new, state.current, state.step, state.wheel
    best = step.absent[0], total_cost(current)
    penalty = parameters.penalty * best[1]
    first_value = best[1] + penalty * best[0]  # eq. 16
    temperature = -parameters.start_worsening / math.log(parameters.start_acceptance) * first_value
    iteration = last_gain = 0
    while iteration - last_gain < parameters.patience and progress(limit, iteration) < 1.0:
        iteration += 1
        pair = spin(wheel, stream)
        destroy(problem, new, step, state.ranking, pair // INSERTIONS, parameters, stream)
        repair(problem, new, step, state.offers, pair % INSERTIONS, stream)

        added = change(step, new, current) + penalty * (step.loose[0] - step.absent[0])
        rounding, score = 1e-9 + 1e-12 * first_value, 0.0
        if added < math.inf and _beats(new, step, best, rounding):
            best, last_gain = _record_best(state), iteration
            accepted, score = True, parameters.best_score
        elif added < -rounding:
            accepted, score = True, parameters.better_score
        else:
            accepted = added <= tolerated(temperature, stream)
            score = parameters.accepted_score if accepted and added > rounding else 0.0
        _settle(state, accepted)
        wheel.uses[pair] += 1
        wheel.score[pair] += score
        temperature *= parameters.cooling

        if iteration % parameters.segment == 0:
            end_segment(wheel, parameters.reaction)
        if iteration % parameters.perturb_every == 0:
            perturb(problem, new, step)
            feasible = change(step, new, current) < math.inf
            if feasible and _beats(new, step, best, rounding):
                best, last_gain = _record_best(state), iteration
            _settle(state, feasible)
        if until_whole and best[0] == 0:
            break
    return iteration


@inlined
def _beats(new: Routes, step: Step, best: tuple[int, float], rounding: float) -> bool:
    """Whether the trial plan leaves fewer requests out than the best, or as many at less cost."""
    return bool((step.loose[0], total_cost(new) + rounding) < best)


@inlined
def _record_best(state: _State) -> tuple[int, float]:
    copy_routes(state.new, state.best)
    return state.step.loose[0], total_cost(state.best)


@inlined
def _settle(state: _State, accepted: bool) -> None:
    if accepted:
        keep(state.step, state.new, state.current)
    else:
        undo(state.step, state.new, state.current)


@kernel
def perturb(problem: Problem, routes: Routes, step: Step) -> None:
    """Line 21: 2-opt in each route and 2-opt* in each pair of routes, for as long as it gains."""
    fleet = len(routes.size)
    for u in range(fleet):
        while _make(problem, routes, step, best_reversal(problem, routes, u)):
            pass
    for u in range(fleet):
        for v in range(u + 1, fleet):
            if not (repeats_spare(routes, u) or repeats_spare(routes, v)):
                while _make(problem, routes, step, best_tail_swap(problem, routes, u, v)):
                    pass


@inlined
def _make(problem: Problem, routes: Routes, step: Step, move: Move) -> bool:
    """Make the move if it gains, and return whether it does."""
    if move.change < 0.0:
        exchange(problem, routes, move.a, move.b)
        touch(step, move.a.v)
        touch(step, move.b.v)
    return move.change < 0.0

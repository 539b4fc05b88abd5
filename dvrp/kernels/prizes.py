"""SISR with prizes: it minimises the routes' cost plus the prizes of the requests left out.

A request that must be served has an infinite prize. Unlike plain SISR, a step tries only a few of
the requests that are left out. So it begins with the lists `absent` and `loose` of `Step` empty.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import Cooling, Proposal, anneal
from dvrp.kernels.insertion import cheapest_insertion, cheapest_position, saving
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.limit import Limit
from dvrp.kernels.routes import UNPLANNED, Routes, cut, insert, is_spare, refresh, remove
from dvrp.kernels.sisr import (
    Search,
    new_search,
    register_sisr,
    try_long_move,
)
from dvrp.kernels.step import Step, append, change, find_neighbours, new_step, touch
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.kernels.strings import StepParameters, add_nearby, cheapest_nearby, order_loose, ruin
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem

_MOST_TAKEN_UP = 8
"""Of the left-out requests near its seed, a step tries up to this many."""
_LOSS_RATE = 1 / 6
"""The share of steps that insert even at a loss, since a group may pay where none does alone."""
_CLOSING_RATE, _LONGEST_CLOSED = 0.1, 30
"""The share of steps that empty a whole route, if it has no more stops than this."""
_OPENING_RATE, _MOST_FOR_OPENING = 0.15, 24
"""The share of steps that begin a new route at a loss, and the left-out requests that they try.
A trip from the depot costs many prizes, so ordinary steps seldom change the number of routes."""


class PrizeSearch(NamedTuple):
    """The state of SISR's search, with the prize of each request."""

    search: Search
    prizes: Floats


def collect_prizes(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    prizes: Floats,
    limit: Limit,
    stream: Stream,
    parameters: StepParameters,
    temperatures: Cooling,
) -> None:
    """Improve the routes in place, by their cost plus the prizes of the requests left out.

    The routes must hold each request whose prize is infinite. `prizes` is by request, and the
    temperatures are in units of cost.
    """
    if len(requests):
        search = new_search(problem, routes, new_step(problem, routes, requests), parameters)
        anneal(PrizeSearch(search, prizes), temperatures, limit, stream)


@kernel
def insert_profitable(problem: Problem, routes: Routes, requests: Ints, prizes: Floats) -> None:
    """Put each unplanned request, in order, where it is cheapest, if that is below its prize."""
    for request in requests:
        if routes.vehicle_of[request] == UNPLANNED:
            cost, v, after = cheapest_insertion(problem, routes, request)
            if cost < prizes[request]:
                insert(problem, routes, request, v, after)


@inlined
def _make_step(search: Search, prizes: Floats, bound: float, stream: Stream) -> float:
    """Change the working plan, and return what that adds. Infinity if the step was given up."""
    problem, parameters, step = search.problem, search.parameters, search.step
    working, accepted = search.working, search.accepted
    seed = step.requests[below(stream, len(step.requests))]
    find_neighbours(problem, step, seed)
    if uniform(stream) < parameters.trade_rate and try_long_move(search, seed, bound, stream):
        return change(step, working, accepted)
    ruin(problem, working, step, parameters, seed, stream)
    if step.touched[0] and uniform(stream) < _CLOSING_RATE:
        _close_route(problem, working, step, step.touched[1])
    opening = uniform(stream) < _OPENING_RATE
    most = _MOST_FOR_OPENING if opening else _MOST_TAKEN_UP
    _take_up(accepted, step, seed, below(stream, most + 1))
    at_stake = _sum(prizes, step.absent)
    saved = at_stake - change(step, working, accepted)
    allowance = bound + saved if saved > -np.inf else np.inf
    if not _recreate(search, prizes, allowance, opening, stream):
        return np.inf
    return change(step, working, accepted) + _sum(prizes, step.loose) - at_stake


@inlined
def _close_route(problem: Problem, routes: Routes, step: Step, v: int) -> None:
    """Make all of a route's requests loose, unless it is too long."""
    if routes.size[v] <= _LONGEST_CLOSED:
        for k in range(1, routes.size[v] + 1):
            append(step.loose, routes.stops[v, k])
        cut(routes, v, 1, routes.size[v])
        refresh(problem, routes, v)


@inlined
def _in_new_route(problem: Problem, routes: Routes, request: int) -> tuple[float, int, int]:
    """Try the request in the first spare's route. Returns what `cheapest_insertion` does."""
    for v in range(len(routes.size)):
        if is_spare(routes, v):
            cost, after = cheapest_position(problem, routes, request, v)
            return cost, UNPLANNED if after == UNPLANNED else v, after
    return np.inf, UNPLANNED, UNPLANNED


@inlined
def _take_up(accepted: Routes, step: Step, seed: int, count: int) -> None:
    """Give the left-out requests nearest to the seed a chance in this step."""
    for request in step.neighbours[seed]:
        if step.absent[0] >= count:
            break
        if accepted.vehicle_of[request] == UNPLANNED:
            append(step.absent, request)
            append(step.loose, request)


@inlined
def _recreate(
    search: Search, prizes: Floats, allowance: float, opening: bool, stream: Stream
) -> bool:
    """Insert the loose requests that pay. Gives up, with False, once the allowance is spent."""
    problem, parameters, step = search.problem, search.parameters, search.step
    routes = search.working
    order_loose(problem, step, stream)
    count, at_a_loss = step.loose[0], opening or uniform(stream) < _LOSS_RATE
    for i in range(1, count + 1):
        request = step.loose[i]
        if opening and i == 1:
            cost, v, after = _in_new_route(problem, routes, request)
        else:
            cost, v, after = cheapest_nearby(problem, routes, step, request, parameters, stream)
        allowance -= min(cost, prizes[request])
        if not allowance >= 0.0:
            return False
        if v != UNPLANNED and (at_a_loss or cost < prizes[request]):
            add_nearby(step, v)
            if is_spare(routes, v) and v + 1 < len(routes.size):
                add_nearby(step, v + 1)
            touch(step, v)
            insert(problem, routes, request, v, after)
    step.loose[0] = 0
    for i in range(1, count + 1):
        request = step.loose[i]
        planned = routes.vehicle_of[request] != UNPLANNED
        if planned and saving(problem, routes, request) > prizes[request]:
            remove(problem, routes, request)
        if routes.vehicle_of[request] == UNPLANNED:
            append(step.loose, request)
    return True


@inlined
def _sum(prizes: Floats, items: Ints) -> float:
    """Sum the prizes of a list of requests."""
    total = 0.0
    for i in range(1, items[0] + 1):
        total += prizes[items[i]]
    return total


@inlined
def _propose(state: PrizeSearch, threshold: float, stream: Stream) -> Proposal:
    state.search.step.absent[0] = state.search.step.loose[0] = 0
    return Proposal(_make_step(state.search, state.prizes, threshold, stream), 0, True)


register_sisr(PrizeSearch, _propose)

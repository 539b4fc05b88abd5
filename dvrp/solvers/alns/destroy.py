"""The four removals (section 3.2.1). They differ only in how they rank the planned requests."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import saving
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import UNPLANNED, Routes, remove
from dvrp.kernels.step import Step, append, touch
from dvrp.kernels.stream import Stream, below, shuffle, uniform
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.solvers.alns.settings import Parameters

RANDOM, WORST, STATIC_RELATED, TIME_RELATED = range(4)
REMOVALS = 4


class Ranking(NamedTuple):
    """The working space in which a removal ranks the planned requests."""

    candidates: Ints
    """The requests that are still planned, from element 0 on."""
    rank_index: Floats
    """The paper's J, by request. The lowest is the likeliest to be removed."""
    distance_scale: float
    """1 / M_d, for which we take the longest distance known."""


def new_ranking(problem: Problem, longest: float) -> Ranking:
    nodes = len(problem.demand)
    return Ranking(np.empty(nodes, np.int64), np.empty(nodes), 1.0 / (longest or 1.0))


@kernel
def destroy(
    problem: Problem,
    routes: Routes,
    step: Step,
    ranking: Ranking,
    removal: int,
    parameters: Parameters,
    stream: Stream,
) -> None:
    """Algorithm 3: move q requests from the routes to the step's loose ones."""
    candidates, index = ranking.candidates, ranking.rank_index
    planned = _list_planned(routes, step, candidates)
    if not planned:
        return
    shuffle(stream, candidates, planned)  # so that ties fall at random
    fewest = min(parameters.min_removed, parameters.max_removed)
    wanted = min(fewest + below(stream, parameters.max_removed - fewest + 1), planned)

    if removal == RANDOM:
        for request in candidates[:planned]:
            index[request] = uniform(stream)
    elif removal == WORST:
        for request in candidates[:planned]:
            index[request] = -saving(problem, routes, request)  # eq. 18
    elif removal == STATIC_RELATED:
        reference = step.loose[1 + below(stream, step.loose[0])] if step.loose[0] else candidates[0]
        for request in candidates[:planned]:
            index[request] = unrelatedness(problem, ranking, parameters, reference, request)
    else:
        moment = _draw_moment(problem, routes, candidates[:planned], stream)
        for request in candidates[:planned]:
            index[request] = time_apart(problem, routes, request, moment)

    for left in range(planned, planned - wanted, -1):
        rank = int(uniform(stream) ** parameters.determinism * left)
        request = select(candidates[:left], index, rank)
        candidates[rank] = candidates[left - 1]
        v, position = routes.vehicle_of[request], routes.position_of[request]
        touch(step, v)
        append(step.loose, request)
        remove(problem, routes, request)
        if removal == WORST:
            for k in range(max(position - 1, 1), min(position, routes.size[v]) + 1):
                index[routes.stops[v, k]] = -saving(problem, routes, routes.stops[v, k])


@inlined
def unrelatedness(
    problem: Problem, ranking: Ranking, parameters: Parameters, reference: int, request: int
) -> float:
    """How far apart two requests are in place and due time (eq. 19). M_t is the day's length."""
    opens, closes = problem.ready[0], problem.due[0]
    in_place = problem.distance[reference, request] * ranking.distance_scale
    gap = abs(min(problem.due[reference], closes) - min(problem.due[request], closes))
    in_time = gap / (closes - opens)
    return float(parameters.distance_weight * in_place + parameters.due_weight * in_time)


@inlined
def time_apart(problem: Problem, routes: Routes, request: int, moment: float) -> float:
    """How far the moment is from the times at which the request's service can start (eq. 20)."""
    earliest, latest = _start_times(problem, routes, request)
    return max(earliest - moment, moment - latest, 0.0)


@kernel
def select(items: Ints, index: Floats, rank: int) -> int:
    """The item that sorting by index would put at this rank. It is moved there (Hoare's FIND)."""
    low, high = 0, len(items) - 1
    while low < high:
        pivot, i, j = index[items[rank]], low, high
        while i <= j:
            while index[items[i]] < pivot:
                i += 1
            while index[items[j]] > pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return int(items[rank])


@inlined
def _list_planned(routes: Routes, step: Step, candidates: Ints) -> int:
    """Write the planned requests into `candidates`, and return how many there are."""
    planned = 0
    for request in step.requests:
        if routes.vehicle_of[request] != UNPLANNED:
            candidates[planned] = request
            planned += 1
    return planned


@inlined
def _start_times(problem: Problem, routes: Routes, request: int) -> tuple[float, float]:
    """The forward and the backward start of service, b and z."""
    v, k = routes.vehicle_of[request], routes.position_of[request]
    return routes.earliest_leave[v, k] - problem.service[request], routes.latest_start[v, k]


@inlined
def _draw_moment(problem: Problem, routes: Routes, requests: Ints, stream: Stream) -> float:
    """Draw a time between the earliest and the latest at which any of the requests can start."""
    first, last = np.inf, -np.inf
    for request in requests:
        earliest, latest = _start_times(problem, routes, request)
        first, last = min(first, earliest), max(last, latest)
    return first + uniform(stream) * (last - first)

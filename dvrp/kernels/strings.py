"""The ruin and the recreate of SISR (Christiaens and Vanden Berghe 2020)."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import cheapest_insertion, detour, has_room, on_time
from dvrp.kernels.jit import inlined, unsigned
from dvrp.kernels.routes import UNPLANNED, Routes, cut, insert, is_spare, refresh, repeats_spare
from dvrp.kernels.step import Step, append, touch
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem


class StepParameters(NamedTuple):
    """The settings of `sisr` that shape a step."""

    mean_removed: float = 10.0
    max_string: float = 10.0
    split_rate: float = 0.5
    blink_rate: float = 0.01
    trade_rate: float = 1.0


@inlined
def ruin(
    problem: Problem,
    routes: Routes,
    step: Step,
    parameters: StepParameters,
    seed: int,
    stream: Stream,
) -> None:
    """Remove a string from each of a few routes near the seed.

    `find_neighbours` must have been called for the seed.
    """
    busy = _list_nearby_routes(routes, step, seed)
    longest = min(
        parameters.max_string, max((len(step.requests) - step.loose[0]) / max(busy, 1), 1)
    )
    most = max(4.0 * parameters.mean_removed / (1.0 + longest) - 1.0, 1.0)
    wanted = int(1.0 + uniform(stream) * most)
    for request in step.neighbours[seed]:
        v = routes.vehicle_of[request]
        if v == UNPLANNED or step.is_touched[v]:
            continue
        touch(step, v)
        length = int(1.0 + uniform(stream) * min(routes.size[v], longest))
        kept = 0
        if 1 < length < routes.size[v] and uniform(stream) < parameters.split_rate:
            kept = 1 + below(stream, routes.size[v] - length)
        _remove_string(routes, step, request, length, kept, stream)
        refresh(problem, routes, v)
        if step.touched[0] >= wanted:
            break


@inlined
def recreate(
    problem: Problem,
    routes: Routes,
    step: Step,
    parameters: StepParameters,
    allowance: float,
    stream: Stream,
) -> bool:
    """Reinsert the loose requests. Those that fit nowhere stay loose.

    Gives up, with False, once more are left out than the accepted plan lacks, or if that lacks
    none and the insertions have cost more than the allowance. Only `undo` may follow then.
    """
    order_loose(problem, step, stream)
    count, step.loose[0] = step.loose[0], 0
    for i in range(1, count + 1):
        request = step.loose[i]
        cost, v, after = cheapest_nearby(problem, routes, step, request, parameters, stream)
        if v == UNPLANNED and step.absent[0]:
            cost, v, after = cheapest_insertion(problem, routes, request)
        if v == UNPLANNED:
            append(step.loose, request)
            if step.loose[0] > step.absent[0]:
                return False
            continue
        allowance -= cost
        if allowance < 0.0 and not step.absent[0]:
            return False
        if is_spare(routes, v) and v + 1 < len(routes.size):
            add_nearby(step, v + 1)
        touch(step, v)
        insert(problem, routes, request, v, after)
    return True


@inlined
def add_nearby(step: Step, v: int) -> None:
    """Let this step insert into route `v` too."""
    if not step.is_nearby[v]:
        step.is_nearby[v] = 1
        append(step.nearby, v)


@inlined
def _list_nearby_routes(routes: Routes, step: Step, seed: int) -> int:
    """List in `nearby` the routes of the seed's neighbours, and the empty ones.

    Returns how many routes of the whole plan have stops.
    """
    everywhere = len(step.requests) == step.neighbours.shape[1]
    busy = step.nearby[0] = 0
    for v in range(len(routes.size)):
        step.is_nearby[v] = 0
        busy += routes.size[v] > 0
        if (everywhere or routes.size[v] == 0) and not repeats_spare(routes, v):
            add_nearby(step, v)
    if not everywhere:
        for request in step.neighbours[seed]:
            if routes.vehicle_of[request] != UNPLANNED:
                add_nearby(step, routes.vehicle_of[request])
    return busy


@inlined
def _remove_string(
    routes: Routes, step: Step, request: int, length: int, kept: int, stream: Stream
) -> None:
    """Remove `length` stops around the request, leaving `kept` stops in the string's middle."""
    v, span = routes.vehicle_of[request], length + kept
    lowest = max(1, routes.position_of[request] - span + 1)
    highest = min(routes.position_of[request], routes.size[v] - span + 1)
    first = lowest + below(stream, highest - lowest + 1)
    head = 1 + below(stream, length - 1) if kept else length
    for k in range(first, first + span):
        if not first + head <= k < first + head + kept:
            append(step.loose, routes.stops[v, k])
    if kept:
        cut(routes, v, first + head + kept, length - head)
    cut(routes, v, first, head)


@inlined
def order_loose(problem: Problem, step: Step, stream: Stream) -> None:
    """Sort the loose requests for reinsertion, by a rule that is drawn at random.

    The rules are: at random, by demand, far first, near first, and by window width (4:4:2:1:2).
    """
    draw, loose, keys = below(stream, 13), step.loose, step.keys
    for i in range(1, loose[0] + 1):
        request, key = loose[i], uniform(stream)
        if 4 <= draw < 8:
            key = 1e-9 * key - problem.demand[request]
        elif 8 <= draw < 10:
            key = -problem.distance[0, request]
        elif draw == 10:
            key = problem.distance[0, request]
        elif draw > 10:
            key = 1e-6 * key + problem.due[request] - problem.ready[request]
        k = i
        while k > 1 and keys[k - 1] > key:
            keys[k], loose[k] = keys[k - 1], loose[k - 1]
            k -= 1
        keys[k], loose[k] = key, request


@inlined
def cheapest_nearby(
    problem: Problem,
    routes: Routes,
    step: Step,
    request: int,
    parameters: StepParameters,
    stream: Stream,
) -> tuple[float, int, int]:
    """Find the cheapest position in the nearby routes, overlooking one now and then.

    Returns the added cost, the vehicle and the position to go behind, as `cheapest_insertion` does.
    The cost includes only a random share of an empty route's fixed cost.
    """
    best, vehicle, where, request = np.inf, UNPLANNED, UNPLANNED, unsigned(request)
    too_late = problem.due[request] + TOLERANCE
    too_early = problem.ready[request] + problem.service[request] - TOLERANCE
    for i in range(1, step.nearby[0] + 1):
        v = unsigned(step.nearby[i])
        if not has_room(problem, routes, request, v):
            continue
        discount = 0.0
        if routes.size[v] == 0 and routes.fixed_cost[v] > 0.0:
            # Later insertions share a fixed cost. Charged in full, it would bar large vehicles.
            discount = uniform(stream) * routes.fixed_cost[v]
        for position in range(routes.size[v] + 1):
            after = unsigned(position)
            if routes.latest_start[v, after + 1] < too_early:
                continue
            if routes.earliest_leave[v, after] > too_late:
                break
            cost = detour(problem, routes, request, v, after) - discount
            if (
                cost < best
                and on_time(problem, routes, request, v, after)
                and uniform(stream) >= parameters.blink_rate
            ):
                best, vehicle, where = cost, v, after
    return best, vehicle, where

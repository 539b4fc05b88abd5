"""One ruin-and-recreate step in progress: which requests are out, and which routes it changed.

Keeping or undoing a step costs nothing for the routes that it left alone.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import UNPLANNED, Routes, copy_route
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem

NEIGHBOURS = 64


class Step(NamedTuple):
    """The working space of a step. A list has its length in element 0, then its items."""

    requests: Ints
    """All the requests that the plan should hold."""
    seeds: Ints
    """The requests around which steps are made."""
    neighbours: Ints
    """By [request, rank], nearest first. A row is 0 until it is first needed."""
    absent: Ints
    """The list of requests that the accepted plan lacks."""
    loose: Ints
    """The list of requests that the working plan lacks."""
    touched: Ints
    """The list of routes in which the working plan differs from the accepted one."""
    nearby: Ints
    """The list of routes that this step inserts into."""
    is_touched: Ints
    is_nearby: Ints
    keys: Floats
    """Space for sorting."""


def new_step(problem: Problem, routes: Routes, requests: Ints, seeds: Ints | None = None) -> Step:
    """Make the working space for steps on these requests. By default, each may be a seed."""
    fleet, count = len(routes.size), len(requests)
    missing = requests[routes.vehicle_of[requests] == UNPLANNED]
    absent = np.zeros(count + 1, np.int64)
    absent[0], absent[1 : len(missing) + 1] = len(missing), missing
    return Step(
        requests=requests,
        seeds=requests if seeds is None else seeds,
        neighbours=np.zeros((len(problem.demand), min(NEIGHBOURS, count)), np.int64),
        absent=absent,
        loose=absent.copy(),
        touched=np.zeros(fleet + 1, np.int64),
        nearby=np.zeros(fleet + 1, np.int64),
        is_touched=np.zeros(fleet, np.int64),
        is_nearby=np.zeros(fleet, np.int64),
        keys=np.empty(count + 1),
    )


@inlined
def append(items: Ints, item: int) -> None:
    """Add an item to a list that has its length in element 0."""
    items[0] += 1
    items[items[0]] = item


@inlined
def touch(step: Step, v: int) -> None:
    """Note that the step changes this route."""
    if not step.is_touched[v]:
        step.is_touched[v] = 1
        append(step.touched, v)


@kernel
def find_neighbours(problem: Problem, step: Step, request: int) -> None:
    """Fill the request's row of `neighbours`, unless that has been done."""
    row, keys = step.neighbours[request], step.keys
    if row[0]:
        return
    filled = 0
    for other in step.requests:
        key = -1.0 if other == request else problem.distance[request, other]
        filled = keep_nearest(row, keys, filled, other, key)


@inlined
def keep_nearest(row: Ints, keys: Floats, filled: int, item: int, key: float) -> int:
    """Sort an item into a row of those with the least keys. Returns how much of it is filled."""
    if filled < len(row):
        filled += 1
    elif key >= keys[filled - 1]:
        return filled
    k = filled - 1
    while k > 0 and keys[k - 1] > key:
        keys[k], row[k] = keys[k - 1], row[k - 1]
        k -= 1
    keys[k], row[k] = key, item
    return filled


@inlined
def _settle(step: Step, source: Routes, target: Routes, lacking: Ints, copy: Ints) -> None:
    """End the step: the target plan, and its list of requests left out, become the source's."""
    for i in range(1, step.touched[0] + 1):
        copy_route(source, target, step.touched[i])
        step.is_touched[step.touched[i]] = 0
    step.touched[0] = 0
    copy[0] = lacking[0]
    for i in range(1, lacking[0] + 1):
        copy[i] = lacking[i]
        target.vehicle_of[lacking[i]] = UNPLANNED


@inlined
def keep(step: Step, working: Routes, accepted: Routes) -> None:
    """End the step by making the accepted plan equal to the working one."""
    _settle(step, working, accepted, step.loose, step.absent)


@inlined
def undo(step: Step, working: Routes, accepted: Routes) -> None:
    """End the step by making the working plan equal to the accepted one again."""
    _settle(step, accepted, working, step.absent, step.loose)


@inlined
def change(step: Step, working: Routes, accepted: Routes) -> float:
    """What the step adds to the cost. Infinity if it leaves a route infeasible."""
    total = 0.0
    for i in range(1, step.touched[0] + 1):
        v = step.touched[i]
        total += working.cost[v] - accepted.cost[v] if working.feasible[v] else np.inf
    return total


@inlined
def differs(step: Step, working: Routes, accepted: Routes) -> bool:
    """Whether the step changed a route. Many put every request back where it was."""
    for i in range(1, step.touched[0] + 1):
        v = step.touched[i]
        for k in range(1, working.size[v] + 2):
            if working.stops[v, k] != accepted.stops[v, k]:
                return True
    return False

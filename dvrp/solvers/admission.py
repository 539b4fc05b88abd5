"""How new requests get into the plan: directly, after splitting a route, or by rearranging."""

from typing import Literal

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.insertion import cheapest_insertion, cheapest_position, insert_each, is_in_reach
from dvrp.kernels.jit import kernel, variable
from dvrp.kernels.limit import Limit
from dvrp.kernels.moves import cost_change, exchange, fits, tail
from dvrp.kernels.routes import UNPLANNED, Routes, insert, is_spare, planned, repeats_spare
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import Stream
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Snapshot

Admission = Literal["direct", "split", "rearrange"]

_RESCUE_ITERATIONS = 2000
_RESCUE_COOLING = Cooling(hot=5.0, cold=0.5)


def admit(
    snapshot: Snapshot,
    routes: Routes,
    budget: Budget,
    stream: Stream,
    admission: Admission = "rearrange",
) -> Ints:
    """Add as many new requests to the routes as the rule can. Returns all that are then planned.

    At the depot's opening the plan is always rearranged: static customers cannot be refused.
    """
    problem = snapshot.problem
    if admission == "rearrange" or snapshot.now == problem.ready[0]:
        _rearrange(snapshot, routes, budget, stream)
    elif admission == "split":
        insert_or_split(problem, routes, np.array(snapshot.new, np.int64))
    else:
        insert_each(problem, routes, np.array(snapshot.new, np.int64))
    return planned(routes)


def _rearrange(snapshot: Snapshot, routes: Routes, budget: Budget, stream: Stream) -> None:
    """Insert the new requests, the most urgent first, and search for room for those left over.

    The search has a fixed length, so that a small budget does not cause refusals.
    """
    problem = snapshot.problem
    new = np.array(sorted(snapshot.new, key=lambda c: problem.due[c]), np.int64)
    if insert_each(problem, routes, new) and insert_each(problem, routes, new):
        unplanned = new[routes.vehicle_of[new] == UNPLANNED]
        if left := [c for c in unplanned if is_in_reach(problem, routes, c)]:
            requests = np.append(planned(routes), left)
            limit = Limit(round(_RESCUE_ITERATIONS * max(budget.multiple, 1.0)), 0.0, 0.0)
            anneal_routes(
                problem, routes, requests, limit, stream,
                cooling=_RESCUE_COOLING, optional=new, admitting=True,
            )  # fmt: skip


@kernel
def insert_or_split(problem: Problem, routes: Routes, requests: Ints) -> None:
    """HSVND's Algorithm 4: insert each request directly, or else after a split.

    A direct insertion (rule 3) is in time (rule 1) and within the capacity (rule 2).
    """
    for request in requests:
        _, v, after = cheapest_insertion(problem, routes, request)
        if v == UNPLANNED and _split_for(problem, routes, request):
            _, v, after = cheapest_insertion(problem, routes, request)
        if v != UNPLANNED:
            insert(problem, routes, request, v, after)


@kernel
def _split_for(problem: Problem, routes: Routes, request: int) -> bool:
    """Rule 4: hand the end of a route to a spare vehicle, so that one part takes the request."""
    least, best = np.inf, (UNPLANNED, 0, 0)
    for spare in range(len(routes.size)):
        if not is_spare(routes, spare) or repeats_spare(routes, spare):
            continue
        nothing = tail(routes, spare, routes.size[spare])
        for v in range(len(routes.size)):
            for kept in range(routes.size[v]):
                end = tail(routes, v, kept)
                if not fits(problem, routes, end, nothing):  # eq. 23
                    continue
                cost = cost_change(problem, routes, end, nothing)
                exchange(problem, routes, end, nothing)
                in_first, _ = cheapest_position(problem, routes, request, v)
                in_second, _ = cheapest_position(problem, routes, request, spare)
                cost += min(in_first, in_second)
                exchange(problem, routes, tail(routes, v, kept), tail(routes, spare, variable(0)))
                if cost < least:
                    least, best = cost, (v, kept, spare)
    v, kept, spare = best
    if v != UNPLANNED:
        exchange(problem, routes, tail(routes, v, kept), tail(routes, spare, routes.size[spare]))
    return v != UNPLANNED

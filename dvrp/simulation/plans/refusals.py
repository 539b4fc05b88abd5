"""Why a request was refused: whether the day, the plan or the solver was the cause."""

from enum import StrEnum
from itertools import chain

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Ints
from dvrp.simulation.plans.reach import obstacle
from dvrp.simulation.plans.timing import Bounds, first_fault
from dvrp.simulation.world.fleet import FREE, Fleet, Standing


class Reason(StrEnum):
    """Why a request was refused, in words for the user. A row counts it as `refused_NAME`."""

    UNREACHABLE = "out of reach when it called"
    NO_ROOM = "no room in the plan"
    DECLINED = "declined by the solver"
    BREAKDOWN = "its vehicle broke down"


_NOT_AT_ALL, _ALONE, _IN_THE_PLAN = range(3)


def reasons_for(
    requests: list[int], fleet: Fleet, vehicles: list[int], bounds: Bounds, now: float
) -> dict[int, Reason]:
    """Say why the plan that these vehicles have just been given leaves each request out.

    A request that could be inserted as the routes stand was declined. With rules on the order of
    loading, only the end of a route is tried.
    """
    network, routes = fleet.network, [fleet.vehicles[v].route for v in vehicles]
    packed = [len(vehicles), *vehicles, *map(len, routes), *chain.from_iterable(routes)]
    plan, scratch = np.array(packed, np.int64), np.empty(len(packed) + 2, np.int64)
    at_the_end = bool(network.terms.unloading or network.terms.one_pickup_site)
    reasons = {}
    for request in requests:
        has_pickup = -request in network.facts
        room = _room(bounds, fleet.standing, now, plan, request, has_pickup, at_the_end, scratch)
        if room == _IN_THE_PLAN:
            reasons[request] = Reason.DECLINED
        elif room == _ALONE or (vehicles and not obstacle(fleet, request, now)):
            reasons[request] = Reason.NO_ROOM
        else:
            reasons[request] = Reason.UNREACHABLE
    return reasons


@kernel
def _room(
    bounds: Bounds,
    standing: Standing,
    now: float,
    plan: Ints,
    request: int,
    has_pickup: bool,
    at_the_end: bool,
    scratch: Ints,
) -> int:
    """Whether the request fits into a route of the packed plan, or at least into an empty one."""
    count, room = plan[0], _NOT_AT_ALL
    end = 1 + 2 * count
    for i in range(count):
        v, first, end = plan[1 + i], end, end + plan[1 + count + i]
        route, free = plan[first:end], max(standing.amounts[FREE, v], now)
        size = _insert(route[:0], request, 0 if has_pickup else -1, 0, scratch)
        if first_fault(bounds, standing, v, free, scratch[:size])[0]:
            continue
        room, least = _ALONE, len(route) if at_the_end else 0
        for position in range(least, len(route) + 1):
            for pickup in range(least, position + 1) if has_pickup else range(-1, 0):
                size = _insert(route, request, pickup, position, scratch)
                if not first_fault(bounds, standing, v, free, scratch[:size])[0]:
                    return _IN_THE_PLAN
    return room


@inlined
def _insert(route: Ints, request: int, pickup: int, position: int, scratch: Ints) -> int:
    """Copy the route with the request, and its pickup unless at -1, put in. Returns the size."""
    size = 0
    for k in range(len(route) + 1):
        if k == pickup:
            scratch[size], size = -request, size + 1
        if k == position:
            scratch[size], size = request, size + 1
        if k < len(route):
            scratch[size], size = route[k], size + 1
    return size

"""The routes of a plan as arrays, with the sums that make a move's effect a matter of look-ups.

Position 0 of a route is the vehicle's present place, positions 1 to `size` are its open stops,
and position `size + 1` is the depot. Change `stops` and `size`, then call `refresh`.

Requests may have dispatch windows. A route then leaves its place no sooner than the last release
among its stops, and no later than the first of their deadlines.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels import rules
from dvrp.kernels.jit import inlined, kernel, unsigned, variable
from dvrp.model.arrays import Floats, Ints, frozen
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem, Vehicles
from dvrp.model.snapshot import Plan, Snapshot

UNPLANNED = -1
_NO_WINDOWS = frozen(np.empty((0, 2)))
_NO_TIMES = np.empty((0, 0))
_FEW_POSITIONS = 2**14
"""Up to this many positions in all, it is not worth finding out how long a route can be."""


class Routes(NamedTuple):
    """A plan for a day without needs, as the kernels work on it.

    The arrays are by [vehicle], by [vehicle, position] or, from `vehicle_of` on, by [request].
    """

    size: Ints
    feasible: NDArray[np.bool_]
    cost: Floats
    """The distance to go, plus the fixed cost if the route has stops."""
    room: Floats
    """The capacity left at the end of the route."""
    fixed_cost: Floats
    capacity: Floats
    free: Floats
    """When the vehicle could leave its place, but for releases."""
    kind: Ints
    """The first vehicle that is just like this one. Vehicles of a kind can swap their routes."""
    stops: Ints
    arc: Floats
    """The distance to the next position."""
    load: Floats
    """The load on leaving, with what was served before position 1."""
    earliest_leave: Floats
    latest_start: Floats
    """The latest start of service that keeps the rest of the route on time. With dispatch
    windows, position 0 has the latest departure."""
    elapsed: Floats
    """With dispatch windows, the travel and service from position 0 up to leaving."""
    vehicle_of: Ints
    """UNPLANNED for a request that is in no route."""
    position_of: Ints
    dispatch_windows: Floats
    """Each request's release and deadline for its route to leave. Empty if there are none."""
    inbound: Floats
    """The distances by [to, from]. If they are symmetric, a scan thus reads one row alone."""


def new_routes(
    problem: Problem,
    vehicles: Vehicles,
    plan: Sequence[Sequence[int]],
    most: int,
    dispatch_windows: Floats | None = None,
    symmetric: bool = False,
) -> Routes:
    """Lay out a plan in arrays that have space for any feasible route of up to `most` stops.

    Vehicles beyond the plan's last route get empty ones.
    """
    count, nodes, size = len(vehicles.place), len(problem.demand), [*map(len, plan)]
    if count * most > _FEW_POSITIONS:
        most = min(most, max(_most_stops(problem, vehicles), *size, 0))
    # One large block stays with the allocator, where several would be paged in anew each time.
    cost, room, fixed_cost, capacity, free = np.empty((5, count))
    stops, arc, load, earliest_leave, latest_start, elapsed = np.empty((6, count, most + 2))
    routes = Routes(
        size=np.array(size + [0] * (count - len(size)), np.int64),
        feasible=np.empty(count, np.bool_),
        cost=cost,
        room=room,
        fixed_cost=fixed_cost,
        capacity=capacity,
        free=free,
        kind=np.empty(count, np.int64),
        stops=stops.view(np.int64),
        arc=arc,
        load=load,
        earliest_leave=earliest_leave,
        latest_start=latest_start,
        elapsed=_NO_TIMES if dispatch_windows is None else elapsed,
        vehicle_of=np.empty(nodes, np.int64),
        position_of=np.zeros(nodes, np.int64),
        dispatch_windows=_NO_WINDOWS if dispatch_windows is None else frozen(dispatch_windows),
        inbound=problem.distance if symmetric else problem.distance.T,
    )
    _fill(problem, vehicles, routes, np.fromiter(chain.from_iterable(plan), np.int64, sum(size)))
    return routes


def _most_stops(problem: Problem, vehicles: Vehicles) -> int:
    """A bound on a route's stops: the lightest requests that fit, or the briefest ones."""
    by_load = np.searchsorted(np.sort(problem.demand).cumsum(), vehicles.capacity.max() + 1e-3)
    by_time = np.searchsorted(np.sort(problem.service).cumsum(), problem.due[0] + 1e-3)
    return int(min(by_load, by_time)) + 1


@kernel
def _fill(problem: Problem, vehicles: Vehicles, routes: Routes, stops: Ints) -> None:
    """Enter the vehicles and the stops, which come route after route, and refresh all."""
    for request in range(len(routes.vehicle_of)):
        routes.vehicle_of[request] = UNPLANNED
    taken = 0
    for v in range(len(routes.size)):
        routes.fixed_cost[v], routes.capacity[v] = vehicles.fixed_cost[v], vehicles.capacity[v]
        routes.free[v] = routes.earliest_leave[v, 0] = vehicles.free[v]
        routes.stops[v, 0], routes.load[v, 0] = vehicles.place[v], vehicles.load[v]
        repeated = v > 0 and _are_alike(vehicles, v - 1, v)
        routes.kind[v] = routes.kind[v - 1] if repeated else _first_alike(vehicles, v)
        for k in range(routes.size[v]):
            routes.stops[v, k + 1] = stops[taken + k]
        taken += routes.size[v]
        refresh(problem, routes, v)


@inlined
def _first_alike(vehicles: Vehicles, v: int) -> int:
    """Find the first vehicle that is just like this one. Only those at the depot can be alike."""
    if vehicles.place[v] == 0:
        for other in range(v):
            if _are_alike(vehicles, other, v):
                return other
    return v


@inlined
def _are_alike(vehicles: Vehicles, u: int, v: int) -> bool:
    return bool(
        vehicles.place[u] == vehicles.place[v]
        and vehicles.free[u] == vehicles.free[v]
        and vehicles.load[u] == vehicles.load[v]
        and vehicles.capacity[u] == vehicles.capacity[v]
        and vehicles.fixed_cost[u] == vehicles.fixed_cost[v]
    )


def routes_of(snapshot: Snapshot) -> Routes:
    """Lay out the snapshot's current plan as `Routes`. The new requests are unplanned."""
    most = sum(map(len, snapshot.routes)) + len(snapshot.new)
    return new_routes(
        snapshot.problem, snapshot.vehicles, snapshot.routes, most,
        snapshot.dispatch_windows, snapshot.symmetric,
    )  # fmt: skip


def stops_of(routes: Routes, v: int) -> list[int]:
    stops: list[int] = routes.stops[v, 1 : routes.size[v] + 1].tolist()
    return stops


def spares_of(routes: Routes) -> Ints:
    """The vehicles that are at the depot with nothing to do."""
    return np.flatnonzero(routes.size + routes.stops[:, 0] == 0)


def first_spares(routes: Routes, most: int) -> Ints:
    """The first `most` spare vehicles of each kind."""
    spares = spares_of(routes)
    kinds = routes.kind[spares]
    return np.concatenate([spares[:0], *(spares[kinds == k][:most] for k in np.unique(kinds))])


def planned(routes: Routes) -> Ints:
    """The requests that are in a route."""
    return np.flatnonzero(routes.vehicle_of != UNPLANNED)


def mean_leg(routes: Routes) -> float:
    """The mean length of the plan's legs, which is the unit of temperatures and prices."""
    driven = routes.cost.sum() - routes.fixed_cost[routes.size > 0].sum()
    legs = routes.size.sum() + np.count_nonzero(routes.cost)
    return max(float(driven / max(legs, 1)), 1e-9)


def plan_of(routes: Routes) -> Plan:
    """Turn the routes into the `Plan` that a solver answers with."""
    sizes = enumerate(routes.size.tolist())
    return Plan([routes.stops[v, 1 : size + 1].tolist() if size else [] for v, size in sizes])


def cloned(routes: Routes) -> Routes:
    """Copy the routes. The copy shares the read-only arrays."""
    return Routes._make(array.copy() if array.flags.writeable else array for array in routes)


@inlined
def refresh(problem: Problem, routes: Routes, v: int) -> None:
    """Recompute all that follows from a route's stops.

    Removing a stop can make a route late, since a detour may be faster than the direct way.
    So look at `feasible` after any change that was not checked beforehand.
    """
    v = unsigned(v)
    size, deadline = unsigned(routes.size[v]), np.inf
    routes.stops[v, size + 1] = 0
    if has_dispatch_windows(routes):
        release, deadline = dispatch_window(routes, v, variable(1), size)
        routes.earliest_leave[v, 0] = max(routes.free[v], release)
    here, time, load = unsigned(routes.stops[v, 0]), routes.earliest_leave[v, 0], routes.load[v, 0]
    length, late = 0.0, time > deadline + TOLERANCE
    for k in range(1, size + 2):
        stop = unsigned(routes.stops[v, k])
        arc = problem.distance[here, stop]
        routes.arc[v, k - 1] = arc
        length += arc
        time = rules.service_start(problem, here, time, stop)
        late |= rules.is_late(problem, stop, time)
        time += problem.service[stop]
        load += problem.demand[stop]
        routes.earliest_leave[v, k], routes.load[v, k] = time, load
        here = stop
    latest, after = problem.due[0], variable(0)
    routes.latest_start[v, size + 1] = latest
    for k in range(size, 0, -1):
        stop = unsigned(routes.stops[v, k])
        latest = routes.latest_start[v, k] = rules.latest_start(problem, stop, after, latest)
        routes.vehicle_of[stop], routes.position_of[stop] = v, k
        after = stop
    if has_dispatch_windows(routes):
        latest = rules.latest_departure(problem, routes.stops[v, 0], after, latest)
        routes.latest_start[v, 0], routes.elapsed[v, 0] = min(latest, deadline), 0.0
        for k in range(1, size + 2):
            here, stop = routes.stops[v, k - 1], routes.stops[v, k]
            taken = problem.duration[here, stop] + problem.service[stop]
            routes.elapsed[v, k] = routes.elapsed[v, k - 1] + taken
    routes.cost[v] = length + (routes.fixed_cost[v] if size else 0.0)
    routes.room[v] = routes.capacity[v] - load
    routes.feasible[v] = not late and rules.can_carry(routes.room[v], 0.0)


@kernel
def refresh_all(problem: Problem, routes: Routes) -> None:
    for v in range(len(routes.size)):
        refresh(problem, routes, v)


@inlined
def insert(problem: Problem, routes: Routes, request: int, v: int, after: int) -> None:
    """Put a request behind position `after`."""
    for k in range(routes.size[v], after, -1):
        routes.stops[v, k + 1] = routes.stops[v, k]
    routes.stops[v, after + 1] = request
    routes.size[v] += 1
    refresh(problem, routes, v)


@inlined
def cut(routes: Routes, v: int, first: int, count: int) -> None:
    """Take `count` stops out, from position `first` on. The route then needs a `refresh`."""
    for k in range(first, first + count):
        routes.vehicle_of[routes.stops[v, k]] = UNPLANNED
    routes.size[v] -= count
    for k in range(first, routes.size[v] + 1):
        routes.stops[v, k] = routes.stops[v, k + count]


@inlined
def remove(problem: Problem, routes: Routes, request: int) -> None:
    """Take a planned request out of its route, which may then be late: see `refresh`."""
    v = routes.vehicle_of[request]
    cut(routes, v, routes.position_of[request], 1)
    refresh(problem, routes, v)


@inlined
def copy_route(source: Routes, target: Routes, v: int) -> None:
    """Make one route equal to the source's. Requests that leave it are not marked unplanned."""
    v = unsigned(v)
    size = unsigned(source.size[v])
    target.size[v], target.cost[v] = size, source.cost[v]
    target.feasible[v], target.room[v] = source.feasible[v], source.room[v]
    for k in range(size + 2):
        target.stops[v, k], target.arc[v, k] = source.stops[v, k], source.arc[v, k]
        target.load[v, k] = source.load[v, k]
        target.earliest_leave[v, k] = source.earliest_leave[v, k]
        target.latest_start[v, k] = source.latest_start[v, k]
    if has_dispatch_windows(source):
        for k in range(size + 2):
            target.elapsed[v, k] = source.elapsed[v, k]
    for k in range(1, size + 1):
        stop = unsigned(source.stops[v, k])
        target.vehicle_of[stop], target.position_of[stop] = v, k


@kernel
def copy_routes(source: Routes, target: Routes) -> None:
    for request in range(len(target.vehicle_of)):
        target.vehicle_of[request] = UNPLANNED
    for v in range(len(source.size)):
        copy_route(source, target, v)


@inlined
def has_dispatch_windows(routes: Routes) -> bool:
    return len(routes.dispatch_windows) > 0


@inlined
def leave_within(routes: Routes, v: int, k: int, release: float, deadline: float) -> float:
    """When the vehicle leaves position `k` if the route must also keep this dispatch window.

    Infinity if it cannot.
    """
    depart = max(routes.earliest_leave[v, 0], release)
    if depart > min(deadline, routes.latest_start[v, 0]) + TOLERANCE:
        return np.inf
    return float(max(routes.earliest_leave[v, k], depart + routes.elapsed[v, k]))


@inlined
def leave_for(routes: Routes, v: int, k: int, request: int) -> float:
    """When the vehicle leaves position `k` once the request has joined its route."""
    if not has_dispatch_windows(routes):
        return float(routes.earliest_leave[v, k])
    windows = routes.dispatch_windows
    return leave_within(routes, v, k, windows[request, 0], windows[request, 1])


@inlined
def dispatch_window(routes: Routes, v: int, first: int, count: int) -> tuple[float, float]:
    """The window that `count` stops share, from position `first` on."""
    release, deadline = -np.inf, np.inf
    for k in range(first, first + count):
        release = max(release, routes.dispatch_windows[routes.stops[v, k], 0])
        deadline = min(deadline, routes.dispatch_windows[routes.stops[v, k], 1])
    return release, deadline


@inlined
def is_spare(routes: Routes, v: int) -> bool:
    """Whether the vehicle is at the depot with nothing to do."""
    return bool(routes.size[v] == 0 and routes.stops[v, 0] == 0)


@inlined
def repeats_spare(routes: Routes, v: int) -> bool:
    """Whether this spare is just like the one before it, so that a search can skip it."""
    alike = v > 0 and routes.kind[v] == routes.kind[v - 1]
    return bool(alike and routes.size[v] == 0 and routes.size[v - 1] == 0)


@kernel
def total_cost(routes: Routes) -> float:
    cost = 0.0
    for v in range(len(routes.size)):
        cost += routes.cost[v]
    return cost


@kernel
def all_feasible(routes: Routes) -> bool:
    for v in range(len(routes.size)):  # noqa: SIM110 (numba has no generator expressions)
        if not routes.feasible[v]:
            return False
    return True

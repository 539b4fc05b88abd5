"""The rules of a route: travel, windows and capacity. Every operator on them uses these.

What a route's other stops add to them, such as its release time, is in `routes.py`.
"""

import numpy as np

from dvrp.kernels.jit import inlined, jitted, kernel, variable
from dvrp.model.arrays import Floats, Ints
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem


@inlined
def arrival(problem: Problem, here: int, leave: float, stop: int) -> float:
    """When a vehicle that leaves `here` at this time reaches the stop."""
    return float(leave + problem.duration[here, stop])


@inlined
def start_after(arrive: float, ready: float) -> float:
    """When service starts: a vehicle that comes early waits for the window to open."""
    return max(arrive, ready)


@inlined
def service_start(problem: Problem, here: int, leave: float, stop: int) -> float:
    """When service starts at a stop, for a vehicle that leaves `here` at this time."""
    return float(start_after(arrival(problem, here, leave, stop), problem.ready[stop]))


@inlined
def is_late(problem: Problem, stop: int, start: float) -> bool:
    return bool(start > problem.due[stop] + TOLERANCE)


@inlined
def service_end(problem: Problem, here: int, leave: float, stop: int) -> float:
    """When the vehicle is free again at the stop. Infinity if it is late there."""
    start = service_start(problem, here, leave, stop)
    return np.inf if is_late(problem, stop, start) else float(start + problem.service[stop])


@inlined
def latest_start(problem: Problem, stop: int, following: int, deadline: float) -> float:
    """The latest start of service at a stop that lets the following one start by its deadline."""
    onward = problem.duration[stop, following] + problem.service[stop]
    return float(min(deadline - onward, problem.due[stop]))


@inlined
def latest_departure(problem: Problem, here: int, stop: int, deadline: float) -> float:
    """The last moment to leave `here` if service at the stop is to start by the deadline."""
    return float(deadline - problem.duration[here, stop])


@inlined
def fits_between(
    problem: Problem, here: int, leave: float, stop: int, following: int, deadline: float
) -> bool:
    """Whether a vehicle can serve the stop, and still start at the next by the deadline."""
    latest = latest_start(problem, stop, following, deadline)
    return bool(service_start(problem, here, leave, stop) <= latest + TOLERANCE)


@inlined
def arrives_by(problem: Problem, here: int, leave: float, stop: int, deadline: float) -> bool:
    return arrival(problem, here, leave, stop) <= deadline + TOLERANCE


@inlined
def serves_directly(problem: Problem, here: int, leave: float, stop: int) -> bool:
    """Whether a vehicle can serve just this stop, and be home by closing."""
    return fits_between(problem, here, leave, stop, 0, problem.due[0])


@kernel
def trip_is_on_time(problem: Problem, stops: Ints, leave: float) -> bool:
    """Whether a vehicle that leaves the depot at this time can serve the stops and be home."""
    here = depot = variable(0)
    for stop in stops:
        here, leave = stop, service_end(problem, here, leave, stop)
    return arrives_by(problem, here, leave, depot, problem.due[0])


@jitted
def last_departures(problem: Problem, requests: Ints) -> Floats:
    """For each request, the last time to leave the depot, serve it alone and be home by closing."""
    times, depot = np.empty(len(requests)), variable(0)
    for i, request in enumerate(requests):
        start = latest_start(problem, request, depot, problem.due[0])
        times[i] = latest_departure(problem, depot, request, start)
    return times


@inlined
def can_carry(room: float, demand: float) -> bool:
    return bool(demand <= room + TOLERANCE)

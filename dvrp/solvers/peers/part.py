"""The part of a plan that a peer is given: all of it, or the requests near the new ones.

The other stops of those requests' routes are joined into segments, which a peer moves as one.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels import rules
from dvrp.kernels.jit import jitted, variable
from dvrp.kernels.routes import (
    UNPLANNED,
    Routes,
    dispatch_window,
    first_spares,
    has_dispatch_windows,
)
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan, Snapshot

_REQUESTS_PER_CENTRE = 20
_REQUESTS_PER_IDLE = 10
"""A part gets one vehicle that waits in the field, and one spare of each type, for so many."""
_FEWEST_SPARES = 3
_WAIT_WEIGHT = 0.2
"""What waiting between two requests adds to their remoteness, as in PyVRP's neighbourhoods."""


class Segments(NamedTuple):
    """Runs of stops, in the order of the routes. Each is timed exactly like a single request."""

    vehicle: Ints
    position: Ints
    size: Ints
    first: Ints
    last: Ints
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    release: Floats
    deadline: Floats


class Part(NamedTuple):
    """The vehicles that a peer may use, and the segments of their current routes."""

    vehicles: Ints
    segments: Segments


def part_of(
    snapshot: Snapshot, routes: Routes, requests: Ints, size: int, rng: np.random.Generator
) -> Part:
    """Choose the part of a plan that a peer gets on a day without needs.

    Of the planned `requests`, the `size` nearest to the new ones can move alone. If there are at
    most twice as many, all can, since that makes the model no larger.
    """
    problem, place = snapshot.problem, snapshot.vehicles.place
    idle = np.flatnonzero((routes.size == 0) & (place > 0))
    if len(requests) > 2 * size:
        news = [c for c in snapshot.new if routes.vehicle_of[c] != UNPLANNED]
        centres = rng.permutation(news or rng.choice(requests, 1))
        centres = centres[: 1 + size // _REQUESTS_PER_CENTRE]
        requests = requests[np.argsort(_remoteness(problem, centres, requests), kind="stable")]
        requests = requests[:size]
        ways = problem.duration[np.ix_(place[idle], centres)].min(axis=1)
        idle = idle[np.argsort(ways, kind="stable")[: 1 + size // _REQUESTS_PER_IDLE]]
    loose = np.zeros(len(problem.due), np.bool_)
    loose[requests] = True
    busy = np.unique(routes.vehicle_of[requests])
    spares = first_spares(routes, _FEWEST_SPARES + len(requests) // _REQUESTS_PER_IDLE)
    vehicles = np.sort(np.concatenate([busy, idle, spares]))
    return Part(vehicles, _segments(problem, routes, busy, loose))


def whole_routes(snapshot: Snapshot, plan: Plan, size: int, rng: np.random.Generator) -> list[int]:
    """The vehicles of a part on a day with goods: all, or those that serve near a new request.

    Their routes are not cut into segments, so the part ends once it holds twice `size` requests.
    """
    vehicle_of = {stop: v for v, route in enumerate(plan.routes) for stop in route if stop > 0}
    requests, chosen, count = np.array([*vehicle_of], np.int64), set[int](), 0
    if len(requests) > 2 * size:
        centre = rng.choice([c for c in snapshot.new if c in vehicle_of] or requests, 1)
        requests = requests[_remoteness(snapshot.problem, centre, requests).argsort(kind="stable")]
    for v in dict.fromkeys(map(vehicle_of.__getitem__, requests.tolist())):
        if count < 2 * size or len(chosen) < 2:
            chosen.add(v)
            count += sum(stop > 0 for stop in plan.routes[v])
    assert snapshot.shifts is not None
    alike, most = Counter[tuple[float, ...]](), _FEWEST_SPARES + count // _REQUESTS_PER_IDLE
    for v, kind in enumerate(zip(*snapshot.vehicles[:-1], *snapshot.shifts, strict=True)):
        if not plan.routes[v] and alike[kind] < most:
            alike[kind] += 1
            chosen.add(v)
    return sorted(chosen)


def _remoteness(problem: Problem, centres: Ints, requests: Ints) -> Floats:
    """The travel to the nearest centre, plus the wait or lateness of serving both in a row."""
    travel = problem.duration[np.ix_(centres, requests)]

    def misfit(before: Ints, after: Ints) -> Floats:
        gap = problem.service[before] + travel
        wait = problem.ready[after] - problem.due[before] - gap
        late = problem.ready[before] + gap - problem.due[after]
        total: Floats = _WAIT_WEIGHT * wait.clip(0) + late.clip(0)
        return total

    column = centres[:, None]
    nearest: Floats = (travel + np.minimum(misfit(column, requests), misfit(requests, column))).min(
        0
    )
    return nearest


@jitted
def _segments(
    problem: Problem, routes: Routes, vehicles: Ints, loose: NDArray[np.bool_]
) -> Segments:
    """Cut the vehicles' routes into segments: each `loose` request alone, and the runs between."""
    whole, real, n = np.empty((5, len(loose)), np.int64), np.empty((6, len(loose))), 0
    for v in vehicles:
        stops, first = routes.stops[v], variable(1)
        while first <= routes.size[v]:
            last = first
            while last < routes.size[v] and not (loose[stops[last]] or loose[stops[last + 1]]):
                last += 1
            head, size = stops[first], last - first + 1
            busy, demand = problem.service[head], problem.demand[head]
            finish, due = problem.ready[head] + busy, problem.due[stops[last]]
            for k in range(first + 1, last + 1):
                here, stop = stops[k - 1], stops[k]
                busy += problem.duration[here, stop] + problem.service[stop]
                finish = rules.service_start(problem, here, finish, stop) + problem.service[stop]
                demand += problem.demand[stop]
            for k in range(last - 1, first - 1, -1):
                due = rules.latest_start(problem, stops[k], stops[k + 1], due)
            ready = min(finish - busy, due)
            release, deadline = 0.0, np.inf
            if has_dispatch_windows(routes):
                release, deadline = dispatch_window(routes, v, first, size)
            for row, number in enumerate((v, first, size, head, stops[last])):
                whole[row, n] = number
            for row, value in enumerate((demand, ready, due, finish - ready, release, deadline)):
                real[row, n] = value
            n, first = n + 1, last + 1
    return Segments(
        whole[0, :n], whole[1, :n], whole[2, :n], whole[3, :n], whole[4, :n],
        real[0, :n], real[1, :n], real[2, :n], real[3, :n], real[4, :n], real[5, :n],
    )  # fmt: skip

"""A decision under events or slices: refuse each new request, or give it to a vehicle."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from dvrp.errors import InputError
from dvrp.gym.decision import (
    NOTHING,
    REQUEST,
    Features,
    Observation,
    Units,
    features,
    position,
    searches,
    units_of,
    write,
    write_request,
)
from dvrp.kernels.insertion import cheapest_position, insert_each
from dvrp.kernels.jit import inlined, jitted, kernel
from dvrp.kernels.limit import limit_of
from dvrp.kernels.routes import UNPLANNED, Routes, insert, plan_of, planned, routes_of, stops_of
from dvrp.kernels.rules import service_start
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import new_stream
from dvrp.model.arrays import Floats, Ints
from dvrp.model.budget import Budget
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit

MAX_REQUESTS = 32
REFUSE = 0

COLUMNS = {
    "day": ("now", "last_call", "mean_trip", "planned"),
    "request": REQUEST,
    "vehicles": (
        *("present", "used", "x", "y", "free", "room", "stops", "home", "fixed_cost"),
        *("fits", "detour", "start", "delay", "slack"),
    ),
    "planned": (*REQUEST, "distance", "vehicle", "position", "finish"),
}
_DAY, _REQUEST, _VEHICLE, _PLANNED = map(len, COLUMNS.values())
_FITS = COLUMNS["vehicles"].index("fits")


def spaces_for(vehicles: int, requests: int) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    """The spaces of observations and of actions, with so many rows for vehicles and requests."""
    observations: dict[str, spaces.Space[Any]] = {
        "day": features(_DAY),
        "request": features(_REQUEST),
        "vehicles": features(vehicles, _VEHICLE),
        "planned": features(requests, _PLANNED),
        "action_mask": spaces.MultiBinary(1 + vehicles),
    }
    return spaces.Dict(observations), spaces.Discrete(1 + vehicles)


class Assignments:
    """The `Decision` that offers new requests to the agent one by one, the most urgent first.

    Static ones cannot be refused, and are left to the router.
    """

    def __init__(self, snapshot: Snapshot, vehicles: int, requests: int) -> None:
        self.snapshot, self._rows = snapshot, (vehicles, requests)
        self.added, self.routed = NOTHING, False
        problem, self._routes = snapshot.problem, routes_of(snapshot)
        new = sorted(snapshot.new, key=lambda c: (problem.due[c], -problem.distance[0, c]))
        self._static = [c for c in new if snapshot.called[c] < 0]
        self._waiting = [c for c in reversed(new) if snapshot.called[c] >= 0]
        self._plan: list[Sequence[int]] = list(snapshot.routes)

    @property
    def pending(self) -> bool:
        return bool(self._waiting)

    def observation(self) -> Observation:
        snapshot = self.snapshot
        day, request, vehicles, stops, mask = _observe(
            snapshot.problem, self._routes, snapshot.xy, snapshot.vehicles.number,
            snapshot.now, snapshot.last_call, self._waiting[-1], *self._rows,
        )  # fmt: skip
        return {
            "day": day,
            "request": request,
            "vehicles": vehicles,
            "planned": stops,
            "action_mask": mask,
        }

    def act(self, action: Any) -> bool:
        """Give the next request to the chosen vehicle, and return whether that was allowed.

        Action 0, or one that is not allowed, refuses the request, or lets it wait if it may.
        """
        try:
            chosen = operator.index(action)
        except TypeError:
            raise InputError(f"an action is one whole number, not {action!r}") from None
        snapshot, request, v = self.snapshot, self._waiting.pop(), UNPLANNED
        if REFUSE < chosen <= self._rows[0]:
            numbers = snapshot.vehicles.number
            v, cost = _assign(snapshot.problem, self._routes, numbers, request, chosen - 1)
        if v == UNPLANNED:
            refuses = not snapshot.terms.answer
            self.added = self.added._replace(refused=self.added.refused + refuses)
            return chosen == REFUSE
        self._plan[v] = stops_of(self._routes, v)
        self.added = self.added._replace(cost=self.added.cost + cost)
        return True

    def plan(self, budget: Budget, rng: Callable[[], np.random.Generator]) -> Plan:
        """The agent's routes, with the static requests added, and improved if there is a budget."""
        self.routed = bool(self._static) or searches(budget)
        if not self.routed:
            return Plan(self._plan)
        problem, routes, stream = self.snapshot.problem, self._routes, new_stream(rng())
        if insert_each(problem, routes, np.array(self._static, np.int64)):
            admit(replace(self.snapshot, new=tuple(self._static)), routes, budget, stream)
        if searches(budget):
            requests, limit = planned(routes), limit_of(budget)
            anneal_routes(problem, routes, requests, limit, stream)
        return plan_of(routes)


@kernel
def _assign(
    problem: Problem, routes: Routes, numbers: Ints, request: int, number: int
) -> tuple[int, float]:
    """Insert the request at the cheapest position in the route of the vehicle with this number.

    Return the route's index and the added cost. The index is UNPLANNED if it does not fit.
    """
    for v in range(len(numbers)):
        if numbers[v] == number:
            cost, after = cheapest_position(problem, routes, request, v)
            if after != UNPLANNED:
                insert(problem, routes, request, v, after)
                return v, cost
    return UNPLANNED, 0.0


@jitted
def _observe(
    problem: Problem,
    routes: Routes,
    xy: Floats,
    numbers: Ints,
    now: float,
    last_call: float,
    request: int,
    max_vehicles: int,
    max_requests: int,
) -> tuple[Features, Features, Features, Features, NDArray[np.int8]]:
    """The parts of the observation for one request, in the order of `COLUMNS`, then the mask."""
    units, load = units_of(problem, xy), routes.capacity.max()
    day, new = np.zeros(_DAY, np.float32), np.zeros(_REQUEST, np.float32)
    vehicles = np.zeros((max_vehicles, _VEHICLE), np.float32)
    stops, mask = (
        np.zeros((max_requests, _PLANNED), np.float32),
        np.zeros(1 + max_vehicles, np.int8),
    )
    write_request(new, problem, xy, units, now, load, request)
    mask[REFUSE] = 1
    for v in range(len(numbers)):
        row = vehicles[numbers[v]]
        _write_vehicle(row, problem, routes, xy, units, now, load, v)
        cost, after = cheapest_position(problem, routes, request, v)
        if after != UNPLANNED:
            mask[1 + numbers[v]] = 1
            _write_insertion(row, problem, routes, units, now, request, v, after, cost)

    away, count = problem.distance[request].copy(), 0
    for node in range(len(away)):
        if routes.vehicle_of[node] == UNPLANNED:
            away[node] = np.inf
        else:
            count += 1
    nearest = np.argsort(away, kind="mergesort")
    for k in range(min(count, max_requests)):
        node = nearest[k]
        v, place = routes.vehicle_of[node], routes.position_of[node]
        write_request(stops[k], problem, xy, units, now, load, node)
        finish = (routes.earliest_leave[v, place] - now) / units.day
        route = (1 + numbers[v]) / max_vehicles, place / routes.size[v]
        write(stops[k], _REQUEST, (away[node] / units.distance, route[0], route[1], finish))
    times = (now - problem.ready[0]) / units.day, (last_call - now) / units.day
    write(day, 0, (times[0], times[1], units.duration / units.day, np.log1p(count)))
    return day, new, vehicles, stops, mask


@inlined
def _write_vehicle(
    row: Features,
    problem: Problem,
    routes: Routes,
    xy: Floats,
    units: Units,
    now: float,
    load: float,
    v: int,
) -> None:
    """Fill a vehicle's columns before `fits`, which do not depend on the request."""
    place, size = routes.stops[v, 0], routes.size[v]
    x, y = position(xy, units, place)
    values = (
        1.0,
        1.0 if place or size else 0.0,
        x,
        y,
        (routes.free[v] - now) / units.day,
        routes.room[v] / load,
        np.log1p(size),
        (routes.earliest_leave[v, size + 1] - now) / units.day,
        (0.0 if size else routes.fixed_cost[v]) / units.distance,
    )
    write(row, 0, values)


@inlined
def _write_insertion(
    row: Features,
    problem: Problem,
    routes: Routes,
    units: Units,
    now: float,
    request: int,
    v: int,
    after: int,
    cost: float,
) -> None:
    """Fill a vehicle's columns from `fits` on, which say what inserting the request would do."""
    here, following = routes.stops[v, after], routes.stops[v, after + 1]
    start = service_start(problem, here, routes.earliest_leave[v, after], request)
    onward = service_start(problem, request, start + problem.service[request], following)
    values = (
        1.0,
        cost / units.distance,
        (start - now) / units.day,
        (onward + problem.service[following] - routes.earliest_leave[v, after + 1]) / units.day,
        (routes.latest_start[v, after + 1] - onward) / units.day,
    )
    write(row, _FITS, values)

"""Plans the routes of one wave: trips from the depot, for as many vehicles as it takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.limit import Limit
from dvrp.kernels.prizes import collect_prizes, insert_profitable
from dvrp.kernels.routes import Routes, mean_leg, new_routes, plan_of
from dvrp.kernels.rules import last_departures, trip_is_on_time
from dvrp.kernels.stream import Stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.arrays import Floats, Ints, frozen, frozen_matrix
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem, Vehicles
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.model.vehicles import VehicleType

Route = list[int]

_SPARE_SHARE, _FEWEST_SPARES = 0.3, 6
"""The search has so many vehicles beyond those of its first plan. Each costs time in every step."""


@dataclass(frozen=True)
class Wave:
    """A wave's vehicles, which are all alike, and the time of the next wave if there is one."""

    now: float
    following: float | None
    capacity: float
    fixed_cost: float

    @classmethod
    def of(cls, snapshot: Snapshot, kind: VehicleType | None = None) -> Self:
        """Describe the wave at which a snapshot is taken.

        A snapshot without open requests has no vehicle, and so needs their `kind`.
        """
        following = snapshot.next_decision if snapshot.now < snapshot.last_call else None
        vehicles = snapshot.vehicles
        kind = kind or VehicleType(1, vehicles.capacity[0], vehicles.fixed_cost[0])
        return cls(snapshot.now, following, kind.capacity, kind.fixed_cost)

    def vehicles(self, count: int) -> Vehicles:
        """Return so many empty vehicles at the depot, free to leave now."""
        values = (self.now, 0.0, self.capacity, self.fixed_cost)
        columns = (frozen(np.full(count, value)) for value in values)
        place, number = frozen(np.zeros(count), np.int64), frozen(np.arange(count), np.int64)
        return Vehicles(place, *columns, number)  # type: ignore[call-arg]

    def may_wait(self, problem: Problem, requests: Ints) -> NDArray[np.bool_]:
        """Whether a vehicle of the next wave could serve each of the requests directly."""
        if self.following is None:
            return np.zeros(len(requests), np.bool_)
        return last_departures(problem, requests) + TOLERANCE >= self.following

    def to_send(self, snapshot: Snapshot, routes: Sequence[Route]) -> list[Route]:
        """Pick the routes that leave now: those with a request that must go or is planned already.

        Any other also leaves, unless it could go whole with the next wave and so loses nothing by
        waiting.
        """
        bound = {*snapshot.must}.union(*snapshot.routes)
        return [r for r in routes if not self._can_delay(snapshot.problem, r) or bound & {*r}]

    def _can_delay(self, problem: Problem, route: Route) -> bool:
        if self.following is None or not is_on_time(problem, route, self.following):
            return False
        return bool(self.may_wait(problem, np.array(route)).all())

    def cost(self, problem: Problem, routes: Sequence[Route]) -> float:
        """Return the distance of these routes plus the fixed cost of their vehicles."""
        path = np.array([0, *(stop for route in routes for stop in (*route, 0))])
        return float(problem.distance[path[:-1], path[1:]].sum() + self.fixed_cost * len(routes))


@dataclass(frozen=True)
class Router:
    """Searches for a wave's routes, and leaves out requests that cost more than their prize."""

    wave: Wave
    stream: Stream
    parameters: StepParameters = StepParameters()  # noqa: RUF009 (a tuple)
    cooling: Cooling = Cooling()  # noqa: RUF009
    fleet: int | None = None
    """The most routes. A wave that is planned a second time has fewer vehicles than requests."""

    def route(
        self,
        problem: Problem,
        requests: Ints,
        prizes: Floats,
        limit: Limit,
        start: Sequence[Sequence[int]] = (),
        dispatch_windows: Floats | None = None,
    ) -> list[Route]:
        """Search for the routes with the least sum of their cost and the prizes that they miss.

        `prizes` has an entry for each of the `requests`: infinity for one that must be served.
        The search gets a problem of these requests alone, which fits the processor's cache.
        """
        if not len(requests):
            return []
        nodes, prizes = np.append(0, requests), np.append(0.0, prizes)
        own, number = subproblem(problem, nodes), np.zeros(len(problem.due), np.int64)
        number[nodes] = np.arange(len(nodes))
        windows = None if dispatch_windows is None else dispatch_windows[nodes]
        inbound, everyone = frozen_matrix(own.distance.T), np.arange(1, len(nodes))

        def with_spares(plan: Sequence[Route], spares: int) -> Routes:
            vehicles = self.wave.vehicles(min(len(plan) + spares, self.fleet or len(requests)))
            routes = new_routes(own, vehicles, plan, len(requests), windows)
            return routes._replace(inbound=inbound)

        first = with_spares([number[list(r)].tolist() for r in start if r], len(requests))
        urgent_first = 1 + np.lexsort((own.due[1:], np.isfinite(prizes[1:])))
        insert_profitable(own, first, urgent_first, prizes)
        plan = _used(first)
        routes = with_spares(plan, _FEWEST_SPARES + int(_SPARE_SHARE * len(plan)))
        temperatures = self.cooling.scaled(mean_leg(routes))
        collect_prizes(
            own, routes, everyone, prizes, limit, self.stream, self.parameters, temperatures
        )
        return [nodes[route].tolist() for route in _used(routes)]


def is_on_time(problem: Problem, route: Route, departure: float) -> bool:
    """Whether a trip that leaves the depot at `departure` keeps all its due times."""
    return trip_is_on_time(problem, np.array(route, np.int64), float(departure))


def subproblem(problem: Problem, nodes: Ints) -> Problem:
    """The problem of these nodes alone."""
    distance, duration = (frozen_matrix(m[nodes[:, None], nodes]) for m in problem[:2])
    if np.array_equal(distance, duration):
        duration = distance
    return Problem(distance, duration, *(frozen(column[nodes]) for column in problem[2:]))


def left_out(requests: Ints, routes: Sequence[Route]) -> Ints:
    planned = set[int]().union(*routes)
    return np.array([request for request in requests.tolist() if request not in planned], np.int64)


def plan_for(snapshot: Snapshot, routes: Sequence[Route]) -> Plan:
    """Make a plan that gives these routes to the first vehicles, and none to the others."""
    return Plan([*routes, *[()] * (len(snapshot.routes) - len(routes))])


def _used(routes: Routes) -> list[Route]:
    return [list(route) for route in plan_of(routes).routes if route]

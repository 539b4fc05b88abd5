"""One decision of Algorithm 1: construct or admit, then search."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from dvrp.kernels.insertion import cheapest_insertion, has_room
from dvrp.kernels.jit import kernel
from dvrp.kernels.limit import ENDLESS, Limit, limit_of
from dvrp.kernels.routes import UNPLANNED, Routes, cloned, insert, plan_of, routes_of
from dvrp.kernels.rules import arrives_by, serves_directly
from dvrp.kernels.stream import Stream, new_stream
from dvrp.model.arrays import Ints, frozen
from dvrp.model.budget import Budget
from dvrp.model.problem import Problem, Vehicles
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.alns.construction import construct
from dvrp.solvers.alns.search import improve
from dvrp.solvers.alns.settings import AlnsSettings

_RESCUE = Limit(25_000, 0.0, 0.0)


class Alns:
    """Admits each request that fits the plan as it stands, then destroys and repairs the plan."""

    Settings = AlnsSettings
    defaults: ClassVar[dict[str, Any]] = {"waiting": "drive"}
    compiled = True

    def __init__(self, settings: AlnsSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        problem, stream = snapshot.problem, new_stream(rng)
        vehicles = priced_vehicles(snapshot, self.settings.gamma)
        routes = routes_of(replace(snapshot, vehicles=vehicles))
        new = np.array(sorted(snapshot.new, key=lambda c: snapshot.called[c]), np.int64)
        static = new[snapshot.called[new] < 0]
        if snapshot.now == problem.ready[0] and not routes.size.any():
            routes = construct(problem, routes, new, self.settings.detour_weight)
            pool = new
        elif self._admit(snapshot, routes, new, budget, stream) or len(static) or not len(new):
            pool = np.union1d(static, np.array(snapshot.must, np.int64))
        else:
            return plan_of(routes)

        requests = np.union1d(np.flatnonzero(routes.vehicle_of != UNPLANNED), pool)
        parameters, start = self.settings.parameters, cloned(routes)
        if budget.iterations is not None or budget.seconds is not None:
            parameters = parameters._replace(patience=ENDLESS)
        improve(problem, routes, requests, parameters, limit_of(budget), stream)
        if _lacks(routes, static) or _lacks(routes, np.array(snapshot.must, np.int64)):
            self._rescue(snapshot, routes, requests, stream)
        accepted_before = np.setdiff1d(requests, new, assume_unique=True)
        return plan_of(start if _lacks(routes, accepted_before) else routes)

    def _admit(
        self, snapshot: Snapshot, routes: Routes, new: Ints, budget: Budget, stream: Stream
    ) -> bool:
        """Add the new requests by the setting `admission`, and return whether any got in."""
        if self.settings.admission == "direct":
            return admit_each(snapshot.problem, routes, new) > 0
        admit(snapshot, routes, budget, stream, self.settings.admission)
        return bool((routes.vehicle_of[new] != UNPLANNED).any())

    def _rescue(self, snapshot: Snapshot, routes: Routes, requests: Ints, stream: Stream) -> None:
        """Search on beyond the budget: with a static customer left out, there is no day to run."""
        parameters = self.settings.parameters._replace(patience=ENDLESS)
        improve(snapshot.problem, routes, requests, parameters, _RESCUE, stream, until_whole=True)


def priced_vehicles(snapshot: Snapshot, gamma: float) -> Vehicles:
    """Give the vehicles at the depot a fixed cost for the search: the second term of eq. 1.

    A fleet that has fixed costs of its own keeps them.
    """
    vehicles, outward = snapshot.vehicles, snapshot.problem.distance[0, 1:]
    if vehicles.fixed_cost.any() or not len(outward):
        return vehicles
    prices = np.where(vehicles.place == 0, gamma * outward.mean(), 0.0)
    return vehicles._replace(fixed_cost=frozen(prices))


def _lacks(routes: Routes, requests: Ints) -> bool:
    return bool((routes.vehicle_of[requests] == UNPLANNED).any())


@kernel
def admit_each(problem: Problem, routes: Routes, requests: Ints) -> int:
    """Insert each request that passes the three checks of section 3.3. Returns how many did."""
    admitted = 0
    for request in requests:
        if can_reach(problem, routes, request) and finds_room(problem, routes, request):
            _, v, after = cheapest_insertion(problem, routes, request)  # eq. 30
            if v != UNPLANNED:
                insert(problem, routes, request, v, after)
                admitted += 1
    return admitted


@kernel
def can_reach(problem: Problem, routes: Routes, request: int) -> bool:
    """Whether a vehicle in the field (eq. 26) or a spare (eq. 27) can drive there in time."""
    for v in range(len(routes.size)):
        place, free = routes.stops[v, 0], routes.free[v]
        if place and arrives_by(problem, place, free, request, problem.due[request]):
            return True
        if not place and serves_directly(problem, place, free, request):
            return True
    return False


@kernel
def finds_room(problem: Problem, routes: Routes, request: int) -> bool:
    """Whether some vehicle can carry the request on top of its route (eq. 28)."""
    for v in range(len(routes.size)):  # noqa: SIM110 (numba has no generator expressions)
        if has_room(problem, routes, request, v):
            return True
    return False

"""VROOM's local search (Coupey, Nicod and Varnier) as a peer, warm-started."""

import math
import time
from datetime import timedelta
from typing import Annotated, Any, ClassVar

import numpy as np
import vroom
from pydantic import Field
from vroom._vroom import VroomInputException
from vroom.solution.solution import Solution as Answer

from dvrp.model.budget import Budget
from dvrp.model.settings import Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.peers.decision import PeerSettings, Rounds, decide
from dvrp.solvers.peers.model import Model, Precision, Solution

_PRECISION = Precision(unit=3e4, largest=2.0**32 - 1)
_PROFILE = "car"
_STEPS = ("job", "pickup", "delivery")
_MOST_WALL_PER_CPU = 3.0
_ITERATIONS_PER_RUN = 20
"""A run takes about as long as so many iterations of the other peers."""


class VroomSettings(PeerSettings):
    part: Annotated[int, Field(ge=2), Tunable(6, 100, log=True)] = 14
    """With over twice as many open, only so many requests near the new ones move on their own.
    A large budget raises it."""
    depth: Annotated[int, Field(ge=0, le=5), Tunable(0, 5)] = 3
    """The most jobs that VROOM takes out of each route to get beyond a local optimum."""
    removed: Annotated[int, Field(ge=1), Tunable(3, 40, log=True)] = 12
    """The most clients that are left out of the start of each run but the first."""


class Vroom:
    """Admits new requests as `sisr` does, then lets VROOM improve the plan.

    A run of VROOM ends at a local optimum, and draws no random numbers. So that it can use any
    budget, each further run starts from the best routes without a random cluster of clients.
    """

    Settings = VroomSettings
    defaults: ClassVar[dict[str, Any]] = {"slices": {"waiting": "late", "effort": 4.0, "part": 25}}
    supports = frozenset({"pairs", "shifts", "setup"})
    compiled = True

    def __init__(self, settings: VroomSettings) -> None:
        self.settings = settings
        self._born = time.perf_counter(), time.process_time()

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        return decide(snapshot, budget, rng, self.settings, _PRECISION, self._improve)

    def _improve(self, model: Model, rounds: Rounds, rng: np.random.Generator) -> Solution:
        problem, first = _Problem(model), model.first_client
        best, least = model.start, math.inf if model.missing else _cost(model, model.start)
        partner = {one: other for pair in model.pairs for one, other in (pair, pair[::-1])}
        removed: set[int] = set()
        while rounds.take(_ITERATIONS_PER_RUN):
            start = [[client for client in route if client not in removed] for route in best]
            found = problem.solve(start, self.settings.depth, self._timeout(rounds))
            if found and (cost := _cost(model, found)) < least:
                best, least = found, cost
            centre = first + rng.integers(len(model.clients))
            nearest = np.argsort(model.distance[centre, first:], kind="stable")
            removed = set(nearest[: 1 + rng.integers(self.settings.removed)].tolist())
            removed |= {partner.get(client, client) for client in removed}
        return best

    def _timeout(self, rounds: Rounds) -> timedelta | None:
        """Turn the CPU time that is left into a limit for VROOM, if the budget is in seconds.

        VROOM goes by the wall clock, which on a busy machine runs faster than the CPU's.
        """
        if (seconds := rounds.seconds_left) is None:
            return None
        wall, cpu = time.perf_counter() - self._born[0], time.process_time() - self._born[1]
        return timedelta(seconds=seconds * min(wall / max(cpu, 1e-9), _MOST_WALL_PER_CPU))


class _Problem:
    """The model in VROOM's terms.

    A skill ties goods that are aboard to their vehicle. Under waves in hindsight, a vehicle has
    one for each client that may leave with it.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.departures = model, model.departures()
        self.matrices = model.distance.astype(np.uint32), model.duration.astype(np.uint32)
        self.windows = sorted({(c.release, c.deadline) for c in model.clients if model.in_waves})
        self.steps = [vroom.VehicleStepSingle(k) for k in range(len(model.clients))]
        for pickup, delivery in model.pairs:
            self.steps[pickup] = vroom.VehicleStepPickup(pickup)
            self.steps[delivery] = vroom.VehicleStepDelivery(delivery)
        singles = sorted(set(range(len(model.clients))).difference(*model.pairs))
        self.jobs = [*map(self._job, singles), *map(self._shipment, model.pairs)]

    def _job(self, k: int) -> vroom.Job:
        model, c = self.model, self.model.clients[k]
        collects = model.has_deliveries and c.demand > 0
        skill = self.windows.index((c.release, c.deadline)) if self.windows else c.carrier
        return vroom.Job(
            k,
            model.first_client + k,
            default_service=c.service,
            delivery=vroom.Amount([0 if collects else abs(c.demand)]),
            pickup=vroom.Amount([c.demand if collects else 0]),
            skills=None if skill is None else {skill},
            time_windows=[vroom.TimeWindow(c.ready, c.due)],
        )

    def _shipment(self, pair: tuple[int, int]) -> vroom.Shipment:
        clients, first = self.model.clients, self.model.first_client
        pickup, delivery = (
            vroom.ShipmentStep(k, first + k, 0, c.service, [vroom.TimeWindow(c.ready, c.due)])
            for k, c in ((k, clients[k]) for k in pair)
        )
        return vroom.Shipment(pickup, delivery, vroom.Amount([clients[pair[0]].demand]))

    def _skills(self, vehicle: int, leaves: int) -> set[int]:
        if self.windows:
            return {k for k, (first, last) in enumerate(self.windows) if first <= leaves <= last}
        return {vehicle} if vehicle in self.model.carriers else set()

    def solve(self, start: Solution, depth: int, timeout: timedelta | None) -> Solution | None:
        """Run VROOM once from `start`. Returns None if it leaves a client out or rejects that.

        Where a detour is faster than the direct way, a removal can make the start late, and
        VROOM also rejects a stop that its vehicle could not serve directly.
        """
        model, problem = self.model, vroom.Input()
        problem.set_costs_matrix(_PROFILE, self.matrices[0])
        problem.set_durations_matrix(_PROFILE, self.matrices[1])
        problem.add_job(self.jobs)
        for v, (vehicle, leaves) in enumerate(zip(model.vehicles, self.departures, strict=True)):
            problem.add_vehicle(
                vroom.Vehicle(
                    v,
                    start=vehicle.start,
                    end=vehicle.end,
                    profile=_PROFILE,
                    capacity=vroom.Amount([vehicle.room]),
                    skills=self._skills(v, leaves),
                    time_window=vroom.TimeWindow(leaves, vehicle.until),
                    costs=vroom.VehicleCosts(fixed=vehicle.fixed_cost),
                    steps=[self.steps[client] for client in start[v]],
                )
            )
        try:
            # `solve` would repeat one search at least four times, each with a share of the time.
            found = problem._solve(nb_searches=1, depth=depth, nb_threads=1, timeout=timeout)
        except VroomInputException:
            return None
        answer = Answer(found).to_dict()
        solution: Solution = [[] for _ in model.vehicles]
        for route in answer["routes"]:
            solution[route["vehicle"]] = [s["id"] for s in route["steps"] if s["type"] in _STEPS]
        return None if answer["unassigned"] else solution


def _cost(model: Model, solution: Solution) -> int:
    cost = 0
    for vehicle, route in zip(model.vehicles, solution, strict=True):
        if route:
            path = [vehicle.start, *(model.first_client + client for client in route), vehicle.end]
            cost += vehicle.fixed_cost + int(model.distance[path[:-1], path[1:]].sum())
    return cost

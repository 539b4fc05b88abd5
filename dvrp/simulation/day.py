"""The state of a day, and the two things that change it: time passing, and a decision."""

import math
import time
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dvrp.errors import IllegalPlanError, InfeasibleError
from dvrp.model.budget import Budget
from dvrp.model.request import Depot, Request
from dvrp.model.snapshot import Snapshot
from dvrp.simulation.fleet import Vehicle, as_arrays, new_fleet
from dvrp.simulation.legality import check_route, legal_routes
from dvrp.simulation.network import Network, Travel
from dvrp.simulation.setup import Resolved
from dvrp.simulation.waiting import timetable


class Day:
    """Knows requests by node: their position in `network`. A failed decision changes no plan."""

    def __init__(self, depot: Depot, travel: Travel, setup: Resolved, seed: int) -> None:
        self.depot, self.setup, self.seed = depot, setup, seed
        self.solver = setup.new_solver()
        self.now = depot.opens
        self.network = Network.of(depot, travel)
        self.fleet = new_fleet(setup.fleet)
        self.refused: list[int] = []
        self.cancelled: list[int] = []
        self.thinking: list[float] = []
        self._boundaries = setup.protocol.boundaries(depot.opens, depot.closes)

    def advance(self, now: float) -> None:
        """Let the vehicles follow the plan. A leg that is to begin just now has not begun."""
        if now > self.now:
            self.now = now
            frozen = self.setup.protocol.commitment * (self.depot.closes - self.depot.opens)
            for vehicle in self.fleet:
                vehicle.commit(now + frozen, self.network.problem)

    def decide(self, requests: Sequence[Request]) -> list[bool]:
        """Redo the plan, and say which requests are accepted. Static ones must all be."""
        network = self.network.extended(requests)
        new = range(len(self.network.requests), len(network.requests))
        active = self._active()
        snapshot = self._snapshot(network, active, new)
        routes: list[list[int]] = []
        if active and snapshot.open:
            routes, wishes, seconds = self._think(snapshot, network)
        served = {stop for route in routes for stop in route}
        refused = [node for node in new if node not in served]
        if left := [network.requests[node] for node in refused if network.called[node] < 0]:
            raise InfeasibleError(tuple(request.id for request in left))
        self.network = network
        self.refused += refused
        if routes:
            self.thinking.append(seconds)
            for k, (vehicle, route) in enumerate(zip(active, routes, strict=True)):
                self._assign(vehicle, route, None if wishes is None else wishes[k])
        return [node in served for node in new]

    def drop(self, vehicle: Vehicle, node: int) -> None:
        """Take a planned stop out. That can fail where a detour is faster than the direct way."""
        kept = [visit for visit in vehicle.planned[:-1] if visit.node != node]
        route = [visit.node for visit in kept]
        snapshot = self._snapshot(self.network, [vehicle], ())
        check_route(snapshot, 0, route, lambda stop: _name(self.network, stop))
        self._assign(vehicle, route, [visit.depart for visit in kept])
        self.cancelled.append(node)

    def _active(self) -> list[Vehicle]:
        if self.now > self.depot.closes:
            return []
        return [vehicle for vehicle in self.fleet if not vehicle.gone_home]

    def _snapshot(self, network: Network, active: list[Vehicle], new: Sequence[int]) -> Snapshot:
        upcoming = bisect_right(self._boundaries, self.now)
        sliced = bool(self._boundaries)
        return Snapshot(
            now=self.now,
            problem=network.problem,
            vehicles=as_arrays(active, self.setup.fleet, self.now),
            routes=tuple([vehicle.route for vehicle in active]),
            new=tuple(new),
            xy=network.xy,
            called=network.called,
            last_call=self.setup.protocol.last_call(self.depot.opens, self.depot.closes),
            next_decision=[*self._boundaries, self.depot.closes][upcoming] if sliced else None,
        )

    def _think(
        self, snapshot: Snapshot, network: Network
    ) -> tuple[list[list[int]], Sequence[Sequence[float]] | None, float]:
        rng = np.random.default_rng([self.seed, len(self.thinking)])
        budget = self._budget()
        plan = self.solver.plan(snapshot, budget, rng)
        seconds = time.process_time() - budget.started
        try:
            routes = legal_routes(snapshot, plan, lambda stop: _name(network, stop))
        except IllegalPlanError as error:
            who = f"solver '{self.setup.solver}' broke a rule at time {self.now:g}"
            raise IllegalPlanError(f"{who}: {error}") from None
        return routes, plan.departures, seconds

    def _budget(self) -> Budget:
        settings = self.setup.day
        multiple = settings.opening_multiple if self.now == self.depot.opens else 1.0
        budget = Budget(multiple=multiple)
        if settings.iterations is not None:
            return replace(budget, iterations=math.ceil(settings.iterations * multiple))
        return replace(budget, seconds=settings.seconds and settings.seconds * multiple)

    def _assign(self, vehicle: Vehicle, route: list[int], wishes: Sequence[float] | None) -> None:
        vehicle.planned = []
        if route or vehicle.committed:
            start = vehicle.place, vehicle.free(self.now)
            vehicle.planned = timetable(self.network.problem, self.setup.day, *start, route, wishes)


def _name(network: Network, node: int) -> str:
    return f"request {node} (id {network.requests[node].id})" if node else "the depot"

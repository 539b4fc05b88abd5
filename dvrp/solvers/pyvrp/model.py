"""Translates a snapshot into PyVRP's terms, and its solution back into routes."""

import numpy as np
import pyvrp

from dvrp.model.snapshot import Plan, Snapshot

_UNIT = 1e5
"""PyVRP counts in integers. A mean leg, its duration and a mean demand each become this many."""


class Model:
    """A snapshot as PyVRP's static problem: each vehicle in the field has a type and a depot.

    Rounding errs on the lenient side, so that the current plan is always a feasible start.
    The caller checks the answer in exact numbers.
    """

    def __init__(self, snapshot: Snapshot, plan: Plan, requests: list[int]) -> None:
        problem, vehicles = snapshot.problem, snapshot.vehicles
        self.requests, self.fleet = requests, len(vehicles.place)
        types: dict[tuple[float, ...], list[int]] = {}
        for v, kind in enumerate(
            zip(vehicles.place, vehicles.capacity, vehicles.fixed_cost, strict=True)
        ):
            types.setdefault(kind, []).append(v)
        self.types = list(types.values())
        starts = [0, *vehicles.place[vehicles.place > 0].tolist()]
        nodes = np.array(starts + requests)

        legs = [0, *(stop for route in plan.routes for stop in route)]
        per_distance = _scale(problem.distance[legs[:-1], legs[1:]].mean())
        per_time = _scale(max(problem.duration[legs[:-1], legs[1:]].mean(), problem.due[0] / 1e5))
        per_load = _scale(max(problem.demand[requests].mean(), vehicles.capacity.max() / 1e5))

        def time(value: float) -> int:
            return int(min(value, problem.due[0]) * per_time)

        # PyVRP charges nothing for a vehicle without stops, but ours still drives home. So take
        # that drive off its first leg, and lift all legs into a request to stay above zero.
        distance = problem.distance[np.ix_(nodes, nodes)] * per_distance
        home = distance[: len(starts), :1].copy()
        distance[: len(starts)] -= home
        distance[:, len(starts) :] += home.max()
        distance[: len(starts), : len(starts)] = 0
        np.fill_diagonal(distance, 0)
        duration = problem.duration[np.ix_(nodes, nodes)] * per_time

        clients = [
            pyvrp.Client(
                location=len(starts) + k,
                delivery=[int(problem.demand[c] * per_load)],
                service_duration=time(problem.service[c]),
                tw_early=time(problem.ready[c]),
                tw_late=time(problem.due[c]) + 1,
            )
            for k, c in enumerate(requests)
        ]
        vehicle_types = [
            pyvrp.VehicleType(
                num_available=1 + len(others),
                capacity=[int(max(vehicles.capacity[v] - vehicles.load[v], 0) * per_load) + 1],
                start_depot=starts.index(vehicles.place[v]),
                fixed_cost=int(min(vehicles.fixed_cost[v] * per_distance, 1e13)),
                tw_early=time(vehicles.free[v]),
                tw_late=time(problem.due[0]) + 1,
            )
            for v, *others in self.types
        ]
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(x, y) for x, y in snapshot.xy[nodes].tolist()],
            clients,
            [pyvrp.Depot(location=k) for k in range(len(starts))],
            vehicle_types,
            [np.minimum(distance, 1e13).round().astype(np.int64)],
            [np.minimum(duration, 1e13).astype(np.int64)],
        )
        client = {request: k for k, request in enumerate(requests)}
        start = [
            pyvrp.Route(self.data, [client[stop] for stop in plan.routes[v]], kind)
            for kind, members in enumerate(self.types)
            for v in members
            if plan.routes[v]
        ]
        self.start = pyvrp.Solution(self.data, start)

    def routes(self, solution: pyvrp.Solution) -> list[list[int]]:
        routes: list[list[int]] = [[] for _ in range(self.fleet)]
        idle = [iter(members) for members in self.types]
        for route in solution.routes():
            stops = [self.requests[activity.idx] for activity in route if activity.is_client()]
            routes[next(idle[route.vehicle_type()])] = stops
        return routes


def _scale(typical: float) -> float:
    return _UNIT / float(typical) if typical > 0 else 1.0

"""A model in PyVRP's terms, and PyVRP's solutions in the model's."""

from typing import Any

import pyvrp
from pyvrp import Activity, ActivityType

from dvrp.solvers.peers.model import RELOAD, Client, Model, Solution, Vehicle

_TOKEN = 10**5
"""A client's demand in a load that stands for a rule. It weighs as much as a mean demand."""


class Translation:
    """Turns a model into PyVRP's `data`, and PyVRP's solutions back into the model's.

    Vehicles that are alike share a type. Deadlines of waves follow from the windows.

    PyVRP cannot tie a client to a vehicle or a trip, so further kinds of load do. Each vehicle
    with goods aboard has one for which only it has room. One more stands for goods from the
    store, and a vehicle that must reload starts full of it.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._plenty = model, _TOKEN * len(model.clients)
        self._guards_store = any(vehicle.must_reload for vehicle in model.vehicles)
        alike: dict[tuple[Vehicle, int | None], list[int]] = {}
        for v, vehicle in enumerate(model.vehicles):
            alike.setdefault((vehicle, v if v in model.carriers else None), []).append(v)
        self._types = list(alike.values())
        singles = sorted(set(range(len(model.clients))).difference(*model.pairs))
        self._activities = {c: (ActivityType.CLIENT, k) for k, c in enumerate(singles)}
        for k, (pickup, delivery) in enumerate(model.pairs):
            self._activities[pickup] = ActivityType.PICKUP, k
            self._activities[delivery] = ActivityType.DELIVERY, k
        if model.store is not None:
            self._activities[RELOAD] = ActivityType.DEPOT, model.store
        distance: Any = model.distance
        duration: Any = model.duration
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(x, y) for x, y in model.xy.tolist()],
            [*map(self._client, singles)],
            [pyvrp.Depot(row) for row in range(model.first_client)],
            [*map(self._vehicle_type, self._types)],
            [distance],
            [duration],
            shipments=[self._shipment(*pair) for pair in model.pairs],
        )

    def start(self) -> pyvrp.Solution:
        """Return the current plan as a solution of PyVRP."""
        routes = [
            pyvrp.Route(self.data, [Activity(*self._activities[c]) for c in route], kind)
            for kind, members in enumerate(self._types)
            for route in map(self.model.start.__getitem__, members)
            if route
        ]
        return pyvrp.Solution(self.data, routes)

    def solution(self, found: pyvrp.Solution) -> Solution:
        """Turn a solution of PyVRP into the clients of each of the model's vehicles."""
        clients = {activity: client for client, activity in self._activities.items()}
        solution: Solution = [[] for _ in self.model.vehicles]
        unused = [iter(members) for members in self._types]
        for route in found.routes():
            stops = [clients[each.type, each.idx] for each in route.schedule()[1:-1]]
            solution[next(unused[route.vehicle_type()])] = stops
        return solution

    def _client(self, number: int) -> pyvrp.Client:
        model, c = self.model, self.model.clients[number]
        collected = c.demand if model.has_deliveries and c.demand > 0 else 0
        tokens = self._tokens(c)
        return pyvrp.Client(
            model.first_client + number, [abs(c.demand) - collected, *tokens],
            [collected] + [0] * len(tokens), c.service, c.ready, c.due, c.release,
        )  # fmt: skip

    def _tokens(self, client: Client) -> list[int]:
        """A client's demand in each of the further kinds of load."""
        carriers = [*self.model.carriers, *[None] * self._guards_store]
        return [_TOKEN * (client.carrier == carrier) for carrier in carriers]

    def _shipment(self, pickup: int, delivery: int) -> pyvrp.Shipment:
        model = self.model
        a, b = model.clients[pickup], model.clients[delivery]
        return pyvrp.Shipment(
            model.first_client + pickup, model.first_client + delivery,
            a.ready, a.due, a.service, b.ready, b.due, b.service, [a.demand, *self._tokens(a)],
        )  # fmt: skip

    def _vehicle_type(self, members: list[int]) -> pyvrp.VehicleType:
        model, v = self.model, self.model.vehicles[members[0]]
        rooms = [v.room, *(self._plenty * (carrier in members) for carrier in model.carriers)]
        aboard = [0] * len(rooms)
        if self._guards_store:
            rooms, aboard = [*rooms, self._plenty], [*aboard, self._plenty * v.must_reload]
        return pyvrp.VehicleType(
            len(members), rooms, v.start, v.end, v.fixed_cost, v.free, v.until,
            initial_load=aboard, reload_depots=[] if model.store is None else [model.store],
        )  # fmt: skip

"""A part of a plan as a static problem in whole numbers, which is what the peers take."""

from collections.abc import Sequence
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np

from dvrp.kernels.routes import Routes
from dvrp.model.arrays import Floats, Ints
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.peers.part import Part

Solution = list[list[int]]
"""The clients of each of the model's vehicles, in order."""
RELOAD = -1
"""In a solution, a visit to the store between two trips."""


class Precision(NamedTuple):
    """Says how finely a model is scaled to whole numbers.

    A mean leg, its duration and a mean demand each become `unit`. No time and no solution's cost
    may exceed `largest`.
    """

    unit: float
    largest: float


class Client(NamedTuple):
    """A stop or a segment. Its trip must leave between `release` and `deadline`."""

    demand: int
    """What it adds to the load. That of a delivery of goods is negative."""
    ready: int
    due: int
    service: int
    release: int
    deadline: int
    carrier: int | None = None
    """The vehicle that has its goods aboard already."""


class Vehicle(NamedTuple):
    """A vehicle of a model, which can drive from the time `free` to the time `until`."""

    start: int
    """Its row in the matrices."""
    free: int
    room: int
    fixed_cost: int
    until: int
    end: int = 0
    """The row at which its day ends."""
    must_reload: bool = False
    """Whether its first trip can deliver only what it has aboard."""


class Price(NamedTuple):
    """A client pays `rate` for each unit of time that it starts after its entry of `times`."""

    rate: int
    times: dict[int, int]


class Model:
    """A static routing problem in whole numbers, with the current plan as its `start`.

    The matrices' rows are the vehicles' starts and ends, and from `first_client` on the clients.
    Rounding errs on the lenient side, so that `start` is always feasible. The caller checks the
    answer in exact numbers.
    """

    xy: Floats
    distance: Ints
    duration: Ints
    first_client: int
    clients: list[Client]
    vehicles: list[Vehicle]
    start: Solution
    missing: Sequence[int] = ()
    """The clients that `start` lacks: static requests for which no room was found."""
    closes: int
    in_waves = False
    pairs: Sequence[tuple[int, int]] = ()
    """The clients that are a pickup and its delivery."""
    store: int | None = None
    """If the pickups are left out, the row at which each trip loads the goods of its clients."""
    prices: Sequence[Price] = ()

    @cached_property
    def has_deliveries(self) -> bool:
        """Whether any client lowers the load. If none does, a peer may treat all as deliveries."""
        return any(client.demand < 0 for client in self.clients)

    @cached_property
    def carriers(self) -> list[int]:
        """The vehicles that have goods aboard."""
        return sorted({client.carrier for client in self.clients if client.carrier is not None})

    def is_legal(self, solution: Solution) -> bool:
        """Whether a solution also keeps the rules that the model leaves out."""
        return True

    def departures(self) -> list[int]:
        """A fixed time for each vehicle to leave, for a peer that knows no release times.

        A route leaves when it does now, and the spares take the clients' releases in turn.
        """
        if not self.in_waves:
            return [vehicle.free for vehicle in self.vehicles]
        releases = sorted({client.release for client in self.clients})
        return [
            max((self.clients[c].release for c in route), default=releases[k % len(releases)])
            for k, route in enumerate(self.start)
        ]


class SegmentModel(Model):
    """Models a part of a day without needs, with a client for each segment. Row 0 is the depot."""

    def __init__(self, snapshot: Snapshot, routes: Routes, part: Part, precision: Precision):
        problem, (chosen, segments), (unit, largest) = snapshot.problem, part, precision
        places, closes = snapshot.vehicles.place[chosen], problem.due[0]
        starts = np.append(0, places[places > 0])
        self.first_client = first = len(starts)
        leaving, entering = np.append(starts, segments.last), np.append(starts, segments.first)
        self.xy = snapshot.xy[entering]

        legs = routes.stops[segments.vehicle, segments.position - 1], segments.first
        per_distance = scale(unit, problem.distance[legs].mean())
        per_time = scale(unit, max(problem.duration[legs].mean(), closes * unit * 4 / largest))
        room = routes.capacity[chosen] - routes.load[chosen, 0]
        per_load = scale(unit, max(segments.demand.mean(), room.max() * unit * 4 / largest))

        # The peers charge nothing for a vehicle without stops, but ours still drives home. So take
        # that drive off its first leg, and lift all legs into a client to stay above zero.
        between = np.ix_(leaving, entering)
        distance = problem.distance[between] * per_distance
        home = distance[:first, :1].copy()
        distance[:first] -= home
        distance[:, first:] += home.max()
        distance[:first, :first] = 0
        dearest = largest / (2 * (len(leaving) + 2 * len(chosen)))
        self.distance = np.minimum(distance, dearest).round().astype(np.int64)

        def times(values: Floats) -> Ints:
            return np.asarray(values.clip(0, 2 * closes) * per_time, np.int64)

        self.duration = times(problem.duration[between])
        self.duration[:first, :first] = 0
        for matrix in (self.distance, self.duration):
            np.fill_diagonal(matrix, 0)
        self.closes = int(closes * per_time) + 1
        clients = whole_rows(
            segments.demand * per_load,
            times(segments.ready),
            times(segments.due.clip(max=closes)) + 1,
            times(segments.service),
            times(segments.release),
            times(segments.deadline),
        )
        vehicles = whole_rows(
            np.where(places > 0, (places > 0).cumsum(), 0),
            times(routes.free[chosen].clip(max=closes)),
            room.clip(0) * per_load + 1,
            np.minimum(routes.fixed_cost[chosen] * per_distance, dearest),
            np.full(len(chosen), self.closes),
        )
        self.clients = [*starmap(Client, clients)]
        self.vehicles = [*starmap(Vehicle, vehicles)]
        self.start = [[] for _ in chosen]
        for client, k in enumerate(np.searchsorted(chosen, segments.vehicle).tolist()):
            self.start[k].append(client)
        self.in_waves = snapshot.dispatch_windows is not None


def whole_rows(*columns: Floats | Ints) -> list[list[int]]:
    """The rows of a table of these columns, cut to whole numbers."""
    rows: list[list[int]] = np.array(columns).astype(np.int64).T.tolist()
    return rows


def scale(unit: float, typical: float) -> float:
    """The factor that turns a typical value into the unit."""
    return unit / float(typical) if typical > 0 else 1.0

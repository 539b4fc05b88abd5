"""Requests that are still to come: where they are drawn from, and what a solver gets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from dvrp.errors import InputError
from dvrp.model.arrays import Floats, Ints, frozen, frozen_matrix
from dvrp.model.limits import MAX_TIME
from dvrp.model.problem import Problem, Stops
from dvrp.model.request import Pickup
from dvrp.model.streets import Paths, Streets

Source = Literal["distribution", "history", "today", "off"]
PICKUP = ("x", "y", "ready", "due", "service")
"""The columns of a table of pickups."""


class Calls(NamedTuple):
    """Requests as arrays, with an entry for each."""

    called: Floats
    xy: Floats
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    site: Ints | None = None
    """Its row in the case's `roads`, if that has any."""
    pickup: Floats | None = None
    """By [request, column] as in `PICKUP`, if any has a pickup. The others have NaN."""

    def take(self, rows: Ints | Sequence[int] | slice) -> "Calls":
        return Calls._make(None if column is None else column[rows] for column in self)


class Roads(NamedTuple):
    """Travel between all sites that can call, by matrices or streets, known before the day.

    A matrix that is None follows from straight lines, or from the distance and the speed.
    """

    distance: Floats | Paths | None
    duration: Floats | Paths | None

    @classmethod
    def of(cls, streets: Streets) -> "Roads":
        """Travel along streets, whose nodes are the sites."""
        return cls(Paths(streets, 0), None if streets.duration is None else Paths(streets, 1))

    @classmethod
    def from_json(cls, data: Any) -> "Roads":
        if isinstance(data, dict):
            return cls.of(Streets.from_dict(data))
        return cls(*(None if matrix is None else frozen(matrix) for matrix in data))

    def to_json(self) -> Any:
        """The streets, or else the two matrices, as JSON values."""
        if self.streets:
            return self.streets.to_dict()
        return [None if matrix is None else np.asarray(matrix).tolist() for matrix in self]

    @property
    def streets(self) -> Streets | None:
        return self.distance.streets if isinstance(self.distance, Paths) else None

    def same_as(self, other: "Roads") -> bool:
        """Whether both have the same streets, or the same matrices."""
        if self.streets and other.streets:
            return self.streets.digest == other.streets.digest
        if self.streets or other.streets:
            return False
        pairs = zip(self, other, strict=True)
        return all(a is b or np.array_equal(np.asarray(a), np.asarray(b)) for a, b in pairs)


class Distribution(Protocol):
    """What the requests of a day are drawn from. It holds nothing of any one day."""

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        """The requests of one new day that are made later than `after`."""
        ...


class Known(NamedTuple):
    """The depot and the known requests, with what it takes to place further ones among them."""

    problem: Problem
    xy: Floats
    speed: float = 1.0
    by_road: tuple[bool, bool] = (False, False)
    """Whether the distances, and the durations, come from a matrix."""
    roads: Roads | None = None
    site: Ints | None = None
    stops: Stops | None = None
    """Given on a day with goods."""
    from_depot: bool = False
    """Whether a request without a pickup of its own is loaded at the depot."""


@dataclass(frozen=True, eq=False)
class Future:
    """One draw of the requests still to come, as arrays in the order of their calls."""

    _calls: Calls
    known_at: Floats
    """When the protocol would tell of each: at its call, or with the next slice or wave."""
    _known: Known

    def __len__(self) -> int:
        return len(self.known_at)

    @property
    def called(self) -> Floats:
        return self._calls.called

    @property
    def xy(self) -> Floats:
        return self._calls.xy

    @property
    def demand(self) -> Floats:
        return self._calls.demand

    @property
    def ready(self) -> Floats:
        return self._calls.ready

    @property
    def due(self) -> Floats:
        return self._calls.due

    @property
    def service(self) -> Floats:
        return self._calls.service

    @property
    def pickup(self) -> Floats:
        """By request, its pickup's x, y, ready, due and service. NaN for one that has none."""
        table = self._calls.pickup
        table = np.full((len(self), len(PICKUP)), np.nan) if table is None else table.copy()
        if self._known.from_depot:
            table[np.isnan(table[:, 0])] = (*self._known.xy[0], 0.0, MAX_TIME, 0.0)
        return table

    def take(self, rows: Ints | Sequence[int] | slice) -> "Future":
        """Only these of the drawn requests."""
        return Future(self._calls.take(rows), self.known_at[rows], self._known)

    def pooled(self, *others: "Future") -> "Future":
        """The requests of this future, and then those of others from the same snapshot."""
        futures = self, *others
        columns = zip(*(each._calls for each in futures), strict=True)
        calls = Calls._make(
            None if any(part is None for part in parts) else np.concatenate(parts)
            for parts in columns
        )
        return Future(calls, np.concatenate([each.known_at for each in futures]), self._known)

    def problem(self, known: Ints | Sequence[int] | None = None) -> Problem:
        """Build a `Problem` whose nodes are the `known` ones, and then the drawn requests.

        By default, the known nodes are the depot and all others known so far.
        """
        own = self._known.problem
        nodes = np.arange(len(own.due)) if known is None else np.asarray(known, np.int64)
        distance = frozen_matrix(self._matrix(0, nodes))
        if self._known.by_road[1]:
            duration = frozen_matrix(self._matrix(1, nodes))
        else:
            speed = self._known.speed
            duration = distance if speed == 1 else frozen_matrix(distance / speed)
        columns = (
            frozen(np.append(getattr(own, name)[nodes], getattr(self, name)))
            for name in ("demand", "ready", "due", "service")
        )
        return Problem(distance, duration, *columns)

    def durations_from(self, known: Ints | Sequence[int]) -> Floats:
        """The travel times from these known requests, by row, to each drawn one.

        On streets this is far cheaper than `problem`, which needs the paths from drawn ones too.
        """
        nodes, timed = np.asarray(known, np.int64), self._known.by_road[1]
        matrix = self._travel(int(timed), nodes, slice(len(nodes)), slice(len(nodes), None))
        return matrix if timed else matrix / self._known.speed

    def _matrix(self, kind: int, nodes: Ints) -> Floats:
        """The distances (kind 0) or the durations (1) between the nodes and the drawn requests."""
        matrix, count = self._travel(kind, nodes, slice(None), slice(None)), len(nodes)
        matrix[:count, :count] = self._known.problem[kind][nodes[:, None], nodes]
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def _travel(self, kind: int, nodes: Ints, rows: slice, columns: slice) -> Floats:
        """Work out a part of `_matrix`: by look-up if the drawn requests have sites.

        Otherwise it is the straight line, times the estimated circuity on a day with a matrix.
        """
        known = self._known
        roads = None if known.roads is None else known.roads[kind]
        if roads is not None and known.site is not None and self._calls.site is not None:
            sites = np.append(known.site[nodes], self._calls.site)
            if isinstance(roads, Paths):
                return roads.table(sites[rows], sites[columns])
            return roads[sites[rows]][:, sites[columns]]
        xy = np.vstack([known.xy[nodes], self.xy])
        matrix = _straight(xy[rows], xy[columns])
        if known.by_road[kind]:
            matrix *= self._circuity(known.problem[kind], nodes)[rows, columns]
        return matrix

    def _circuity(self, roads: Floats, nodes: Ints) -> Floats:
        """Estimate the ratio of road to straight line, for drawn requests that have no matrix row.

        Each borrows the ratio of the nearest known place. The further off that is, the more the
        mean ratio counts instead.
        """
        xy = self._known.xy
        away = _straight(self.xy, xy)
        nearest = np.append(nodes, away.argmin(axis=1))
        offset = np.append(np.zeros(len(nodes)), away.min(axis=1))
        doubt = offset[:, None] + offset + 1e-9
        straight = _straight(xy[nearest], xy[nearest])
        road = roads[nearest[:, None], nearest]
        mean = road.sum() / straight.sum() if straight.any() else 1.0
        ratio: Floats = (road + mean * doubt) / (straight + doubt)
        return ratio


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a snapshot offers of the rest of the day."""

    source: Source
    _draw: Callable[[np.random.Generator], Future] = field(repr=False)

    def draw(self, rng: np.random.Generator) -> Future:
        """One way in which the day may go on. It is empty if the source is "off"."""
        return self._draw(rng)


_NONE = frozen(())
NO_CALLS = Calls(_NONE, _NONE.reshape(0, 2), _NONE, _NONE, _NONE, _NONE, frozen((), np.int64))


def pickup_table(pickups: Sequence[Pickup | None], sites: Mapping[str, Any]) -> Floats | None:
    """Pickups as `Calls` holds them. `sites` has the x and y of each known site, by its id."""
    if not any(pickups):
        return None
    table = np.full((len(pickups), len(PICKUP)), np.nan)
    for row, each in enumerate(pickups):
        if each:
            spot = (each.x, each.y) if each.site is None else sites.get(each.site, (np.nan,) * 2)
            table[row] = (*spot, each.ready, each.due, each.service)
    return table


def _straight(here: Floats, there: Floats) -> Floats:
    """The straight-line distances from each of these points to each of those."""
    east, north = here[:, :1] - there[:, 0], here[:, 1:] - there[:, 1]
    lengths: Floats = np.sqrt(east * east + north * north)
    return lengths


def _refuse_to_draw(rng: np.random.Generator) -> Future:
    raise InputError("this snapshot was not made by a day, and has no forecast to draw from")


NO_FORECAST = Forecast("off", _refuse_to_draw)

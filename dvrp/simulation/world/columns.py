"""The arrays that hold a network's nodes for solvers and kernels, and grow with it."""

import numpy as np

from dvrp.kernels.jit import kernel
from dvrp.model.arrays import Floats, Ints, frozen, sealed
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.problem import NOWHERE, Problem, Stops
from dvrp.simulation.world.travel import Travel, connect

_FIRST_CAPACITY = 136
_GROWTH = 1.5
"""The arrays' capacity follows from the known requests alone, and so betrays no others."""
_NO_MATRIX = frozen(np.empty((0, 0)))
_DEMAND, _READY, _DUE, _SERVICE, _CALLED, _X, _Y, _PLACE = range(8)
"""The first entries of a node's row. The fields of `Stops` follow for its stop, then its pickup."""


class Columns:
    """The arrays of a network's nodes. They hold `size` nodes, and have room for more."""

    def __init__(self, travel: Travel, round_travel: float) -> None:
        self.size, self._speed, self._step = 0, travel.speed, round_travel
        self._roads = (
            _NO_MATRIX if travel.distance is None else travel.distance,
            _NO_MATRIX if travel.duration is None else travel.duration,
        )
        self._has_durations = travel.duration is not None or travel.speed != 1 or round_travel > 0
        self._allocate(_FIRST_CAPACITY)

    def append(self, rows: list[tuple[float, ...]]) -> None:
        """Enter a row for each further node, and work out the travel to and from it."""
        known, size = self.size, self.size + len(rows)
        if size >= len(self._xy):
            roomy = int(size * _GROWTH)
            self._allocate(min(roomy, MAX_CUSTOMERS + 2) if size < MAX_CUSTOMERS + 2 else roomy)
        xy, place = self._xy, self.place
        _write(np.array(rows), known, self._nodes, xy, place, self._stop_sites, self._stops)
        connect(known, size, xy, place, *self._roads, self._speed, self._step, *self._matrices)
        self.size = size

    def views(self) -> tuple[Problem, Stops, Floats, Floats]:
        """The entered nodes as read-only arrays: the problem, the stops, `xy` and `called`."""
        n, (distance, duration, demand, ready, due, service, called, xy) = self.size, self._sealed
        matrices = distance[:n, :n], duration[:n, :n]
        problem = Problem(*matrices, demand[:n], ready[:n], due[:n], service[:n])
        return problem, self._sealed_stops, xy[:n], called[:n]

    def __getstate__(self) -> dict[str, object]:
        """Leave the views out, since a copy must view its own arrays."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_sealed")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._seal()

    def _allocate(self, capacity: int) -> None:
        nodes, xy = np.zeros((_X, capacity)), np.zeros((capacity, 2))
        place, distance = np.zeros(capacity, np.int64), np.zeros((capacity, capacity))
        duration = np.zeros((capacity, capacity)) if self._has_durations else distance
        stop_sites = np.full(2 * capacity, NOWHERE, np.int64)
        stops = np.zeros((len(Stops._fields) - 1, 2 * capacity))
        if n := self.size:
            nodes[:, :n], xy[:n], place[:n] = self._nodes[:, :n], self._xy[:n], self.place[:n]
            distance[:n, :n] = self._matrices[0][:n, :n]
            if self._has_durations:
                duration[:n, :n] = self._matrices[1][:n, :n]
            kept = np.arange(1 - n, n)
            stop_sites[kept], stops[:, kept] = self._stop_sites[kept], self._stops[:, kept]
        self._nodes: Floats = nodes
        self._xy: Floats = xy
        self.place: Ints = place
        self._stop_sites: Ints = stop_sites
        self._stops: Floats = stops
        self._matrices: tuple[Floats, Floats] = distance, duration
        self._seal()

    def _seal(self) -> None:
        self._sealed = (*map(sealed, self._matrices), *sealed(self._nodes), sealed(self._xy))
        self._sealed_stops = Stops(sealed(self._stop_sites), *sealed(self._stops))


@kernel
def _write(
    rows: Floats,
    known: int,
    columns: Floats,
    xy: Floats,
    place: Ints,
    stop_sites: Ints,
    stop_columns: Floats,
) -> None:
    """Enter nodes from `known` on. A row holds the node's columns, its stop and its pickup."""
    for k in range(len(rows)):
        row, node = rows[k], known + k
        for column in range(len(columns)):
            columns[column, node] = row[column]
        xy[node, 0], xy[node, 1], place[node] = row[_X], row[_Y], row[_PLACE]
        for stop, first in ((-node, _PLACE + 2 + len(stop_columns)), (node, _PLACE + 1)):
            stop_sites[stop] = row[first]
            for column in range(len(stop_columns)):
                stop_columns[column, stop] = row[first + 1 + column]

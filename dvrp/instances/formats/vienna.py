"""The files of Zhang, Luo, Florio and Van Woensel: Vienna's streets, and days of requests."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import read_text
from dvrp.instances.formats.geometry import on_map, straight_lines
from dvrp.instances.formats.streets import on_streets
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Calls
from dvrp.model.instance import STATIC, Instance
from dvrp.model.streets import Streets
from dvrp.model.vehicles import VehicleType

DEPOT = 15824
CLOSES = 600.0
_METRES_A_MINUTE = 333.0
_SERVICE, _SERVICE_SPREAD = 10.0, 2.5
_CENTRES = np.array([(16.443487, 48.249999), (16.315842, 48.192414)])
"""The longitudes and latitudes of the two districts from which half of the clustered calls come."""
_DISTRICT_RADIUS = 3.0


@dataclass(frozen=True, eq=False)
class ViennaCalls:
    """The distribution of Vienna's requests: Poisson calls at `rate` a minute.

    For the `kind` "uti", they come from all nodes alike. For "cti", half come from two districts.
    For "ctd", the second district's part of that half also grows over the day.
    """

    rate: float
    kind: str
    xy: Floats
    areas: tuple[Ints, Ints, Ints]
    """The nodes of the first district, of the second, and of neither."""

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        span = max(CLOSES - max(after, 0.0), 0.0)
        called = CLOSES - span * rng.random(count := rng.poisson(self.rate * span))
        service = rng.normal(_SERVICE, _SERVICE_SPREAD, count)
        while (again := service <= 0).any():
            service[again] = rng.normal(_SERVICE, _SERVICE_SPREAD, again.sum())
        site, nothing = self._nodes(called, rng), np.zeros(count)
        return Calls(called, self.xy[site], nothing, nothing, nothing + CLOSES, service, site)

    def _nodes(self, called: Floats, rng: np.random.Generator) -> Ints:
        if self.kind == "uti":
            return rng.integers(len(self.xy), size=len(called))
        first, second, _ = map(len, self.areas)
        in_second = 0.2 + 0.001 * called if self.kind == "ctd" else second / (first + second)
        outside, which = rng.random((2, len(called)))
        area, nodes = np.where(outside < 0.5, 2, which < in_second), np.empty(len(called), np.int64)
        for k, own in enumerate(self.areas):
            nodes[area == k] = own[rng.integers(len(own), size=np.count_nonzero(area == k))]
        return nodes


def read_vienna(paths: list[Path], rate: float, kind: str, vehicles: int) -> Instance:
    """Read a day from the files of the arcs, the nodes and the requests. Lengths become minutes."""
    arcs, nodes, requests = (_rows(path, counted=path != paths[2]) for path in paths)
    for path, named in ((paths[0], arcs[:, :2]), (paths[1], DEPOT), (paths[2], requests[:, 1])):
        if not np.isin(named, np.arange(len(nodes))).all():
            raise InputError(f"a node is not among the {len(nodes)} of the network", path)
    radians = nodes[:, :0:-1]
    anchor = tuple(np.degrees(radians[DEPOT]).tolist())
    xy = on_map(radians, anchor)
    tail, head = arcs[:, :2].astype(np.int64).T.copy()
    streets = Streets(len(xy), tail, head, arcs[:, 2] / _METRES_A_MINUTE, xy=xy)

    away = straight_lines(on_map(np.radians(_CENTRES), anchor)[:, None], xy)
    first, second = away <= _DISTRICT_RADIUS
    areas = np.flatnonzero(first), np.flatnonzero(second), np.flatnonzero(~(first | second))
    minute, node, service = np.vstack([(0, DEPOT, 0), requests]).T
    sites, nothing = node.astype(np.int64), np.zeros(len(node))
    case = Instance(
        name=paths[2].name,
        xy=xy[sites],
        demand=nothing,
        ready=nothing,
        due=nothing + CLOSES,
        service=service,
        request=np.where(minute == 0, STATIC, minute),
        fleet=(VehicleType(vehicles, 1.0),),
        notes={"distances": f"minutes along the streets, at {_METRES_A_MINUTE:g} m a minute"},
        distribution=ViennaCalls(rate, kind, xy, areas),
        anchor=anchor,
    )
    return on_streets(case, streets, sites, range(len(xy)))


def _rows(path: Path, counted: bool) -> Floats:
    """A file's lines of three numbers. In a `counted` one, they follow a line with their count."""
    words = read_text(path).split()
    try:
        rows = np.array(words[counted:], float).reshape(-1, 3)
    except ValueError:
        raise InputError("expected three numbers on each line", path) from None
    if not (np.isfinite(rows) & (rows >= 0)).all():
        raise InputError("a number is negative or missing", path)
    if counted and words[:1] != [str(len(rows))]:
        raise InputError(f"the first line must be the number of the others, {len(rows)}", path)
    return rows

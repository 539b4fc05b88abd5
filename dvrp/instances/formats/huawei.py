"""Reads a day of Huawei's freight, in seconds and kilometres, and states its rules as terms."""

import random
from collections.abc import Callable, Iterator, Sequence
from datetime import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.instances.formats.geometry import on_map
from dvrp.instances.formats.records import read_records
from dvrp.model.arrays import Floats
from dvrp.model.instance import STATIC, Instance
from dvrp.model.protocol import Slices
from dvrp.model.request import Pickup, Site
from dvrp.model.terms import Terms
from dvrp.model.vehicles import ANYWHERE, VehicleType

_DAY = 86_400
_CLOSES = 7 * _DAY
"""Orders come for one day, and the rules set no end. A week lets even a poor solver deliver all."""
_SLICE = 600
PROTOCOL = Slices(slices=_CLOSES // _SLICE, cutoff=_DAY / _CLOSES)
"""No order lies past the cut-off, which only tells a solver when the calls end."""

_ITEMS = {"q_standard": 1.0, "q_small": 0.5, "q_box": 0.25}
"""The size of each kind of item, by the column that counts it."""
_HANDLING = 240.0
"""The seconds that it takes to load or to unload one unit of size."""
_DOCKING = 1800.0
_PRICE_OF_A_LATE_HOUR = 10_000


class _Part(NamedTuple):
    """An order, or as much of it as one vehicle carries."""

    label: str
    order: str
    size: float
    made: float
    due: float
    origin: Site
    destination: Site


def read_huawei(orders: Path, vehicles: Path, factories: Path, routes: Path) -> Instance:
    """Read a day from its four files. The first factory stands in for the depot."""
    columns = {"factory_id": str, "longitude": float, "latitude": float, "port_num": int}
    ids, east, north, ports = zip(*read_records(factories, columns), strict=True)
    anchor = east[0], north[0]
    xy = on_map(np.radians(np.column_stack([east, north])), anchor)
    sites = {
        id: Site(id, xy[k, 0], xy[k, 1], k, docks=None if ports[k] == ports[0] else ports[k])
        for k, id in enumerate(ids)
    }
    starts = random.Random(0)  # The competition's own draw.
    fleet = tuple(
        VehicleType(1, capacity, start=ids[starts.randint(0, len(ids) - 1)], end=ANYWHERE, id=id)
        for id, capacity in read_records(vehicles, {"car_num": str, "capacity": float})
    )
    parts = list(_parts(orders, sites, min(kind.capacity for kind in fleet)))
    size = np.array([0.0, *(part.size for part in parts)])
    distance, duration = _roads(routes, sites)
    return Instance(
        name=orders.parent.name,
        xy=np.array([xy[0], *((part.destination.x, part.destination.y) for part in parts)]),
        demand=size,
        ready=0.0 * size,
        due=np.array([_CLOSES, *(part.due for part in parts)]),
        service=_HANDLING * size,
        request=np.array([STATIC, *(part.made for part in parts)]),
        fleet=fleet,
        distance=distance,
        duration=duration,
        protocol=PROTOCOL,
        labels=(ids[0], *(part.label for part in parts)),
        anchor=anchor,
        known_sites=tuple(sites.values()),
        pickups=(None, *(Pickup(site=p.origin.id, service=_HANDLING * p.size) for p in parts)),
        served_at=(None, *(part.destination.id for part in parts)),
        orders=("", *(part.order for part in parts)),
        terms=Terms(
            setup_time=_DOCKING,
            docks=ports[0],
            unloading="last-in-first-out",
            fix_next_visit=True,
            answer="late",
            distance_price=1 / len(fleet),
            lateness_price=_PRICE_OF_A_LATE_HOUR / 3600,
            late_from="arrival",
        ),
    )


def _parts(path: Path, sites: dict[str, Site], capacity: float) -> Iterator[_Part]:
    """The orders of the file. One that is more than a vehicle carries comes as ID/1, ID/2, ..."""
    columns: dict[str, Callable[[str], Any]] = {
        "order_id": str,
        "creation_time": _seconds,
        "committed_completion_time": _seconds,
        "pickup_id": sites.__getitem__,
        "delivery_id": sites.__getitem__,
    }
    for id, made, due, origin, destination, *counts in read_records(
        path, columns | dict.fromkeys(_ITEMS, int)
    ):
        sizes = _split(np.repeat(list(_ITEMS.values()), counts).tolist(), capacity)
        for k, size in enumerate(sizes, start=1):
            label = f"{id}/{k}" if len(sizes) > 1 else id
            yield _Part(label, id, size, made, due + _DAY * (due < made), origin, destination)


def _split(items: Sequence[float], capacity: float) -> list[float]:
    """The sizes of the parts, if a new one begins whenever the next item does not fit."""
    sizes = [0.0]
    for item in items:
        if sizes[-1] + item > capacity:
            sizes.append(0.0)
        sizes[-1] += item
    return sizes


def _roads(path: Path, sites: dict[str, Site]) -> tuple[Floats, Floats]:
    """The kilometres and the seconds from each factory to each other."""
    place = {id: site.place for id, site in sites.items()}.__getitem__
    columns = {"start_factory_id": place, "end_factory_id": place, "distance": float, "time": float}
    starts, ends, lengths, times = zip(*read_records(path, columns), strict=True)
    distance, duration = np.where(np.eye(len(sites)), 0.0, np.full((2, 1, 1), np.nan))
    distance[starts, ends], duration[starts, ends] = lengths, times
    if len(lacking := np.argwhere(np.isnan(distance))):
        start, end = (list(sites)[k] for k in lacking[0])
        raise InputError(f"there is no route from {start} to {end}", path)
    return distance, duration


def _seconds(text: str) -> int:
    clock = time.fromisoformat(text)
    return 3600 * clock.hour + 60 * clock.minute + clock.second

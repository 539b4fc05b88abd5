"""Handles the places that have no row in a case: sites, pickups, and vehicles' starts and ends."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance
from dvrp.model.request import DEPOT
from dvrp.model.vehicles import Spot


def changed_places(case: Instance, change: Callable[[Any, str], Any]) -> dict[str, Any]:
    """Apply `change(place, name)` to each site, pickup and vehicle's spot, in that order.

    Returns the case's changed fields, for `replace`. The name is the place's id in a matrix file.
    """
    sites = tuple(change(site, site.id) for site in case.known_sites)
    pickups = tuple(
        change(pickup, f"{case.label(row)}:pickup") if pickup and not pickup.site else pickup
        for row, pickup in enumerate(case.pickups)
    )
    fleet = []
    for number, kind in enumerate(case.fleet, start=1):
        ends = {"start": kind.start, "end": kind.end}
        spots = {key: end for key, end in ends.items() if isinstance(end, Spot)}
        changed = {key: change(end, f"{kind.id or number}:{key}") for key, end in spots.items()}
        fleet.append(replace(kind, **changed))
    return {"known_sites": sites, "pickups": pickups, "fleet": tuple(fleet)}


def with_places(case: Instance, placed: bool = True) -> tuple[Instance, Floats, list[str]]:
    """Give the sites, pickups and vehicles' spots rows in the matrices, after the case's own.

    Returns the case, and the coordinates and the names of all rows. The depot keeps its row under
    any name. Pickups and vehicles at the coordinates of a site or of an earlier pickup use that
    row. A case that is not `placed` has no coordinates to compare.
    """
    xy, names = case.xy.tolist(), [case.label(row) for row in range(len(case.xy))]
    taken = {tuple(xy[0]): 0} if placed else {}

    def numbered(record: Any, name: str) -> Any:
        spot, is_site = (record.x, record.y), name == getattr(record, "id", None)
        if is_site and (taken.get(spot) == 0 or name in (DEPOT, names[0])):
            return replace(record, place=0)
        xy.append(list(spot))
        names.append(name)
        first = taken.setdefault(spot, len(xy) - 1) if placed else len(xy) - 1
        return replace(record, place=len(xy) - 1 if is_site else first)

    return replace(case, **changed_places(case, numbered)), np.array(xy), names

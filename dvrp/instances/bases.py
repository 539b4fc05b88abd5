"""Finds on a case's map and in its matrices where the vehicles of a fleet start and end."""

import math
from dataclasses import replace

from dvrp.errors import SettingError, suggestion
from dvrp.files.text import warn
from dvrp.instances.formats.geometry import point_on_map
from dvrp.model.instance import Instance
from dvrp.model.request import DEPOT
from dvrp.model.vehicles import ANYWHERE, Degrees, Spot, VehicleType

_NEAR = 1.0
"""Within this many degrees of the depot, an x and a y were probably meant as degrees."""


def based_in(case: Instance, fleet: tuple[VehicleType, ...]) -> tuple[VehicleType, ...]:
    """Return the fleet with each start and end translated to the case's map or its sites.

    Raises a `SettingError` for a start or an end that the case cannot place.
    """
    return tuple(
        replace(kind, start=_base(case, kind.start), end=_base(case, kind.end))
        if kind.has_own_day
        else kind
        for kind in fleet
    )


def _base(case: Instance, where: Spot | str | None) -> Spot | str | None:
    """Translate one start or end. Degrees become km, and with a matrix a spot needs a row in it."""
    ids = [DEPOT, *(site.id for site in case.known_sites)]
    if not isinstance(where, Spot):
        if where not in (None, ANYWHERE, *ids):
            cause = f"a vehicle starts or ends at the unknown site {where!r}."
            raise SettingError(cause + suggestion(str(where), ids), "fleet")
        return where
    if isinstance(where, Degrees):
        if not case.anchor:
            raise SettingError("the case has no latitudes: place the vehicles by x and y", "fleet")
        where = Spot(*point_on_map(where.x, where.y, case.anchor))
    elif case.anchor and (where.x or where.y) and _looks_like_degrees(where, case.anchor):
        warn("a vehicle's x and y count km from the depot. For degrees, write latitude, longitude")
    if where.place is not None or (case.distance is None and case.duration is None):
        return where
    spots = [tuple(case.xy[0]), *((site.x, site.y) for site in case.known_sites)]
    if (where.x, where.y) in spots and case.xy.any():
        return ids[spots.index((where.x, where.y))]
    cause = "the case's distances are a matrix, so a vehicle must start and end at a site's id"
    raise SettingError(f"{cause}. A table of vehicles (--vehicle-table) can give others", "fleet")


def _looks_like_degrees(spot: Spot, anchor: tuple[float, float]) -> bool:
    return min(math.dist((spot.x, spot.y), anchor), math.dist((spot.y, spot.x), anchor)) < _NEAR

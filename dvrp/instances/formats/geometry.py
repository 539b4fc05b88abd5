"""Measures and rounds straight-line distances, and projects latitudes onto a flat map."""

from dataclasses import replace
from typing import Any

import numpy as np

from dvrp.instances.formats.places import changed_places, with_places
from dvrp.instances.options import Rounding
from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance

_EARTH_RADIUS = 6371.0088
_FLAT_WITHIN = 100.0
"""Within this many km of the depot, the map's distances are within 0.005 % of the globe's."""
_DIGITS = 6
"""Rounding to millimetres keeps a sine's last bits, which vary by machine, out of the checksum."""


def rounded(length: Floats, rule: Rounding) -> Floats:
    """Round distances by a rule. "dimacs" cuts them to one decimal, and "exact" leaves them."""
    if rule == "nearest":
        return np.floor(length + 0.5)
    if rule == "up":
        return np.ceil(length - 1e-9)
    if rule == "down":
        return np.floor(length + 1e-9)
    return np.floor(10 * length + 1e-9) / 10 if rule == "dimacs" else length


def straight_lines(start: Floats, end: Floats) -> Floats:
    """Distances between arrays of points, which broadcast."""
    length: Floats = np.hypot(start[..., 0] - end[..., 0], start[..., 1] - end[..., 1])
    return length


def with_rounded_distances(case: Instance, rule: Rounding, scale: float = 1.0) -> Instance:
    """Give the case a matrix of its distances, rounded by the rule in units of 1 / `scale`.

    The matrix is filled row by row, to spare memory.
    """
    if case.distance is None:
        case, xy, _ = with_places(case)
    matrix = np.empty((len(xy if case.distance is None else case.distance),) * 2)
    for row in range(len(matrix)):
        exact = straight_lines(xy[row], xy) if case.distance is None else case.distance[row]
        matrix[row] = rounded(scale * exact, rule) / scale
    return replace(case, distance=matrix)


def on_the_globe(case: Instance) -> Instance:
    """Turn longitudes and latitudes into km east and north of the depot.

    The map is azimuthal and equidistant. A case that spreads too far for it gets a matrix.
    """
    anchor, distance = (float(case.xy[0, 0]), float(case.xy[0, 1])), None
    numbered, degrees, _ = with_places(case)
    places = np.radians(degrees)
    if _great_circles(places[0], places).max() > _FLAT_WITHIN:
        case = numbered
        distance = np.array([_great_circles(place, places).round(_DIGITS) for place in places])

    def mapped(record: Any, name: str) -> Any:
        x, y = point_on_map(record.x, record.y, anchor)
        return replace(record, x=x, y=y)

    return replace(
        case,
        **changed_places(case, mapped),
        xy=on_map(places[: len(case.xy)], anchor),
        anchor=anchor,
        distance=distance,
        notes=case.notes | {"distances": "km as the crow flies"},
    )


def point_on_map(
    longitude: float, latitude: float, anchor: tuple[float, float]
) -> tuple[float, float]:
    """One place in degrees, as kilometres east and north of the anchor."""
    ((x, y),) = on_map(np.radians([[longitude, latitude]]), anchor).tolist()
    return x, y


def remapped(xy: Floats, old: tuple[float, float], new: tuple[float, float]) -> Floats:
    """Places on the map around one anchor, as they lie on the map around another."""
    longitude, home = np.radians(old)
    arc, bearing = np.hypot(*xy.T) / _EARTH_RADIUS, np.arctan2(*xy.T)
    height = np.sin(home) * np.cos(arc) + np.cos(home) * np.sin(arc) * np.cos(bearing)
    east = np.arctan2(
        np.sin(bearing) * np.sin(arc) * np.cos(home), np.cos(arc) - np.sin(home) * height
    )
    return on_map(np.column_stack([longitude + east, np.arcsin(height.clip(-1, 1))]), new)


def on_map(places: Floats, anchor: tuple[float, float]) -> Floats:
    """Project places onto the map around the anchor, as kilometres east and north of it.

    Each is a longitude and a latitude: the places in radians, but the anchor in degrees.
    """
    centre = np.radians(anchor)
    east, latitude, home = places[:, 0] - centre[0], places[:, 1], centre[1]
    bearing = np.arctan2(
        np.sin(east) * np.cos(latitude),
        np.cos(home) * np.sin(latitude) - np.sin(home) * np.cos(latitude) * np.cos(east),
    )
    reach = _great_circles(centre, places)
    return np.round(np.column_stack([reach * np.sin(bearing), reach * np.cos(bearing)]), _DIGITS)


def _great_circles(start: Floats, ends: Floats) -> Floats:
    east, north = (np.sin((ends - start) / 2) ** 2).T
    haversine = np.minimum(north + np.cos(start[1]) * np.cos(ends[:, 1]) * east, 1.0)
    length: Floats = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
    return length

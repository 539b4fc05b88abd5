"""Where to draw a case's depot, customers and routes."""

from collections.abc import Iterable

import numpy as np

from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance
from dvrp.simulation.checker.rulebook import Place
from dvrp.simulation.stops import Tour


def has_map(case: Instance) -> bool:
    """Whether the case has coordinates to draw. One that gives only a matrix has none."""
    return bool(np.ptp(case.xy, axis=0).any()) or (case.distance is None and case.duration is None)


def coordinates(case: Instance) -> Floats:
    """Where to draw each row: at its coordinates, or else by classical scaling of the matrix."""
    if has_map(case) or not case.customers:
        return case.xy
    matrix = np.asarray(case.duration if case.distance is None else case.distance)
    squares = ((matrix + matrix.T) / 2) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    spots: Floats = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
    return spots


class Map:
    """Says where to draw the places of a case: addresses, sites, and where vehicles start."""

    def __init__(self, case: Instance) -> None:
        self._laid_out = None if has_map(case) or not case.customers else coordinates(case)
        streets = case.roads and case.roads.streets
        self._streets = streets if streets and streets.xy is not None else None
        self._nodes = case.sites

    def streets(self, shown: Floats) -> Floats:
        """The two ends of each street in and around the box that holds these spots."""
        if not self._streets or self._streets.xy is None:
            return np.empty((0, 2, 2))
        pairs = np.unique(
            np.sort(np.column_stack([self._streets.tail, self._streets.head])), axis=0
        )
        ends: Floats = self._streets.xy[pairs]
        away = np.abs(ends - (shown.min(axis=0) + shown.max(axis=0)) / 2).max(axis=2)
        return ends.compress((away <= 0.75 * np.ptp(shown, axis=0).max()).any(axis=1), axis=0)

    def spots(self, places: Iterable[Place]) -> Floats:
        xy = self._laid_out
        spots = [place[:2] if xy is None else xy[place.line or 0] for place in places]
        return np.array(spots, float).reshape(-1, 2)

    def ways(self, tour: Tour) -> list[Floats]:
        """For each of a vehicle's actions, the line that leads there, along streets if any."""
        places = [tour.vehicle.start, *(stop.leg.place for stop in tour.stops)]
        spots, ways = self.spots(places), []
        here = spots[0]
        for stop, via, there in zip(tour.stops, self._junctions(places), spots[1:], strict=True):
            way = np.vstack([here, via, there])
            ways.append(way if stop.share == 1 else _first_part(way, stop.share))
            here = ways[-1][-1]
        return ways

    def _junctions(self, places: list[Place]) -> list[Floats]:
        """The nodes of the streets that lie on the way from each place to the next."""
        streets, nowhere = self._streets, np.empty((0, 2))
        if not streets or streets.xy is None or self._nodes is None:
            return [nowhere] * (len(places) - 1)
        nodes = self._nodes[[place.line or 0 for place in places]]
        paths = streets.paths(nodes[:-1], nodes[1:])
        return [streets.xy[path] if len(path) > 1 else nowhere for path in paths]


def lengths_along(line: Floats) -> Floats:
    """How far along a line each of its points lies."""
    return np.append(0.0, np.hypot(*np.diff(line, axis=0).T).cumsum())


def _first_part(line: Floats, share: float) -> Floats:
    along = lengths_along(line)
    end = [np.interp(share * along[-1], along, axis) for axis in line.T]
    return np.vstack([line[: max(np.searchsorted(along, share * along[-1]), 1)], end])

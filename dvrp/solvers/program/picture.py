"""What a program knows of the day, so that a message need hold only what has changed."""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from dvrp.model.arrays import Floats
from dvrp.model.problem import NOWHERE, Shifts
from dvrp.model.snapshot import Snapshot

Record = dict[str, Any]

COLUMNS = ("demand", "ready", "due", "service")
_LARGEST = 1e300
"""Stands for a capacity without limit, which JSON cannot say."""
_UNCHANGED = 1e-9
"""A smaller difference is rounding."""


class Picture:
    """The requests and the vehicles as a program has them. A subclass speaks one version."""

    def __init__(self) -> None:
        self.nodes: list[int] = []
        """By the id that the program knows, the day's node."""
        self.routes: list[tuple[int, ...]] = []
        """The snapshot's routes, with the program's changes."""
        self.positions: dict[int, int] = {}
        """By the number of each vehicle that it knows, the position in the snapshot."""
        self._numbers: list[int] = []
        self._figures = np.empty((0, 0))
        self._known = np.empty((0, 3))
        """By node, the place and the time of the call."""

    def holds_for(self, snapshot: Snapshot) -> bool:
        """Whether the requests that the program has been told of are still those of the day.

        They are not if the day has withdrawn a decision, and has other requests under its numbers.
        """
        return snapshot.terms.latency != "measured" or np.array_equal(
            _identities(snapshot)[: len(self._known)], self._known
        )

    def changes(self, snapshot: Snapshot) -> Record:
        """Return what the next `decide` message tells of the day. It then counts as known."""
        requests = self._requests(snapshot)
        changed, gone = self._vehicle_changes(snapshot)
        return {
            "requests": requests,
            "vehicles": [self._vehicle(snapshot, k) for k in changed],
            "gone": gone,
            "new": self.ids(snapshot.new),
            "must": self.ids(snapshot.must),
        }

    def ids(self, stops: Sequence[int]) -> Sequence[int]:
        """What the program calls these stops."""
        return stops

    def stops(self, ids: tuple[int, ...]) -> tuple[int, ...]:
        """The stops that the program means by these ids."""
        return ids

    def _requests(self, snapshot: Snapshot) -> list[Record]:
        """Return a record for each node that has become known since the last message."""
        first, problem = len(self._known), snapshot.problem
        columns = (getattr(problem, name)[first:] for name in COLUMNS)
        added = records(len(self.nodes), snapshot.xy[first:], snapshot.called[first:], *columns)
        if (windows := snapshot.dispatch_windows) is not None:
            for request, window in zip(added, windows[first:], strict=True):
                request["dispatch_window"] = window.clip(-_LARGEST, _LARGEST).tolist()
        if added:
            self.nodes += range(first, len(snapshot.xy))
            self._known = _identities(snapshot)
        return added

    def _vehicle_changes(self, snapshot: Snapshot) -> tuple[list[int], list[int]]:
        """The positions of the vehicles that differ, and the numbers of those that have gone."""
        numbers, figures = snapshot.vehicles.number.tolist(), self._figures_of(snapshot)
        routes: list[Any] = self.routes
        before = self._figures
        if numbers != self._numbers or before.shape != figures.shape:
            old = {n: k for k, n in enumerate(self._numbers) if len(before) == len(figures)}
            kept = [old.get(number, -1) for number in numbers]
            routes = [None if k < 0 else routes[k] for k in kept]
            before = before[:, kept] if old else figures.copy()
        np.maximum(before[0], snapshot.now, out=before[0])
        rerouted = np.fromiter(map(operator.ne, snapshot.routes, routes), np.bool_, len(routes))
        differs = rerouted | (abs(figures - before) > _UNCHANGED).any(axis=0)
        self._numbers, self._figures, self.routes = numbers, figures, list(snapshot.routes)
        known, self.positions = self.positions, self._shown(snapshot, numbers)
        changed = [k for k in np.flatnonzero(differs).tolist() if numbers[k] in self.positions]
        return changed, [number for number in known if number not in self.positions]

    def _shown(self, snapshot: Snapshot, numbers: list[int]) -> dict[int, int]:
        """By the number of each vehicle that the program is shown, its position in the snapshot."""
        return dict(zip(numbers, count()))

    def _figures_of(self, snapshot: Snapshot) -> Floats:
        """By [figure, vehicle], what can change beside its stops. The first is when it is free."""
        vehicles = snapshot.vehicles
        return np.array([vehicles.free, vehicles.place, vehicles.load, vehicles.fixed_cost])

    def _vehicle(self, snapshot: Snapshot, k: int) -> Record:
        place, free, load, capacity, fixed_cost, number = (v.item(k) for v in snapshot.vehicles)
        return {
            "id": number,
            "place": self.ids([int(place)])[0],
            "free": free,
            "load": load,
            "capacity": min(capacity, _LARGEST),
            "fixed_cost": fixed_cost,
            "stops": self.ids(snapshot.routes[k]),
        }


class FirstVersion(Picture):
    """The picture of a program that speaks version 1, whose messages cannot change a request.

    So a request whose due time has changed, or that has lost its vehicle, comes anew under the next
    id. A vehicle that cannot be back by the closing is reported as gone, and keeps its stops.
    """

    def __init__(self) -> None:
        super().__init__()
        self._id_of: dict[int, int] = {}
        """By node, the latest id, where that is not the node."""
        self._due = np.empty(0)
        self._planned: set[int] = set()
        """The requests that the program has given a route since it was last told of them."""
        self._overdue: set[int] = set()
        self._renamed: set[int] = set()

    def ids(self, stops: Sequence[int]) -> Sequence[int]:
        return [self._id_of.get(stop, stop) for stop in stops] if self._id_of else stops

    def stops(self, ids: tuple[int, ...]) -> tuple[int, ...]:
        if self._id_of:
            ids = tuple(self.nodes[id] if 0 <= id < len(self.nodes) else id for id in ids)
        self._planned.update(ids)
        return ids

    def _requests(self, snapshot: Snapshot) -> list[Record]:
        added, due = super()._requests(snapshot), snapshot.problem.due
        if not len(self._due):
            added[0]["due"] = _closes(snapshot)
            self._planned.update(*snapshot.routes)
        self._id_of |= {self.nodes[r["id"]]: r["id"] for r in added if self._id_of}
        orphans = self._planned.intersection(snapshot.new)
        moved = np.flatnonzero(due[: len(self._due)] != self._due).tolist()
        self._renamed = orphans.union({*moved}.intersection(snapshot.open) if moved else ())
        self._planned -= orphans
        for node in sorted(self._renamed):
            rows, called = [node], [snapshot.now] if node in orphans else snapshot.called[[node]]
            columns = (getattr(snapshot.problem, name)[rows] for name in COLUMNS)
            added += records(len(self.nodes), snapshot.xy[rows], np.array(called), *columns)
            self._id_of[node] = len(self.nodes)
            self.nodes.append(node)
        self._due = due.copy()
        return added

    def _vehicle_changes(self, snapshot: Snapshot) -> tuple[list[int], list[int]]:
        changed, gone = super()._vehicle_changes(snapshot)
        if self._renamed:
            shown = self.positions.values()
            holders = (k for k in shown if not self._renamed.isdisjoint(self.routes[k]))
            changed = sorted({*changed, *holders})
        return changed, gone

    def _shown(self, snapshot: Snapshot, numbers: list[int]) -> dict[int, int]:
        shown, problem = super()._shown(snapshot, numbers), snapshot.problem
        if problem.due[0] > (closes := _closes(snapshot)):
            due = np.append(closes, problem.due[1:])
            fits = replace(snapshot, problem=problem._replace(due=due)).fits
            self._overdue.update(n for n, k in shown.items() if not fits(k, snapshot.routes[k]))
        for number in self._overdue:
            shown.pop(number, None)
        return shown


class SecondVersion(Picture):
    """The picture of a program that speaks version 2.

    It is also told of terms, sites, pickups, shifts, changed due times and news.
    """

    def __init__(self) -> None:
        super().__init__()
        self._due = np.empty((2, 0))
        """By node, the due time of its stop and that of its pickup."""

    def changes(self, snapshot: Snapshot) -> Record:
        assert snapshot.stops is not None
        is_first, nodes = not self.nodes, np.arange(len(snapshot.xy))
        stops = np.array([nodes, -nodes])
        known, self._due = self._due, snapshot.stops.due[stops]
        moved = stops[:, : known.shape[1]][known != self._due[:, : known.shape[1]]]
        message = super().changes(snapshot) | {
            "due": [{"stop": stop, "due": snapshot.stops.due[stop]} for stop in moved.tolist()],
            "news": [news._asdict() for news in snapshot.news],
        }
        if is_first:
            message["terms"] = snapshot.terms.to_dict()
        if is_first or (snapshot.sites is not None and snapshot.sites.docks.any()):
            message["sites"] = _sites(snapshot)
        return message

    def _requests(self, snapshot: Snapshot) -> list[Record]:
        added = super()._requests(snapshot)
        for request in added:
            request |= _stop(snapshot, node := request["id"])
            if node and (pickup := _stop(snapshot, -node))["site"] != NOWHERE:
                request["pickup"] = pickup
        return added

    def _figures_of(self, snapshot: Snapshot) -> Floats:
        return np.vstack([super()._figures_of(snapshot), *_shifts(snapshot)])

    def _vehicle(self, snapshot: Snapshot, k: int) -> Record:
        shift = {name: column.item(k) for name, column in _shifts(snapshot)._asdict().items()}
        end = None if shift["end"] == NOWHERE else shift["end"]
        return super()._vehicle(snapshot, k) | shift | {"end": end}


def records(first: int, xy: Floats, *columns: Floats) -> list[Record]:
    """Requests with ids from `first` on, from their places, their calls and the `COLUMNS`."""
    keys = ("id", "x", "y", "called", *COLUMNS)
    rows = zip(count(first), *xy.T.tolist(), *(column.tolist() for column in columns))
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _identities(snapshot: Snapshot) -> Floats:
    """By node, its place and the time of its call, which tell it from any other request."""
    return np.column_stack([snapshot.xy, snapshot.called])


def _closes(snapshot: Snapshot) -> float:
    """The depot's own closing time, which the problem's may pass after a delay."""
    return (snapshot.stops or snapshot.problem).due.item(0)


def _stop(snapshot: Snapshot, stop: int) -> Record:
    names = ("site", "ready", "due", "soft_due", "service", "setup")
    return {name: getattr(snapshot.stops, name).item(stop) for name in names}


def _shifts(snapshot: Snapshot) -> Shifts:
    """Return the vehicles' shifts. On a plain day, each lasts all day and ends at the depot."""
    if snapshot.shifts is not None:
        return snapshot.shifts
    place = snapshot.vehicles.place
    until, never = np.full(len(place), snapshot.problem.due[0]), np.zeros(len(place), np.bool_)
    return Shifts(0 * place, until, until, 0 * until, never, never, place > 0)


def _sites(snapshot: Snapshot) -> Iterable[Record]:
    sites = snapshot.sites or ([0], [0], [0.0], [np.empty(0)])
    return [
        {"id": int(node), "docks": int(docks), "waited": waited, "free": free[:docks].tolist()}
        for node, docks, waited, free in zip(*sites, strict=True)
    ]

"""Applies the reading options that concern travel to a case from any kind of file."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import quoted
from dvrp.instances.formats.geometry import rounded, straight_lines, with_rounded_distances
from dvrp.instances.formats.matrices import places_in, read_matrix
from dvrp.instances.formats.places import with_places
from dvrp.instances.formats.streets import with_streets
from dvrp.instances.options import ReadOptions, Rounding
from dvrp.model.arrays import Floats
from dvrp.model.forecast import Roads
from dvrp.model.instance import Instance
from dvrp.model.limits import MAX_CUSTOMERS, MAX_TIME


class Listed(NamedTuple):
    """How a case's file lists its rows, which a matrix without ids follows."""

    positions: Sequence[int]
    """Of each row of the case."""
    names: Sequence[str] = ()
    """Of all rows of the file, in its order, if the case may have only some of them."""


def with_travel(
    case: Instance,
    options: ReadOptions,
    folder: Path,
    listed: Listed | None = None,
    in_minutes: bool = False,
    placed: bool = True,
    nodes: Sequence[str] | None = None,
) -> Instance:
    """The case with the matrices or streets, the speed and the rounding that the options give.

    A case that is not `placed` has no coordinates, so its durations can stand for its distances.
    `nodes` has each row's node in the streets, or "".
    """
    if options.speed and options.durations:
        raise InputError("give either 'speed' or 'durations', not both", case.name)
    if options.distances or options.durations:
        listed = listed or Listed(range(len(case.numbers)))
        case = _with_matrices(case, options, folder, listed, in_minutes, placed)
    if options.streets:
        case = _on_streets(case, options, folder, nodes, in_minutes, placed)
    if not placed and case.distance is None:
        roads = case.roads and case.roads._replace(distance=case.roads.duration)
        case = replace(case, distance=case.duration, roads=roads)
    if options.speed:
        case = replace(
            case, speed=options.speed, notes={"speed": f"{options.speed:g}"} | case.notes
        )
    return with_rounding(case, options.rounding) if options.rounding else case


def _with_matrices(
    case: Instance,
    options: ReadOptions,
    folder: Path,
    listed: Listed,
    in_minutes: bool,
    placed: bool,
) -> Instance:
    """Give the case the matrices in the files that the options name.

    Files with ids also give the roads between all their places, if they are complete.
    """

    def read(ids: Sequence[str]) -> tuple[Floats | None, Floats | None]:
        distances, durations = options.distances, options.durations
        return (
            read_matrix(folder / distances, ids, options) if distances else None,
            read_matrix(folder / durations, ids, options, "minutes" if in_minutes else "times")
            if durations
            else None,
        )

    files = {"distances": options.distances, "durations": options.durations}
    case, _, own = with_places(case, placed)
    rows = len(case.xy)
    if twice := set(own[:rows]).intersection(own[rows:]):
        cause = f"a site and an order both have the id {quoted(min(twice))}"
        raise InputError(f"{cause}, so a matrix cannot tell them apart", case.name)
    found = [places_in(folder / file, own, options) for file in files.values() if file]
    places, roads = list(dict.fromkeys([own[0], *found[0]])), None
    if all(found) and len(places) <= MAX_CUSTOMERS + 1:
        with suppress(InputError):
            roads = read(places)
    if roads:
        site_of = {place: site for site, place in enumerate(places)}
        whole, sites = roads, np.array([site_of[place] for place in own])
    else:
        order = np.argsort(listed.positions)
        names, positions = [own[row] for row in order], np.argsort(order).tolist()
        if listed.names and not all(found):
            names, positions = list(listed.names), list(listed.positions)
        whole = read([*names, *own[rows:]])
        sites = np.array([*positions, *range(len(names), len(names) + len(own) - rows)])
    distance, duration = (None if m is None else m[np.ix_(sites, sites)] for m in whole)
    return replace(
        case,
        distance=case.distance if distance is None else distance,
        duration=duration,
        roads=Roads(*roads) if roads else None,
        sites=sites if roads else None,
        notes=case.notes | {name: "from a matrix" for name, file in files.items() if file},
    )


def _on_streets(
    case: Instance,
    options: ReadOptions,
    folder: Path,
    nodes: Sequence[str] | None,
    in_minutes: bool,
    placed: bool,
) -> Instance:
    """Put the case on the streets, with its sites, pickups and vehicles at their nearest nodes."""
    case, xy, names = with_places(case, placed)
    if not (further := len(xy) - len(case.xy)):
        return with_streets(case, options, folder, nodes, in_minutes, placed)
    if not placed:
        raise InputError("on streets, sites need coordinates, and so do the orders", case.name)
    nothing = np.zeros(len(xy))
    as_orders = Instance(
        name=case.name, xy=xy, demand=nothing, ready=nothing, due=nothing + case.closes,
        service=nothing, request=nothing, labels=tuple(names), anchor=case.anchor, notes=case.notes,
    )  # fmt: skip
    as_orders = with_streets(
        as_orders, options, folder, nodes and [*nodes, *[""] * further], in_minutes, True
    )
    travel = ("distance", "duration", "roads", "sites", "notes")
    return replace(case, **{name: getattr(as_orders, name) for name in travel})


def with_rounding(case: Instance, rule: Rounding) -> Instance:
    """Round the case's distances and those of its roads' matrix, and note the rule."""
    case = case if rule == "exact" else with_rounded_distances(case, rule)
    if (roads := case.roads) and isinstance(roads.distance, np.ndarray):
        roads = roads._replace(distance=rounded(roads.distance, rule))
    return replace(case, roads=roads, notes=case.notes | {"rounding": rule})


def round_trips(case: Instance) -> Floats:
    """The time to drive from the depot to each row and back."""
    if case.duration is not None:
        trips: Floats = case.duration[0] + case.duration[:, 0]
    elif case.distance is not None:
        trips = (case.distance[0] + case.distance[:, 0]) / case.speed
    else:
        trips = 2 * straight_lines(case.xy[0], case.xy) / case.speed
    return trips[: len(case.xy)]


def _time_for_goods(case: Instance) -> float:
    """Ample time for all that pickups, and vehicles' own places and shifts, add to a day."""
    if not (case.pickups or any(kind.has_own_day for kind in case.fleet)):
        return 0.0
    pickups, xy = [*filter(None, case.pickups)], with_places(case)[1]
    longest = 2 * straight_lines(xy[0], xy).max() if case.distance is None else case.distance.max()
    leg = longest / case.speed if case.duration is None else case.duration.max()
    setup = max((site.setup_time or 0.0 for site in case.known_sites), default=0.0)
    times = [each.ready for each in pickups] + [kind.shift[1] for kind in case.fleet if kind.shift]
    visits = (len(pickups) + 1) * (2 * leg + setup) + sum(each.service for each in pickups)
    return float(max(times, default=0.0) + visits)


def with_closing_time(case: Instance) -> Instance:
    """Give the case a closing time, if its depot has none.

    It is a power of ten that leaves time for a separate trip to each customer.
    """
    if case.closes < MAX_TIME:
        return case
    latest = max(case.ready.max(), case.request.max(), case.due[case.due < MAX_TIME].max(initial=1))
    work = round_trips(case).sum() + case.service.sum() + _time_for_goods(case)
    needed = min(latest + work + 1, MAX_TIME)
    closes = 10.0 ** math.ceil(math.log10(needed))
    notes = case.notes | {"depot": f"it has no closing time, so the day ends at {closes:.0f}"}
    return replace(case, due=np.where(case.due == MAX_TIME, closes, case.due), notes=notes)

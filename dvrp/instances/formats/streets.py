"""A user's street network: a table of arcs, a table of nodes, and where a case lies on them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.files.clock import minutes_in
from dvrp.files.numbers import Exact
from dvrp.files.tables import Table, read_table
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.formats.geometry import on_map, straight_lines
from dvrp.instances.formats.matrices import plain_id
from dvrp.instances.options import ReadOptions
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Roads
from dvrp.model.instance import Instance
from dvrp.model.streets import Streets

_ARCS = {
    "from": "from source tail u fromnode fromid startnode start origin node1",
    "to": "to target head v tonode toid endnode end destination node2",
    "length": "length distance dist len metres meters km",
    "duration": "duration time traveltime minutes seconds",
    "oneway": "oneway",
}
_NODES = {
    "id": "id node nodeid osmid",
    "x": "x easting",
    "y": "y northing",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
}
"""The headings by which each column is found, the surest first."""
_KILOMETRES = {"km|kilomet(re|er)s?": 1.0, "m|met(re|er)s?": 1e-3, "mi|miles?": 1.609344}
_BOTH_WAYS = dict.fromkeys(["no", "n", "false", "0"], True) | dict.fromkeys(
    ["yes", "y", "true", "1", ""], False
)
_RULE = re.compile("one.?way|two.?way|bidirect|direct|both.?ways|reverse|closed|speed|access")
"""A column whose heading has one of these may change travel, and is named if it is not used."""
_FAR_OFF = 10
"""A place is far from the streets if the nearest node is this many typical arcs away."""


class _Columns(NamedTuple):
    """A table, and the position and the unit of each column that it has."""

    table: Table
    positions: dict[str, int]
    units: dict[str, str]

    def ids(self, role: str) -> list[str]:
        for row in self.table.rows:
            if not row.cells[self.positions[role]]:
                raise self.table.error("the node is missing", row, self.positions[role])
        return [plain_id(row.cells[self.positions[role]]) for row in self.table.rows]

    def numbers(self, role: str, least: float = -np.inf, most: float = np.inf) -> Floats:
        table, k, values = self.table, self.positions[role], []
        for row in table.rows:
            # No angle has thousands, so either mark is a decimal one.
            text = Exact(row.cells[k].replace(",", ".")) if most < np.inf else None
            values.append(value := table.number(row, k, text))
            if not least <= value <= most:
                fault = "negative" if least == 0 else f"not between {least:g} and {most:g}"
                raise table.error(f"{value:g} is {fault}", row, k)
        return np.array(values)


def on_streets(case: Instance, streets: Streets, sites: Ints, names: Sequence[object]) -> Instance:
    """Put each row of the case at its node in `sites`, with travel along the streets.

    Each of those nodes needs a path from the depot and back. `names` are the nodes' ids, for
    messages.
    """
    there, back = streets.reach(int(sites[0]))
    for reached, way in ((there, "from the depot to"), (back, "back to the depot from")):
        if len(rows := np.flatnonzero(~np.isin(sites, reached))):
            nodes = some([*dict.fromkeys(str(names[site]) for site in sites[rows])])
            cause = f"no path leads {way} node {nodes}, where order {case.label(rows[0])} lies"
            raise InputError(f"{cause}. The depot is at node '{names[sites[0]]}'", case.name)
    distance, duration = streets.between(sites)
    return replace(case, distance=distance, duration=duration, roads=Roads.of(streets), sites=sites)


def with_streets(
    case: Instance,
    options: ReadOptions,
    folder: Path,
    nodes: Sequence[str] | None,
    in_minutes: bool,
    placed: bool,
) -> Instance:
    """Read the street network that the options name, and put the case on it.

    `nodes` has each row's node. A row without one goes to the node that is nearest to its place.
    """
    assert options.streets
    arcs = _read(folder / options.streets, _ARCS, ("from", "to"), options)
    places = _read(folder / options.nodes, _NODES, ("id",), options) if options.nodes else None
    index = _index(arcs, places)
    sites = _named_sites(case, nodes or [""] * len(case.xy), index)
    if (sites < 0).any() and not (places and placed):
        lack = "give the nodes' places with 'nodes' (--nodes)" if placed else "and no place either"
        raise InputError(
            f"order {case.label(int(sites.argmin()))} names no node: {lack}", case.name
        )
    xy = None
    if places:
        case, xy = _on_one_map(case, places, sites, placed)
    streets = _streets(arcs, index, xy, in_minutes, bool(case.anchor))
    if options.speed and streets.duration is not None:
        raise InputError("give either 'speed' or a column of durations, not both", arcs.table.path)
    if (sites < 0).any():
        sites[sites < 0] = _snapped(case, np.flatnonzero(sites < 0), streets)
    notes = {"distances": f"{'km ' * bool(case.anchor)}along the streets"}
    if streets.duration is not None:
        notes["speed"] = "as the streets' durations say"
    return on_streets(replace(case, notes=case.notes | notes), streets, sites, [*index])


def _read(
    path: Path, headings: dict[str, str], needed: Iterable[str], options: ReadOptions
) -> _Columns:
    """Read a table of arcs or of nodes, and find its columns by their `headings`."""

    def split(heading: str) -> tuple[str, str]:
        """The plain name and the unit, which may be all that the heading says."""
        words = re.findall(r"[^\W_]+", folded(heading)) or [""]
        is_unit = _kilometres(words[-1]) or minutes_in(words[-1])
        named = [word for word in words[:-1] if word != "in"] if is_unit else []
        return "".join(named or words), words[-1] if is_unit else ""

    known = " ".join(headings.values()).split()
    table = read_table(
        path,
        encoding=options.encoding,
        decimal=options.decimal,
        is_heading=lambda cell: split(cell)[0] in known,
    )
    names, units = zip(*map(split, table.header), strict=True)
    found = {role: [n for n in words.split() if n in names] for role, words in headings.items()}
    positions = {role: names.index(own[0]) for role, own in found.items() if own}
    if lacking := [role for role in needed if role not in positions]:
        raise table.error(f"the column '{lacking[0]}' is missing; there are {some(table.header)}")
    unused = [name for k, name in enumerate(table.header) if k not in positions.values()]
    if doubted := [name for name in unused if _RULE.search(folded(name))]:
        warn(f"these columns are not used: {some(doubted)}", path, table.header_line)
    return _Columns(table, positions, {role: units[k] for role, k in positions.items()})


def _kilometres(unit: str) -> float | None:
    return next((km for names, km in _KILOMETRES.items() if re.fullmatch(names, unit)), None)


def _index(arcs: _Columns, places: _Columns | None) -> dict[str, int]:
    """Number the nodes by their ids. A table of nodes must list each once."""
    ends = [*arcs.ids("from"), *arcs.ids("to")]
    if not places:
        return {node: k for k, node in enumerate(dict.fromkeys(ends))}
    index: dict[str, int] = {}
    for k, node in enumerate(places.ids("id")):
        if index.setdefault(node, k) != k:
            raise places.table.error(f"duplicate node {quoted(node)}", places.table.rows[k])
    for k, node in enumerate(ends):
        if node not in index:
            row = arcs.table.rows[k % len(arcs.table.rows)]
            raise arcs.table.error(f"node {quoted(node)} is not in {places.table.path}", row)
    return index


def _named_sites(case: Instance, nodes: Sequence[str], index: dict[str, int]) -> Ints:
    """Each row's node, or -1 if it names none."""
    for row, node in enumerate(nodes):
        if node and plain_id(node) not in index:
            who = f"order {case.label(row)}" if row else "the depot"
            raise InputError(f"{who} is at node {quoted(node)}, which the streets lack", case.name)
    return np.array([index.get(plain_id(node), -1) for node in nodes], np.int64)


def _on_one_map(
    case: Instance, places: _Columns, sites: Ints, placed: bool
) -> tuple[Instance, Floats]:
    """The nodes' places on the case's map. A case that is not `placed` takes theirs.

    Beside a case with latitudes, x and y are a longitude and a latitude, as in OpenStreetMap.
    """
    has = places.positions.keys()
    globe = has >= {"latitude", "longitude"} and not (placed and not case.anchor)
    if not (globe or has >= {"x", "y"}):
        raise places.table.error("give each node's place as the orders do: x and y, or latitudes")
    if not (globe or case.anchor):
        xy = np.column_stack([places.numbers("x"), places.numbers("y")])
        return (case if placed else replace(case, xy=xy[sites])), xy
    east, north = ("longitude", "latitude") if globe else ("x", "y")
    degrees = np.column_stack([places.numbers(east, -180, 180), places.numbers(north, -90, 90)])
    anchor = case.anchor or (degrees.item(sites[0], 0), degrees.item(sites[0], 1))
    xy = on_map(np.radians(degrees), anchor)
    return (case if placed else replace(case, xy=xy[sites], anchor=anchor)), xy


def _streets(
    arcs: _Columns, index: dict[str, int], xy: Floats | None, in_minutes: bool, on_globe: bool
) -> Streets:
    """Build the network from the table of arcs, in the case's units where those are known."""
    tail, head = (np.array([index[node] for node in arcs.ids(end)]) for end in ("from", "to"))
    straight = None if xy is None else straight_lines(xy[tail], xy[head])
    duration = arcs.numbers("duration", 0) if "duration" in arcs.positions else None
    if duration is not None and (in_minutes or on_globe):
        duration *= minutes_in(arcs.units["duration"]) or 1.0
    if "length" in arcs.positions:
        length, km = arcs.numbers("length", 0), _kilometres(arcs.units["length"])
        if on_globe and not km and straight is not None and length.sum() > 100 * straight.sum():
            km = 1e-3  # So many times the straight lines can only be metres.
        if km and (on_globe or (in_minutes and km < 1)):
            length *= km
    elif (stand_in := duration if straight is None else straight) is not None:
        length = stand_in
    else:
        raise arcs.table.error("the arcs need a 'length' or a 'duration', or the nodes' places")
    back = _two_way(arcs)
    return Streets(
        len(index),
        np.append(tail, head[back]),
        np.append(head, tail[back]),
        np.append(length, length[back]),
        None if duration is None else np.append(duration, duration[back]),
        xy,
    )


def _two_way(arcs: _Columns) -> Ints:
    """The arcs that may also be driven backwards."""
    table, k = arcs.table, arcs.positions.get("oneway")
    if k is None:
        return np.empty(0, np.int64)
    for row in table.rows:
        if folded(row.cells[k]) not in _BOTH_WAYS:
            raise table.error(f"{quoted(row.cells[k])} is neither yes nor no", row, k)
    return np.flatnonzero([_BOTH_WAYS[folded(row.cells[k])] for row in table.rows])


def _snapped(case: Instance, rows: Ints, streets: Streets) -> Ints:
    """The nearest node to each of these rows, of the nodes that have an arc."""
    from scipy.spatial import KDTree

    xy = streets.xy
    assert xy is not None
    joined = np.union1d(streets.tail, streets.head)
    away, nearest = KDTree(xy[joined]).query(case.xy[rows])
    usual = np.quantile(straight_lines(xy[streets.tail], xy[streets.head]), 0.9)
    if far := [case.label(row) for row in rows[away > _FAR_OFF * usual]]:
        cause = f"these lie far from any street, but are served at the nearest node: {some(far)}"
        warn(cause, case.name)
    sites: Ints = joined[nearest]
    return sites

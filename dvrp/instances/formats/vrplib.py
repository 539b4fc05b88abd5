"""VRPLIB files of the capacitated problem, with time windows or several trips. All are static."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import warn
from dvrp.instances.formats.geometry import with_rounded_distances
from dvrp.instances.formats.lines import Sections
from dvrp.instances.formats.matrices import completed
from dvrp.instances.formats.travel import Listed, with_travel
from dvrp.instances.formats.validation import place_fault, window_fault
from dvrp.instances.options import ReadOptions, Rounding
from dvrp.model.arrays import Floats
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS, MAX_TIME, MAX_VEHICLES
from dvrp.model.request import DEPOT, Pickup

_BLOCKS = (
    "NODE_COORD_SECTION",
    "DISPLAY_DATA_SECTION",
    "EDGE_WEIGHT_SECTION",
    "DEMAND_SECTION",
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "DEPOT_SECTION",
)
_TRIP_BLOCKS = ("RELEASE_TIME_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION")
_LIMITS = ("DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_DISTANCE")
_KEYS = (
    *("TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SALESMEN", "SERVICE_TIME", "SCALE", *_LIMITS),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_ROUNDING: dict[str, Rounding | None] = {
    "EUC_2D": None,
    "EXACT_2D": "exact",
    "CEIL_2D": "up",
    "FLOOR_2D": "down",
    "EXPLICIT": "exact",
}
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_ROW": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "UPPER_COL": (True, False),
    "UPPER_DIAG_COL": (True, True),
    "LOWER_COL": (False, False),
    "LOWER_DIAG_COL": (False, True),
}
"""Whether the values fill the rows left of the diagonal, and whether they include it."""


def parse_vrplib(text: str, path: Path, options: ReadOptions, folder: Path) -> Instance:
    """Parse a VRPLIB file as a static case, and apply the options that concern travel.

    Customers keep their node numbers. Without VEHICLES, there is a vehicle for each.
    """
    file = Sections.parse(text, path)
    kinds = ["CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP", "VRPTW", "CVRPTW", "MTVRPTWR"]
    has_trips = _choice(file, "TYPE", kinds) == "MTVRPTWR"
    file.refuse_other_blocks(_BLOCKS + _TRIP_BLOCKS * has_trips)
    file.report_other_keys(_KEYS)
    size, weights = file.count("DIMENSION", 2, MAX_CUSTOMERS + 1), _weight_type(file)
    first = 0 if 0 in file.rows("DEMAND_SECTION", "demand") else 1
    depot = _depot(file, first, size)
    nodes = [depot, *(node for node in range(first, first + size) if node != depot)]
    order = [node - first for node in nodes]
    service = _service(file, nodes)
    ready, due = _windows(file, nodes, options, bool(service.any())).T
    capacity = file.number("CAPACITY")
    case = Instance(
        name=str(path),
        xy=_places(file, nodes, required=weights != "EXPLICIT"),
        demand=_demand(file, nodes),
        ready=ready,
        due=due,
        service=service,
        request=np.full(size, STATIC),
        fleet=file.keys["CAPACITY"].fleet(_vehicles(file, size), capacity),
        distance=_matrix(file, sorted(nodes))[np.ix_(order, order)]
        if weights == "EXPLICIT"
        else None,
        numbers=(0, *nodes[1:]),
        notes={"format": "VRPLIB"},
    )
    if has_trips:
        case = _with_trips(case, file, nodes)
    rounding = options.rounding or _ROUNDING[weights] or ("dimacs" if has_trips else None)
    if (scale := file.count("SCALE", 1, 10**9) if "SCALE" in file.keys else 1) > 1:
        # As in LKH-3, distances are rounded to 1 / SCALE. The file's times are not scaled.
        if not (options.rounding or options.distances or rounding == "exact"):
            rule = rounding or "nearest"
            notes = case.notes | {"rounding": f"{rule}, to {1 / scale:g}"}
            case = replace(with_rounded_distances(case, rule, scale), notes=notes)
            return with_travel(case, options, folder, Listed(order))
        cause = "SCALE is not used: it only says how finely straight lines are rounded"
        warn(cause, path, file.keys["SCALE"].number)
    if not rounding:
        fix = "Give 'rounding' (--rounding): nearest for most of CVRPLIB, dimacs with time windows"
        warn(f"distances are not rounded, so they may differ from published ones. {fix}", path)
    return with_travel(
        case, options.model_copy(update={"rounding": rounding or "exact"}), folder, Listed(order)
    )


def _with_trips(case: Instance, file: Sections, nodes: list[int]) -> Instance:
    """Give each customer a pickup at the depot, which is ready when its goods are released."""
    releases, reloads = _TRIP_BLOCKS
    rows = file.rows(reloads, "depot") if file.blocks.get(reloads) else {}
    if rows and [depot for _, (depot,) in rows.values()] != [nodes[0]] * case.fleet[0].count:
        raise file.titles[reloads].error("every vehicle must be able to reload at the depot")
    times = [0.0] * len(nodes)
    if releases in file.blocks:
        times = file.amounts(releases, "release time", nodes)
    return replace(case, pickups=(None, *(Pickup(site=DEPOT, ready=time) for time in times[1:])))


def _choice(file: Sections, key: str, known: list[str]) -> str:
    """A keyword's value, which must be one of `known`. The first of those is the default."""
    value = file.keys[key].text if key in file.keys else known[0]
    if value not in known:
        raise file.keys[key].error(f"{key} {value} is not supported. These are: {', '.join(known)}")
    return value


def _weight_type(file: Sections) -> str:
    _choice(file, "NODE_COORD_TYPE", ["TWOD_COORDS", "NO_COORDS"])
    has_matrix = "EDGE_WEIGHT_SECTION" in file.blocks
    if has_matrix and "EDGE_WEIGHT_TYPE" not in file.keys:
        return "EXPLICIT"
    weights = _choice(file, "EDGE_WEIGHT_TYPE", list(_ROUNDING))
    if has_matrix and weights != "EXPLICIT":
        cause = f"EDGE_WEIGHT_SECTION and {weights} both give the distances"
        raise file.keys["EDGE_WEIGHT_TYPE"].error(f"{cause}: write EXPLICIT, or delete the section")
    if weights != "EXPLICIT":
        _choice(file, "EDGE_WEIGHT_FORMAT", ["FUNCTION", "FULL_MATRIX", *_TRIANGLES])
    return weights


def _vehicles(file: Sections, size: int) -> int:
    counts = {file.count(k, 1, MAX_VEHICLES) for k in ("VEHICLES", "SALESMEN") if k in file.keys}
    if len(counts) > 1:
        raise file.keys["SALESMEN"].error("SALESMEN and VEHICLES disagree")
    return counts.pop() if counts else min(size - 1, MAX_VEHICLES)


def _demand(file: Sections, nodes: list[int]) -> Floats:
    demand = file.amounts("DEMAND_SECTION", "demand", nodes)
    if demand[0]:
        line = file.rows("DEMAND_SECTION", "demand")[nodes[0]][0]
        if not file.blocks.get("DEPOT_SECTION"):
            cause = f"node {nodes[0]} is taken as the depot, but has a demand"
            raise line.error(f"{cause}: name the depot in a DEPOT_SECTION")
        warn(f"the depot's demand of {demand[0]:g} is not used", file.path, line.number)
    return np.array([0.0, *demand[1:]])


def _service(file: Sections, nodes: list[int]) -> Floats:
    common = file.number("SERVICE_TIME") if "SERVICE_TIME" in file.keys else 0.0
    if common < 0:
        raise file.keys["SERVICE_TIME"].error("the service time is negative")
    if "SERVICE_TIME_SECTION" not in file.blocks:
        return np.array([0.0, *[common] * (len(nodes) - 1)])
    at_depot, *service = file.amounts("SERVICE_TIME_SECTION", "service time", nodes)
    if common and set(service) != {common}:
        raise file.keys["SERVICE_TIME"].error("SERVICE_TIME and SERVICE_TIME_SECTION disagree")
    if at_depot:
        line = file.titles["SERVICE_TIME_SECTION"].number
        warn("the depot's service time is not used", file.path, line)
    return np.array([0.0, *service])


def _depot(file: Sections, first: int, size: int) -> int:
    lines = file.blocks.get("DEPOT_SECTION", [])
    depots = [(line, value) for line in lines for value in line.values() if value != -1]
    if len(depots) > 1:
        raise depots[1][0].error("a case has only one depot")
    line, node = depots[0] if depots else (file.keys["DIMENSION"], first)
    return line.whole(node, "the depot", first, 0 if first == 0 else size)


def _places(file: Sections, nodes: list[int], required: bool) -> Floats:
    given = [name for name in _BLOCKS[:2] if name in file.blocks]
    if not (given or required):
        return np.zeros((len(nodes), 2))
    rows = file.rows((given or _BLOCKS)[0], "x", "y", ids=nodes).values()
    for line, xy in rows:
        if fault := place_fault(*xy):
            raise line.error(fault)
    return np.array([xy for _, xy in rows])


def _windows(file: Sections, nodes: list[int], options: ReadOptions, served: bool) -> Floats:
    """Each node's window. A limit on routes becomes the closing time, where that is the same.

    DISTANCE counts travel and service, as in CVRPLIB. `served` says that service takes time.
    """
    timed = "TIME_WINDOW_SECTION" in file.blocks
    windows = _stated_windows(file, nodes) if timed else np.tile([0.0, MAX_TIME], (len(nodes), 1))
    for key in (key for key in _LIMITS if key in file.keys):
        if (limit := file.number(key)) < 0:
            raise file.keys[key].error(f"{key} is negative")
        of_length = key == "VEHICLES_MAX_DISTANCE" or (key == "DISTANCE" and not served)
        if limit and of_length and (options.durations or options.streets):
            other = "streets" if options.streets else "durations"
            raise file.keys[key].error(f"{key} together with '{other}' is not supported")
        limit /= (options.speed or 1.0) if of_length else 1.0
        if not 0 < limit < windows[0, 1] - windows[0, 0]:
            continue
        if timed or (of_length and served):
            other = "time windows" if timed else "service times"
            raise file.keys[key].error(f"{key} together with {other} is not supported")
        windows[:, 1] = limit
    return windows


def _stated_windows(file: Sections, nodes: list[int]) -> Floats:
    rows = file.rows("TIME_WINDOW_SECTION", "ready", "due", ids=nodes)
    for node, (line, (ready, due)) in rows.items():
        if fault := window_fault(ready, due, depot=node == nodes[0]):
            raise line.error(fault)
    return np.array([window for _, window in rows.values()])


def _matrix(file: Sections, nodes: list[int]) -> Floats:
    """Read EDGE_WEIGHT_SECTION as a full matrix, in the file's order of nodes."""
    size = len(nodes)
    layout = _choice(file, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    if not (lines := file.blocks.get("EDGE_WEIGHT_SECTION")):
        raise InputError("EDGE_WEIGHT_SECTION is missing or empty", file.path)
    parts = [line.array() for line in lines]
    for line, part in zip(lines, parts, strict=True):
        if (part < 0).any():
            raise line.error("a distance is negative")
    values, title = np.concatenate(parts), file.titles["EDGE_WEIGHT_SECTION"]
    left, diagonal = _TRIANGLES.get(layout, (True, True))
    needed = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(values) != needed:
        raise title.error(f"a {layout} of {size} places has {needed} values, not {len(values)}")
    if layout == "FULL_MATRIX":
        return completed(values.reshape(size, size), file.path, nodes, title.number)
    matrix, taken = np.zeros((size, size)), 0
    for row in range(size):
        start, end = (0, row + diagonal) if left else (row + 1 - diagonal, size)
        matrix[row, start:end] = matrix[start:end, row] = values[taken : taken + end - start]
        taken += end - start
    return completed(matrix, file.path, nodes, title.number)

"""The VRPTEST files of Kilby, Prosser and Shaw."""

from pathlib import Path

import numpy as np

from dvrp.instances.formats.lines import Line, Sections
from dvrp.instances.formats.validation import place_fault, window_fault
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.protocol import SLICES

_BLOCKS = (
    "DATA_SECTION",
    "DEPOTS",
    "DEMAND_SECTION",
    "LOCATION_COORD_SECTION",
    "DEPOT_LOCATION_SECTION",
    "VISIT_LOCATION_SECTION",
    "DURATION_SECTION",
    "DEPOT_TIME_WINDOW_SECTION",
    "TIME_AVAIL_SECTION",
)
_KEYS = (
    *("VRPTEST", "NUM_DEPOTS", "NUM_CAPACITIES", "NUM_VISITS", "NUM_LOCATIONS", "NUM_VEHICLES"),
    "CAPACITIES",
)


def parse_kilby(text: str, path: str | Path) -> Instance:
    """Parse a VRPTEST file as a case in time slices.

    Demands are all pick-ups (negative) or all deliveries. Visits may share a location.
    """
    file = Sections.parse(text, path)
    file.refuse_other_blocks(_BLOCKS)
    file.report_other_keys(_KEYS)
    for line in file.blocks.get("DATA_SECTION", []):
        line.report_unread(constraint=True)
    if len([depot for line in file.blocks.get("DEPOTS", []) for depot in line.values()]) > 1:
        raise file.titles["DEPOTS"].error("a case has only one depot")
    for key in ("NUM_DEPOTS", "NUM_CAPACITIES"):
        if key in file.keys and file.number(key) != 1:
            raise file.keys[key].error(f"{key} must be 1")
    count = file.count("NUM_VISITS", 1, MAX_CUSTOMERS)
    demands = file.rows("DEMAND_SECTION", "demand")
    if len(demands) != count:
        cause = f"DEMAND_SECTION has {len(demands)} visits, but NUM_VISITS is {count}"
        raise file.titles["DEMAND_SECTION"].error(cause)
    visits = sorted(demands)
    if visits[0] == 0:
        raise demands[0][0].error("visits are numbered from 1: 0 is the depot")
    demand = np.array([0.0, *(demands[visit][1][0] for visit in visits)])
    if demand.min() < 0 < demand.max():
        odd = min(demand > 0, demand < 0, key=np.count_nonzero).argmax()
        raise demands[visits[odd - 1]][0].error("pick-ups and deliveries cannot be mixed")
    line, (opens, closes) = _depot_line(file, "DEPOT_TIME_WINDOW_SECTION", "opening", "closing")
    if fault := window_fault(opens, closes, depot=True):
        raise line.error(fault)
    vehicles, capacity = file.number("NUM_VEHICLES"), file.number("CAPACITIES")
    times = file.rows("TIME_AVAIL_SECTION", "request time", ids=visits).values()
    return Instance(
        name=str(path),
        xy=np.array(_places(file, visits)),
        demand=np.abs(demand),
        ready=np.full(count + 1, opens),
        due=np.full(count + 1, closes),
        service=np.array([0.0, *file.amounts("DURATION_SECTION", "duration", visits)]),
        request=np.array([STATIC, *(STATIC if time < 0 else time for _, (time,) in times)]),
        fleet=file.keys["NUM_VEHICLES" if capacity > 0 else "CAPACITIES"].fleet(vehicles, capacity),
        protocol=SLICES,
        numbers=(0, *visits),
    )


def _depot_line(file: Sections, name: str, *columns: str) -> tuple[Line, list[float]]:
    """The line and the values of a section that has just one line, for the depot."""
    rows = list(file.rows(name, *columns).values())
    if len(rows) != 1:
        raise file.titles[name].error(f"{name} must have one line, for the one depot")
    return rows[0]


def _places(file: Sections, visits: list[int]) -> list[list[float]]:
    locations = file.rows("LOCATION_COORD_SECTION", "x", "y")
    depot = _depot_line(file, "DEPOT_LOCATION_SECTION", "location")
    stops = file.rows("VISIT_LOCATION_SECTION", "location", ids=visits).values()
    places = []
    for line, (location,) in (depot, *stops):
        if line.whole(location, "a location") not in locations:
            raise line.error(f"location {location:g} is not in LOCATION_COORD_SECTION")
        source, xy = locations[int(location)]
        if fault := place_fault(*xy):
            raise source.error(fault)
        places.append(xy)
    return places

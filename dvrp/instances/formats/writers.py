"""Writes a case as a file that reads back as the same case."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from dvrp.errors import InputError
from dvrp.files.clock import clock_time
from dvrp.model.instance import Instance


def case_as_text(case: Instance, title: str, path: Path) -> str:
    """Write the case, named `title`, as text in the format that the ending of `path` names.

    A case that the format cannot hold is refused, unless `lost_flags` can give back what is lost.
    """
    writers = {".csv": _orders, ".txt": _solomon, ".vrp": _kilby}
    if (writer := writers.get(path.suffix.lower())) is None:
        raise InputError("end the name with .csv (orders), .txt (Solomon) or .vrp (Kilby)", path)
    if lost := _beyond_single_stops(case):
        raise InputError(f"no format that dvrp writes can hold {case.name}'s {lost}", path)
    if case.distance is not None or case.duration is not None:
        raise InputError("a case with a matrix, or with rounded distances, cannot be written", path)
    if writer is not _orders and (len(case.fleet) != 1 or case.clock or case.speed != 1):
        raise InputError("only a .csv file can hold this case", path)
    if writer is _kilby and ((case.ready > case.opens).any() or (case.due < case.closes).any()):
        raise InputError("Kilby's format has no time windows: write .txt or .csv", path)
    return writer(replace(case, name=title))


def _beyond_single_stops(case: Instance) -> str:
    """All that a case has beside its depot, its customers and a plain fleet, for a message."""
    parts = {
        "pickups": case.pickups,
        "sites": case.known_sites,
        "cancellations": case.cancellations,
        "vehicles with their own start, end or shift": any(k.has_own_day for k in case.fleet),
        f"terms ({', '.join(case.terms.to_dict())})": case.terms.to_dict(),
    }
    return ", ".join(name for name, has in parts.items() if has)


def lost_flags(case: Instance, path: Path) -> list[str]:
    """The flags of `dvrp solve` that give back what this file's format cannot hold."""
    ending, flags = path.suffix.lower(), []
    if ending == ".csv" and case.fleet:
        flags.append(_fleet_flags(case))
    if case.speed != 1:
        flags.append(f"--speed {case.speed * (60 if case.clock else 1):.10g}")
    if (ending == ".vrp") != bool(case.protocol.slices):
        flags.append(f"--set protocol={case.protocol.name}")
    return flags


def _fleet_flags(case: Instance) -> str:
    first, *others = case.fleet
    if not (others or first.fixed_cost):
        return f"--vehicles {first.count} --capacity {first.capacity:g}"
    kinds = ", ".join(
        f"{{count={kind.count}, capacity={_number(kind.capacity)}, "
        f"fixed_cost={_number(kind.fixed_cost)}}}"
        for kind in case.fleet
    )
    return f"--set 'fleet=[{kinds}]'"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _line(values: Iterable[float], width: int = 0) -> str:
    return " ".join(_number(value).rjust(width) for value in values)


def _orders(case: Instance) -> str:
    def time(minutes: float) -> str:
        return clock_time(minutes).removesuffix(":00") if case.clock else _number(minutes)

    columns = {
        "id": map(case.label, range(len(case.xy))),
        "x": map(_number, case.xy[:, 0]),
        "y": map(_number, case.xy[:, 1]),
        "demand": map(_number, case.demand),
        "ready": map(time, case.ready),
        "due": map(time, case.due),
        "service": map(_number, case.service),
        "request": ("" if made < 0 else time(made) for made in case.request),
    }
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _solomon(case: Instance) -> str:
    (fleet,) = case.fleet
    titles = ["CUST NO.", "XCOORD.", "YCOORD.", "DEMAND", "READY TIME", "DUE DATE", "SERVICE TIME"]
    columns = case.demand, case.ready, case.due, case.service, case.request
    lines = [case.name, "", "VEHICLE", "NUMBER     CAPACITY"]
    lines += [_line((fleet.count, fleet.capacity), 6), "", "CUSTOMER"]
    lines += [" ".join(title.rjust(12) for title in (*titles, "REQUEST TIME")), ""]
    lines += [_line(row, 12) for row in zip(case.numbers, *case.xy.T, *columns, strict=True)]
    return "\n".join(lines) + "\n"


def _kilby(case: Instance) -> str:
    (fleet,) = case.fleet
    numbers, visits = case.numbers, case.numbers[1:]
    keys = {
        "NAME": case.name,
        "NUM_DEPOTS": 1,
        "NUM_CAPACITIES": 1,
        "NUM_VISITS": len(visits),
        "NUM_LOCATIONS": len(numbers),
        "NUM_VEHICLES": fleet.count,
        "CAPACITIES": _number(fleet.capacity),
    }
    blocks: dict[str, Iterable[Iterable[float]]] = {
        "DATA_SECTION": [],
        "DEPOTS": [[0]],
        "DEMAND_SECTION": zip(visits, 0.0 - case.demand[1:], strict=True),
        "LOCATION_COORD_SECTION": zip(numbers, *case.xy.T, strict=True),
        "DEPOT_LOCATION_SECTION": [[0, 0]],
        "VISIT_LOCATION_SECTION": zip(visits, visits, strict=True),
        "DURATION_SECTION": zip(visits, case.service[1:], strict=True),
        "DEPOT_TIME_WINDOW_SECTION": [[0, case.opens, case.closes]],
        "TIME_AVAIL_SECTION": zip(visits, case.request[1:], strict=True),
    }
    lines = ["VRPTEST 1.0", *(f"{key}: {value}" for key, value in keys.items())]
    for name, rows in blocks.items():
        lines += [name, *(f"  {_line(row)}" for row in rows)]
    return "\n".join([*lines, "EOF", ""])

"""Solomon's layout, which Gehring and Homberger share, and Lackner's request times for it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import folded, quoted, warn
from dvrp.instances.formats.lines import Line, split_lines
from dvrp.instances.formats.validation import place_fault, window_fault
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS

SOLOMON_FLEET = 25

_HEADINGS = {
    "number": r"(cust(omer)?|node|task) ?(no|nr|id|number)?|id|no|nr|number",
    "x": r"x ?(coord(inate)?)?",
    "y": r"y ?(coord(inate)?)?",
    "demand": r"demand|quantity",
    "ready": r"(ready|earliest)( ?time)?",
    "due": r"(due|latest)( ?(date|time))?",
    "service": r"service( ?(time|duration))?",
    "request time": r"(avail(able|ability)?|request|release|reveal|arrival|call|order|known)"
    r"( ?(time|date|at))?",
    "reward": r"(profit|prize|score|reward|revenue)s?",
}
_COLUMNS = tuple(_HEADINGS)[:7]
_INLINE_FLEET = re.compile(r"(?i)vehicle number[ \t:]+([0-9]+)[ \t]*(\n\s*)capacity[ \t:]+(\S+)")
_LABELS = re.compile(r"(vehicles? ?)?(number capacity)?|customers?|eof")


def parse_solomon(text: str, path: str | Path) -> Instance:
    """Parse a file in Solomon's layout, which may have a further column of request times.

    In that column 0 means static, unless the file uses -1 for that.
    """
    lines = list(split_lines(_INLINE_FLEET.sub(r"NUMBER CAPACITY\2\1 \3", text), path))
    data = [k for k, line in enumerate(lines) if line.is_data]
    heading = next((k for k, line in enumerate(lines) if "number capacity" in _plain_text(line)), 0)
    if len(data := [k for k in data if k > heading]) < 3:
        raise InputError("expected the fleet, the depot and customers, as in Solomon's files", path)
    fleet = lines[data[0]].fleet(*lines[data[0]].values("number of vehicles", "capacity"))
    columns = _columns(lines[: data[1]], data[0], lines[data[1]])
    rows: dict[int, dict[str, float]] = {}
    for line in lines[data[1] :]:
        if line.is_data:
            _add_row(rows, line, columns)
        elif line.text.upper() != "EOF":
            raise line.error(f"{quoted(line.text)} is not a customer's row")
    depot, *customers = rows.values()
    if len(customers) > 1 and customers[-1] | {"number": depot["number"]} == depot:
        warn("the last row repeats the depot, and is left out", path, lines[data[-1]].number)
        rows.popitem()
    x, y, demand, ready, due, service, request = (
        np.array([row.get(name, 0.0) for row in rows.values()])
        for name in (*_COLUMNS[1:], "request time")
    )
    request = np.where(request < 0 if (request < 0).any() else request == 0, STATIC, request)
    request[0], service[0] = STATIC, 0.0
    return Instance(
        name=str(path),
        xy=np.column_stack([x, y]),
        demand=demand,
        ready=ready,
        due=due,
        service=service,
        request=request,
        fleet=fleet,
        numbers=(0, *list(rows)[1:]),
        notes={"columns not used": "the rewards"} if "reward" in columns else {},
    )


def _plain_text(line: Line) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(line.text)))


def _columns(above: list[Line], fleet_at: int, depot: Line) -> tuple[str, ...]:
    """Name the columns of the customers' rows, from the lines `above` those rows.

    The first of these lines is the case's name, and the one at `fleet_at` holds the fleet.
    """
    columns: tuple[str, ...] = ()
    for k, line in enumerate(above):
        if k == fleet_at or _LABELS.fullmatch(_plain_text(line)):
            continue
        if k > fleet_at and not columns and re.search("demand|coord|ready", _plain_text(line)):
            columns = _headed_columns(line, len(depot.words))
        elif k or len(line.words) > 1:
            line.report_unread(k > fleet_at and bool(re.search("[0-9]", line.text)))
    columns = columns or _COLUMNS
    if len(depot.words) == len(columns) + 1 == len(_COLUMNS) + 1:
        cause = "the eighth column has no heading, and is read as request times"
        warn(cause, depot.path, depot.number)
        return (*columns, "request time")
    return columns


def _headed_columns(line: Line, width: int) -> tuple[str, ...]:
    rest, columns = _plain_text(line), list[str]()
    while rest:
        for name, pattern in _HEADINGS.items():
            if name not in columns and (match := re.match(rf"(?:{pattern})\b ?", rest)):
                break
        else:
            if width == len(_COLUMNS) and tuple(columns) == _COLUMNS[: min(len(columns), 3)]:
                line.report_unread()  # Headings in other words, over the usual seven columns.
                return _COLUMNS
            cause = f"the heading {quoted(rest.upper())} is not understood, and may be a constraint"
            raise line.error(f"{cause}. The columns are: {', '.join(_HEADINGS)}")
        if name == "reward":
            cause = f"the column {quoted(match[0].strip().upper())} is not used"
            warn(f"{cause}: every customer is to be served", line.path, line.number)
        columns.append(name)
        rest = rest[match.end() :]
    if missing := [name for name in _COLUMNS if name not in columns]:
        raise line.error(f"there is no heading for {', '.join(missing)}")
    return tuple(columns)


def _add_row(rows: dict[int, dict[str, float]], line: Line, columns: tuple[str, ...]) -> None:
    values = dict(zip(columns, line.values(*columns), strict=True))
    number, x, y, demand, ready, due, service = (values[name] for name in _COLUMNS)
    number = line.whole(number, "a customer's number", low=1 if rows else 0)
    if number in rows:
        raise line.error(f"customer {number} appears twice")
    if len(rows) > MAX_CUSTOMERS:
        raise line.error(f"a case has at most {MAX_CUSTOMERS} customers")
    if min(demand, service) < 0:
        raise line.error(f"the {'demand' if demand < 0 else 'service time'} is negative")
    if demand and not rows:
        raise line.error("the first row must be the depot, but it has a demand")
    if fault := window_fault(ready, due, depot=not rows) or place_fault(x, y):
        raise line.error(fault)
    if service and not rows:
        warn("the depot's service time is not used", line.path, line.number)
    rows[number] = values


def with_solomon_fleet(case: Instance) -> Instance:
    """Give the case the 25 vehicles of Solomon's originals.

    Lackner's copies of those files state the smallest known fleet, which papers exceed.
    """
    return replace(case, fleet=(replace(case.fleet[0], count=SOLOMON_FLEET),))


def parse_lackner(text: str, path: str | Path, base: Instance) -> Instance:
    """Give the static case `base` the request times in one of Lackner's files.

    Each line is a customer and its request time, in any order. -1 means static.
    """
    row_of = {number: row for row, number in enumerate(base.numbers) if row}
    request = np.full(len(base.numbers), STATIC)
    for line in split_lines(text, path):
        if not line.is_data and len(row_of) == base.customers:
            line.report_unread()
            continue
        number, time = line.values("customer", "request time")
        if line.whole(number, "a customer's number") not in row_of:
            raise line.error(f"customer {number:g} appears twice, or is not in {base.name}")
        request[row_of.pop(int(number))] = STATIC if time < 0 else time
    if row_of:
        raise InputError(f"customer {min(row_of)} has no request time", path)
    return replace(base, request=request)

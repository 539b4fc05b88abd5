"""The two small tables that may go with a table of orders: its sites, and its vehicles."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dvrp.errors import InputError, suggestion
from dvrp.files.clock import DAY, minutes_in, parse_clock, split_range
from dvrp.files.sheets import Row
from dvrp.files.tables import read_table
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.formats.matrices import plain_id
from dvrp.instances.options import ReadOptions
from dvrp.instances.orders.columns import Columns, name_and_unit
from dvrp.instances.orders.roles import ROLE_OF, SITE_HEADINGS, VEHICLE_HEADINGS
from dvrp.instances.orders.spare_columns import is_descriptive, may_constrain
from dvrp.model.limits import MAX_CUSTOMERS, MAX_VEHICLES
from dvrp.model.request import DEPOT, Site
from dvrp.model.vehicles import ANYWHERE, Spot, VehicleType


def read_sites(path: Path, options: ReadOptions, orders: Columns) -> tuple[Site, ...]:
    """Read a table of stores, restaurants or garages. It needs the orders' kind of coordinates."""
    columns = _columns(path, options, SITE_HEADINGS, "id", MAX_CUSTOMERS)
    if orders.axes():
        columns = columns.placed_like(orders)
        if not columns.axes():
            raise columns.table.error(
                f"the sites need {' and '.join(orders.axes())}, as the orders"
            )
    sites: dict[str, Site] = {}
    for row in columns.table.rows:
        id = _new_id(columns, row, sites)
        place = columns.place(row) if orders.axes() else (0.0, 0.0)
        setup, docks = _duration(columns, row, "setup_time"), _number(columns, row, "docks")
        with _errors_at(columns, row):
            sites[folded(id)] = Site(id, *place, setup_time=setup, docks=docks)  # type: ignore[arg-type]
    return tuple(sites.values())


def read_vehicles(
    path: Path, options: ReadOptions, orders: Columns, sites: Mapping[str, str]
) -> tuple[VehicleType, ...]:
    """Read a table of vehicles, with a type for each row. `sites` is as for `site_named`."""
    columns = _columns(path, options, VEHICLE_HEADINGS, "capacity", MAX_VEHICLES)
    columns = columns.placed_like(orders, "start_").placed_like(orders, "end_")
    fleet: dict[str, VehicleType] = {}
    for row in columns.table.rows:
        id = _new_id(columns, row, fleet) if "id" in columns else None
        start, end = (_base(columns, row, which, sites) for which in ("start", "end"))
        count, cost = _number(columns, row, "count"), _number(columns, row, "fixed_cost") or 0.0
        capacity, shift = columns.number(row, "capacity"), _shift(columns, row)
        with _errors_at(columns, row):
            kind = VehicleType(1 if count is None else count, capacity, cost, start, end, shift, id)  # type: ignore[arg-type]
        fleet[folded(id or str(row.line))] = kind
    if sum(kind.count for kind in fleet.values()) > MAX_VEHICLES:
        raise InputError(f"a fleet has at most {MAX_VEHICLES} vehicles", path)
    return tuple(fleet.values())


def site_named(columns: Columns, row: Row, role: str, sites: Mapping[str, str]) -> str:
    """The id of the site that a cell names. `sites` has the ids by their names in lower case."""
    name = plain_id(columns.text(row, role))
    if folded(name) in sites:
        return sites[folded(name)]
    if set(sites.values()) == {DEPOT}:
        hint = " Give a table of sites (--sites FILE) with their ids and places."
    else:
        hint = suggestion(name, sites.values())
    if parse_clock(name):
        hint = " The hours of work belong in the columns shift_start and shift_end."
    what = "store" if role == "store" else "site"
    raise columns.error(f"unknown {what} {quoted(name)}.{hint}", row, role)


def _columns(
    path: Path, options: ReadOptions, headings: Mapping[str, str], needed: str, most: int
) -> Columns:
    """Read a table of up to `most` rows, and find its columns. The role `needed` must have one.

    `headings` has each role's names, the surest first.
    """
    role_of = {name: role for role, names in headings.items() for name in names.split()}
    table = read_table(
        path, encoding=options.encoding, decimal=options.decimal, max_rows=most,
        is_heading=lambda cell: name_and_unit(cell)[0] in role_of,
    )  # fmt: skip
    names = [name_and_unit(heading)[0] for heading in table.header]
    found = {role: names.index(name) for name, role in reversed(role_of.items()) if name in names}
    if needed not in found:
        raise table.error(f"the column '{needed}' is missing; the header has {some(table.header)}")
    columns, known = Columns(table, found), ", ".join(headings)
    spare = {k: name for k, name in columns.spare.items() if table.cells(k)}
    for k, name in spare.items():
        if may_constrain(name) or ROLE_OF.get(name) in ("ready", "due", "window"):
            cause = f"it is not understood, and may be a constraint. The columns are: {known}"
            raise table.error(cause, column=k)
    if unused := [table.header[k] for k, name in spare.items() if not is_descriptive(name)]:
        warn(f"these columns are not used: {some(unused)}. The columns are: {known}", path)
    return columns


@contextmanager
def _errors_at(columns: Columns, row: Row) -> Iterator[None]:
    """Give the model's own errors the file and the line."""
    try:
        yield
    except InputError as error:
        raise columns.table.error(error.cause, row) from None


def _new_id(columns: Columns, row: Row, taken: Mapping[str, object]) -> str:
    if not (id := plain_id(columns.text(row, "id"))):
        raise columns.error("the id is missing", row, "id")
    if folded(id) in taken:
        raise columns.error(f"duplicate id {quoted(id)}", row, "id")
    return id


def _number(columns: Columns, row: Row, role: str) -> float | None:
    return columns.number(row, role) if columns.text(row, role) else None


def _duration(columns: Columns, row: Row, role: str) -> float | None:
    """A number, or h:mm. One whose heading names a unit of time becomes minutes."""
    if moment := parse_clock(columns.text(row, role)):
        return moment.minutes
    value = _number(columns, row, role)
    return value and value * (minutes_in(columns.unit(role)) or 1.0)


def _base(columns: Columns, row: Row, which: str, sites: Mapping[str, str]) -> Spot | str | None:
    """Where a vehicle starts or ends."""
    name, place = columns.text(row, which), columns.optional_place(row, f"{which}_")
    if name and place:
        raise columns.error(f"give the {which} by a site or by coordinates, not both", row, which)
    if not name:
        return Spot(*place) if place else None
    return ANYWHERE if folded(name) == ANYWHERE else site_named(columns, row, which, sites)


def _shift(columns: Columns, row: Row) -> tuple[float | str, ...] | None:
    """The two ends of a shift. Clock times stay text, so that an error shows them as written."""
    roles, ends = ("shift_start", "shift_end"), None
    if whole := columns.text(row, "shift"):
        roles, ends = ("shift", "shift"), split_range(whole)
        if not ends:
            cause = f"{quoted(whole)} is not a shift: write it like 08:00-14:00"
            raise columns.error(cause, row, "shift")
    texts = ends or tuple(columns.text(row, role) for role in roles)
    if not any(texts):
        return None
    if not all(texts):
        raise columns.table.error("a shift needs both its start and its end", row)
    first, last = (parse_clock(text) for text in texts)
    if first and last and first.day != last.day:
        cause = 'write a shift without dates. Past midnight, the hours go on: "26:00"'
        raise columns.table.error(cause, row)
    if first and last:
        return texts[0], texts[1] if last.minutes else DAY
    return tuple(
        columns.table.number(row, columns.positions[role], text)
        for role, text in zip(roles, texts, strict=True)
    )

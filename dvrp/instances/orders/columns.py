"""Finds out which column of a table of orders has which role, and reads cells by their role."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher, get_close_matches
from itertools import product

from dvrp.errors import InputError, suggestion
from dvrp.files.clock import MINUTES_IN
from dvrp.files.numbers import Exact
from dvrp.files.sheets import Row
from dvrp.files.tables import Table
from dvrp.files.text import folded, quoted, warn
from dvrp.instances.formats.matrices import plain_id
from dvrp.instances.formats.validation import place_fault
from dvrp.instances.options import ReadOptions
from dvrp.instances.orders.roles import NODE_HEADINGS, PICKUP_TIMES, ROLE_OF, ROLES

_PRIORITY = {name: rank for rank, name in enumerate(ROLE_OF)}

_AXES = (("longitude", "latitude"), ("x", "y"))

IGNORE = "ignore"
"""In place of a role, this lists the columns that the user knows to be of no use."""

_SUFFIXES = [unit for unit, minutes in MINUTES_IN.items() if minutes <= 60]
"""The units that need no brackets. In 'start day', the day is no unit."""
_UNIT = re.compile(
    r"(.+?)(?: ?[(\[](.*)[)\]][.:*]?|[ _/,-]+(?:in[ _])?"
    rf"({'|'.join(_SUFFIXES)}|kg|lbs?|t|l|m3|km|mi|deg|hh:?mm|mm:ss)\.?)"
)
_JOINED_UNIT = re.compile(rf"(.+?)(?:in)?({'|'.join(u for u in _SUFFIXES if len(u) > 2)}|kg)")


@dataclass(frozen=True)
class Columns:
    """A table, and the position of each role's column."""

    table: Table
    positions: dict[str, int]
    ignored: frozenset[int] = frozenset()

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def text(self, row: Row, role: str) -> str:
        return row.cells[self.positions[role]] if role in self else ""

    def unit(self, role: str) -> str:
        """The unit that the column's name states, if any."""
        return name_and_unit(self.table.header[self.positions[role]])[1] if role in self else ""

    def number(self, row: Row, role: str) -> float:
        """The number in a row's cell for this role. The cell may repeat its column's unit."""
        text, unit = self.text(row, role), self.unit(role)
        if unit and text.lower().endswith(unit):
            text = text[: -len(unit)].strip()
        return self.table.number(row, self.positions[role], text)

    def axes(self, prefix: str = "") -> tuple[str, ...]:
        """The roles that give a place's east and north, or none. A prefix is like "pickup_"."""
        pairs = ((prefix + east, prefix + north) for east, north in _AXES)
        return next((pair for pair in pairs if all(role in self for role in pair)), ())

    def place(self, row: Row, prefix: str = "") -> tuple[float, float]:
        """A row's x and y, or its longitude and latitude. It is (0, 0) without such columns."""
        if not (axes := self.axes(prefix)):
            return 0.0, 0.0
        if axes[0].endswith("longitude"):
            return self._degrees(row, axes[0], 180), self._degrees(row, axes[1], 90)
        x, y = self.number(row, axes[0]), self.number(row, axes[1])
        if fault := place_fault(x, y):
            raise self.table.error(fault, row)
        return x, y

    def optional_place(self, row: Row, prefix: str) -> tuple[float, float] | None:
        """A row's coordinates, or None if their cells are empty or their columns absent."""
        empty = [role for role in self.axes(prefix) if not self.text(row, role)]
        if len(empty) == 1:
            raise self.error("half a pair of coordinates: the cell is empty", row, empty[0])
        return self.place(row, prefix) if self.axes(prefix) and not empty else None

    def placed_like(self, orders: "Columns", prefix: str = "") -> "Columns":
        """Check that the place with this prefix has the same kind of coordinates as the orders.

        Returns these columns without any coordinates of the other kind.
        """
        given = [prefix + axis for pair in _AXES for axis in pair if prefix + axis in self]
        wanted = [prefix + axis for axis in orders.axes()]
        if given and not wanted:
            cause = "the orders have no coordinates, so this place can have none: name its site"
            raise self.table.error(cause, column=self.positions[given[0]])
        if given and (lacking := [role for role in wanted if role not in self]):
            cause = f"the column '{lacking[0]}' is missing: this place needs {' and '.join(wanted)}"
            raise self.table.error(cause, column=self.positions[given[0]])
        return self.without(*{*given}.difference(wanted))

    def without(self, *roles: str) -> "Columns":
        return replace(self, positions={r: k for r, k in self.positions.items() if r not in roles})

    def of_rows(self, rows: list[Row]) -> "Columns":
        """The same columns in a table of only these rows."""
        return replace(self, table=replace(self.table, rows=rows, _marks={}))

    def _degrees(self, row: Row, role: str, limit: int) -> float:
        """No angle has thousands, so either mark is a decimal one."""
        text = self.text(row, role).removesuffix("°").replace(",", ".")
        value = self.table.number(row, self.positions[role], Exact(text))
        if abs(value) > limit:
            raise self.error(f"{value:g} is not between -{limit} and {limit}", row, role)
        return value

    def error(self, cause: str, row: Row, role: str) -> InputError:
        return self.table.error(cause, row, self.positions.get(role))

    @property
    def absent(self) -> list[str]:
        """The optional roles that have no column."""
        given = {*self.positions, *(("ready", "due") if "window" in self else ())}
        return [name for name, role in ROLES.items() if role.optional and name not in given]

    @property
    def spare(self) -> dict[int, str]:
        """The plain name of each column that has no role, and is not ignored on purpose."""
        taken = {*self.positions.values(), *self.ignored}
        return {
            k: name_and_unit(name)[0] for k, name in enumerate(self.table.header) if k not in taken
        }

    @property
    def unused(self) -> list[str]:
        """The headings of all columns without a role, those ignored on purpose too."""
        used = self.positions.values()
        return [name for k, name in enumerate(self.table.header) if name and k not in used]


def is_heading(cell: str) -> bool:
    return name_and_unit(cell)[0] in ROLE_OF


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """Find each role's column by its heading, unless the user names it or says there is none."""
    nodes = [name for name in table.header if name_and_unit(name)[0] in NODE_HEADINGS]
    chosen = ({"node": nodes[0]} if nodes and options.streets else {}) | options.columns
    need_places = not (options.distances or options.durations or chosen.get("node"))
    positions, ignored = _chosen(table, chosen), _ignored(table, chosen.get(IGNORE, ""))
    names = {k: name_and_unit(name)[0] for k, name in enumerate(table.header)}
    names = {k: name for k, name in names.items() if k not in {*positions.values(), *ignored}}
    for role in (role for role in ROLES if role not in chosen):
        found = [k for k, name in names.items() if ROLE_OF.get(name) == role]
        found.sort(key=lambda k: _PRIORITY[names[k]])
        if len(found) > 1:
            best, other = (names[k] for k in found[:2])
            if best == other or role not in (best, "id"):
                both = " and ".join(quoted(table.header[k]) for k in found[:2])
                raise table.error(f"{both} could both be the column '{role}': {_choose(role)}")
        if found:
            positions[role] = found[0]
    wanted = {"store": bool(options.sites), "date": _holds_dates(table, names, options.date)}
    if positions.keys().isdisjoint(axes := [axis for pair in _AXES for axis in pair]):
        has_pickups = any(role.startswith("pickup_") for role in positions)
        wanted |= dict.fromkeys(axes, need_places or has_pickups)
    for role in (role for role in wanted if wanted[role] and role not in chosen):
        if found := _fallbacks(role, names):
            positions[role] = found[0]
    if "window" in positions and positions.keys() & {"ready", "due"}:
        if not positions.keys() >= {"ready", "due"} and table.cells(positions["window"]):
            other = table.header[positions.get("ready", positions.get("due", 0))]
            cause = (
                f"{quoted(other)} limits the time too: {advice_to_ignore('NAME')} for one of them"
            )
            raise table.error(cause, column=positions["window"])
        del positions["window"]
    if positions.keys() >= {"latitude", "longitude"} and not positions.keys() >= {"x", "y"}:
        unused = ("x", "y")
    else:
        unused = ("latitude", "longitude") if positions.keys() & {"x", "y"} else ("", "")
    positions = {role: k for role, k in positions.items() if role not in unused}
    filters = {_column_named(table, name) for name in options.where}
    columns = Columns(table, positions, ignored | filters)
    _refuse_misspelt(columns, chosen)
    _require(columns, chosen, need_places)
    columns = columns.placed_like(columns, "pickup_")
    if not ("store" in columns or columns.axes("pickup_")):
        if named := [role for role in PICKUP_TIMES if chosen.get(role)]:
            raise table.error(f"half a pair: '{named[0]}' needs a store, or the pickup's place")
        columns = columns.without(*PICKUP_TIMES)
    _check_units(columns)
    return columns


def matching_rows(
    columns: Columns, rows: Sequence[Row], where: Mapping[str, Sequence[str]]
) -> list[Row]:
    """The rows that have one of the wanted values in each of some columns, in any letter case."""
    table, kept = columns.table, list(rows)
    for name, values in where.items():
        k = _column_named(table, name)
        wanted = {folded(plain_id(value)) for value in values}
        present = {folded(plain_id(row.cells[k])): row.cells[k] for row in rows}
        for value in (value for value in values if folded(plain_id(value)) not in present):
            cause = (
                f"no order has the value {quoted(value)} in the column {quoted(table.header[k])}"
            )
            cause += f".{suggestion(value, filter(None, present.values()))}"
            if wanted.isdisjoint(present):
                raise InputError(cause, table.path)
            warn(cause, table.path)
        kept = [row for row in kept if folded(plain_id(row.cells[k])) in wanted]
    if not kept:
        raise InputError("no order has all the values that 'where' asks for", table.path)
    return kept


def _fallbacks(role: str, names: Mapping[int, str]) -> list[int]:
    """The columns that have one of a role's less sure headings, the surest first."""
    return [k for heading in ROLES[role].fallback.split() for k in names if names[k] == heading]


def _holds_dates(table: Table, names: Mapping[int, str], chosen_date: str | None) -> bool:
    """Whether a column of dates matters. One of weekdays, or of numbers, is no such column."""
    cells = {cell for k in _fallbacks("date", names)[:1] for cell in table.cells(k)}
    are_dates = all(re.search("[0-9].*[-./ ].*[0-9]{2}", cell) for cell in cells)
    return are_dates and bool(len(cells) > 1 or chosen_date)


def _column_named(table: Table, name: str) -> int:
    header = [folded(heading) for heading in table.header]
    if folded(name) not in header:
        raise table.error(f"there is no column '{name}'.{suggestion(name, table.header)}")
    return header.index(folded(name))


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name, without case and punctuation, and its unit, if any."""
    name, unit = folded(heading), ""
    if match := _UNIT.fullmatch(name):
        name, unit = match[1], (match[2] or match[3] or "").strip()
    name = re.sub(r"[\W_]", "", name)
    if not (unit or name in ROLE_OF) and (match := _JOINED_UNIT.fullmatch(name)):
        return (match[1], match[2]) if match[1] in ROLE_OF else (name, "")
    return name, unit


def advice_to_ignore(name: str) -> str:
    return f'give --column "{IGNORE}={name}"'


def _check_units(columns: Columns) -> None:
    table = columns.table
    for role in ROLES:
        if (
            (known := ROLES[role].units)
            and (unit := columns.unit(role))
            and not re.fullmatch(known, unit)
        ):
            if role.endswith("itude") and re.search("rad|gon|micro|e[0-9]", unit):
                raise table.error("the unit must be degrees", column=columns.positions[role])
            cause = f"the unit {quoted(unit)} of the column '{role}' is not known"
            warn(f"{cause}, so its numbers are read as they stand", table.path, table.header_line)
    if len({columns.unit("x"), columns.unit("y")} - {""}) > 1:
        raise table.error("x and y are in different units")


def _choose(role: str) -> str:
    return f"name it with --column {role}=NAME ('columns' in an experiment file)"


def _chosen(table: Table, chosen: Mapping[str, str]) -> dict[str, int]:
    """The position of each column that the user has named for a role."""
    chosen = {role: name for role, name in chosen.items() if role != IGNORE}
    for role in chosen:
        if role not in ROLES:
            raise InputError(f"'{role}' is not a column's role.{suggestion(role, ROLES)}")
    return {role: _column_named(table, name) for role, name in chosen.items() if name}


def _ignored(table: Table, listed: str) -> frozenset[int]:
    """The positions of the columns that the user has listed to be ignored.

    A name that the table lacks does no harm, so one list can serve several tables.
    """
    names = {folded(name.strip()) for name in (listed, *listed.split(","))} - {""}
    return frozenset(k for k, name in enumerate(table.header) if folded(name) in names)


def _refuse_misspelt(columns: Columns, chosen: Mapping[str, str]) -> None:
    """Refuse a heading that looks like a slip for an absent optional column.

    Such a slip would otherwise change the case without a word.
    """
    roles = [role for role in columns.absent if role not in (*chosen, "due")]
    for (k, name), role in product(columns.spare.items(), roles):
        heading = columns.table.header[k]
        if not is_heading(heading) and (_is_slip(name, role) or _is_slip(name, f"{role}time")):
            cause = f"unknown column {quoted(heading)}. Did you mean '{role}'? If so, rename it"
            raise columns.table.error(f"{cause}; if there is none, give --column {role}=")


def _is_slip(name: str, meant: str) -> bool:
    """One letter wrong, missing or extra, or the letters out of order."""
    lacking, extra = Counter(meant) - Counter(name), Counter(name) - Counter(meant)
    close = SequenceMatcher(None, name, meant).ratio() >= 0.8
    return close and lacking.total() <= 1 and extra.total() <= 1


def _require(columns: Columns, chosen: Mapping[str, str], need_places: bool) -> None:
    """Refuse a table that lacks a column which it needs."""
    needed = [] if "demand" in chosen else ["demand"]
    if "latitude" in columns or "longitude" in columns:
        needed += ["latitude", "longitude"]
    elif need_places or "x" in columns or "y" in columns:
        needed += ["x", "y"]
    if "ready" in columns and "due" not in chosen:
        needed.append("due")
    for role in needed:
        if role not in columns:
            has = ", ".join(map(quoted, columns.table.header[:20]))
            cause = f"the column '{role}' is missing; the header has {has}"
            near = get_close_matches(role, map(folded, columns.unused), n=1)
            hint = f"If it is {quoted(near[0])}" if near else "If it has another name"
            raise columns.table.error(f"{cause}. {hint}, {_choose(role)}")

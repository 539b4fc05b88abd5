"""Turns a user's table of orders into a case, or into a case for each of its dates."""

import math
import re
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dvrp.errors import InputError
from dvrp.files.clock import DAY
from dvrp.files.sheets import Row, Sheet
from dvrp.files.tables import MAX_ROWS, choose_sheet, find_table
from dvrp.files.text import folded, quoted, warn
from dvrp.files.warnings import held_warnings
from dvrp.instances.formats.geometry import on_the_globe
from dvrp.instances.formats.matrices import plain_id
from dvrp.instances.formats.travel import Listed, with_closing_time, with_travel
from dvrp.instances.formats.validation import report_unread, window_fault
from dvrp.instances.options import DepotOptions, ReadOptions
from dvrp.instances.orders import doubts
from dvrp.instances.orders.columns import Columns, find_columns, is_heading, matching_rows
from dvrp.instances.orders.dates import Dates, chosen_dates, spanned, split_by_date
from dvrp.instances.orders.depot import NAME_THE_DEPOT, depot_first, depot_place, doubt_depot
from dvrp.instances.orders.pickups import pickup_of, stores_of
from dvrp.instances.orders.roles import ROLES
from dvrp.instances.orders.sites import read_sites, read_vehicles
from dvrp.instances.orders.spare_columns import refuse_constraints, warn_of_spare
from dvrp.instances.orders.times import Times
from dvrp.model.instance import Instance, Origin
from dvrp.model.limits import MAX_CUSTOMERS, MAX_TIME
from dvrp.model.request import DEPOT

_GOODS = (
    "vehicles are taken to collect, or to carry interchangeable stock, so one may serve an order "
    'that was made after it left the depot. If goods are loaded there, set loading = "depot"'
)
"""What a day assumes of a user's dynamic orders, unless it has pickups or waves."""


class OrderTable:
    """A table of orders whose columns, depot, sites and vehicles have been found."""

    def __init__(self, sheets: list[Sheet], path: Path, options: ReadOptions, folder: Path) -> None:
        self.path, self._options, self._folder = path, options, folder
        self._depot = options.depot or DepotOptions()
        self._columns = columns = _columns(sheets, path, options)
        listed = read_sites(folder / options.sites, options, columns) if options.sites else ()
        self._listing = depot_first(columns, self._depot, listed)
        home, *orders = self._listing.rows
        self._rows = [home, *matching_rows(columns, orders, options.where)]
        self._sites = stores_of(columns, self._rows[1:], listed)
        self._site_ids = {DEPOT: DEPOT, folded(self._id(home)): DEPOT}
        self._site_ids |= {folded(site.id): site.id for site in self._sites}
        self._fleet = (
            read_vehicles(folder / options.vehicle_table, options, columns, self._site_ids)
            if options.vehicle_table
            else ()
        )
        self._past: dict[str, Instance] = {}

    @cached_property
    def dates(self) -> Dates:
        """The table's orders, split by the date for which each is meant."""
        return split_by_date(self._columns, self._rows, self._depot)

    def stands_for_dates(self, past: bool = False) -> bool:
        """Whether the table gives a case for each of its dates, and not one case in all.

        A table of `past` orders is split only if it has a column of dates.
        """
        try:
            return ("date" in self._columns or not past) and self.dates.are_days
        except InputError:
            if "date" in self._columns:
                raise
            return False  # Reading it as one day says where the fault lies.

    def case(self, day: str | None = None, past: bool = False) -> Instance:
        """Build the case of one date, or of the whole table. `past` orders need no speed."""
        columns = self._columns.of_rows(self._rows)
        refuse_constraints(columns)
        is_split = day or self.stands_for_dates(past)
        days = chosen_dates(self.dates, day, self.path) if is_split else []
        if len(days) > 1:
            cause = f"the orders are of {spanned(days)}, but a case is one day"
            fix = f'Choose one, as in {self.path.name}@{days[-1]} or date = "{days[-1]}"'
            raise InputError(f"{cause}. {fix}; an experiment runs them all", self.path)
        case = self._dated(days[0], past) if days else self._read(self._rows, None, past)
        _warn_of_gaps(columns)
        warn_of_spare(columns, self._listing.marking)
        if self._options.earlier_days and not past:
            if not days:
                raise InputError("'earlier_days' needs a table of many dates", self.path)
            case = case.with_history(self._before(days[0], case))
            case.notes["past days"] = f"{len(case.history)} earlier date(s)"
        return case

    def _dated(self, day: str, past: bool) -> Instance:
        """Build the case of one date. Its warnings name the date, so that many can be merged."""
        with held_warnings() as held:
            case = self._read([self._rows[0], *self.dates.rows[day]], day, past)
        for warning in held:
            path = f"{self.path}@{day}" if warning.path == self.path else warning.path
            warn(warning.cause, path, warning.line)
        return case

    def _before(self, day: str, today: Instance) -> list[Instance]:
        """The cases of the last `earlier_days` dates before this one, without their matrices.

        Dates that have only static orders are left out.
        """
        earlier = [other for other in self.dates.rows if other < day]
        earlier = earlier[-(self._options.earlier_days or 0) :]
        with held_warnings():
            for other in (other for other in earlier if other not in self._past):
                past = self._dated(other, past=True)
                roads = today.roads if today.roads and past.roads else past.roads
                self._past[other] = replace(past, distance=None, duration=None, roads=roads)
        return [self._past[other] for other in earlier if (self._past[other].request >= 0).any()]

    def _read(self, rows: list[Row], day: str | None, past: bool) -> Instance:
        """Build a case from these rows, of which the first is the depot."""
        columns, ids = self._columns, self._ids(rows)
        calendar = (date.fromisoformat(day), self.dates.written) if day else None
        times = Times(columns, rows, self._depot, past and not day, calendar)
        orders = [_order(columns, times, row, row is rows[0]) for row in rows]
        values: dict[str, Any] = {
            key: np.array([each[key] for each in orders]) for key in orders[0]
        }
        if self._listing.guessed:
            doubt_depot(columns, times, rows[0], ids[0], values["demand"].any())
        values["due"] = self._due_times(values, times, past)
        numbered = all(re.fullmatch("[1-9][0-9]{0,14}", each) for each in ids[1:])
        ending = f"@{day}" if day else ""
        case = Instance(
            name=f"{self.path}{ending}",
            xy=np.array(
                [depot_place(columns, self._listing, self._depot), *map(columns.place, rows[1:])]
            ),
            **values,
            fleet=self._fleet,
            origin=Origin(base=self.path.stem + ending),
            numbers=(0, *map(int, ids[1:])) if numbered else (),
            labels=() if numbered and ids[0] == "0" else tuple(ids),
            clock=times.clock,
            notes=_notes(columns, times, self._options),
            known_sites=self._sites,
            pickups=(None, *(pickup_of(columns, times, row, self._site_ids) for row in rows[1:])),
            cancellations=(None, *map(times.cancellation, rows[1:])),
        )
        if (case.request[1:] >= 0).any() and not case.pickups:
            case.notes["goods"] = _GOODS
        case = self._with_travel(case, rows, times, past)
        doubts.of_orders(case, [row.line for row in rows], self.path, timed=not past)
        return with_closing_time(case)

    def _due_times(self, values: dict[str, Any], times: Times, past: bool) -> Any:
        """The depot's closing time, and each order's due time, which is that if it has none."""
        ready, due, request = values["ready"], values["due"], values["request"]
        if times.day and not times.dated_depot:
            days = doubts.days_of(ready, due, request)
            if not past:
                doubts.of_dates(days, closes=due[0] < MAX_TIME, path=self.path)
            elif due[0] < request.max():
                due[0] += DAY * days.max()
        if times.clock and due[0] == MAX_TIME:
            latest = max(ready.max() + 1, request.max(), due[due < MAX_TIME].max(initial=0))
            due[0] = DAY * math.ceil(latest / DAY)
        return np.where(due == MAX_TIME, np.maximum(ready, due[0]), due)

    def _with_travel(self, case: Instance, rows: list[Row], times: Times, past: bool) -> Instance:
        columns, options, position = self._columns, self._options, self._listing.position
        if "latitude" in columns:
            if not (options.speed or options.durations or options.streets or past):
                raise columns.table.error("latitude and longitude need a 'speed' in km/h (--speed)")
            case = on_the_globe(case)
        if options.speed and times.in_minutes:
            options = options.model_copy(update={"speed": options.speed / 60})
        names = {position[row.line]: self._id(row) for row in self._listing.rows}
        listed = Listed([position[row.line] for row in rows], [names[k] for k in sorted(names)])
        placed = bool(columns.axes())
        nodes = [self._depot.node or columns.text(rows[0], "node")]
        nodes += [columns.text(row, "node") for row in rows[1:]]
        case = with_travel(case, options, self._folder, listed, times.in_minutes, placed, nodes)
        if options.streets and case.anchor and case.duration is None:
            if not (options.speed or past):
                raise columns.table.error("streets with latitudes need a 'speed' in km/h (--speed)")
            case = case if times.in_minutes else replace(case, speed=case.speed / 60)
        return case

    def _id(self, row: Row) -> str:
        """A row's own id, or without a column of ids, its position."""
        if "id" not in self._columns:
            return str(self._listing.position[row.line])
        return plain_id(self._columns.text(row, "id")) or DEPOT * (row is self._listing.rows[0])

    def _ids(self, rows: list[Row]) -> list[str]:
        if len(rows) > MAX_CUSTOMERS + 1:
            cause = f"the table has more than {MAX_CUSTOMERS + 1} rows for one day"
            raise self._columns.table.error(cause, rows[MAX_CUSTOMERS + 1])
        lines: dict[str, int] = {}
        for row in rows:
            if not (name := self._id(row)):
                raise self._columns.error("the id is missing", row, "id")
            if name in lines:
                cause = f"duplicate id {quoted(name)}, as on line {lines[name]}"
                raise self._columns.error(cause, row, "id")
            lines[name] = row.line
        return list(lines)


def _columns(sheets: list[Sheet], path: Path, options: ReadOptions) -> Columns:
    own = {folded(name) for name in options.columns.values() if name}

    def known(cell: str) -> bool:
        return is_heading(cell) or folded(cell) in own

    sheet = choose_sheet(sheets, path, options.sheet, known)
    table = find_table(sheet, path, options.decimal, known, MAX_ROWS)
    for title in table.titles:
        report_unread(" ".join(filter(None, title.cells)), path, title.line)
    return find_columns(table, options)


def _order(columns: Columns, times: Times, row: Row, is_depot: bool) -> dict[str, float]:
    """A row's values, by the names that they have in a case. An empty due time is `MAX_TIME`."""
    stated = columns.text(row, "demand") if is_depot else "demand" in columns
    demand, service = columns.number(row, "demand") if stated else 0.0, times.service(row)
    if is_depot and demand:
        cause = "this row is taken as the depot, but has a demand"
        raise columns.table.error(f"{cause}: {NAME_THE_DEPOT}", row)
    for role, value in (("demand", demand), ("service", service)):
        if value < 0:
            raise columns.error(f"{value:g} is negative", row, role)
    ready, due = times.window(row)
    due = MAX_TIME if due is None else due
    if fault := window_fault(ready, due, is_depot, times.clock):
        raise columns.table.error(fault, row)
    if is_depot and service:
        warn("the depot's service time is not used", columns.table.path, row.line)
    service, request = 0.0 if is_depot else service, times.request(row)
    return {"demand": demand, "ready": ready, "due": due, "service": service, "request": request}


def _warn_of_gaps(columns: Columns) -> None:
    """Warn of empty cells, and say how they are read."""
    rows = columns.table.rows
    if "request" in columns and not any(columns.text(row, "request") for row in rows):
        warn("'request' is empty in every row, so all orders are static", columns.table.path)
    for role in columns.positions:
        empty = [row for row in rows[1:] if not columns.text(row, role)]
        if empty and (meaning := ROLES[role].empty):
            cause = f"'{role}' is empty in {len(empty)} row(s), which is read as {meaning}"
            warn(cause, columns.table.path, empty[0].line)
    pickups = [role for role in ("store", *columns.axes("pickup_")) if role in columns]
    single = [row for row in rows[1:] if not any(columns.text(row, role) for role in pickups)]
    if pickups and single:
        cause = (
            f'{len(single)} order(s) have no pickup, and are single stops unless loading = "depot"'
        )
        warn(cause, columns.table.path, single[0].line)


def _notes(columns: Columns, times: Times, options: ReadOptions) -> dict[str, str]:
    """What the case tells its user about how the table was read."""
    notes = {}
    if columns.absent:
        notes["columns absent"] = ", ".join(columns.absent)
    if columns.unused:
        notes["columns not used"] = ", ".join(columns.unused)
    if options.where:
        notes["rows"] = "; ".join(f"{k} = {' or '.join(v)}" for k, v in options.where.items())
    if times.day:
        notes["times"] = f"from midnight on {times.day}"
    if times.in_minutes and not options.durations:
        unit = "km" if "latitude" in columns else columns.unit("x") or "units of distance"
        notes["speed"] = f"{options.speed or 60:g} {unit} an hour"
    return notes

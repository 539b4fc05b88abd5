"""The times of a table of orders: plain numbers, or clock times that become minutes."""

import re
from collections.abc import Sequence
from datetime import date

from dvrp.errors import InputError
from dvrp.files.clock import (
    DAY,
    Moment,
    calendar_dates,
    clock_time,
    counts_seconds,
    minutes_in,
    parse_clock,
    split_range,
)
from dvrp.files.numbers import is_number
from dvrp.files.sheets import Row
from dvrp.files.text import folded, quoted, warn
from dvrp.instances.options import DepotOptions
from dvrp.instances.orders.columns import Columns
from dvrp.instances.orders.roles import roles_of_kind
from dvrp.model.instance import STATIC

_TIME_ROLES = roles_of_kind("time")
_OF_THE_ORDER = ("ready", "due", "request")
"""The times whose dates say which day a table is for."""
_WITH_UNIT = re.compile(r"(.*?) ?([a-z]+\.?)")
_CLOCK_UNIT = re.compile(r"hh?:mm(:ss)?|(12|24) ?h|time|clock|uhr(zeit)?|local( time)?|optional")
_LONG_SERVICE = 240
"""From this many minutes on, a service time like 5:00 may have meant minutes and seconds."""


def moment_in(columns: Columns, row: Row, role: str) -> Moment | None:
    """The clock time in a row's cell, if it holds one."""
    return _clock_time(_text_in(columns, row, role), _unit_of(columns, role))


def _clock_time(text: str, unit: str) -> Moment | None:
    if unit in ("hhmm", "hmm") and re.fullmatch("[0-9]{1,4}", text):
        text = f"{text.zfill(3)[:-2]}:{text.zfill(3)[-2:]}"
    return parse_clock(text)


def _text_in(columns: Columns, row: Row, role: str) -> str:
    if role not in ("ready", "due") or not (window := columns.text(row, "window")):
        return columns.text(row, role)
    if not (ends := split_range(window)):
        cause = f"{quoted(window)} is not a window: write it like 08:00-12:00"
        raise columns.error(cause, row, "window")
    return ends[role == "due"]


def _unit_of(columns: Columns, role: str) -> str:
    in_window = role in ("ready", "due") and "window" in columns
    return columns.unit("window" if in_window else role)


class Times:
    """Reads the time cells of the rows. The first row is the depot, which sets the date.

    A table of `past` orders may hold many days. Its times count from the first of them.
    A `calendar` gives the day's date, and what each written date means.
    """

    def __init__(
        self,
        columns: Columns,
        rows: Sequence[Row],
        depot: DepotOptions,
        past: bool,
        calendar: tuple[date, dict[str, date]] | None = None,
    ) -> None:
        self._columns, self._depot = columns, rows[0]
        self._given = dict.fromkeys(_TIME_ROLES, "") | {"ready": depot.opens, "due": depot.closes}
        roles = [role for role in _TIME_ROLES if role in columns or role in _OF_THE_ORDER]
        cells = [(row, role) for role in roles for row in rows]
        moments = [(m, row, role) for row, role in cells if (m := self._moment(row, role))]
        self.clock = bool(moments)
        self.in_minutes = self.clock or "latitude" in columns
        dated = [(moment.day, row, role) for moment, row, role in moments if moment.day]
        try:
            dates = calendar[1] if calendar else calendar_dates({day for day, _, _ in dated})
        except InputError as error:
            raise columns.error(error.cause, *dated[0][1:]) from None
        first = calendar[0] if calendar else min(dates.values(), default=date.min)
        self._days = {day: (each - first).days for day, each in dates.items()}
        self._zone = next((m.zone for m, _, _ in moments if m.zone is not None), 0.0)
        self._check_units()
        if not self.clock:
            self._warn_of_clock_numbers([text for cell in cells if (text := self._text(*cell))])
        dated = [each for each in dated if each[2] in _OF_THE_ORDER] or dated
        self.dated_depot = bool(dated) and dated[0][1] is self._depot
        self._by_request, self.day, self._today = False, str(first) if calendar else "", 0
        if calendar:
            self._opens, self._closes = self._depot_hours()
        else:
            self._find_day(dated, rows, past)
        if self.clock:
            self._warn_of_lost_pm(rows)
        self._in_seconds = {}
        for role in roles_of_kind("duration"):
            durations = [columns.text(row, role) for row in rows]
            self._in_seconds[role] = counts_seconds(columns.unit(role), durations)
            if self._in_seconds[role] and minutes_in(columns.unit(role)):
                self._warn("service times like 2:30 are read as minutes and seconds")

    def window(self, row: Row) -> tuple[float, float | None]:
        """A row's ready time, and its due time or None.

        In a night shift, times without a date fall in that night.
        """
        if row is self._depot:
            return self._opens, self._closes
        ready, due = self._point(row, "ready"), self._point(row, "due")
        if due is not None and self._undated(row, "due"):
            start = self._moment(row, "ready")
            if start and start.day:
                due += DAY * (self._days[start.day] - self._today)
            start_minutes = ready or 0.0
            if due < start_minutes and (due % DAY == 0 or self._nearer_next_day(due)):
                due += DAY
            elif due <= self._opens and self._nearer_next_day(due):
                due += DAY
                ready = ready + DAY if ready is not None and self._undated(row, "ready") else ready
        elif ready is not None and self._undated(row, "ready"):
            ready = self._in_shift(ready) if due is None else ready + (due - ready) // DAY * DAY
        if self._by_request and not self._undated(row, "request"):
            made = max(self._point(row, "request") or 0.0, 0.0)
            days = made // DAY if due is None else max(-((due - made) // DAY), 0)
            ready, due = (None if time is None else time + DAY * days for time in (ready, due))
        return max(ready or 0.0, 0.0) if self.clock else ready or 0.0, due

    def request(self, row: Row) -> float:
        """When an order becomes known, or `STATIC` if it is known before the day."""
        request = self._point(row, "request")
        if request is None or request < 0:
            return STATIC
        if self._undated(row, "request"):
            due = self.window(row)[1]
            if due is None or request + DAY <= due:
                return self._in_shift(request)
        return request

    def moment(self, row: Row, role: str) -> float | None:
        """A further time of an order, such as its pickup's, or None if the cell is empty."""
        time = self._point(row, role)
        return self._in_shift(time) if time is not None and self._undated(row, role) else time

    def cancellation(self, row: Row) -> float | None:
        """When an order is cancelled, if it is. One of the evening before counts at the opening."""
        if self._columns.text(row, "cancelled") in ("", "-", "-1"):
            return None
        time = self.moment(row, "cancelled") or 0.0
        if 0 <= self.request(row) > time:
            raise self._error("the order is cancelled before it is made", row, "cancelled")
        return max(time, self._opens)

    def depot_was_ordered(self) -> bool:
        """Whether the depot's row has a request time that only an order would have."""
        text = self._columns.text(self._depot, "request")
        if moment := parse_clock(text):
            return moment.minutes not in (0, self._opens)
        return is_number(text) and 0 < self._columns.number(self._depot, "request") != self._opens

    def service(self, row: Row, role: str = "service") -> float:
        """A row's service time, which is written as a number or like 0:15. An empty cell is 0."""
        text, unit = self._columns.text(row, role), self._columns.unit(role)
        if not ((moment := parse_clock(text)) and moment[1:] == (None, None)):
            return self._amount(row, role, text) if text else 0.0
        if re.search("[ap]", folded(text)):
            raise self._error(f"{quoted(text)} is a time of day, not a duration", row, role)
        short, stated = text.count(":") == 1, minutes_in(unit) or 1.0
        if short and stated < 1:
            cause = f"{quoted(text)} may be h:mm or mm:ss: write a number, or h:mm:ss"
            raise self._error(cause, row, role)
        if short and self._in_seconds[role]:
            return moment.minutes / 60
        if short and moment.minutes >= _LONG_SERVICE and stated != 60 and "h" not in unit:
            self._warn(f"the service time {quoted(text)} is read as hours and minutes", row)
        return moment.minutes if self.in_minutes else moment.minutes / self._plain_unit

    def _depot_hours(self) -> tuple[float, float | None]:
        opens, closes = self._point(self._depot, "ready") or 0.0, self._point(self._depot, "due")
        if closes is not None and self._undated(self._depot, "due") and closes <= opens:
            if closes == 0:
                return opens, DAY
            if closes <= DAY / 2 < opens:
                self._warn(f"the depot closes on the next day, at {clock_time(closes)[:5]}")
                return opens, closes + DAY
        return opens, closes

    def _find_day(self, dated: list[tuple[str, Row, str]], rows: Sequence[Row], past: bool) -> None:
        """Tell from the cells that have dates which day the table is for, and the depot's hours."""
        windows = [(day, row, role) for day, row, role in dated if role != "request"]
        days = [day for day, _, _ in windows or dated]
        last = max(days, key=self._days.__getitem__, default="")
        # Earlier requests are the last day's backlog, unless they are too many for that.
        has_many = not windows and sum(day != last for day in days) > len(days) / 3
        self._by_request = past and has_many
        if self.dated_depot:
            day = dated[0][0]
        else:
            pick = min if windows or self._by_request else max
            day = pick(days, key=self._days.__getitem__, default="")
        self.day, self._today = day, self._days.get(day, 0)
        self._opens, self._closes = self._depot_hours()
        todays = (
            self._moment(row, role) for d, row, role in windows if self._days[d] == self._today
        )
        if self._undated(self._depot, "ready") and any(
            moment and self._in_shift(moment.minutes) >= DAY for moment in todays
        ):
            self._today, self.day = self._today - 1, f"the day before {day}"
        if self._by_request:
            self._warn("only the requests have dates, so each date is taken as a past day")
        elif dated and not windows:
            self._infer_day(rows[1:], has_many)

    def _infer_day(self, orders: Sequence[Row], has_many: bool) -> None:
        """Settle the day of a table in which only the requests have dates.

        It is the last of those dates, or the day after if most requests would come too late.
        """
        late = []
        for row in orders:
            if not self._undated(row, "request") and (request := self.request(row)) >= 0:
                limits = [t for t in (self.window(row)[1], self._closes) if t is not None]
                late.append(request > min(limits, default=request))
        if sum(late) > len(late) / 2:
            self._today += 1
            self.day = f"the day after {self.day}"
        cause = f"only the requests have dates, so the orders are taken to be for {self.day}"
        fix = "write the depot's hours with their date"
        fix += ", or for a case on each date add @* to the file's name" * has_many
        self._warn(f"{cause}. If they are not, {fix}")

    def _in_shift(self, minutes: float) -> float:
        """The same time of the next day, if only that lies within the depot's hours."""
        return (
            minutes + DAY
            if minutes < self._opens and minutes + DAY < (self._closes or 0)
            else minutes
        )

    def _nearer_next_day(self, minutes: float) -> bool:
        """Whether, in a night shift, this time lies nearer to the depot's hours a day later."""
        closes = self._closes or 0.0
        return closes > DAY and minutes + DAY - closes <= max(self._opens - minutes, 0.0)

    def _undated(self, row: Row, role: str) -> bool:
        moment = self._moment(row, role)
        return moment is not None and not moment.day

    def _moment(self, row: Row, role: str) -> Moment | None:
        return _clock_time(self._text(row, role), self._unit(role))

    def _point(self, row: Row, role: str) -> float | None:
        """The time in a cell, or None if it has none. Clock times count from the day's midnight."""
        text = self._text(row, role)
        if not text or (role == "request" and folded(text) in ("static", "-")):
            return None
        if moment := self._moment(row, role):
            days = self._days[moment.day] - self._today if moment.day else 0
            shift = 0.0 if moment.zone is None else self._zone - moment.zone
            return DAY * days + moment.minutes + shift
        if ":" in text or re.fullmatch(r"0[1-9][0-5][0-9]", text):
            raise self._error(f"{quoted(text)} is not a time: write it like 08:30", row, role)
        value = self._amount(row, role, text)
        if self.clock and value != 0 and not (role == "request" and value == STATIC):
            cause = f"{quoted(text)} is a plain number among clock times: write it like 08:30"
            raise self._error(cause, row, role)
        return value

    def _text(self, row: Row, role: str) -> str:
        if row is self._depot and (given := self._given[role]) is not None:
            return given
        return _text_in(self._columns, row, role)

    def _unit(self, role: str) -> str:
        return _unit_of(self._columns, role)

    def _amount(self, row: Row, role: str, text: str) -> float:
        """Parse a number. Where times are minutes, a unit in the cell or heading is converted."""
        columns, unit = self._columns, minutes_in(self._unit(role))
        match = _WITH_UNIT.fullmatch(text.lower())
        if match and is_number(match[1]) and (own := minutes_in(match[2])):
            if not self.in_minutes and own != self._plain_unit:
                raise self._error(f"{quoted(text)} is not in the unit of the table", row, role)
            text, unit = match[1], own
        if row is self._depot and self._given.get(role) and not is_number(text):
            raise self._error(f"{quoted(text)} is neither a number nor a clock time", row, role)
        column = columns.positions.get(role, columns.positions.get("window", 0))
        value = columns.table.number(row, column, text)
        if self.in_minutes and value > 0 and not unit and self._unit(role) not in ("", "optional"):
            cause = f"{quoted(text)} in the unit {quoted(self._unit(role))} is not understood"
            raise self._error(f"{cause}: name the unit s, min or h", row, role)
        return value * (unit or 1.0) if self.in_minutes and value > 0 else value

    def _check_units(self) -> None:
        """Check the units that the headings of times name, and set `_plain_unit`.

        That is the minutes in one unit of a table that has only plain numbers.
        """
        columns = self._columns
        roles = [role for role in roles_of_kind("time", "range", "duration") if role in columns]
        units = {role: minutes_in(columns.unit(role)) for role in roles}
        stated = set(filter(None, units.values()))
        if len(stated) > 1 and not self.in_minutes:
            raise columns.table.error("the times are in different units: use one, or clock times")
        self._plain_unit = min(stated, default=1.0)
        for role in (role for role in roles if not units[role]):
            unit, heading = (
                columns.unit(role),
                quoted(columns.table.header[columns.positions[role]]),
            )
            if unit and not (_CLOCK_UNIT.fullmatch(unit) or re.search("mm|(m|min):s", unit)):
                self._warn(f"the unit of {heading} is not known, and is not used")
            elif not (self.clock or unit) and stated - {1.0}:
                same = "minutes" if self.in_minutes else "in that of the other times"
                self._warn(f"{heading} names no unit, and is taken to be {same}")

    def _warn_of_lost_pm(self, rows: Sequence[Row]) -> None:
        for row in rows:
            ready, due = (folded(self._text(row, role)) for role in ("ready", "due"))
            if re.fullmatch("[1-9]:[0-9:]+", ready) and re.search(r"p\.?m", due):
                start, end = self.window(row)
                if start + DAY / 2 < (end or 0):
                    self._warn(f"{quoted(ready)} has no pm, and is read as in the morning", row)
                    return

    def _warn_of_clock_numbers(self, texts: list[str]) -> None:
        """Warn of plain numbers that may be times of day, like 830, 8.30, 8, 30600 or 0.354."""
        if any(minutes_in(self._unit(role)) for role in _TIME_ROLES):
            return
        texts = [text for text in texts if re.fullmatch(r"[0-9]{1,12}([.,][0-9]+)?", text)]
        values = {text: value for text in texts if (value := float(text.replace(",", ".")))}
        if not values:
            return
        low, high = min(values.values()), max(values.values())
        military = 600 <= high <= 3000 and all(v % 100 < 60 and v % 1 == 0 for v in values.values())
        if (
            high <= 24
            or (military and low >= 400)
            or (self.in_minutes and (military or high > 2 * DAY))
        ):
            example = quoted(max(values, key=values.__getitem__))
            unit = "minutes" if self.in_minutes else "plain numbers"
            self._warn(f"times like {example} are read as {unit}. Write clock times like 08:30")

    def _warn(self, cause: str, row: Row | None = None) -> None:
        table = self._columns.table
        warn(cause, table.path, row.line if row else None)

    def _error(self, cause: str, row: Row, role: str) -> InputError:
        if row is self._depot and self._given.get(role):
            return InputError(f"the depot's hours: {cause}", self._columns.table.path)
        return self._columns.error(cause, row, role)

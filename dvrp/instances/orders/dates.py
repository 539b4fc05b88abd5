"""The date for which each order is meant, in a table of many dates."""

import re
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.files.clock import DAY, Moment, calendar_dates, parse_clock
from dvrp.files.sheets import Row
from dvrp.files.text import folded, quoted
from dvrp.instances.options import DepotOptions
from dvrp.instances.orders.columns import Columns
from dvrp.instances.orders.doubts import STRAYS
from dvrp.instances.orders.roles import roles_of_kind
from dvrp.instances.orders.times import moment_in

_RANGE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})?\.\.([0-9]{4}-[0-9]{2}-[0-9]{2})?")
_Dated = dict[str, tuple[date, float]]
"""By role, those of an order's times that have a date, as that and the minutes after midnight."""


class Dates(NamedTuple):
    """The orders of a table by their dates, which are written like 2025-03-31."""

    rows: dict[str, list[Row]]
    """In the order of the dates. It is empty if the table has none."""
    written: dict[str, date]
    """What each date in the table's cells means."""
    are_days: bool
    """Whether the table stands for a case on each date, even if nobody asks for one."""


def split_by_date(columns: Columns, rows: Sequence[Row], depot: DepotOptions) -> Dates:
    """Find the date of each order, or "" if it has none. The first row is the depot."""
    roles = [role for role in roles_of_kind("time") if role in columns or role in ("ready", "due")]
    moments = [{role: moment_in(columns, row, role) for role in roles} for row in rows]
    opens = parse_clock(depot.opens) if depot.opens else moments[0]["ready"]
    closes = parse_clock(depot.closes) if depot.closes else moments[0]["due"]
    texts = {m.day for each in moments for m in each.values() if m and m.day}
    try:
        written = calendar_dates(texts | {m.day for m in (opens, closes) if m and m.day})
        stated = calendar_dates({_stated(columns, row) for row in rows[1:]} - {""})
    except InputError as error:
        raise InputError(error.cause, columns.table.path) from None
    end = closes and closes.minutes + DAY * (closes.minutes <= (opens.minutes if opens else 0))
    found: dict[date, list[Row]] = {}
    undated: list[Row] = []
    dated = [
        {k: (written[m.day], m.minutes) for k, m in each.items() if m and m.day}
        for each in moments[1:]
    ]
    for row, times, own in zip(rows[1:], moments[1:], dated, strict=True):
        day = stated.get(_stated(columns, row)) or _date_of(own, times["due"], end)
        (found.setdefault(day, []) if day else undated).append(row)
    is_one_long_day = not end or any(m and m.day for m in (opens, closes))
    are_days = len(stated) > 1 or (not is_one_long_day and _are_spread(dated, end))
    by_date = {day.isoformat(): found[day] for day in sorted(found)}
    return Dates(by_date | ({"": undated} if found and undated else {}), written, are_days)


def chosen_dates(dates: Dates, pattern: str | None, path: str | Path) -> list[str]:
    """The dates that a date, a glob such as 2025-03-1*, or a range FIRST..LAST stands for."""
    pattern = pattern or "*"
    if not dates.rows:
        raise InputError(f"no order has a date, so {quoted(pattern)} cannot be chosen", path)
    if "" in dates.rows:
        raise InputError("this order has no date, but others have", path, dates.rows[""][0].line)
    if span := _RANGE.fullmatch(pattern):
        found = [day for day in dates.rows if (span[1] or day) <= day <= (span[2] or day)]
    else:
        found = [day for day in dates.rows if fnmatchcase(day, pattern)]
    if not found:
        cause = f"no order is for {quoted(pattern)}. The orders are of {spanned(dates.rows)}"
        raise InputError(cause, path)
    return found


def spanned(days: Collection[str]) -> str:
    """Some dates, for a message."""
    return f"{len(days)} dates, from {min(days)} to {max(days)}" if len(days) > 1 else min(days)


def _stated(columns: Columns, row: Row) -> str:
    """The cell of the column of dates. A workbook adds midnight to it."""
    text = folded(columns.text(row, "date"))
    moment = parse_clock(text)
    return moment.day if moment and moment.day else text


def _date_of(dated: _Dated, due: Moment | None, closes: float | None) -> date | None:
    """The date of an order's window, or else the first on which it can be served."""
    if "ready" in dated:
        return _working_date(*dated["ready"], closes)
    if "due" in dated:
        day, minutes = dated["due"]
        return _working_date(day, minutes, closes) if minutes else day - timedelta(1)
    if not (start := dated.get("request") or dated.get("pickup_ready")):
        return None
    day, minutes = start
    if closes and closes > DAY:
        return _working_date(day, minutes, closes)
    return day + timedelta(minutes > min(closes or DAY, (due and due.minutes) or DAY))


def _working_date(day: date, minutes: float, closes: float | None) -> date:
    """The date of the shift in which a time falls.

    In a night shift, `closes` is above 24 hours, and the small hours are the day before's.
    """
    return day - timedelta(closes is not None and 0 < closes - DAY >= minutes)


def _are_spread(orders: Sequence[_Dated], closes: float | None) -> bool:
    """Whether the orders are spread over several days.

    They are if more than the share `STRAYS` cannot be served on the first date of any window.
    """

    def dates(times: _Dated, *roles: str) -> list[date]:
        return [_working_date(*times[role], closes) for role in roles if role in times]

    first = min((day for each in orders for day in dates(each, "ready", "due")), default=date.max)
    later = sum(max(dates(each, "ready", "request"), default=first) > first for each in orders)
    return later > STRAYS * len(orders)

"""Clock times, with or without a date, as people and spreadsheets write them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.files.text import folded, quoted

_CLOCK = re.compile(
    r"(?:(?P<day>.{6,20}?)(?:t|,? ))??"
    r"(?P<hours>[0-9]{1,3})"
    r"(?:[:h](?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|(?P<sign>[+-])(?P<zone_hours>[01][0-9])(?::?(?P<zone_minutes>[0-5][0-9]))?)?"
)
_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y"),
    *("%b %d, %Y", "%B %d, %Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y"),
    "%m-%d-%Y",
)


class Moment(NamedTuple):
    """`minutes` after midnight of the `day`, as written, in a `zone` that many minutes from UTC."""

    minutes: float
    day: str | None
    zone: float | None


def parse_clock(text: str) -> Moment | None:
    """None if the text is not a clock time. Hours may go on past 24."""
    if not (match := _CLOCK.fullmatch(folded(text))):
        return None
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    seconds = float((match["seconds"] or "0").replace(",", "."))
    zone = 60 * int(match["zone_hours"] or 0) + int(match["zone_minutes"] or 0)
    return Moment(
        60 * hours + int(match["minutes"] or 0) + seconds / 60,
        match["day"],
        (-zone if match["sign"] == "-" else zone) if match["zone"] else None,
    )


def clock_time(minutes: float) -> str:
    """Minutes after midnight as HH:MM:SS. The hours go on past 24."""
    seconds = round(minutes * 60)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def day_numbers(days: Collection[str]) -> dict[str, int]:
    """How many days each date lies after the first. They must have only one such reading."""
    readings: list[dict[str, int]] = []
    for pattern in _DATES:
        with suppress(ValueError):
            dates: dict[str, date] = {day: datetime.strptime(day, pattern).date() for day in days}
            first = min(dates.values())
            readings.append({day: (value - first).days for day, value in dates.items()})
    if not days or (readings and all(reading == readings[0] for reading in readings)):
        return readings[0] if days else {}
    shown = ", ".join(map(quoted, sorted(days)[:3]))
    doubt = "may have the day or the month first" if readings else "are not dates of one known form"
    raise InputError(f"the dates {shown} {doubt}: write them like 2025-03-31")

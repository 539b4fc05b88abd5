"""Clock times, with or without a date, as people and spreadsheets write them."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from datetime import time as datetime_time
from functools import lru_cache
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.files.text import folded, quoted

DAY = 1440

_CLOCK = re.compile(
    r"(?:(?P<day>.{6,20}?)(?:t|,? ))??"
    r"(?P<hours>[0-9]{1,3})"
    r"(?:[:h](?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|(?P<sign>[+-])(?P<zone_hours>[01][0-9])(?::?(?P<zone_minutes>[0-5][0-9]))?)?"
)
_DASHES = "-\u2013\u2014~"
_RANGE = re.compile(
    rf"(.+?) (?:[{_DASHES}]|to|bis|until) (.+)|([^{_DASHES}]+)[{_DASHES}]([^{_DASHES}]+)"
    rf"|(.+ [0-9:]{{4,8}})[{_DASHES}]([0-9]{{1,2}}:[0-9:]{{2,5}})"
)
_HALF = re.compile(r"(?<=[0-9 ])([ap])\.?m\.?$")
_BARE = re.compile(r"(?:.+ )?(0?[1-9]|1[0-2])(:[0-5][0-9]){0,2}")
"""A time that am or pm could follow."""
_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y"),
    *("%b %d, %Y", "%B %d, %Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y"),
    "%m-%d-%Y",
)
_UNITS = {
    1 / 60_000: "ms msec msecs millis millisecond milliseconds",
    1 / 60: "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos",
    1.0: "m mn min mins minute minutes minuten minutos minuti",
    60.0: "h hr hrs hour hours std stunde stunden heure heures hora horas",
    1440.0: "d day days",
}
MINUTES_IN = {name: minutes for minutes, names in _UNITS.items() for name in names.split()}


def minutes_in(unit: str) -> float | None:
    """Give the minutes in a unit of time, like 'in Sec.' or 'hour(s)', or None for other text."""
    spelled = re.sub(r"^(in|decimal) |\(s\)|\.| (per|each|after|since|from) .*", "", folded(unit))
    return MINUTES_IN.get(spelled.strip())


class Moment(NamedTuple):
    """A clock time as it was written.

    It lies `minutes` after midnight. `day` is the text of its date, and `zone` its minutes ahead of
    UTC. Each of these two is None if the text does not give it.
    """

    minutes: float
    day: str | None
    zone: float | None


@lru_cache(maxsize=2**14)
def parse_clock(text: str) -> Moment | None:
    """Read a clock time such as '8:30 pm', or give None if the text is not one.

    A date may come before it, and a zone after it. Hours may go on past 24.
    """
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


def counts_seconds(unit: str, cells: Collection[str]) -> bool:
    """Whether durations like 2:30 under this unit are minutes and seconds, not hours and minutes.

    Under "minutes" they are, unless the cells are like 0:15 and 1:30: mostly below one.
    """
    if re.fullmatch("(mm?|min):(ss?|sec)", unit):
        return True
    times = [m.minutes for cell in cells if cell.count(":") == 1 and (m := parse_clock(cell))]
    mostly_whole = sum(time >= 60 for time in times) > sum(0 < time < 60 for time in times)
    return mostly_whole and (minutes_in(unit) or 60) <= 1


def split_range(text: str) -> tuple[str, str] | None:
    """Split a range such as '8:00-12:00' into its two ends, or give None if it is no range.

    If only one end has am or pm, the other gets the one that makes the range shortest. 'Uhr' or a
    zone after the second end holds for both.
    """
    if not (match := _RANGE.fullmatch(folded(text))):
        return None
    start, end = (part.strip() for part in match.groups() if part)
    if hours := re.fullmatch(r"([0-9]{1,2})(:[0-9]{2})? ?uhr", end):
        return start + ":00" * start.isdigit(), f"{hours[1]}{hours[2] or ':00'}"
    zone = ""
    if match := re.fullmatch(r"(.*[0-9m])( ?(?:z|utc|\+[0-9:]{2,5}))", end):
        end, zone = match.groups()
    if _HALF.search(end) and _BARE.fullmatch(start):
        start = min((f"{start} am", f"{start} pm"), key=lambda start: _span(start, end))
    elif _HALF.search(start) and _BARE.fullmatch(end):
        end = min((f"{end} am", f"{end} pm"), key=lambda end: _span(start, end))
    if zone and (moment := parse_clock(start)) and moment.zone is None:
        start += zone
    return start, end + zone


def _span(start: str, end: str) -> float:
    """The minutes from one time of day to the next coming of the other."""
    first, last = parse_clock(start), parse_clock(end)
    return (last.minutes - first.minutes) % DAY if first and last else 0.0


def clock_time(minutes: float) -> str:
    """Minutes after midnight as HH:MM:SS. The hours go on past 24."""
    seconds = round(minutes * 60)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def calendar_dates(days: Collection[str]) -> dict[str, date]:
    """Work out which date each text means, reading all of them in one format.

    If several formats fit, they must put the dates equally far apart, and the first is taken.
    Otherwise this raises `InputError`.
    """
    readings: list[dict[str, date]] = []
    for pattern in _DATES if days else ():
        with suppress(ValueError):
            readings.append({day: datetime.strptime(day, pattern).date() for day in days})
    shifts = ({reading[day] - readings[0][day] for day in days} for reading in readings)
    if not days or (readings and all(len(shift) == 1 for shift in shifts)):
        return readings[0] if days else {}
    shown = ", ".join(map(quoted, sorted(days)[:3]))
    doubt = "may have the day or the month first" if readings else "are not dates of one known form"
    raise InputError(f"the dates {shown} {doubt}: write them like 2025-03-31")


def time_of(given: object) -> float:
    """Read the time in a setting: a number as it is, or a clock time as minutes after midnight."""
    if isinstance(given, datetime_time | str) and (moment := parse_clock(str(given))):
        return moment.minutes
    with suppress(TypeError, ValueError):
        if math.isfinite(number := float(given)):  # type: ignore[arg-type]
            return number
    raise InputError(f'a time is a number or a clock time such as "08:30", not {given!r}')

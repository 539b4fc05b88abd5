"""Loads the past days that a user lists under `history`, keeping only what forecasts need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import some, warn
from dvrp.files.warnings import warnings_together
from dvrp.instances.catalogue import expand_cases, fetch_missing, load_case
from dvrp.instances.formats.geometry import remapped, straight_lines
from dvrp.instances.options import ReadOptions
from dvrp.model.forecast import Roads
from dvrp.model.instance import Instance
from dvrp.model.request import Request

BOTH_HISTORIES = "give either 'history' or 'earlier_days', not both"
_UNLIKE = 30
"""A past day that reaches this many times further than today, or less far, has other units."""
_BY_CHANCE = 20
"""Two days whose orders come in batches may agree on ids and times at this many moments."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PastCase(Instance):
    """A past day without the matrices between its own requests, which no forecast reads."""

    digest: str

    @classmethod
    def of(cls, day: Instance, known: list[Roads]) -> "PastCase":
        """Strip a day of its matrices. Equal roads share one copy, which is kept in `known`."""
        values = {field.name: getattr(day, field.name) for field in fields(Instance)}
        values |= {"distance": None, "duration": None, "distribution": None}
        values["roads"] = day.roads and known[position_of(day.roads, known)]
        return cls(**values, digest=day.checksum())

    def checksum(self) -> str:
        """The checksum that the day had with its matrices, which is the one that results record."""
        return self.digest


def position_of(roads: Roads, known: list[Roads]) -> int:
    """Return the index of equal roads in `known`, after appending them if they are new."""
    for position, other in enumerate(known):
        if roads.same_as(other):
            return position
    known.append(roads)
    return len(known) - 1


def load_past(
    names: Sequence[str], options: ReadOptions | None, folder: str | Path, roads: list[Roads]
) -> list[PastCase]:
    """Load these cases as past days, one at a time, to spare memory.

    `roads` collects their distinct roads, so that days in the same town share one copy.
    """
    fetch_missing(names)
    return [PastCase.of(load_case(name, options, folder, past=True), roads) for name in names]


def read_past_days(
    days: Any, options: ReadOptions | None = None
) -> list[Instance | Sequence[Request]]:
    """Load the names, files and patterns that `history` lists. Days given as objects are kept."""
    if days is not None and not isinstance(days, Iterable | Path | Instance):
        raise InputError(f"'history' lists past days, and cannot be {days!r}")
    found, roads = list[Instance | Sequence[Request]](), list[Roads]()
    listed: Iterable[Any] = [days] if isinstance(days, str | Path | Instance) else days or ()
    for day in listed:
        if isinstance(day, str | Path):
            with warnings_together():
                names = expand_cases([str(day)], ".", options, past=True)
                found += load_past(names, options, ".", roads)
        elif isinstance(day, Instance | Sequence):
            found.append(day)
        else:
            raise InputError("a past day is a case, a case's name, a file or a list of requests")
    return found


def with_past_days(case: Instance, days: Sequence[Instance | Sequence[Request]]) -> Instance:
    """Give the case these days as its history, and warn of those that do not seem to suit it."""
    cases = [day for day in days if isinstance(day, Instance)]
    if len(cases) < len(days):
        raise InputError("the past days of a case must be cases too, or their names or files")
    if cases and "past days" in case.notes:
        raise InputError(BOTH_HISTORIES)
    if cases and not (case := case.with_history(cases)).history:
        raise InputError("the history names only the day itself, which cannot be its own past")
    warn_of_unlike(case, cases)
    return case


def warn_of_unlike(today: Instance, days: Sequence[Instance]) -> None:
    """Warn of past days whose places or times seem to be of another town, or in other units.

    It also warns of those that hold today's own orders, and so give the future away.
    """

    def apart(one: float, other: float) -> bool:
        return 0 < _UNLIKE * min(one, other) < max(one, other)

    def reach(day: Instance) -> float:
        xy = day.xy
        if day.anchor and today.anchor and day.anchor != today.anchor:
            xy = remapped(xy, day.anchor, today.anchor)
        return float(np.median(straight_lines(today.xy[0], xy[1:]))) if day.customers else 0.0

    own, unlike = reach(today), dict[str, list[str]](places=[], times=[])
    for day in days:
        if bool(day.anchor) == bool(today.anchor) and apart(reach(day), own):
            unlike["places"].append(day.name)
        if not (day.clock or today.clock or "depot" in day.notes | today.notes):
            unlike["times"] += [day.name] * apart(day.closes, today.closes)
    for what, names in unlike.items():
        if names:
            cause = f"the {what} of these past days are far from today's: {some(names)}"
            warn(f"{cause}. Are they in the same units?", today.name)
    alike = [day for day in days if _shares_orders(today, day)]
    if alike and (twins := [day.name for day in today.with_history(alike).history]):
        warn(f"these past days hold today's orders, and give them away: {some(twins)}", today.name)


def _shares_orders(today: Instance, day: Instance) -> bool:
    """Whether most orders of the smaller day have the same id and the same time in the other."""
    own, other = (set(zip(c.labels, c.request.tolist(), strict=False)) for c in (today, day))
    shared = own & other
    return 2 * len(shared) > min(len(own), len(other)) and len({t for _, t in shared}) > _BY_CHANCE

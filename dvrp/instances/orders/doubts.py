"""Tells the user of orders that are legal, but were most likely meant otherwise."""

import re
from pathlib import Path
from statistics import median_low

import numpy as np

from dvrp.errors import InputError
from dvrp.files.clock import DAY
from dvrp.files.text import folded, some, warn
from dvrp.instances.formats.geometry import straight_lines
from dvrp.instances.formats.travel import round_trips
from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance
from dvrp.model.limits import MAX_TIME

DEPOT_ID = re.compile(r"((start|end|main|second)[\W_]*)?(depot|warehouse)([\W_].*|[0-9]*|[a-z])")

_FAR = 100
"""An order at this multiple of the usual distance from the depot has probably lost its place."""
STRAYS = 0.25
"""Up to this share of the orders may be for other dates, and the table still counts as one day."""


def of_orders(case: Instance, lines: list[int], path: Path, timed: bool) -> None:
    """Warn of each kind of odd order. Unless `timed`, the case's speed means nothing."""
    reach = straight_lines(case.xy[0], case.xy)
    far = reach > _FAR * median_low(reach[reach > 0].tolist() or [0.0])
    trips = round_trips(case)
    doubts = {
        "have no demand, and are read as customers": (case.demand == 0) & case.demand.any(),
        "are named like a depot, but read as customers": np.array(
            [bool(DEPOT_ID.fullmatch(folded(case.label(row)))) for row in range(len(lines))]
        ),
        "have a window outside the depot's hours": (case.due < case.opens)
        | (case.ready > case.closes),
        "are requested after the depot has closed": (case.request > case.closes)
        & (case.ready <= case.closes),
        "are requested after their due time": (case.due < case.request)
        & (case.request <= case.closes),
        "lie far from all others. Are their places right?": far,
        "are too far for a trip within the depot's hours. Are places and speed right?": ~far
        & (timed & (trips > case.closes - case.opens)),
        "lie at the depot's very place, as all do": np.full(
            len(lines), case.distance is None and not trips.any()
        ),
    }
    for doubt, is_odd in doubts.items():
        if len(found := np.flatnonzero(is_odd[1:]) + 1):
            what, _, question = doubt.partition(". ")
            labels = some([case.label(int(row)) for row in found])
            cause = f"{len(found)} order(s) {what}: {labels}. {question}".rstrip(". ")
            warn(cause, path, lines[found[0]])


def days_of(ready: Floats, due: Floats, request: Floats) -> Floats:
    """The day on which each order can first be served, counted from the depot's, which is row 0."""
    turn = max(due[0] - DAY, 0.0) if due[0] < MAX_TIME else 0.0
    days: Floats = np.maximum((np.maximum(ready, request)[1:] - turn) // DAY, 0)
    return days


def of_dates(days: Floats, closes: bool, path: Path) -> None:
    """Object to orders of several dates in one case: refuse if the depot `closes`, or else warn."""
    if np.count_nonzero(days) > STRAYS * len(days) and (count := len(set(days))) > 1:
        cause = f"the orders are of {count} dates"
        fix = f"Choose one, as in {path.name}@YYYY-MM-DD, or in an experiment all, with @*"
        fix += ". For one long day, write the depot's hours with their dates"
        if closes:
            raise InputError(f"{cause}, but a case is one day. {fix}", path)
        warn(f"{cause}, and run as one day, since the depot never closes. {fix}", path)

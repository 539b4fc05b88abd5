"""How a day went, from its trace: each figure at even steps from opening to closing."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from dvrp.dashboard.tracking.sink import Curve, key_of
from dvrp.errors import InputError
from dvrp.instances.traces import case_of
from dvrp.model.arrays import Floats
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.simulation.stops import Logbook
from dvrp.store.cases import with_kept_case
from dvrp.store.reading import traces_at
from dvrp.store.schema import Key

STEPS = np.arange(0, 101, 2)
"""In per cent of the day, so that days of any length can be laid over each other."""
DAY, SOLVER = "day/", "solver/"
"""The keys of the curves start with these."""
FIGURES = ("distance", "open_requests", "refused_requests", "vehicles_out", "thinking_seconds")

Day = dict[str, Floats]
"""Each figure at each of `STEPS`. A solver's own is NaN until it is first logged."""


class StoredDays:
    """Reads a folder's traces with their cases. One whose case is not at hand is passed over."""

    _MOST_CASES = 32

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._cases: dict[str, Instance] = {}

    def read(
        self, places: Iterable[tuple[Key, str | None]]
    ) -> Iterator[tuple[Key, Instance, Trace]]:
        """Each run with its case and trace. `places` are runs with their `trace_file`."""
        for key, text in traces_at(self._folder, sorted(places)):
            try:
                trace = Trace.from_json(text)
                if key.case not in self._cases:
                    if len(self._cases) == self._MOST_CASES:
                        self._cases.clear()
                    self._cases[key.case] = case_of(with_kept_case(self._folder, trace))
            except InputError:
                continue
            yield key, self._cases[key.case], trace


def day_of(case: Instance, trace: Trace) -> Day:
    """The curves of one day, such as the distance driven and the requests open.

    A request is open from when it is known until it is served, refused or cancelled.
    """
    times = case.opens + STEPS / 100 * (case.closes - case.opens)
    times[-1] = np.inf  # The last step has the day's totals, whatever rounding did.
    times += 1e-9 * (case.closes - case.opens)

    def so_far(moments: Sequence[float], amounts: Sequence[float] | None = None) -> Floats:
        steps = np.searchsorted(times, moments)
        return np.bincount(steps, amounts, len(times)).cumsum().astype(float)

    log = Logbook(case, trace)
    known, refusals = log.book.known, log.refusals()
    routes = [tour.stops for tour in log.tours if tour.stops]
    stops = [stop for route in routes for stop in route]
    legs = np.array([(s.depart, s.arrive, s.distance) for s in stops]).reshape(-1, 3)
    depart, arrive, length = legs.T
    driven = ((times[:, None] - depart) / np.maximum(arrive - depart, 1e-12)).clip(0, 1)
    closed = [stop.start for stop in stops if stop.action in ("serve", "deliver")]
    closed += (max(time, known[row]) for row, time in (refusals | log.cancellations()).items())
    day = {
        "distance": driven @ length,
        "open_requests": so_far(known[1:]) - so_far(closed),
        "refused_requests": so_far([*refusals.values()]),
        "vehicles_out": so_far([r[0].depart for r in routes])
        - so_far([r[-1].finish for r in routes]),
    }
    if trace.decided and trace.thinking:
        day["thinking_seconds"] = so_far(trace.decided, trace.thinking)
    day = {DAY + name: values for name, values in day.items()}
    for name, points in (trace.figures or {}).items():
        latest = so_far([time for time, _ in points]).astype(int)
        day[SOLVER + key_of(name)] = np.array([np.nan, *(value for _, value in points)])[latest]
    return day


def mean_curves(days: Sequence[Day]) -> dict[str, Curve]:
    """At each step, the mean over the days that have a value there."""
    curves = {}
    for name in dict.fromkeys(name for day in days for name in day):
        values = np.array([day[name] for day in days if name in day])
        counts = np.isfinite(values).sum(axis=0)
        means = np.nansum(values / np.maximum(counts, 1), axis=0).tolist()
        curves[name] = [(int(STEPS[k]), round(means[k], 6)) for k in np.flatnonzero(counts)]
    return curves

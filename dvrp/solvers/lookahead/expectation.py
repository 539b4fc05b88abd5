"""Estimates how many requests are still to come, and when, from whatever source the day has."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dvrp.forecasts.today import DaySoFar
from dvrp.model.arrays import Floats
from dvrp.model.budget import Budget
from dvrp.model.forecast import NO_CALLS, Calls
from dvrp.model.snapshot import Snapshot

BINS = 128
_STEPS = np.linspace(0.0, 1.0, BINS + 1)
_FUTURES = 6
"""The draws over which a distribution or the past days are averaged."""
_MOST_MATCHED = 200
"""The drawn calls that are matched with known requests, at most."""
_DOUBT = 10
"""After so many calls, half of what the day so far suggests is believed."""
_WATCH = 0.2
"""It is believed less until this share of the day has passed."""
_SECONDS_A_FORECAST = 0.008
"""With less time for a decision, an expectation is kept until the budgets add up to this."""
_STALE = 0.3
"""It is not kept once the calls that have come, or are to come, have changed by this share."""


class Expectation(NamedTuple):
    """How many requests are still to come, like which known ones, and when."""

    unseen: Floats
    """By request: how many like it are still to come."""
    unknown: Floats
    """The share of the day's requests that is still unknown, at even steps from now to closing."""
    until: float
    """When the last of them is made."""
    sample: Callable[[int], Calls]
    """Draws about so many of the requests to come, or fewer."""
    kept: bool = False
    """Whether it was made for an earlier decision."""

    @property
    def total(self) -> float:
        return float(self.unseen.sum())


class Foresight:
    """Gives each decision its expectation. Under a small budget in seconds, several share one.

    Making it takes as long as a hundred steps of the search. A saved day loses nothing that
    matters by forgetting it, since such a budget never repeats exactly.
    """

    def __init__(self, rush: float) -> None:
        self.rush, self._seconds = rush, 0.0
        self._last: tuple[Expectation, float, int] | None = None
        """The last expectation, the time at which it was made, and the calls by then."""

    def expect(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Expectation:
        if budget.seconds is None or budget.seconds >= _SECONDS_A_FORECAST:
            self._last = None
            return expectation(snapshot, self.rush, rng)
        self._seconds += budget.seconds
        if self._seconds < _SECONDS_A_FORECAST and (kept := self._aged(snapshot)):
            return kept
        made = expectation(snapshot, self.rush, rng)
        made = made._replace(sample=cache(made.sample))
        calls = int(np.count_nonzero(snapshot.called >= 0))
        self._last, self._seconds = (made, snapshot.now, calls), 0.0
        return made

    def _aged(self, snapshot: Snapshot) -> Expectation | None:
        """The last expectation, moved on to now. None if too much has changed."""
        if not self._last or snapshot.next_decision is not None:
            return None
        (old, then, calls), now, closes = self._last, snapshot.now, snapshot.problem.due[0]
        new = len(snapshot.xy) - len(old.unseen)
        bins = (now - then + (closes - now) * _STEPS) * BINS / max(closes - then, 1e-9)
        unknown = np.interp(bins, BINS * _STEPS, old.unknown)
        if not 0 <= new <= _STALE * calls or unknown[0] <= (1 - _STALE) * old.unknown[0]:
            return None
        unseen = np.append(old.unseen, [old.total / len(old.unseen)] * new)
        unseen *= unknown[0] / old.unknown[0] * len(old.unseen) / len(unseen)

        def sample(count: int) -> Calls:
            drawn = old.sample(count)
            return drawn.take(np.flatnonzero(drawn.called > now))

        return Expectation(unseen, unknown, old.until, sample, kept=True)


def is_guess(snapshot: Snapshot) -> bool:
    """Whether the forecast rests on the day so far alone, and so deserves more caution."""
    return snapshot.forecast.source == "today"


def expectation(snapshot: Snapshot, rush: float, rng: np.random.Generator) -> Expectation:
    """What is still to come: extrapolated from the day so far, or the mean of drawn futures."""
    times = np.linspace(snapshot.now, snapshot.problem.due[0], BINS + 1)
    if is_guess(snapshot):
        return _from_today(snapshot, times, rush, rng)
    nothing = snapshot.forecast.source == "off" or snapshot.now >= snapshot.last_call
    futures = [] if nothing else [snapshot.forecast.draw(rng) for _ in range(_FUTURES)]
    columns = (
        np.concatenate([getattr(each, name) for each in (NO_CALLS, *futures)])
        for name in Calls._fields
        if name not in Calls._field_defaults
    )
    calls = Calls(*columns)
    later = (len(calls.called) - np.searchsorted(np.sort(calls.called), times)) / _FUTURES
    return Expectation(
        unseen=later[0] * _resemblance(snapshot, calls.called, calls.ready, calls.due),
        unknown=later / (len(snapshot.xy) - 1 + later[0]),
        until=float(calls.called.max(initial=snapshot.now)),
        sample=lambda count: calls.take(rng.permutation(len(calls.called))[:count]),
    )


def trust(snapshot: Snapshot) -> float:
    """The share of a drawn future that counts in the tests for a tight or overloaded fleet.

    A few early calls or a peak can suggest a flood, and a call that is declined for it is lost.
    So the day so far counts less while it has few calls, is short, or has been uneven.
    """
    if not is_guess(snapshot):
        return 1.0
    opens, closes = snapshot.problem.ready[0], snapshot.problem.due[0]
    called, watched = snapshot.called[snapshot.called >= 0], max(snapshot.now - opens, 1e-9)
    quarters = np.bincount((4 * (called - opens) / watched).astype(int).clip(0, 3), minlength=4)
    evenness = min((np.sort(quarters)[1] + 2) / (len(called) / 4 + 1), 1.0)
    length = watched / max(_WATCH * (closes - opens), watched)
    return float(len(called) / (len(called) + _DOUBT) * evenness * length)


def _from_today(
    snapshot: Snapshot, times: Floats, rush: float, rng: np.random.Generator
) -> Expectation:
    day = DaySoFar(
        snapshot.problem, snapshot.xy, snapshot.called, snapshot.now, snapshot.last_call, rush
    )
    later, unseen, until = day.later(times), day.bookings, day.horizon.max()
    if day.steady:
        calls = day.draw(snapshot.now, rng)
        streaming = max(later[0] - unseen.sum(), 0.0)
        unseen += streaming * _resemblance(snapshot, calls.called, calls.ready, calls.due)
        until = max(until, day.steady.ends @ day.steady.chances)
    return Expectation(
        unseen=unseen,
        unknown=later / (len(snapshot.xy) - 1 + later[0]),
        until=float(until),
        sample=lambda count: day.draw(snapshot.now, rng, count / max(later[0], 1e-3)),
    )


def _resemblance(snapshot: Snapshot, called: Floats, ready: Floats, due: Floats) -> Floats:
    """By request, its share of the calls: each is spread over those whose windows it overlaps."""
    problem, some = snapshot.problem, slice(None, None, 1 + len(called) // _MOST_MATCHED)
    start = np.maximum(called, ready)[some, None]
    overlaps = ((problem.due >= start) & (problem.ready <= due[some, None])) + 1e-6
    overlaps[:, 0] = 0.0
    shares: Floats = (overlaps / overlaps.sum(axis=1, keepdims=True)).sum(axis=0)
    return shares / max(len(start), 1)

"""Estimates the requests that are still to come from those of the day so far.

They resemble the known ones, and come in two ways. A *booking* is made at a uniformly random time
before its horizon, which is some lead before its window opens. *Steady calls* come at one rate
until they end, and their windows follow the call. A day has only bookings until it shows otherwise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import NO_CALLS, Calls
from dvrp.model.problem import Problem

RUSH = 0.125
"""Among bookings, those whose window is open from the start come within this share of the day."""

_MOST_DYNAMIC = 0.95
_LEFT_OVER_WEIGHT = 0.25
"""How much a request left over from yesterday vouches for a dynamic day, in calls."""
_LATE_SHARE, _FEWEST_LATE = 0.15, 3
"""Steady calls are believed in once this share, and so many, have come too late for bookings.
The number is waived if a window opens at its very call."""
_MISSING_CALLS = 4.0
"""A lead is believed in once so many calls at shorter notice have failed to come."""
_DISBELIEF = 1e-3
"""Calls are no bookings if the chance that none would reach further ahead is below this."""
_FAR_AHEAD = 0.25
"""A call that reaches across this share of the known windows is taken for a booking."""
_EVENING = 0.7
"""A window that closes after this share of the day stays put, and does not follow the call."""
_ENDS = np.linspace(0.0, 1.0, 41)[1:]
_END_PRIOR = 0.05 + np.exp(-(((_ENDS - 0.72) / 0.15) ** 2))
"""The shares of the day at which steady calls may end, and how likely each is beforehand."""
_FIRST_WATCH = 0.04
"""The rate of steady calls is taken over at least this share of the day."""
_MOST_DRAWN = 10_000


class SteadyCalls(NamedTuple):
    """The steady calls seen so far, their rate, and the times and chances of their end."""

    seen: Ints
    rate: float
    ends: Floats
    chances: Floats


class DaySoFar:
    """A distribution fitted to the known requests. It expects calls only once one has come."""

    def __init__(
        self,
        problem: Problem,
        xy: Floats,
        called: Floats,
        now: float,
        last_call: float,
        rush: float = RUSH,
    ) -> None:
        self.problem, self.xy, self.called = problem, xy, called
        self.now, self.last_call = now, last_call
        self.opens, self.length = float(problem.ready[0]), float(problem.due[0] - problem.ready[0])
        is_steady = self._are_steady(rush)
        self.horizon = self._horizons(rush, is_steady)
        """By request: the time by which a booking like it is made."""
        self.rate = np.zeros(len(called))
        """By request: the bookings like it in a unit of time."""
        self.steady: SteadyCalls | None = None
        if now >= last_call or (called < 0).all():
            return
        booked = ~is_steady
        booked[0] = False
        if booked.any():
            self.rate[booked] = self._booking_rates(booked)
            if lead := self._lead(booked):
                self.horizon = np.maximum(self.horizon - lead, min(self.opens + lead, now))
                self.rate[booked] = self._booking_rates(booked)
        if len(seen := np.flatnonzero(is_steady & (called > self.opens))):
            self.steady = self._fit_steady(seen)

    @property
    def bookings(self) -> Floats:
        """By request: how many bookings like it are still to come."""
        return self.rate * np.maximum(self.horizon - self.now, 0.0)

    def later(self, times: Floats) -> Floats:
        """How many calls are expected after each of these times."""
        order = np.argsort(self.horizon)
        horizon, rate = self.horizon[order], self.rate[order]
        rates, moments = (np.append(a[::-1].cumsum()[::-1], 0.0) for a in (rate, rate * horizon))
        first = np.searchsorted(horizon, times, side="right")
        count: Floats = np.maximum(moments[first] - rates[first] * times, 0.0)
        if steady := self.steady:
            count += steady.rate * np.maximum(steady.ends - times[:, None], 0.0) @ steady.chances
        return count

    def draw(self, after: float, rng: np.random.Generator, days: float = 1.0) -> Calls:
        """Draw the calls of the rest of the day, at `days` times their rate."""
        parts = [self._draw_bookings(after, rng, days), self._draw_steady(after, rng, days)]
        return Calls(*map(np.concatenate, zip(*(part[:-1] for part in parts), strict=True)))

    def _are_steady(self, rush: float) -> NDArray[np.bool_]:
        """Tell which requests are steady calls, and so no bookings."""
        ready, called, opens = self.problem.ready, self.called, self.opens
        dynamic = called > opens
        is_open: NDArray[np.bool_] = ready <= np.maximum(called, opens)
        if self.last_call < opens + self.length:
            late = dynamic & is_open & (ready > opens)
        elif is_open.all():
            return is_open
        else:
            late = dynamic & is_open & ((ready > opens) | (called > opens + rush * self.length))
        if self._windows_follow_calls(dynamic & ~is_open):
            return np.ones(len(called), np.bool_)
        telling = late.sum() >= _FEWEST_LATE or (ready == called)[late].any()
        return is_open & bool(telling and late.sum() > _LATE_SHARE * dynamic.sum())

    def _windows_follow_calls(self, ahead: NDArray[np.bool_]) -> bool:
        """Whether no call reaches as far ahead as bookings for the whole day would."""
        if not ahead.any():
            return False
        last = self.problem.ready.max() - self.opens
        called = np.minimum(self.called[ahead] - self.opens, 0.99 * last)
        furthest = (self.problem.ready - self.called)[ahead].max()
        if furthest > _FAR_AHEAD * last:
            return False
        # A window's rate of calls is inverse to its opening time, hence the logarithms.
        beyond = np.log(last / (called + furthest)) / np.log(last / np.maximum(called, RUSH * last))
        return bool(np.prod(1.0 - np.clip(beyond, 0.0, 0.5)) < _DISBELIEF)

    def _horizons(self, rush: float, is_steady: NDArray[np.bool_]) -> Floats:
        """Find by when each request would be booked, before any lead: as its window opens.

        A request whose window is open all along is booked by the cut-off. Without a cut-off, it is
        booked by the end of the rush, or of the calls for such windows if those went on longer.
        """
        problem, opens, end = self.problem, self.opens, self.last_call
        always_open = problem.ready <= opens
        if end >= opens + self.length:
            seen = self.called[always_open & ~is_steady & (self.called > opens)] - opens
            latest = seen.max() * (1.0 + 1.0 / len(seen)) if len(seen) else 0.0
            end = opens + max(rush * self.length, latest)
        horizon = np.where(always_open, np.minimum(end, problem.due), problem.ready)
        return np.minimum(horizon, self.last_call)

    def _booking_rates(self, booked: NDArray[np.bool_]) -> Floats:
        """Estimate the rate of bookings like each of these, from the odds of being dynamic.

        The odds are the calls so far, over the calls that the static requests would have made by
        now. Both counts start from a few imagined calls, for even odds.
        """
        called, span = self.called[booked], np.maximum(self.horizon[booked] - self.opens, 1e-9)
        passed = np.minimum((self.now - self.opens) / span, 1.0)
        calls = np.count_nonzero(called > self.opens)
        imagined = 1.0 + _LEFT_OVER_WEIGHT * np.count_nonzero(called == self.opens)
        share = 0.5
        for _ in range(6):
            weight = 1.0 / (1.0 - share + share * passed)
            missed = (len(passed) - calls) * (weight @ passed) / weight.sum()
            odds = (calls + imagined) / (missed + imagined)
            share = min(float(odds / (1.0 + odds)), _MOST_DYNAMIC)
        # A known request stands for more than itself, by the inverse of its chance to be known.
        rates: Floats = share / (1.0 - share + share * passed) / span
        return rates

    def _lead(self, booked: NDArray[np.bool_]) -> float:
        """Estimate the least time from a booking to its window. It is 0 until one shows."""
        ready = self.problem.ready
        ahead = booked & (self.called > self.opens) & (ready > self.opens)
        if not ahead.any() or (shortest := (ready - self.called)[ahead].min()) <= 0:
            return 0.0
        silent = np.minimum(self.horizon, self.now) - np.maximum(ready - shortest, self.opens)
        missing = (self.rate * np.maximum(silent, 0.0))[ready > self.opens].sum()
        return float(shortest * (1.0 - 1.0 / missing)) if missing >= _MISSING_CALLS else 0.0

    def _fit_steady(self, seen: Ints) -> SteadyCalls:
        """Fit the steady calls. The longer the silence, the likelier that they have ended."""
        latest = self.called[seen].max()
        ends = np.maximum(self.opens + _ENDS * self.length, latest)
        watched = np.maximum(np.minimum(ends, self.now) - self.opens, _FIRST_WATCH * self.length)
        chances = _END_PRIOR * (watched.min() / watched) ** len(seen)
        chances[:-1] *= ends[:-1] > latest
        rate = float(len(seen) / watched[-1])
        return SteadyCalls(seen, rate, np.minimum(ends, self.last_call), chances / chances.sum())

    def _draw_bookings(self, after: float, rng: np.random.Generator, days: float) -> Calls:
        """Draw bookings, each with the window of a known request."""
        cumulated = np.cumsum(self.rate * np.maximum(self.horizon - after, 0.0))
        count = min(rng.poisson(days * cumulated[-1]), _MOST_DRAWN)
        like = np.searchsorted(
            cumulated, (np.arange(count) + rng.random(count)) / max(count, 1) * cumulated[-1]
        )
        called = after + rng.random(count) * (self.horizon[like] - after)
        return self._calls(called, like, self.problem.ready[like], self.problem.due[like], rng)

    def _draw_steady(self, after: float, rng: np.random.Generator, days: float) -> Calls:
        """Draw steady calls, each like one seen so far, with the window moved to its own call."""
        if not (steady := self.steady):
            return NO_CALLS
        span = max(rng.choice(steady.ends, p=steady.chances) - after, 0.0)
        count = min(rng.poisson(days * steady.rate * span), _MOST_DRAWN)
        like, called = rng.choice(steady.seen, count), after + span * rng.random(count)
        ready, due = self.problem.ready[like], self.problem.due[like]
        shift = called - self.called[like]
        stays = (due > self.opens + _EVENING * self.length) & (ready <= self.called[like])
        if stays.any():
            # Late in the day, a deadline that follows its call also lies in the evening.
            notice = (self.problem.due - self.called)[steady.seen]
            stays &= notice.max() > _EVENING * self.length / 2
        due = np.minimum(np.where(stays, due, due + shift), self.opens + self.length)
        calls = self._calls(called, like, np.maximum(ready + shift, called), due, rng)
        return calls.take(np.flatnonzero(calls.ready < due))

    def _calls(
        self, called: Floats, like: Ints, ready: Floats, due: Floats, rng: np.random.Generator
    ) -> Calls:
        """Make requests with the load and service of those in `like`, at any known places."""
        site = rng.integers(1, len(self.xy), len(like)) if len(like) else like
        demand, service = self.problem.demand[like], self.problem.service[like]
        return Calls(called, self.xy[site], demand, ready, due, service, site)

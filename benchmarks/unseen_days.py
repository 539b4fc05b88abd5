"""Checks that `lookahead` is not behind `sisr` on whole kinds of day that are drawn at random.

Usage: python benchmarks/unseen_days.py [FIRST LAST [DAYS]]

Kinds up to 300 may be used to choose defaults. Those from 301 on are held out, and are the default.
Each solver has its default budget. The exit status is 1 if `lookahead` is clearly behind on a kind.
"""

import math
import sys
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

import dvrp
from dvrp.instances.generators.event_towns import overbooked
from dvrp.model.arrays import Floats

CLOSES, PAST_DAYS = 480.0, 12
WINDOWS = ("none", "deadlines", "slots", "bookings", "mixed")
CLEARLY, LONGER = 2.0, 1.0
"""A loss is clear beyond so many standard errors, and in distance also so many per cent."""


@dataclass(frozen=True)
class Kind:
    """A distribution of days. Times are minutes."""

    number: int
    size: int
    side: float
    depot: Floats
    districts: Floats
    scattered: float
    """The share of the calls that come from anywhere, and not from a district."""
    static: float
    last_call: float
    peak: float
    """The share of the calls that come in one hour."""
    peak_begins: float
    windows: str
    width: float
    service: float
    spread: float
    """How far a service may differ from the mean, as a share of it."""
    room: float
    """The fleet's capacity over a mean day's load."""
    supply: float
    """The fleet over a rough estimate of what a mean day needs."""

    @classmethod
    def drawn(cls, number: int) -> "Kind":
        rng = np.random.default_rng(number)
        side, last_call = rng.uniform(15, 60), rng.uniform(0.45, 0.9) * CLOSES
        return cls(
            number=number,
            size=int(rng.integers(40, 110)),
            side=side,
            depot=side * (rng.random(2) if rng.random() < 0.4 else np.full(2, 0.5)),
            districts=side * rng.random((rng.integers(1, 7), 2)),
            scattered=rng.choice([0.1, 0.4, 1.0]),
            static=rng.uniform(0, 0.5),
            last_call=last_call,
            peak=rng.choice([0, rng.uniform(0.3, 0.7)]),
            peak_begins=rng.uniform(0, last_call - 60),
            windows=WINDOWS[number % len(WINDOWS)],
            width=rng.choice([60, 90, 120, 160]),
            service=math.exp(rng.uniform(math.log(3), math.log(40))),
            spread=rng.uniform(0, 0.8),
            room=rng.choice([1.0, 1.2, 2.0, 10.0]),
            supply=rng.choice([0.45, 0.7, 0.9, 1.1, 1.4, 2.5]),
        )

    def __str__(self) -> str:
        peak = ", a peak" * bool(self.peak)
        return f"{self.number} ({self.windows}{peak}, fleet {self.supply}, room {self.room})"

    def day(self, number: int) -> dvrp.Instance:
        """Draw a day of this kind. The same number always gives the same day."""
        rng = np.random.default_rng([self.number, number])
        count = rng.poisson(self.size)
        in_peak, static = rng.random(count) < self.peak, rng.random(count) < self.static
        peak = self.peak_begins + 60 * rng.random(count)
        called = np.where(static, -1.0, np.where(in_peak, peak, self.last_call * rng.random(count)))
        near = rng.choice(self.districts, count) + rng.normal(0, self.side / 12, (count, 2))
        anywhere = rng.random((count, 1)) < self.scattered
        ready, due = self._windows(called, rng)
        vehicles = self._vehicles()
        case = dvrp.Instance(
            name=f"kind-{self.number}-d{number}",
            xy=np.vstack(
                [self.depot, np.where(anywhere, self.side * rng.random((count, 2)), near)]
            ),
            demand=np.append(0, rng.integers(1, 10, count)),
            ready=np.append(0, ready),
            due=np.append(CLOSES, due),
            service=np.append(0, self.service * (1 + self.spread * rng.uniform(-1, 1, count))),
            request=np.append(-1, called),
            fleet=(dvrp.VehicleType(vehicles, math.ceil(self.room * 5 * self.size / vehicles)),),
        )
        request = case.request.copy()
        request[overbooked(case)] = 0
        return replace(case, request=request)

    def _vehicles(self) -> int:
        by_windows = 1.0 if self.windows == "none" else 1 + 90 / self.width
        travel = by_windows * self.side * (0.5 + 0.5 * self.scattered) / math.sqrt(self.size)
        return max(round(self.supply * self.size * (self.service + travel) / (0.7 * CLOSES)), 2)

    def _windows(self, called: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        since, width, choice = called.clip(0), self.width, rng.random(len(called))
        slots = CLOSES // width
        first = np.minimum(np.ceil((called + 20) / width), slots - 1)
        slot = width * (first + np.floor(choice**2 * (slots - first)))
        booked = since + choice * (CLOSES - width - since).clip(0)
        readies = np.array([0 * since, since, slot, booked])
        dues = readies + np.array([CLOSES, width, width, width / 2])[:, None]
        dues[1, called < 0] = CLOSES
        rows = np.arange(len(called))
        kinds = (
            rng.integers(4, size=len(rows))
            if self.windows == "mixed"
            else WINDOWS.index(self.windows)
        )
        return readies[kinds, rows], dues[kinds, rows].clip(max=CLOSES)


class Result(NamedTuple):
    refused: int
    distance: float
    """The distance for each request served, so that serving more is not held against a solver."""


def played(case: dvrp.Instance, solver: str, **settings: object) -> Result:
    trace = dvrp.simulate(case, solver, **settings)
    return Result(len(trace.refused), trace.distance / (case.customers - len(trace.refused)))


def against(ours: list[Result], theirs: list[Result]) -> tuple[str, bool]:
    """The mean differences with their standard errors, and whether ours are clearly behind."""
    pairs = list(zip(ours, theirs, strict=True))
    more = [float(a.refused - b.refused) for a, b in pairs]
    longer = [100 * (a.distance / b.distance - 1) for a, b in pairs]
    (refused, refused_error), (distance, distance_error) = (
        (fmean(values), stdev(values) / math.sqrt(len(values))) for values in (more, longer)
    )
    level = abs(refused) <= CLEARLY * refused_error
    behind = distance > max(LONGER, CLEARLY * distance_error) if level else refused > 0
    text = f"{refused:+6.2f} ±{refused_error:4.2f}, {distance:+5.1f} ±{distance_error:3.1f} %"
    return text + (" BEHIND" if behind else " " * 7), behind


def main(first: int = 301, last: int = 330, days: int = 8) -> int:
    print("sisr's refusals | today - sisr | past days - sisr | past days - today | kind")
    losses = 0
    for kind in map(Kind.drawn, range(first, last + 1)):
        cases = [kind.day(number) for number in range(days)]
        past = [kind.day(1000 + number) for number in range(PAST_DAYS)]
        sisr = [played(case, "sisr") for case in cases]
        today = [played(case, "lookahead") for case in cases]
        known = [played(case, "lookahead", history=past) for case in cases]
        texts, behind = zip(*map(against, (today, known, known), (sisr, sisr, today)), strict=True)
        losses += any(behind)
        print(f"{fmean(day.refused for day in sisr):5.2f}", *texts, kind, sep=" | ", flush=True)
    print(f"Clearly behind on {losses} of {last + 1 - first} kinds.")
    return int(losses > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

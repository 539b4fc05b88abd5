"""What a search has evaluated: its candidates, their scores, and what is left of the budget.

A search reads results in an order of its own, never in the order in which runs end. So the same
results lead to the same decisions, and a study resumes by replaying itself over the stored runs.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal, NamedTuple, Protocol

import numpy as np

from dvrp.analysis.comparison.measures import Measure
from dvrp.model.objective import gap
from dvrp.tuning.space import Point, Space, show

REFUSAL = 100.0
"""The points for each refusal, unless a study says otherwise. Cost never makes up as many."""
FAILURE = 1e6
"""The points for a run that gave no result."""
_MOST_FOR_COST = REFUSAL / 2
CPU_SLACK = 0.01
"""The CPU seconds of a run that are put down to noise."""
DRAWS = 100
"""After so many draws that give nothing new, the space counts as used up."""


@dataclass(frozen=True)
class RunResult:
    """What a run gave. `failure` says why it gave nothing, and is empty otherwise."""

    refused: int = 0
    cost: float = 0.0
    cpu_seconds: float = 0.0
    failure: str = ""
    ended: float = field(default_factory=time.time, compare=False)
    vehicles: int = 0
    objective: Measure | None = None
    """The measure whose value `cost` holds, if it is not the cost itself."""

    def gap_to(self, reference: "RunResult") -> float:
        """How much worse this run's cost is than another's, in per cent of the other's.

        Two runs that cost nothing are level. Another objective may be 0 or negative, so it counts
        in per cent of the larger size.
        """
        if self.objective:
            size = max(abs(self.cost), abs(reference.cost)) or 1.0
            return self.objective.sign * 100 * (self.cost - reference.cost) / size
        return gap(self.cost + 1e-12, reference.cost + 1e-12)


def points(run: RunResult, reference: RunResult, refusal: float = REFUSAL) -> float:
    """How much worse a run is than another of the same case. A point is one percent of cost.

    It means the same on every case: refusals first, then relative cost.
    """
    if run.failure:
        return FAILURE
    # Rounding makes a tie of the same routes summed in another order.
    for_cost = round(_MOST_FOR_COST * math.tanh(run.gap_to(reference) / _MOST_FOR_COST), 8)
    return refusal * (run.refused - reference.refused) + for_cost


class Pair(NamedTuple):
    case: str
    seed: int


@dataclass(eq=False)
class Trial:
    """A candidate and its fate. Number 0 is the defaults."""

    number: int
    point: Point
    state: Literal["running", "complete", "dropped", "failed"] = "running"
    note: str = ""
    runs: dict[int, RunResult] = field(default_factory=dict)
    scores: dict[int, float] = field(default_factory=dict)
    """Points against the defaults. Here and in `runs`, the key is the number of the pair."""

    @property
    def name(self) -> str:
        return f"trial-{self.number}" if self.number else "default"

    @property
    def settings(self) -> Point:
        """What its runs set. The defaults set nothing, because they may differ by protocol."""
        return self.point if self.number else {}

    @property
    def score(self) -> float:
        return fmean(self.scores.values()) if self.scores else 0.0


class Evaluator(Protocol):
    def start(self, trial: Trial, pair: Pair) -> None:
        """Queue the run and return at once."""

    def result(self, trial: Trial, pair: Pair) -> RunResult:
        """Wait for a run that was queued."""


class Evaluations:
    """Orders and scores the runs of a search's trials, within its budget.

    `pair` gives the endless list of (case, seed) pairs that every candidate meets. The defaults are
    the yardstick, so they run on every pair that any candidate runs on.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        pair: Callable[[int], Pair],
        budget: int,
        defaults: Point,
        *,
        stored: Mapping[str, Point] | None = None,
        cpu_limit: float | None = None,
        refusal: float = REFUSAL,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.evaluator, self.pair, self.budget = evaluator, pair, budget
        self.cpu_limit, self.refusal, self.notify = cpu_limit, refusal, notify
        self._stored = stored or {}
        self.default = Trial(0, defaults)
        self.trials = [self.default]
        self._points = {_key(defaults)}
        self._ordered: set[tuple[int, int]] = set()
        self._references: dict[int, RunResult] = {}

    @property
    def spent(self) -> int:
        return len(self._ordered)

    @property
    def left(self) -> int:
        return self.budget - self.spent

    def knows(self, point: Point) -> bool:
        return _key(point) in self._points

    def draw_new(self, space: Space, rng: np.random.Generator) -> Point | None:
        """A random point that has not been tried, if one can be found."""
        draws = (space.draw(rng) for _ in range(DRAWS))
        return next((point for point in draws if not self.knows(point)), None)

    def enter(self, point: Point) -> Trial:
        """Add a trial for this point.

        A trial that has `stored` runs keeps the point of those, as another release may propose
        another.
        """
        self.trials.append(trial := Trial(len(self.trials), point))
        trial.point = self._stored.get(trial.name, point)
        self._points.add(_key(trial.point))
        return trial

    def price(self, trials: list[Trial], pair: int) -> int:
        """The new runs that it takes to score these trials on a pair."""
        return len({(t.number, pair) for t in (self.default, *trials)} - self._ordered)

    def order(self, trial: Trial, pair: int) -> None:
        """Queue the runs that a score needs, unless they are queued or done."""
        for each in (self.default, trial):
            if (each.number, pair) not in self._ordered:
                if not self.left:
                    raise RuntimeError("the search asked for a run beyond its budget")
                self._ordered.add((each.number, pair))
                self.evaluator.start(each, self.pair(pair))

    def read(self, trial: Trial, pair: int) -> None:
        """Wait for a run and score it. A trial that fails where the defaults do not is out."""
        if pair in trial.scores:
            return
        self.order(trial, pair)
        if trial is not self.default:
            self.read(self.default, pair)
        run = trial.runs[pair] = self.evaluator.result(trial, self.pair(pair))
        default = self.default.runs[pair]
        reference = run if run.failure else self._references.setdefault(pair, run)
        own, to_beat = (points(each, reference, self.refusal) for each in (run, default))
        trial.scores[pair] = own - to_beat
        if run.failure and not default.failure and trial.state != "failed":
            trial.state, trial.note = "failed", f"{self.pair(pair).case}: {run.failure}"

    def check_cpu(self, trial: Trial) -> None:
        """Put out a trial that takes more than `cpu_limit` times the defaults' CPU time."""
        own, default = self._cpu_seconds(trial)
        if self.cpu_limit is None or trial.state == "failed" or not default:
            return
        if own > self.cpu_limit * default + CPU_SLACK * len(trial.runs):
            trial.state = "failed"
            trial.note = f"over cpu_limit: {own / default:.2f} times the defaults' CPU time"

    def cpu_ratio(self, trial: Trial) -> float | None:
        own, default = self._cpu_seconds(trial)
        return own / default if default else None

    def close(self) -> Trial:
        """Wait for runs that were queued ahead, and name the winner. A tie goes to the defaults."""
        for number, pair in sorted(self._ordered):
            self.evaluator.result(self.trials[number], self.pair(pair))
        self.default.state = "complete"
        return min((t for t in self.trials if t.state == "complete"), key=lambda t: t.score)

    def _cpu_seconds(self, trial: Trial) -> tuple[float, float]:
        """The CPU seconds of the trial and of the defaults, where both gave a result."""
        both = [(run, self.default.runs[pair]) for pair, run in trial.runs.items()]
        both = [(run, default) for run, default in both if not (run.failure or default.failure)]
        return sum(run.cpu_seconds for run, _ in both), sum(run.cpu_seconds for _, run in both)


def _key(point: Point) -> str:
    return show(sorted(point.items()))

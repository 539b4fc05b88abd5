"""The winner against the defaults on cases and seeds that the search never saw."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from dvrp.analysis.formatting import significant
from dvrp.analysis.statistics.wilcoxon import SignedRank, signed_rank_test
from dvrp.model.objective import Score
from dvrp.tuning.evaluations import CPU_SLACK, Pair, RunResult
from dvrp.tuning.split import ENOUGH

LEVEL = 0.05
NOTABLE_CPU = 1.1
"""A winner that takes more than this multiple of the defaults' CPU time is said to have done so."""


class PairedRuns(NamedTuple):
    pair: Pair
    default: RunResult
    tuned: RunResult

    @property
    def finished(self) -> bool:
        return not (self.default.failure or self.tuned.failure)


@dataclass(frozen=True)
class Side:
    """The count of failed runs, and means over the pairs on which both sides gave a result."""

    failed: int
    refused: float
    cost: float
    vehicles: float
    cpu_seconds: float


@dataclass(frozen=True)
class Summary:
    default: Side
    tuned: Side
    shared: int
    """The pairs on which both sides gave a result."""
    change: float
    """Of the cost, in percent: the geometric mean over those pairs. Below 0 is better.

    Of another objective, it is the mean of the pairs' gaps.
    """
    objective: str = "cost"

    @classmethod
    def of(cls, results: Sequence[PairedRuns]) -> "Summary":
        both = [paired for paired in results if paired.finished]

        def side(name: str) -> Side:
            runs = [getattr(paired, name) for paired in both] or [RunResult()]
            return Side(
                failed=sum(bool(getattr(paired, name).failure) for paired in results),
                refused=fmean(run.refused for run in runs),
                cost=fmean(run.cost for run in runs),
                vehicles=fmean(run.vehicles for run in runs),
                cpu_seconds=fmean(run.cpu_seconds for run in runs),
            )

        sides = side("default"), side("tuned"), len(both)
        if both and (objective := both[0].tuned.objective):
            return cls(*sides, fmean(d.tuned.gap_to(d.default) for d in both), objective.name)
        logs = [math.log(max(1 + d.tuned.gap_to(d.default) / 100, 1e-12)) for d in both]
        return cls(*sides, 100 * math.expm1(fmean(logs or [0])))

    @property
    def cpu_ratio(self) -> float:
        return self.tuned.cpu_seconds / self.default.cpu_seconds if self.default.cpu_seconds else 1


@dataclass(frozen=True)
class Holdout:
    overall: Summary
    by_case: dict[str, Summary]
    by_base: bool
    """Whether the units of the test are base instances. If not, they are single runs."""
    test: SignedRank
    """Over the pairs on which both sides gave a result: a crash says nothing of the settings."""

    @property
    def helped(self) -> bool:
        default, tuned = self.overall.default, self.overall.tuned
        serves_as_many = tuned.failed <= default.failed and tuned.refused <= default.refused
        return self.test.p < LEVEL and self.test.effect > 0 and serves_as_many

    def verdict(self) -> list[str]:
        """The answer in one sentence, and then the evidence."""
        default, tuned, test = self.overall.default, self.overall.tuned, self.test
        units = test.wins + test.ties + test.losses
        lines = [self._headline()]
        if self.overall.shared:
            change = f"{self.overall.change:+.2f} %"
            if self.overall.objective != "cost":
                change = f"{significant(tuned.cost, 4)} against {significant(default.cost, 4)}"
            lines.append(
                f"On the test cases, tuned against default: {tuned.refused:.2f} against "
                f"{default.refused:.2f} refusals a day, {self.overall.objective} {change}, "
                f"{self.overall.cpu_ratio:.2f} times the CPU time."
            )
        if default.failed or tuned.failed:
            counts = f"{tuned.failed} tuned, {default.failed} default"
            lines.append(f"Failed test runs: {counts}. The test leaves their pairs out.")
        if not units:
            return lines
        lines.append(
            f"Wilcoxon signed-rank test over {units} {'base instances' if self.by_base else 'runs'}"
            f": {test.wins} won, {test.ties} tied, {test.losses} lost, p = {test.p:.2g}."
        )
        if units < ENOUGH:
            lines.append(f"It takes {ENOUGH} to reach p < {LEVEL}: raise the budget or test_seeds.")
        elif not self.by_base:
            few = f"The test has fewer than {ENOUGH} base instances"
            lines.append(f"{few}, so it speaks for these cases only.")
        return lines

    def _headline(self) -> str:
        default, tuned = self.overall.default, self.overall.tuned
        if tuned.failed > default.failed:
            return "Tuning did not help: the tuned settings are worse, as they fail more often."
        if self.test.p >= LEVEL and default.failed:
            return "There is no verdict, since runs of the defaults failed. Mend that first."
        if self.test.p >= LEVEL:
            return "Tuning did not help: the test shows no significant gain over the defaults."
        if self.test.effect < 0:
            return "Tuning did not help: the tuned settings are worse. Keep the defaults."
        if not self.helped:
            return (
                "Tuning did not help: the tuned settings win most of the time, but refuse more "
                "requests."
            )
        if tuned.cpu_seconds > NOTABLE_CPU * default.cpu_seconds + CPU_SLACK:
            return (
                f"Tuning helped, but at {self.overall.cpu_ratio:.2f} times the CPU time, which may "
                "be the whole reason. To rule that out, set cpu_limit or a budget in seconds."
            )
        return "Tuning helped."


def judge(results: Sequence[PairedRuns], bases: Mapping[str, str]) -> Holdout:
    """Test whether the tuned settings beat the defaults on the held-out runs.

    Seeds and Dod levels of one base are not independent, so bases are the units if enough.
    """
    by_case, by_base = (
        defaultdict[str, list[PairedRuns]](list),
        defaultdict[str, list[PairedRuns]](list),
    )
    for paired in results:
        by_case[paired.pair.case].append(paired)
        if paired.finished:
            by_base[bases[paired.pair.case]].append(paired)
    singles = [[paired] for paired in results if paired.finished]
    enough = len(by_base) >= ENOUGH
    units = [Summary.of(unit) for unit in (by_base.values() if enough else singles)]
    test = signed_rank_test(
        [Score(unit.tuned.refused, 100 + unit.change, unit.tuned.vehicles) for unit in units],
        [Score(unit.default.refused, 100, unit.default.vehicles) for unit in units],
    )
    cases = {case: Summary.of(by_case[case]) for case in sorted(by_case)}
    return Holdout(Summary.of(results), cases, enough, test)

"""How many cases or seeds it would take to detect a difference, judged by the runs so far."""

import math
from bisect import bisect_left

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.scores import RELATIVE
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.statistics.student import pairs_needed

MOST_SEEDS = 10_000


def sized_measure(suite: SuiteRuns) -> str:
    """The measure that a difference is given in: the one that ranks, or else the cost."""
    return suite.by.name if suite.by else suite.cost_column


def samples_needed(suite: SuiteRuns, found: Findings, difference: float) -> pd.DataFrame:
    """How many cases or seeds would detect this difference between each contender and the control.

    `cases_needed` holds for the seeds that there are, and `seeds_needed` for the cases that there
    are. Both are NaN where the runs cannot tell, and the seeds are infinite where none would do.
    """
    measure, scores = sized_measure(suite), found.scores
    runs = suite.runs[suite.runs.case.isin(suite.shared)]
    values = runs.pivot(index=["case", "seed"], columns="solver", values=measure)
    if measure in RELATIVE:
        values, difference = np.log(values.where(values > 0)), math.log1p(difference / 100)
    rows = []
    for solver in found.against_control.get("solver", ()):
        differences = (values[solver] - values[found.control]).dropna()
        units = differences.index.get_level_values("case")
        if scores.unit != "case":
            seeds = differences.index.get_level_values("seed")
            differences = differences.groupby([units.map(suite.cases.base), seeds]).mean()
        needed = _needed(differences, difference, found.alpha / found.family_size)
        rows.append((solver, found.control, *needed))
    return pd.DataFrame(rows, columns=["solver", "against", "cases_needed", "seeds_needed"])


def _needed(differences: pd.Series, wanted: float, alpha: float) -> tuple[float, float]:
    """The number of cases, and the number of seeds, that would detect the `wanted` difference.

    A case's mean difference varies by itself, and by the seeds' variance over their number.
    """
    cases = differences.groupby(level=0)
    total, within = cases.mean().var(), cases.var().mean()
    if cases.ngroups < 2:
        return math.nan, math.nan if math.isnan(within) else pairs_needed(within, wanted, alpha)
    if math.isnan(within):
        return pairs_needed(total, wanted, alpha), math.nan
    between = max(0.0, total - within * (1 / cases.size()).mean())

    def enough(seeds: int) -> bool:
        return bool(pairs_needed(between + within / seeds, wanted, alpha) <= cases.ngroups)

    seeds = 1 + bisect_left(range(1, MOST_SEEDS + 1), True, key=enough)
    return pairs_needed(total, wanted, alpha), seeds if seeds <= MOST_SEEDS else math.inf

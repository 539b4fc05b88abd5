"""Two methods at a time, across cases or on each: how large the difference is, and if by chance."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.scores import RELATIVE, Scores
from dvrp.analysis.formatting import counted, spanned
from dvrp.analysis.statistics.bootstrap import FEWEST_CASES, interval, resampled_means
from dvrp.analysis.statistics.corrections import hochberg, holm
from dvrp.analysis.statistics.friedman import mean_rank_test
from dvrp.analysis.statistics.wilcoxon import rank_sum_tests, signed_rank_test
from dvrp.model.arrays import Floats

Pair = tuple[int, int]


def differences(scores: Scores) -> dict[str, str]:
    """The measures that pairs are compared in, each with the column of its difference.

    The ends of its interval are in `..._low` and `..._high`.
    """
    names = (scores.criteria[0], "refused", *RELATIVE)
    return {
        name: f"{name}_{'percent' if name in RELATIVE else 'difference'}"
        for name in names
        if name in scores.measures
    }


class PairTests:
    """Tests two methods at a time across the cases. A pair is two column numbers."""

    def __init__(self, scores: Scores, mean_ranks: Floats, alpha: float) -> None:
        self._scores, self._ranks, self._alpha = scores, mean_ranks, alpha
        self._objective, self._row = scores.objective(), cache(self._test)
        self._columns = differences(scores)
        values = {name: scores.comparable(name) for name in self._columns}
        self._means = {name: scores.mean(table) for name, table in values.items()}
        self._resampled: dict[str, Floats] = {}
        if scores.units >= FEWEST_CASES:
            means = resampled_means(np.hstack(list(values.values())), scores.weights)
            self._resampled = dict(zip(values, np.split(means, len(values)), strict=True))

    def table(self, pairs: Sequence[Pair], others: Sequence[Pair] = ()) -> pd.DataFrame:
        """A row for each pair, with p adjusted for the family that they make with the `others`."""
        own = set(map(frozenset, pairs))
        family = [*pairs, *(pair for pair in others if frozenset(pair) not in own)]
        table = pd.DataFrame([self._row(*pair) for pair in family])
        for test in ("wilcoxon", "rank"):
            after = table.columns.get_loc(f"{test}_p") + 1
            table.insert(after, f"{test}_hochberg", hochberg(table[f"{test}_p"]))
            table.insert(after, f"{test}_holm", holm(table[f"{test}_p"]))
        return table[: len(pairs)]

    def _test(self, solver: int, other: int) -> dict[str, Any]:
        methods = self._scores.methods
        test = signed_rank_test(self._objective[:, solver], self._objective[:, other])
        lead = self._ranks[other] - self._ranks[solver]
        z, p = mean_rank_test(lead, self._scores.units, len(methods))
        row: dict[str, Any] = {"solver": methods[solver], "against": methods[other]}
        row |= {"wins": test.wins, "ties": test.ties, "losses": test.losses}
        for name, means in self._means.items():
            column = self._columns[name]
            row[column] = _on_own_scale(name, means[solver] - means[other])
            if self._resampled:
                resampled = self._resampled[name]
                ends = interval(resampled[solver] - resampled[other], self._alpha)
                row[f"{column}_low"], row[f"{column}_high"] = _on_own_scale(name, ends)
        row |= {"r_plus": test.r_plus, "r_minus": test.r_minus, "effect": test.effect}
        return row | {"wilcoxon_p": test.p, "rank_z": float(z), "rank_p": float(p)}


def per_case_tests(
    runs: pd.DataFrame, control: str, alpha: float, notes: list[str]
) -> pd.DataFrame:
    """Test each contender against the control on each single case, across the seeds.

    The test is Wilcoxon's rank-sum test, since equal seeds do not make two solvers' runs a pair.
    `sign` is + where the contender is significantly better than the control, - where it is worse,
    and ~ otherwise. Holm's correction covers all cases and contenders together.
    """
    runs = runs.sort_values(["case", "solver"])
    order = runs.order.to_numpy(float)
    samples = runs.groupby(["case", "solver"], sort=False).size().reset_index(name="seeds")
    samples["start"] = samples.seeds.cumsum() - samples.seeds
    is_control = samples.solver == control
    pairs = samples[~is_control].merge(samples[is_control], on="case", suffixes=("", "_control"))
    tests = pairs[(pairs.seeds > 1) & (pairs.seeds_control > 1)].assign(a12=0.5, p=1.0)
    if tests.empty:
        if len(pairs):
            notes.append("With one seed, no case can be tested by itself.")
        return pd.DataFrame()
    if single := len(pairs) - len(tests):
        notes.append(
            f"For want of a second seed, {counted(single, 'test')} of single cases cannot be done."
        )

    smallest = 1.0
    for (own, theirs), alike in tests.groupby(["seeds", "seeds_control"]):
        first = order[alike.start.to_numpy()[:, None] + np.arange(own)]
        second = order[alike.start_control.to_numpy()[:, None] + np.arange(theirs)]
        tests.loc[alike.index, ["p", "a12"]] = np.column_stack(rank_sum_tests(first, second))
        smallest = min(smallest, 2 / math.comb(own + theirs, own))
    if smallest * len(tests) >= alpha:
        notes.append(
            f"With {spanned(tests.seeds, 'seed')} and {counted(len(tests), 'test')}, no single "
            "case can be significant after correction: every sign is ~."
        )
    tests["holm"] = holm(tests.p)
    tests["sign"] = np.where(tests.holm >= alpha, "~", np.where(tests.a12 > 0.5, "+", "-"))
    tests = tests.rename(columns={"solver_control": "against"}).reset_index(drop=True)
    return tests[["case", "solver", "against", "seeds", "a12", "p", "holm", "sign"]]


def _on_own_scale(measure: str, difference: Floats) -> Floats:
    return 100 * np.expm1(difference) if measure in RELATIVE else difference

"""All that the tests say of one suite or table."""

from dataclasses import asdict, dataclass, field, fields
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.gaps import mean_gaps, reference_name
from dvrp.analysis.comparison.literature import references
from dvrp.analysis.comparison.pairs import PairTests, per_case_tests
from dvrp.analysis.comparison.scores import Scores
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import counted, listed, spanned
from dvrp.analysis.statistics.bootstrap import FEWEST_CASES
from dvrp.analysis.statistics.friedman import (
    Friedman,
    critical_difference,
    friedman_test,
    ranks_within_cases,
)
from dvrp.errors import InputError

MOST_PAIRED = 60
"""All pairs are tested among at most this many methods."""


@dataclass(frozen=True)
class Options:
    control: str | None = None
    block: str = "case"
    alpha: float = 0.05

    def __post_init__(self) -> None:
        if self.block not in ("case", "base"):
            raise InputError(f"block is 'case' or 'base', not {self.block!r}")
        if not 1e-6 <= self.alpha < 1:
            raise InputError(f"alpha must lie between 0.000001 and 1, not {self.alpha}")


@dataclass
class Findings:
    """The ranks and the results of the tests on one suite or table.

    `ranks` starts with the best method. A table is empty where its tests cannot be done.
    """

    scores: Scores
    alpha: float
    notes: list[str]
    seeds: str = ""
    reference: str = ""
    """What the `gap` in `ranks` is measured from, if there is one."""
    is_published: bool = False
    """Whether that reference is a published one."""
    control: str | None = None
    control_is_named: bool = False
    """Else it is the winner, picked after seeing the results."""
    friedman: Friedman | None = None
    critical_difference: float | None = None
    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)
    against_control: pd.DataFrame = field(default_factory=pd.DataFrame)
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    per_case: pd.DataFrame = field(default_factory=pd.DataFrame)
    needed: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The cases or seeds that it takes to detect a difference, if the user has named one."""

    @property
    def family_size(self) -> int:
        """The number of tests that `against_control`, and so every verdict, is corrected for."""
        others = len(self.against_control)
        return (
            others if self.control_is_named else len(self.pairs) + max(0, others + 1 - MOST_PAIRED)
        )

    @property
    def family(self) -> str:
        """The tests that the verdict is corrected for, as they read in a sentence."""
        if self.control_is_named or self.family_size == 1:
            return f"the {counted(self.family_size, 'test')} against {self.control}"
        return f"all {self.family_size:,} pairs"

    @property
    def signs(self) -> dict[str, str]:
        """Whether each contender is significantly better than the control (+), worse (-) or ~."""
        return {
            test.solver: "~"
            if test.wilcoxon_holm >= self.alpha
            else "+"
            if test.effect > 0
            else "-"
            for test in self.against_control.itertuples()
        }

    def signs_against(self, control: str) -> dict[str, str]:
        """The `signs` against any contender, by the tests of all pairs if it is not the control."""
        if control == self.control:
            return self.signs
        signs = {}
        for test in self.pairs.itertuples():
            if control in (test.solver, test.against):
                other = test.against if test.solver == control else test.solver
                better = (test.effect > 0) == (other == test.solver)
                signs[other] = "~" if test.wilcoxon_holm >= self.alpha else "+" if better else "-"
        return signs

    def headline(self) -> dict[str, Any]:
        untested = {test.name: {"statistic": None, "p": None} for test in fields(Friedman)}
        tests = asdict(self.friedman) if self.friedman else untested
        return {
            "mean_ranks": {row["solver"]: row["mean_rank"] for row in _records(self.ranks)},
            "friedman": tests["plain"] | {"tie_corrected": tests["tie_corrected"]},
            "iman_davenport": tests["iman_davenport"]
            | {"tie_corrected": tests["iman_davenport_tie_corrected"]},
        }

    def to_dict(self) -> dict[str, Any]:
        tables = (
            "ranks",
            "against_control",
            "pairs",
            "per_case",
            *["needed"] * bool(len(self.needed)),
        )
        condition = self.scores.condition
        return {
            **({"condition": dict(condition.items())} if condition.keys else {}),
            "unit": self.scores.unit,
            "units": self.scores.units,
            "criteria": list(self.scores.criteria),
            "notes": self.notes,
            **self.headline(),
            "critical_difference": self.critical_difference,
            "control": self.control,
            "family": self.family if self.control else None,
            **{name: _records(getattr(self, name)) for name in tables},
        }


def examine_suite(suite: SuiteRuns, options: Options) -> Findings:
    found = examine(suite.scores(), options)
    if len(suite.runs):
        found.seeds = spanned(suite.means.seeds.unique(), "seed")
    if len(found.ranks) and not suite.by:
        found.reference, found.is_published = reference_name(suite), bool(references(suite))
        found.ranks["gap"] = found.ranks.solver.map(mean_gaps(suite))
    if found.control is not None:
        found.per_case = per_case_tests(suite.runs, found.control, options.alpha, found.notes)
    return found


def examine(scores: Scores, options: Options) -> Findings:
    """Rank the methods, and test their differences across the cases."""
    cases = scores
    if options.block == "base" and scores.has_related_cases:
        scores = scores.by_base()
    found = Findings(scores, options.alpha, list(scores.notes))
    units, methods = scores.units, scores.methods
    if not (units and methods):
        return found
    ranks = ranks_within_cases(scores.objective())
    mean_ranks = ranks.mean(axis=0)
    order = np.argsort(mean_ranks, kind="stable").tolist()
    means = {name: cases.mean(values) for name, values in cases.measures.items()}
    table = pd.DataFrame({"solver": methods, "mean_rank": mean_ranks, **means})
    found.ranks = table.iloc[order].reset_index(drop=True)
    if len(methods) < 2:
        return found

    found.control = options.control if options.control in methods else methods[order[0]]
    found.control_is_named = found.control == options.control
    control, tests = methods.index(str(found.control)), PairTests(scores, mean_ranks, options.alpha)
    against = [(other, control) for other in order if other != control]
    pairs = list(combinations(order[:MOST_PAIRED], 2))
    found.against_control = tests.table(against, () if found.control_is_named else pairs)
    found.pairs = tests.table(pairs, against)
    if units > 1:
        found.friedman = friedman_test(ranks)
        found.critical_difference = critical_difference(units, len(methods), options.alpha)
    found.notes += _remarks(found, options, pd.DataFrame(ranks, columns=methods))
    return found


def _remarks(found: Findings, options: Options, ranks: pd.DataFrame) -> list[str]:
    scores, notes = found.scores, []
    twins: dict[bytes, list[str]] = {}
    for method in scores.methods:
        twins.setdefault(ranks[method].to_numpy().tobytes(), []).append(method)
    for names in (names for names in twins.values() if len(names) > 1):
        notes.append(f"{listed(names)} are identical: they tie on every {scores.unit}.")
    if options.control not in (None, found.control):
        notes.append(f"{options.control} is not ranked here, so the control is {found.control}.")
    if scores.has_related_cases:
        bases = counted(len(set(scores.bases)), "base instance")
        notes.append(
            f"The {scores.units:,} cases come from {bases}, so they are not independent, and p "
            "may be too small. --block base allows for that."
        )
    if options.block == "base" and scores.unit == "case":
        notes.append("--block base changes nothing here, as no two cases share a base instance.")
    if scores.units < FEWEST_CASES:
        what = "differences have" if scores.condition.keys else "there are"
        notes.append(f"With {counted(scores.units, scores.unit)}, {what} no intervals.")
    if found.friedman and found.friedman.iman_davenport.statistic is None:
        notes.append(
            f"Every {scores.unit} gives the same order, so Iman and Davenport's F is unbounded. "
            "Its p is the chance of such agreement."
        )
    if len(scores.methods) > MOST_PAIRED:
        notes.append(f"All pairs are tested among the {MOST_PAIRED} best-ranked only.")
    return notes


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows of a table as JSON values."""
    rows: list[dict[str, Any]] = table.replace({np.nan: None, np.inf: None}).to_dict("records")
    return rows

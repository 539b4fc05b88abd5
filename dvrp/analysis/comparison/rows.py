"""A suite's results gathered into the rows of a table, with their spread over the seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.gaps import with_gaps
from dvrp.analysis.comparison.pairs import per_case_tests
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.instances.suites.benchmarks import SUITES
from dvrp.instances.suites.published import Group

ROW_KEYS = {
    "cases": ("Case",),
    "groups": ("Group",),
    "dods": ("Dod",),
    "groups-dods": ("Group", "Dod"),
    "mean": ("Cases",),
}
"""The kinds of rows, and the headings of what names a row."""

Rows = dict[tuple[str, ...], list[str]]
"""The cases of each row, by its names."""


class CaseResults(NamedTuple):
    """The shared cases' means, bests or worsts, with their gaps. Only means have `runs`."""

    means: pd.DataFrame
    runs: pd.DataFrame


class RowResults(NamedTuple):
    """The results in each row of a table: their means, and in `days` one for each seed.

    Both are by the row's position and the solver.
    """

    means: pd.DataFrame
    days: pd.DataFrame

    @property
    def deviations(self) -> pd.DataFrame:
        return self.days.groupby(["row", "solver"])[list(self.means)].std()


def group_rows(suite: SuiteRuns) -> dict[Group, list[str]]:
    """The shared cases by group and degree of dynamism, in the order of the suite's papers.

    Cases derived from a suite keep its order too.
    """
    cases = suite.cases.loc[suite.shared]
    found = cases.groupby([cases.group, cases.dod.fillna(-1).astype(int)]).groups
    known = list(dict.fromkeys(name for each in SUITES.values() for name in each.layout.groups))
    position = {name: k for k, name in enumerate(known)}
    order = sorted(found, key=lambda row: (position.get(row[0], len(known)), row[0], -row[1]))
    return {Group(*row): list(found[row]) for row in order}


def rows_of(suite: SuiteRuns, kind: str) -> Rows:
    """Divide the shared cases among a table's rows of this `kind`. Each is in one row."""
    if kind == "mean":
        return {(f"All {len(suite.shared)}",): list(suite.shared)}
    if kind == "cases":
        listed = suite.definition.cases if suite.definition else ()
        position = {case: k for k, case in enumerate(listed)}
        return {(case,): [case] for case in sorted(suite.shared, key=lambda c: position.get(c, -1))}
    rows: Rows = {}
    groups = list(group_rows(suite).items())
    for group, cases in sorted(groups, key=lambda each: each[0].dod) if kind == "dods" else groups:
        names = {"Group": group.name or "none", "Dod": str(group.dod) if group.dod >= 0 else "none"}
        rows.setdefault(tuple(names[key] for key in ROW_KEYS[kind]), []).extend(cases)
    return rows


def case_results(suite: SuiteRuns, statistic: str, solvers: Sequence[str]) -> CaseResults:
    def chosen(results: pd.DataFrame, *keys: str) -> pd.DataFrame:
        wanted = results.case.isin(suite.shared) & results.solver.isin(solvers)
        return with_gaps(suite, results[wanted])[["case", "solver", *keys, *suite.measures, "gap"]]

    runs = suite.runs if statistic == "mean" else suite.runs[:0]
    return CaseResults(chosen(suite.pick(statistic).reset_index()), chosen(runs, "seed"))


def row_results(suite: SuiteRuns, rows: Rows, results: CaseResults) -> RowResults:
    """Average the cases' results within each row of a table.

    A seed counts for the spread of a row only if it finished all of the row's cases.
    """
    position = {case: k for k, cases in enumerate(rows.values()) for case in cases}
    sizes = np.array([len(cases) for cases in rows.values()])
    means = results.means.assign(row=results.means.case.map(position))
    runs = results.runs.assign(row=results.runs.case.map(position).astype(int))
    finished = runs.groupby(["row", "solver", "seed"]).row.transform("size")
    days = suite.average(runs[finished == sizes[runs.row]], ["row", "solver", "seed"])
    return RowResults(suite.average(means, ["row", "solver"]), days.reset_index())


def row_signs(suite: SuiteRuns, days: pd.DataFrame, control: str, alpha: float) -> pd.DataFrame:
    """Test each contender against the control in each row of a table.

    The result is that of `per_case_tests`, with each row's position for its case. It is empty
    without a second seed.
    """
    if days.empty:
        return pd.DataFrame()
    return per_case_tests(
        days.assign(case=days.row, order=suite.order_of(days)), control, alpha, []
    )

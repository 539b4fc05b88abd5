"""What a table of results holds, before it is laid out: each method's entry in each row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.measures import Measure, measure_of
from dvrp.analysis.comparison.rows import (
    ROW_KEYS,
    Rows,
    case_results,
    row_results,
    row_signs,
    rows_of,
)
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import fixed
from dvrp.analysis.statistics.order import denoise
from dvrp.analysis.tables.printed import has_single_cases, printed_mean
from dvrp.analysis.tables.table import EMPTY, Cell
from dvrp.instances.suites.published import Published
from dvrp.model.arrays import Floats

Signs = dict[tuple[int, str], str]
"""The outcomes of tests (`+`, `-` or `~`), by the row's position and the solver."""


@dataclass(frozen=True)
class Choice:
    """What the table shows. `rows` is one of `ROW_KEYS`."""

    solvers: Sequence[str]
    measures: Sequence[str]
    rows: str
    papers: Sequence[Published] = ()
    statistic: str = "mean"
    higher_is_better: bool = False
    """Whether more is better in those measures that are a solver's logged figures."""
    tested: bool = True
    """Whether the signs of the tests are shown."""

    def measure(self, name: str) -> Measure:
        return measure_of(name, self.higher_is_better)


class Entry(NamedTuple):
    """One method's results in one row. `cells` and `deviations` are keyed by measure."""

    cells: dict[str, Cell]
    deviations: dict[str, float]
    sign: str = ""


class Entries:
    """Works out each method's entry in each row, and the tests that go with them.

    Signs are against the control of `found`, if that is among the chosen solvers.
    """

    def __init__(self, suite: SuiteRuns, found: Findings, choice: Choice) -> None:
        self.suite, self.found, self.choice = suite, found, choice
        self.keys = ROW_KEYS[choice.rows]
        self.cases = rows_of(suite, choice.rows)
        tested = choice.tested and choice.statistic == "mean" and len(choice.solvers) > 1
        self.control = found.control if tested and found.control in choice.solvers else None
        self._by_case = case_results(suite, choice.statistic, choice.solvers)
        self._results = row_results(suite, self.cases, self._by_case)
        typical = self._results.means.abs().median()
        self._places = {m: measure_of(m).places(typical.get(m, 1.0)) for m in choice.measures}

    @cached_property
    def rows(self) -> list[tuple[tuple[str, ...], list[Entry]]]:
        """Each row's names and entries, ours before the papers'. Several rows end in their mean."""
        signs = self._overall_signs if self.choice.rows == "mean" else self.row_signs
        rows = self._entries(self.cases, self._results.means, self._results.deviations, signs)
        if len(self.cases) > 1:
            whole: Rows = {("Mean", "")[: len(self.keys)]: list(self.suite.shared)}
            overall = row_results(self.suite, whole, self._by_case)
            rows += self._entries(whole, overall.means, overall.deviations, self._overall_signs)
        return rows

    @cached_property
    def row_signs(self) -> Signs:
        """The outcome of each solver's test against the control in each row, over the seeds."""
        if not self.control or self.choice.rows == "mean":
            return {}
        tests = row_signs(self.suite, self._results.days, self.control, self.found.alpha)
        return {(test.case, test.solver): test.sign for test in tests.itertuples()}

    @property
    def too_few_seeds(self) -> bool:
        """Whether even the clearest outcome of a row's test would not survive the correction."""
        seeds = int(self._results.days.groupby(["row", "solver"]).size().max())
        return 2 / math.comb(2 * seeds, seeds) * len(self.row_signs) >= self.found.alpha

    @cached_property
    def records(self) -> dict[str, dict[str, tuple[int, ...]]]:
        """Each solver's wins, ties and losses: of the units' `means`, and of the rows' `signs`."""
        if not self.control:
            return {}
        pairs = self.found.against_control.itertuples()
        records: dict[str, dict[str, tuple[int, ...]]] = {
            "means": {pair.solver: (pair.wins, pair.ties, pair.losses) for pair in pairs}
        }
        if self.row_signs:
            signs = pd.Series(self.row_signs).groupby(level=1).agg("".join)
            records["signs"] = {name: tuple(map(own.count, "+~-")) for name, own in signs.items()}
        return records

    @cached_property
    def _overall_signs(self) -> Signs:
        tested = self.control and self.found.friedman
        return {(0, solver): sign for solver, sign in self.found.signs.items() if tested}

    def _entries(
        self, rows: Rows, means: pd.DataFrame, deviations: pd.DataFrame, signs: Signs
    ) -> list[tuple[tuple[str, ...], list[Entry]]]:
        solvers, measures = list(self.choice.solvers), self.choice.measures
        grid = pd.MultiIndex.from_product([range(len(rows)), solvers])

        def spread_out(frame: pd.DataFrame) -> dict[str, Floats]:
            names = list(dict.fromkeys(["refused", *measures]))
            full = frame.reindex(index=grid, columns=names).to_numpy(float)
            return dict(zip(names, full.T.reshape(len(names), len(rows), -1), strict=True))

        values, spreads = spread_out(means), spread_out(deviations)
        best = {
            m: best_in_rows(values[m], values["refused"], self.choice.measure(m)).tolist()
            for m in measures
        }
        refused = denoise(values["refused"])
        by_refusals = refused != refused[:, [solvers.index(self.control or solvers[0])]]
        lengths = [m for m in measures if measure_of(m).kind == "length"]

        def entry(r: int, k: int) -> Entry:
            sign, own = signs.get((r, solvers[k]), ""), {m: spreads[m].item(r, k) for m in measures}
            cells = {m: self._cell(m, values[m].item(r, k), own[m], best[m][r][k]) for m in own}
            if sign:
                deciding = "refused" if by_refusals[r, k] and "refused" in own else None
                beside = by.name if (by := self.suite.by) else deciding or (lengths or measures)[-1]
                cells[beside] = cells[beside]._replace(sign=sign)
            return Entry(cells, own, sign)

        return [
            (names, [*(entry(r, k) for k in range(len(solvers))), *self._printed(cases)])
            for r, (names, cases) in enumerate(rows.items())
        ]

    def _cell(self, measure: str, mean: float, deviation: float, best: bool) -> Cell:
        if not math.isfinite(mean):
            return EMPTY
        places = self._places[measure]
        spread = f"{deviation:.{places}f}" if math.isfinite(deviation) else ""
        return Cell(fixed(mean, places), mean, (), best, spread)

    def _printed(self, cases: list[str]) -> list[Entry]:
        """Each chosen paper's entry for a row with these cases."""
        entries = []
        for paper in self.choice.papers:
            cells = dict.fromkeys(self.choice.measures, EMPTY)
            for measure in cells if self.choice.rows != "cases" or has_single_cases(paper) else ():
                cell = printed_mean(self.suite, paper, cases, measure)
                if isinstance(cell.value, float):
                    cells[measure] = cell._replace(text=fixed(cell.value, self._places[measure]))
            entries.append(Entry(cells, {}))
        return entries


def best_in_rows(values: Floats, refused: Floats, measure: Measure) -> NDArray[Any]:
    """Mark the best values in each row, or none where all tie.

    For a length, only those who refuse fewest compete, since refusing shortens the routes.
    """
    own = np.nan_to_num(measure.sign * denoise(values), nan=np.inf)
    refused = np.nan_to_num(denoise(refused), nan=np.inf)
    if measure.kind == "length":
        own = np.where(refused == refused.min(axis=1, keepdims=True), own, np.inf)
    least = own == own.min(axis=1, keepdims=True)
    found: NDArray[Any] = least & ~least.all(axis=1, keepdims=True)
    return found

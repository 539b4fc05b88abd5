"""The runs of one suite, sorted into contenders, yardsticks and failures."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.conditions import Condition
from dvrp.analysis.comparison.fairness import settings_of, unequal_terms
from dvrp.analysis.comparison.measures import DISTANCE_UNIT, TIME_UNIT, Measure
from dvrp.analysis.comparison.runs import COLUMNS, RESULTS, RULES
from dvrp.analysis.comparison.scores import Scores
from dvrp.analysis.formatting import counted, listed
from dvrp.analysis.statistics.order import ordinals
from dvrp.instances.suites.benchmarks import SUITES
from dvrp.instances.suites.suite import Layout
from dvrp.model.arrays import Ints
from dvrp.model.objective import CRITERIA, PRICES
from dvrp.store.schema import OK

POOLED = "all suites"
MEANS = [*RESULTS, "cost", "cpu_seconds", "decision_mean"]
_NO_CONDITION = Condition()
_UNITS = {"min": "minutes", "s": "seconds", "m": "metres"}


class SuiteRuns:
    """The runs of one suite under one condition, with the means that tests and tables use.

    `runs` are the contenders' finished runs. Their `order` is that of the objective. With a measure
    to rank `by`, that alone gives the order, and only runs that have it count.

    `definition` is the suite itself, if it is one of the catalogue's. `cost_column` stands for the
    cost: it is the distance where nothing else has a price, or where the prices differ.
    """

    def __init__(
        self,
        name: str,
        rows: pd.DataFrame,
        condition: Condition = _NO_CONDITION,
        by: Measure | None = None,
    ) -> None:
        self.name, self.rows, self.condition, self.by = name, rows, condition, by
        asked_for = rows.select_dtypes(float).columns.difference(COLUMNS)
        self.measures = [*MEANS, "served_percent", "refused_unreachable", *asked_for]
        """The columns that are averaged."""
        self.definition = SUITES.get(name)
        self.layout = self.definition.layout if self.definition else Layout()
        self.published = self.definition.published if self.definition else ()
        finished = _where(rows, rows.status == OK)
        yardstick = finished.hindsight & (not rows.hindsight.all())
        runs = _where(finished, ~yardstick)
        self._unmeasured = runs.solver[runs[by.name].isna()] if by else runs.solver[:0]
        runs = runs.dropna(subset=by.name) if by else runs
        prices = {_prices(text) for text in runs.settings.unique()}
        self.prices_differ = len(prices) > 1 and bool((runs.cost != runs.distance).any())
        priced = not self.prices_differ and bool((runs.cost != runs.distance).any())
        self.cost_column = "cost" if priced else "distance"
        self.criteria = tuple(self.cost_column if name == "cost" else name for name in CRITERIA)
        self.criteria = (by.name,) if by else self.criteria
        self.runs, self.hindsight = self._ordered(runs), self._ordered(finished[yardstick])

    @cached_property
    def means(self) -> pd.DataFrame:
        """The means over the finished seeds and their number, by case and solver."""
        grouped = self.runs.groupby(["case", "solver"])
        return grouped[self.measures].mean().assign(seeds=grouped.size())

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The base, group and Dod of every case."""
        return self.rows.groupby("case")[["base", "group", "dod"]].first()

    @property
    def entrants(self) -> list[str]:
        """The contenders that are to be ranked, with those that have no finished run."""
        return sorted({*self.rows.solver.unique()} - {*self.hindsight.solver.unique()})

    @cached_property
    def has_only_members(self) -> bool:
        """Whether all cases are the suite's own, and not altered or merely given its name."""
        stored = self.rows.stored_case.drop_duplicates()
        return bool(self.definition and stored.isin(self.definition.cases).all())

    def unit(self, column: str) -> str:
        """The unit of distance or of time, if all cases state the same."""
        units = list(self.runs[column].unique()) if column else []
        return units[0] if len(units) == 1 and isinstance(units[0], str) else ""

    def units_of(self, measures: Iterable[Measure]) -> str:
        """A sentence that gives the units of these measures, where they are known."""
        wanted = {measure.unit for measure in measures}
        parts = [
            f"{noun} are in {_UNITS.get(unit, unit)}"
            for noun, column in (("distances", DISTANCE_UNIT), ("times", TIME_UNIT))
            if column in wanted and (unit := self.unit(column))
        ]
        return f"{listed(parts)}.".capitalize() if parts else ""

    @cached_property
    def shared(self) -> pd.Index:
        """The cases on which every contender has a finished run."""
        solvers = self.means.groupby("case").size()
        return solvers.index[solvers == self.runs.solver.nunique()]

    @cached_property
    def weights(self) -> pd.Series:
        """Each shared case's part in the suite's means."""
        return self.weights_of(self.shared)

    def weights_of(self, names: Iterable[str]) -> pd.Series:
        """Each of these cases' part in their mean. Papers may average groups, not cases."""
        cases = self.cases.loc[list(names)]
        parts = pd.Series(1.0, cases.index)
        if self.layout.rows == "groups" and self.layout.groups:
            parts /= parts.groupby([cases.group, cases.dod.fillna(-1)]).transform("size")
        return parts / parts.sum()

    @cached_property
    def weight_of(self) -> dict[str, float]:
        return dict(self.weights.items())

    def average(self, results: pd.DataFrame, by: str | list[str] = "solver") -> pd.DataFrame:
        """The weighted means of the numbers in rows that each name a shared `case`."""
        keys = [by] if isinstance(by, str) else by
        numbers = results.drop(columns=keys).select_dtypes(float)
        values, weights = numbers.to_numpy(), self.weights.reindex(results.case).to_numpy()[:, None]
        parts = pd.DataFrame(np.hstack([values, ~np.isnan(values)]) * weights, results.index)
        sums = parts.groupby([results[key] for key in keys], sort=False).sum()
        totals, shares = np.hsplit(sums.to_numpy(), 2)
        return pd.DataFrame(totals / np.where(shares, shares, np.nan), sums.index, numbers.columns)

    @property
    def averaging(self) -> str:
        """How the means are taken, if that is not simply over the cases."""
        if self.weights.round(12).nunique() < 2:
            return ""
        rows = self.cases.loc[self.shared, ["group", "dod"]].drop_duplicates()
        what = "rows of group and Dod" if rows.dod.nunique() > 1 else "groups"
        each = "As in the papers, each" if self.published else "Each"
        return f"{each} of the {len(rows)} {what} weighs the same in the means."

    def pick(self, statistic: str) -> pd.DataFrame:
        """The `best` or the `worst` run, or else the `mean`, by case and solver."""
        if statistic == "mean":
            return self.means
        runs = self.runs[["case", "solver", "order", *self.measures]]
        ordered = runs.sort_values("order", ascending=statistic == "best", kind="stable")
        return ordered.drop_duplicates(["case", "solver"]).set_index(["case", "solver"])

    def scores(self) -> Scores:
        methods = sorted(self.runs.solver.unique())
        grid = self.means.reindex(pd.MultiIndex.from_product([self.shared, methods]))
        names = ["refused", "distance", self.cost_column, "vehicles", "cpu_seconds", *self.criteria]
        names += ["refused_unreachable"] * bool(self.runs.refused_unreachable.any())
        measures = {
            name: grid[name].to_numpy(float).reshape(len(self.shared), len(methods))
            for name in names
            if grid[name].notna().all()
        }
        bases = list(self.cases.base[self.shared])
        return Scores(
            self.name,
            methods,
            bases,
            measures,
            self.criteria,
            bool(self.by and self.by.higher_is_better),
            notes=[*filter(None, [self.averaging]), *self._on_gaps(), *self._on_fairness()],
            left_out=len(self.cases) - len(bases),
            weights=self.weights.to_numpy() if self.averaging else None,
            condition=self.condition,
            distance_unit=self.unit(DISTANCE_UNIT),
        )

    def order_of(self, results: pd.DataFrame) -> Ints:
        """A number for each row of results, which is lower for the better one."""
        values = results[list(self.criteria)].to_numpy(float)
        return ordinals(np.nan_to_num(self.by.sign * values) if self.by else values)

    def _ordered(self, runs: pd.DataFrame) -> pd.DataFrame:
        return runs.assign(order=self.order_of(runs))

    def _on_gaps(self) -> list[str]:
        notes, keys = [], self.rows[["case", "solver", "seed"]]
        rows = _where(keys, ~keys.solver.isin(self.hindsight.solver.unique()))
        for solver, failed in self.rows[self.rows.status != OK].groupby("solver"):
            kinds = listed(f"{n:,} {kind}" for kind, n in failed.status.value_counts().items())
            total = counted(int((self.rows.solver == solver).sum()), "run")
            effect = "The means leave them out, which may flatter it"
            if len(failed) == (self.rows.solver == solver).sum():
                effect = "It is not ranked"
            notes.append(f"{solver} failed {len(failed):,} of {total} ({kinds}). {effect}.")
        if len(self._unmeasured):
            notes.append(
                f"Left out, having no {self.criteria[0]}: {counted(len(self._unmeasured), 'run')} "
                f"of {listed(self._unmeasured.unique())}."
            )
        expected = len(rows.drop_duplicates(["case", "seed"]))
        lacking = expected - rows.groupby("solver").size()
        if lacking.any():
            who = listed(f"{solver} lacks {n:,}" for solver, n in lacking[lacking > 0].items())
            notes.append(f"Of the {counted(expected, 'run')} that some contender has, {who}.")
        if len(self.runs) and len(left := pd.Index(rows.case.unique()).difference(self.shared)):
            notes.append(
                f"Left out of the ranks and means, as not every contender has a finished run "
                f"there: {counted(len(left), 'case')} ({listed(left)})."
            )
        return notes

    def _on_fairness(self) -> list[str]:
        notes, runs = [], self.runs
        if len(self.hindsight):
            who = listed(f"'{name}'" for name in self.hindsight.solver.unique())
            notes.append(
                f"The runs of {who} knew every request in advance, so they serve as a yardstick "
                "and are not ranked."
            )
        elif runs.hindsight.any():
            notes.append("All runs had hindsight, so they are ranked among themselves.")
        varying = runs.groupby("case")[RULES].nunique().max()
        if (varying > 1).any():
            what = listed(varying.index[varying > 1])
            notes.append(f"The contenders ran under different rules ({what}).")
        if self.prices_differ:
            notes.append("Prices differ between contenders, so distance counts, not cost.")
        notes += unequal_terms(runs)
        if runs.code_version.nunique() > 1:
            versions = listed(runs.code_version.dropna().unique())
            notes.append(f"The runs come from several versions of the code: {versions}.")
        return notes


def split_suites(
    runs: pd.DataFrame,
    pool: bool = False,
    condition: Condition = _NO_CONDITION,
    by: Measure | None = None,
) -> list[SuiteRuns]:
    """Divide the runs by suite, or with `pool` keep them as one.

    Suites with published figures come first, and then those with most cases.
    """
    if pool and runs.suite.nunique() > 1:
        return [SuiteRuns(POOLED, runs, condition, by)]
    suites = [SuiteRuns(str(name), rows, condition, by) for name, rows in runs.groupby("suite")]
    order = list(SUITES)
    return sorted(
        suites, key=lambda s: (order.index(s.name) if s.published else len(order), -len(s.cases))
    )


def _where(rows: pd.DataFrame, wanted: pd.Series) -> pd.DataFrame:
    """The wanted rows. They are mostly all, and then are not copied."""
    return rows if wanted.all() else rows[wanted]


def _prices(settings: object) -> str:
    values = settings_of(settings)
    return repr([values.get(name) for name in PRICES])

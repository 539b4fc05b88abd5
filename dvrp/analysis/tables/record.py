"""The tables that say what was run, what failed, and where published figures come from."""

import pandas as pd

from dvrp.analysis.comparison.fairness import settings_of
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import listed
from dvrp.analysis.tables.table import Cell, Column, Table, measured, number, whole
from dvrp.instances.suites.benchmarks import SUITES

_LONGEST_ERROR = 300


def hindsight_table(suite: SuiteRuns, gaps: pd.DataFrame, solvers: list[str]) -> Table:
    """Set each contender's means beside those of the runs that knew all requests in advance.

    `gaps` has a row for each case and solver. It gives the refusals with hindsight as `fewest`,
    and the cost as `reference`.
    """
    measures = ["refused", suite.cost_column, "fewest", "reference", "gap"]
    means = suite.average(gaps)[measures]
    rows = [[Cell(solver), *map(number, means.loc[solver])] for solver in solvers]
    columns = [Column("Contender", text=True)]
    columns += [Column(m.capitalize(), who) for who in ("Own", "Hindsight") for m in measures[:2]]
    caption = f"Means over the cases that have a run with hindsight (n = {gaps.case.nunique()})."
    columns.append(Column("Gap, %"))
    return Table("hindsight", "Against hindsight", caption, columns, rows).without_zeros()


def failures_table(failed: pd.DataFrame) -> Table:
    rows = [
        [Cell(run.solver), Cell(run.case), whole(run.seed), Cell(run.status), _error(run.error)]
        for run in failed.sort_values(["solver", "case", "seed"]).itertuples()
    ]
    labels = ("Contender", "Case", "Seed", "Status", "Error")
    columns = [Column(label, text=label != "Seed") for label in labels]
    caption = "Running the experiment again retries them."
    return Table("failed-runs", "Failed runs", caption, columns, rows)


def settings_table(runs: pd.DataFrame) -> Table:
    """A row for each contender and set of settings, with its runs and their CPU hours."""
    rows = []
    for key, own in runs.groupby(["solver", "algorithm", "protocol", "settings"], dropna=False):
        solver, algorithm, protocol, settings = ("" if pd.isna(part) else part for part in key)
        values = ", ".join(f"{name}={value}" for name, value in settings_of(settings).items())
        hours = measured(own.cpu_seconds.sum() / 3600, 2)
        rows.append(
            [*map(Cell, (solver, algorithm, protocol)), whole(len(own)), hours, Cell(values)]
        )
    columns = [Column(label, text=True) for label in ("Contender", "Solver", "Protocol")]
    columns += [Column("Runs"), Column("CPU hours"), Column("Settings", text=True)]
    caption = "Every setting in force in the finished runs, defaults included."
    return Table("settings", "Settings", caption, columns, rows)


def data_table(runs: pd.DataFrame) -> Table:
    """A row for each case, with its suite and its checksum."""
    cases = runs.groupby(["suite", "case"]).instance_checksum.first().fillna("")
    rows = [[Cell(case), Cell(suite), Cell(digest)] for (suite, case), digest in cases.items()]
    columns = [Column(label, text=True) for label in ("Case", "Suite", "Checksum")]
    return Table("data", "Data", "The checksum covers all that can change a result.", columns, rows)


def sources_table(suites: list[str]) -> Table:
    """A row for each source of these suites' published figures, with the methods that it gives."""
    methods: dict[str, list[str]] = {}
    for paper in (paper for suite in suites for paper in SUITES[suite].published):
        methods.setdefault(paper.source, []).append(paper.label)
    rows = [[Cell(listed(names)), Cell(source)] for source, names in methods.items()]
    headings = [Column("Figures", text=True), Column("Source", text=True)]
    return Table("sources", "Published figures", "They are as printed.", headings, rows)


def _error(text: object) -> Cell:
    """A cell for a run's error. A long one loses its middle, except in CSV."""
    full = text.strip() if isinstance(text, str) else ""
    half = _LONGEST_ERROR // 2  # The cause comes first, and a program's last words last.
    return Cell(full if len(full) <= 2 * half else f"{full[:half]} ... {full[-half:]}", full)

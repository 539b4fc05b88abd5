"""Our costs as ratios to a published table, for a suite whose costs span orders of magnitude."""

from statistics import geometric_mean

import pandas as pd

from dvrp.analysis.comparison.rows import group_rows
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import counted
from dvrp.analysis.tables.printed import group_sizes
from dvrp.analysis.tables.table import Cell, Column, Table, number

_REFUSES = "Some orders were not delivered, so the cost is not comparable."


def has_published_rows(suite: SuiteRuns) -> bool:
    return bool(len(suite.shared))


def literature_table(suite: SuiteRuns, solvers: list[str]) -> Table:
    """A row for each group, with its mean cost in the first published column, and ratios to it."""
    reference, *papers = suite.published
    means, sizes = _group_means(suite), group_sizes(suite)
    ratios = means.div(means["published", reference.label], axis=0)
    shown = [*(("ours", name) for name in solvers), *(("published", p.label) for p in papers)]
    rows = []
    for k, (group, cases) in enumerate(group_rows(suite).items()):
        extent = f"{len(cases)} of {sizes[group]}" if len(cases) < sizes[group] else str(len(cases))
        rows.append(
            [Cell(group.name), Cell(extent), number(means["published", reference.label][k])]
        )
        rows[-1] += [number(ratios[method][k]) for method in shown]
    rows.append([Cell("Geometric mean"), Cell(""), Cell("")])
    rows[-1] += [number(_overall(ratios[method])) for method in shown]
    columns = [Column("Group", text=True), Column("Cases"), Column("Cost", reference.label)]
    columns += [
        Column(name, "Ratio, ours", notes=_doubts(suite, name), own_notes=True) for name in solvers
    ]
    columns += [Column(paper.label, "Ratio, published", published=True) for paper in papers]
    caption = (
        f"Each group's mean cost, over that of the {suite.layout.reference} on the same cases. "
        f"{suite.layout.remark}"
    )
    title = "Against the literature"
    return Table("literature", title, caption, columns, rows, keys=2, rules={len(rows) - 1})


def literature_sentence(suite: SuiteRuns, solver: str) -> str:
    """Give the geometric mean and the largest of the solver's ratios to the reference."""
    reference = suite.layout.reference
    if _doubts(suite, solver):
        return f"{solver} leaves orders undelivered, so it cannot be set against the {reference}."
    means = _group_means(suite)
    ratios = means["ours", solver] / means["published", suite.published[0].label]
    return (
        f"Over {counted(len(ratios), 'group')}, the geometric mean of {solver}'s ratios to the "
        f"{reference} is {_overall(ratios):.2f}, and the largest is {ratios.max():.2f}."
    )


def _group_means(suite: SuiteRuns) -> pd.DataFrame:
    """The mean costs, with a row for each group, and a column for each source and method."""
    printed = {
        paper.label: {case: paper.figures[case, "cost"].value for case in suite.shared}
        for paper in suite.published
    }
    ours = suite.means.cost.unstack("solver")
    costs = pd.concat({"ours": ours, "published": pd.DataFrame(printed)}, axis=1)
    return pd.DataFrame([costs.loc[cases].mean() for cases in group_rows(suite).values()])


def _overall(ratios: pd.Series) -> float:
    return geometric_mean(ratios) if ratios.all() else 0.0


def _doubts(suite: SuiteRuns, solver: str) -> tuple[str, ...]:
    refused = suite.means.refused.xs(solver, level="solver")[suite.shared]
    return (_REFUSES,) * bool(refused.any())

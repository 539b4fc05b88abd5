"""Our means beside the papers', for a suite whose table has each case's gap to a reference."""

from statistics import fmean

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import counted, listed, p_clause, spanned
from dvrp.analysis.statistics.wilcoxon import signed_rank_test
from dvrp.analysis.tables.table import EMPTY, Cell, Column, Table, measured, number
from dvrp.instances.suites.published import Printed, Published
from dvrp.model.objective import gap

_REFUSES = "Customers were refused, which shortens the routes: the gap is not comparable."


def has_published_rows(suite: SuiteRuns) -> bool:
    return bool(_references(suite))


def literature_table(suite: SuiteRuns, solvers: list[str]) -> Table:
    """A line for each method with its mean gaps: ours, then the papers' from the least gap on."""
    cases, rows = _references(suite), []
    plain = [measure for measure in suite.layout.measures if measure != "gap"]
    for solver in solvers:
        best, mean = (_with_gaps(suite, solver, statistic).mean() for statistic in ("best", "mean"))
        rows.append([Cell(solver), Cell(f"ours, {_runs(suite, solver)}")])
        rows[-1] += [number(mean[measure]) for measure in plain]
        rows[-1] += [_gap_cell(best), _gap_cell(mean), measured(mean.cpu_seconds, 2)]
    for paper, cell in _ranked_papers(suite):
        rows.append([Cell(paper.method, notes=paper.doubts), Cell("published")])
        for figures in (_figures(paper, cases, measure).values() for measure in plain):
            rows[-1].append(number(fmean(each.value for each in figures)) if figures else EMPTY)
        rows[-1] += [cell, EMPTY] if paper.statistic == "best" else [EMPTY, cell]
        rows[-1].append(measured(paper.day_seconds, 2))
    columns = [Column("Method", text=True), Column("Source", text=True)]
    columns += [Column(measure.capitalize()) for measure in plain]
    columns += map(Column, ("Gap of best, %", "Gap of mean, %", "Seconds a day"))
    caption = (
        f"Mean gaps to the {suite.layout.reference} over {counted(len(cases), 'case')}. "
        f"{suite.layout.remark}"
    )
    rules = {len(solvers)}
    table = Table("literature", "Against the literature", caption, columns, rows, rules=rules)
    return table.without_zeros()


def literature_sentence(suite: SuiteRuns, solver: str) -> str:
    """Set the solver beside the best paper, and beside the best one that is not in doubt."""
    best, mean = (_with_gaps(suite, solver, statistic).mean() for statistic in ("best", "mean"))
    if mean.refused:
        return f"{solver} refuses customers here, so it cannot be set against the published bests."
    ranked = _ranked_papers(suite)
    sound = next((k for k, (p, cell) in enumerate(ranked) if not (p.doubts or cell.notes)), 0)
    named = listed(
        f"{ranked[k][0].method}'s is {ranked[k][1].text} %{' (in doubt)' if k != sound else ''}"
        for k in sorted({0, sound})
    )
    if (paper := ranked[sound][0]).statistic != "best":
        return f"Of the published gaps, {named}. {_test_sentence(suite, solver, paper)}"
    return (
        f"With its best of {_runs(suite, solver)}, {solver} has a gap of {best.gap:.2f} %; "
        f"of the published bests, {named}."
    )


def _test_sentence(suite: SuiteRuns, solver: str, paper: Published) -> str:
    """A sentence on the signed-rank test of the solver's mean distances against the paper's."""
    figures = _figures(paper, _references(suite))
    ours = _with_gaps(suite, solver, "mean").distance[list(figures)]
    test = signed_rank_test(np.log(ours), np.log([each.value for each in figures.values()]))
    return (
        f"Against {paper.method}, {solver} wins {test.wins} and loses {test.losses} of "
        f"{counted(len(figures), 'case')} (Wilcoxon, {p_clause(test.p)})."
    )


def _references(suite: SuiteRuns) -> dict[str, float]:
    """The reference distance of each shared case that has one, in the papers' order."""
    known = suite.definition.references if suite.definition else {}
    return {case: distance for case, distance in known.items() if case in suite.shared}


def _runs(suite: SuiteRuns, solver: str) -> str:
    return spanned(suite.means.seeds.xs(solver, level="solver").unique(), "run")


def _with_gaps(suite: SuiteRuns, solver: str, statistic: str) -> pd.DataFrame:
    own, references = suite.pick(statistic).xs(solver, level="solver"), _references(suite)
    own = own.loc[list(references), ["refused", "vehicles", "distance", "cpu_seconds"]]
    return own.assign(gap=gap(own.distance, own.index.map(references)))


def _gap_cell(result: pd.Series) -> Cell:
    return number(result.gap)._replace(notes=(_REFUSES,) if result.refused else ())


def _figures(
    paper: Published, cases: dict[str, float], measure: str = "distance"
) -> dict[str, Printed]:
    return {case: figure for case in cases if (figure := paper.figures.get((case, measure)))}


def _printed_gap(paper: Published, cases: dict[str, float]) -> Cell:
    if not (figures := _figures(paper, cases)):
        return EMPTY
    notes = [doubt for figure in figures.values() for doubt in figure.doubts]
    if lacking := [case for case in cases if case not in figures]:
        notes.append(f"{paper.method} has no result for {listed(lacking)}.")
    mean = fmean(gap(figure.value, cases[case]) for case, figure in figures.items())
    return number(mean)._replace(notes=tuple(dict.fromkeys(notes)))


def _ranked_papers(suite: SuiteRuns) -> list[tuple[Published, Cell]]:
    """The papers that have figures for these cases, with their mean gaps, the least first."""
    cases = _references(suite)
    cells = [(paper, _printed_gap(paper, cases)) for paper in suite.published]
    return sorted(
        (pair for pair in cells if pair[1] != EMPTY), key=lambda p: float(p[1].value or 0)
    )

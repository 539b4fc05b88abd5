"""Our means beside the papers', for a suite whose papers print figures of single cases."""

from collections.abc import Iterator
from typing import NamedTuple

from dvrp.analysis.comparison.measures import MEASURES
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import counted, listed
from dvrp.analysis.tables.printed import printed_mean
from dvrp.analysis.tables.table import EMPTY, Cell, Column, Table, number
from dvrp.instances.suites.published import WHOLE_SUITE


class _Block(NamedTuple):
    """Some of our cases, and by method and measure the means that the papers give for them."""

    title: str
    cases: list[str]
    printed: dict[str, dict[str, Cell]]


def has_published_rows(suite: SuiteRuns) -> bool:
    return any(_blocks(suite))


def literature_table(suite: SuiteRuns, solvers: list[str]) -> Table:
    """A line for each method over the cases with printed figures, then over the whole suite."""
    measures, doubts = _measures(suite), {paper.label: paper.doubts for paper in suite.published}
    rows, rules = list[list[Cell]](), set[int]()
    for title, cases, printed in _blocks(suite):
        lines = [[Cell(s), Cell("ours"), *_ours(suite, s, cases).values()] for s in solvers]
        for label, cells in printed.items():
            lines.append([Cell(label, notes=doubts[label]), Cell("published"), *cells.values()])
        rows += ([Cell("" if k else title), *line] for k, line in enumerate(lines))
        rules.add(len(rows))
    columns = [Column(label, text=True) for label in ("Cases", "Method", "Source")]
    columns += [Column(MEASURES[measure].heading) for measure in measures]
    units = suite.units_of(MEASURES[measure] for measure in measures)
    remarks = [*(MEASURES[measure].about for measure in measures), units, suite.layout.remark]
    caption = " ".join(["Means over the cases.", *filter(None, remarks)])
    return Table("literature", "Against the literature", caption, columns, rows, rules=rules)


def literature_sentence(suite: SuiteRuns, solver: str) -> str:
    """Set the solver's mean beside the papers', in the first measure that they print."""
    _, cases, printed = next(_blocks(suite))
    measure = next(m for m in _measures(suite) if any(c[m] != EMPTY for c in printed.values()))
    ours = _ours(suite, solver, cases)[measure].text
    theirs = listed(f"{cells[measure].text} ({label})" for label, cells in printed.items())
    return (
        f"Over the {counted(len(cases), 'case')} with published figures, the mean of "
        f"'{MEASURES[measure].heading}' is {ours} for {solver}, against {theirs}."
    )


def _measures(suite: SuiteRuns) -> list[str]:
    own = [measure.name for measure in suite.definition.own_measures] if suite.definition else []
    return list(dict.fromkeys([*suite.layout.measures, *own]))


def _blocks(suite: SuiteRuns) -> Iterator[_Block]:
    """The sets of cases to compare: those with figures of their own, and the whole suite.

    The whole suite counts only if papers give its mean, and every contender has run all of it.
    """
    measures, papers = _measures(suite), suite.published
    known = {key for paper in papers for key, _ in paper.figures}
    if cases := [case for case in suite.shared if case in known]:
        means = {p.label: {m: printed_mean(suite, p, cases, m) for m in measures} for p in papers}
        yield _Block(f"{len(cases)} printed", cases, means)
    if (
        WHOLE_SUITE in known
        and suite.definition
        and len(suite.definition.cases) == len(suite.shared)
    ):
        figures = {p.label: [p.figures.get((WHOLE_SUITE, m)) for m in measures] for p in papers}
        means = {
            label: {m: number(f.value if f else None) for m, f in zip(measures, own, strict=True)}
            for label, own in figures.items()
            if any(own)
        }
        yield _Block(f"All {len(suite.shared)}", list(suite.shared), means)


def _ours(suite: SuiteRuns, solver: str, cases: list[str]) -> dict[str, Cell]:
    means = suite.means.reset_index()
    own = suite.average(means[means.case.isin(cases)]).loc[solver]
    return {measure: number(own.get(measure)) for measure in _measures(suite)}

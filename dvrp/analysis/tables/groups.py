"""Our means beside the papers', for a suite whose table has a row for each group and Dod."""

from dvrp.analysis.comparison.measures import MEASURES
from dvrp.analysis.comparison.rows import group_rows
from dvrp.analysis.comparison.suites import MEANS, SuiteRuns
from dvrp.analysis.formatting import counted, spanned
from dvrp.analysis.tables.printed import PARTIAL, group_sizes, printed_mean, printed_measures
from dvrp.analysis.tables.table import EMPTY, Cell, Column, Table, measured, number
from dvrp.instances.suites.published import Group, Published

_OUR_MEASURES = ("refused", "vehicles", "distance", "decision_mean")

Rows = dict[Group, list[str]]


def literature_table(suite: SuiteRuns, solvers: list[str]) -> Table:
    """A line for each method and statistic, with its means over the groups that papers print.

    Only groups that we have run in full count, unless there is none.
    """
    complete = _complete_rows(suite)
    compared, rows = complete or _printed_rows(suite), []
    measures = list(dict.fromkeys([*_OUR_MEASURES, *printed_measures(suite)]))
    for statistic in ("mean", "best") if suite.means.seeds.max() > 1 else ("mean",):
        means = _means(suite, statistic, compared)
        for solver in solvers:
            seeds = spanned(suite.means.seeds.xs(solver, level="solver").unique(), "run")
            name = Cell(solver, notes=() if complete else (PARTIAL,))
            rows.append([name, Cell("ours"), Cell(f"{statistic} of {seeds}")])
            rows[-1] += [_ours(m, means[solver][m]) for m in _OUR_MEASURES]
            rows[-1] += [EMPTY] * (len(measures) - len(_OUR_MEASURES))
    ours = len(rows)
    for statistic in ("mean", "best", "unstated"):
        for paper in (paper for paper in suite.published if paper.statistic == statistic):
            which = f"{statistic} of {paper.runs} runs" if paper.runs else "not stated"
            rows.append([Cell(paper.method, notes=paper.doubts), Cell("published"), Cell(which)])
            rows[-1] += [_printed(suite, paper, compared, measure) for measure in measures]
    columns = [Column(label, text=True) for label in ("Method", "Source", "Statistic")]
    columns += [Column(MEASURES[measure].heading) for measure in measures]
    extent = (
        _extent(suite, complete)
        if complete
        else f"the {counted(len(compared), 'row')} of which we have a part"
    )
    remarks = [*(MEASURES[measure].about for measure in measures), suite.layout.remark]
    caption = " ".join([f"Means over {extent}.", *filter(None, remarks)])
    rules = {len(solvers), ours}
    table = Table("literature", "Against the literature", caption, columns, rows, rules=rules)
    return table.without_zeros()


def literature_sentence(suite: SuiteRuns, solver: str) -> str:
    """Set the solver's means beside the best published mean, over the complete groups."""
    if not (complete := _complete_rows(suite)):
        return "No group is complete at any Dod, so the published means are only a rough guide."
    ours = _means(suite, "mean", complete)[solver]
    second = "distance" if "distance" in printed_measures(suite) else "vehicles"
    results = [
        (paper, [_printed(suite, paper, complete, measure) for measure in ("refused", second)])
        for paper in suite.published
        if paper.statistic == "mean"
    ]
    paper, cells = min(results, key=lambda result: [cell.value for cell in result[1]])
    doubt = " (in doubt)" if paper.doubts or any(cell.notes for cell in cells) else ""
    level = ("a distance of {:.2f}" if second == "distance" else "{:.2f} vehicles").format
    return (
        f"Over {_extent(suite, complete)}, {solver} has "
        f"{ours['refused']:.2f} refused and {level(ours[second])}; the best published mean, "
        f"{paper.method}'s, has {cells[0].text} and {cells[1].text}{doubt}."
    )


def has_published_rows(suite: SuiteRuns) -> bool:
    return bool(_printed_rows(suite))


def _ours(measure: str, value: float) -> Cell:
    return measured(value, 2) if MEASURES[measure].kind == "time" else number(value)


def _printed(suite: SuiteRuns, paper: Published, rows: Rows, measure: str) -> Cell:
    cell = printed_mean(suite, paper, [case for cases in rows.values() for case in cases], measure)
    return cell._replace(notes=tuple(note for note in cell.notes if note != PARTIAL))


def _printed_keys(suite: SuiteRuns) -> set[str | Group]:
    return {key for paper in suite.published for key, _ in paper.figures}


def _printed_rows(suite: SuiteRuns) -> Rows:
    known = _printed_keys(suite)
    rows = group_rows(suite).items()
    return {group: cases for group, cases in rows if group in known or known.issuperset(cases)}


def _partial(suite: SuiteRuns, rows: Rows) -> dict[Group, int]:
    """The full size of each row that papers give only as a whole, and we have only in part."""
    known, sizes = _printed_keys(suite), group_sizes(suite)
    return {row: sizes[row] for row in rows if row in known and len(rows[row]) < sizes[row]}


def _complete_rows(suite: SuiteRuns) -> Rows:
    rows = _printed_rows(suite)
    partial = _partial(suite, rows)
    return {group: cases for group, cases in rows.items() if group not in partial}


def _extent(suite: SuiteRuns, rows: Rows) -> str:
    """The words for what these rows cover, as in `all groups and Dods`."""
    if not _printed_keys(suite).issuperset(rows):
        return f"the {counted(sum(map(len, rows.values())), 'case')} with published figures"
    if len(rows) == len(group_sizes(suite)):
        return "all groups and Dods"
    return f"the {counted(len(rows), 'row')} of group and Dod that we have in full"


def _means(suite: SuiteRuns, statistic: str, rows: Rows) -> dict[str, dict[str, float]]:
    picked = suite.pick(statistic)[MEANS].reset_index()
    chosen = picked[picked.case.isin([case for cases in rows.values() for case in cases])]
    by_solver: dict[str, dict[str, float]] = suite.average(chosen).to_dict("index")
    return by_solver

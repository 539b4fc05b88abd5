"""The table of results: cases or groups by contenders, with deviations, signs and the papers."""

from dataclasses import replace

from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.gaps import reference_name
from dvrp.analysis.comparison.literature import references
from dvrp.analysis.comparison.measures import measure_of
from dvrp.analysis.comparison.rows import rows_of
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import counted, listed
from dvrp.analysis.tables.entries import Choice, Entries
from dvrp.analysis.tables.findings import SIGNS
from dvrp.analysis.tables.table import DIGIT_SPACE, EMPTY, Cell, Column, Table, number
from dvrp.errors import InputError

_MOST_ABREAST = 6
"""With more columns of numbers, each measure gets a line of its own."""
_MOST_CASES, _MOST_LINES = 30, 45
"""What the usual table holds at most, so that it fits a page."""
_TITLES = {
    "cases": "by case",
    "groups": "by group",
    "dods": "by Dod",
    "groups-dods": "by group and Dod",
    "mean": "overall",
}

Shown = dict[int, list[str]]
"""The measures of each method that has any, by its position among a row's entries."""
Body = tuple[list[Column], list[list[Cell]]]


def usual_rows(suite: SuiteRuns) -> str:
    """The kind of rows that a suite's table has by default: groups, cases or only the mean."""
    groups, many = len(rows_of(suite, "groups")), len(suite.shared) > _MOST_CASES
    gathered = suite.layout.rows == "groups" and groups < len(suite.shared)
    if gathered and (suite.published or (many and groups > 1)):
        return "groups"
    return "mean" if many else "cases"


def usual_measures(suite: SuiteRuns, rows: str) -> list[str]:
    """The measures that a suite's table shows by default.

    They are the refusals and the layout's measures, without times. A long table also drops the
    vehicles.
    """
    length = suite.cost_column
    own = {"distance": length, "gap": "gap" if references(suite) else length}
    names = [own.get(name, name) for name in ("refused", *suite.layout.measures)]
    names = [name for name in dict.fromkeys(names) if measure_of(name).kind != "time"]
    if suite.runs.refused_unreachable.any() and not suite.published:
        names.insert(1, "refused_unreachable")
    long = len(names) * len(rows_of(suite, rows)) > _MOST_LINES
    return [name for name in names if not (long and name == "vehicles")]


def results_table(suite: SuiteRuns, found: Findings, choice: Choice, name: str) -> Table:
    """Build the table of results that `choice` describes.

    There must be at least one case that every contender has finished.
    """
    entries = Entries(suite, found, choice)
    shown, zeros = _shown(entries)
    if not shown:
        raise InputError(f"these runs have no figures for {listed(choice.measures)}")
    measures = [m for m in choice.measures if any(m in own for own in shown.values())]
    abreast = len(measures) > 1 and sum(map(len, shown.values())) <= _MOST_ABREAST
    columns, rows = _abreast(entries, shown) if abreast else _stacked(entries, shown, measures)
    lines = len(rows) // len(entries.rows)
    firsts = [names[0] for names, _ in entries.rows]
    rules = {lines * len(entries.cases), len(rows)}
    if lines > 2 or len(entries.keys) > 1:
        rules |= {lines * k for k in range(1, len(firsts)) if firsts[k] != firsts[k - 1]}
    keys = len(entries.keys) + (lines > 1)
    rows = aligned(rows) + _records(entries, columns, keys)
    what = "Results" if choice.statistic == "mean" else f"{choice.statistic.capitalize()} runs"
    title = f"{what} on {found.scores.title}, {_TITLES[choice.rows]}"
    caption, legend = _caption(entries, measures), _legend(entries, measures, zeros)
    table = Table(name, title, caption, columns, rows, keys, rules, legend, lines)
    return replace(table, data=Table(name, title, caption, *_for_csv(entries, shown)))


def _shown(entries: Entries) -> tuple[Shown, list[str]]:
    """The measures to show for each method, and those left out for being zero throughout."""
    methods, measures = range(len(entries.rows[0][1])), entries.choice.measures
    values = {
        (k, m): {row[k].cells[m].value for _, row in entries.rows} - {EMPTY.value}
        for k in methods
        for m in measures
    }
    present = [m for m in measures if any(values[k, m] for k in methods)]
    zeros = [m for m in present if not any(values[k, m] - {0} for k in methods)]
    zeros = zeros if len(zeros) < len(present) else []
    shown = {k: [m for m in measures if values[k, m] and m not in zeros] for k in methods}
    return {k: own for k, own in shown.items() if own}, zeros


def _method(entries: Entries, position: int) -> Column:
    """The column of the solver or paper at this position among a row's entries."""
    solvers = entries.choice.solvers
    if position < len(solvers):
        return Column(solvers[position])
    paper = entries.choice.papers[position - len(solvers)]
    usual = paper.statistic in (entries.choice.statistic, "unstated")
    alone = sum(other.method == paper.method for other in entries.choice.papers) == 1
    label = paper.method if usual and alone else paper.label
    return Column(label, "Published", published=True, notes=paper.doubts)


def _under(method: Column, labels: list[str]) -> list[Column]:
    """Columns with these labels, grouped under the method's name."""
    group = method.label + " (published)" * method.published
    return [
        method._replace(label=label, group=group, notes=() if k else method.notes)
        for k, label in enumerate(labels)
    ]


def _abreast(entries: Entries, shown: Shown) -> Body:
    """Lay the table out with each method's measures side by side."""
    columns = [Column(key, text=True) for key in entries.keys]
    for k, own in shown.items():
        columns += _under(_method(entries, k), [measure_of(m).heading for m in own])
    rows = [
        [*map(Cell, names), *(row[k].cells[m] for k, own in shown.items() for m in own)]
        for names, row in entries.rows
    ]
    return columns, rows


def _stacked(entries: Entries, shown: Shown, measures: list[str]) -> Body:
    """Lay the table out with a column for each method, and a line for each measure."""
    several = len(measures) > 1
    columns = [Column(key, text=True) for key in (*entries.keys, *["Measure"] * several)]
    columns += [_method(entries, k)._replace(own_notes=True) for k in shown]
    rows = [
        [Cell("" if line else name) for name in names]
        + [Cell(measure_of(measure).heading)] * several
        + [row[k].cells[measure] for k in shown]
        for names, row in entries.rows
        for line, measure in enumerate(measures)
    ]
    return columns, rows


def _for_csv(entries: Entries, shown: Shown) -> Body:
    """Lay the table out for CSV, with deviations and signs in columns of their own."""
    columns = [Column(key, text=True) for key in entries.keys]
    rows = [list(map(Cell, names)) for names, _ in entries.rows]
    for k, measures in shown.items():
        own, cells = [row[k] for _, row in entries.rows], dict[str, list[Cell]]()
        for measure in measures:
            heading = measure_of(measure).heading
            cells[heading] = [entry.cells[measure] for entry in own]
            if any(entry.cells[measure].deviation for entry in own):
                cells[f"{heading} SD"] = [number(entry.deviations[measure]) for entry in own]
        if any(entry.sign for entry in own):
            cells["Sign"] = [Cell(SIGNS.get(entry.sign, "")) for entry in own]
        columns += _under(_method(entries, k), list(cells))
        for row, *more in zip(rows, *cells.values(), strict=True):
            row += more
    return columns, rows


def aligned(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Pad the deviations and signs down each column to one width, so that the numbers line up."""
    columns = []
    for cells in zip(*rows, strict=True):
        width = max(len(cell.deviation) for cell in cells)
        blank = DIGIT_SPACE * any(cell.sign for cell in cells)
        padded = (
            c._replace(deviation=c.deviation.ljust(width, DIGIT_SPACE), sign=c.sign or blank)
            for c in cells
        )
        columns.append(tuple(padded) if width or blank else cells)
    return [list(row) for row in zip(*columns, strict=True)]


def _records(entries: Entries, columns: list[Column], keys: int) -> list[list[Cell]]:
    """The rows of wins, ties and losses. A contender's stand in the last of its columns."""
    owners = ["" if column.published else column.group or column.label for column in columns[keys:]]
    lasts = [name * (name != after) for name, after in zip(owners, [*owners[1:], ""], strict=True)]
    rows = []
    for kind, counts in entries.records.items():
        labels = ["W/T/L", kind, *[""] * (keys - 2)] if keys > 1 else [f"W/T/L {kind}"]
        texts = ["/".join(map(str, counts.get(name, ()))) for name in lasts]
        rows.append(list(map(Cell, labels + texts)))
    return rows


def _caption(entries: Entries, measures: list[str]) -> str:
    suite, statistic = entries.suite, entries.choice.statistic
    lead = f"{measure_of(measures[0]).heading}: " if len(measures) == 1 else ""
    if statistic != "mean":
        text = f"each case's {statistic} of {entries.found.seeds}"
    elif any(cell.deviation for entry in entries.rows[0][1] for cell in entry.cells.values()):
        text = f"mean ± standard deviation over {entries.found.seeds}"
    else:
        text = f"from {entries.found.seeds}"
    caption = f"{lead}{text}." if lead else f"{text[0].upper()}{text[1:]}."
    return caption + f" Gaps are to {reference_name(suite)}." * ("gap" in measures)


def _legend(entries: Entries, measures: list[str], zeros: list[str]) -> str:
    suite, found, choice = entries.suite, entries.found, entries.choice
    order, refusals = ", then ".join(suite.criteria), bool(suite.runs.refused.any())
    parts = [f"Runs rank by {order}."] * (choice.statistic != "mean")
    if len(choice.solvers) > 1:
        among = "; for lengths, among those that refuse fewest" * refusals
        parts.append(f"Bold marks the best of ours{among}.")
    row = "case" if choice.rows == "cases" else "row"
    tests, signs = [], counted(len(entries.row_signs), "such test")
    if entries.row_signs:
        tests.append(
            f"for a {row}, Wilcoxon's rank-sum test over the seeds, "
            f"with Holm's correction for {signs}"
        )
    if entries.control and found.friedman:
        tests.append(
            f"for the mean, the signed-rank test over the {found.scores.unit}s, "
            f"with Holm's correction for {found.family}"
        )
    if tests:
        parts.append(
            f"+ / - / ~: significantly better than {entries.control}, worse, or neither, by "
            f"{order}, at the {found.alpha:g} level ({'; '.join(tests)})."
        )
    if entries.row_signs and entries.too_few_seeds:
        parts.append(f"With so few seeds, no single {row} can be significant.")
    if entries.records:
        units = counted(found.scores.units, found.scores.unit)
        signs = ", and by the signs" * ("signs" in entries.records)
        parts.append(
            f"W/T/L: wins, ties and losses against {entries.control}, by the means of "
            f"{units}{signs}."
        )
    parts += dict.fromkeys(measure_of(measure).about for measure in measures)
    parts.append(suite.units_of(map(measure_of, measures)))
    parts += [suite.averaging] * ("Group" not in entries.keys)
    if "refused" in zeros:
        parts.append("Nothing was refused.")
    elif refusals and "refused" not in measures:
        parts.append("Some runs refused requests, which shortens their routes.")
    if others := [measure_of(measure).heading for measure in zeros if measure != "refused"]:
        parts.append(f"All zero, and left out: {listed(others)}.")
    parts += [suite.layout.remark] * bool(choice.papers)
    return " ".join(filter(None, parts))

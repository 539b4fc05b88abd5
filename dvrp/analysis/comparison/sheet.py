"""A user's own table: cases by methods, or else a row for each run."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.runs import COLUMNS, KEY, RESULTS, origin_of
from dvrp.analysis.comparison.scores import Scores
from dvrp.analysis.formatting import counted, listed
from dvrp.errors import InputError
from dvrp.files.numbers import is_number
from dvrp.files.sheets import Row
from dvrp.files.tables import Table, read_table
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.suites.benchmarks import SUITES

_MISSING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "na", "n/a", "#n/a", "nan", "null"}
_NUMBERS = {*RESULTS, "cost", "cpu_seconds", "decision_mean", "dod", "seed"}
_NUMBERS |= {
    "slices",
    "cutoff",
    "commitment",
    "fleet",
    "customers",
    "served_percent",
    "refused_unreachable",
}
_LARGEST = 1e150
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[-+\d\s.,'%eE]*")
_CASE_HEADERS = {"case", "instance", "dataset", "data set", "problem", "benchmark", "name"}
_NUMBERING = re.compile(
    r"|#|n|no\.?|nr\.?|id|index|number|seed|run|rep|trial|fold|size|day|year|unnamed: 0"
    r"|(case|inst|problem|data|test|scenario|function)\w*\.?( (no\.?|nr\.?|id|number|#))?"
)
_STATISTICS = re.compile(
    r"averages?|avg|ave|aver|mean|geomean|gmean|median|std|stdev|stddev|sd|deviation|variance"
    r"|(sub)?totals?|sum|overall|wins?|losses|ties|summe|gesamt|mittel(wert)?|durchschnitt"
    r"|moyenne|promedio|media|\u00f8|\u03c3|\u03bc|cnv|ctd"
)
_MEASURES = re.compile(
    r"min(imum)?|max(imum)?|best|worst|ranks?|gap|count|range|st|dev|var|se|sem|ci|iqr|cv|all|better"
    r"|worse|equal|standard|error|p|value|time|cpu|number|no|of|to|bks|solved|found|s|w|t|l|95"
)
"""A label that is made of these alone is a summary's. One word of `_STATISTICS` is enough."""
_NOT_METHODS = re.compile(
    r"n|size|customers|nodes|vehicles|capacity|seed|run|bks|opt(imum|imal)?|diff(erence)?|ratio"
)
_SIDE_MEASURES = re.compile(
    r"(run|cpu|wall|exec)?times?|cpu|wall|t|s|ms|secs?|seconds|mins?|minutes|hours|duration|elapsed"
    r"|zeit|laufzeit|temps|tiempo|std|stdev|sd|gap|vehicles|nv|iters?|iterations|memory"
)
"""Words that make a column a method's time or spread, and not its score."""
_BUDGET = re.compile(r"=|(?<![a-z\d])\d+[ _-]?(s|ms|secs?|seconds|min\w*|hours|iter\w*)\b")
_LETTER = re.compile(r"[(\[]s[)\]]|^t[ _(]|_t$")
_TRUTH = dict.fromkeys(("true", "1", "1.0", "yes", "wahr", "vrai"), True) | dict.fromkeys(
    ("false", "0", "0.0", "no", "falsch", "faux", ""), False
)


def holds_runs(table: pd.DataFrame) -> bool:
    return {*KEY, *RESULTS} <= set(table.columns)


def read_sheet(path: Path, measures: Collection[str] = ()) -> pd.DataFrame:
    """Read a user's table, which holds either runs or scores by case.

    Runs keep these further `measures`. A missing value is NaN.
    """
    table = read_table(path)
    for title in table.titles:
        text = quoted(" ".join(filter(None, title.cells)))
        warn(f"{text} stands above the header, and is not used", path, title.line)
    names = [folded(name) for name in table.header]
    if {*KEY, *RESULTS} <= set(names):
        return _runs(table, names, measures)
    if {"case", "solver"} <= set(names):
        raise table.error(f"a table of runs needs the columns {listed([*KEY, *RESULTS])}")
    if len(names) < 2:
        raise table.error("the first column names the case, and each further one is a method")
    table = _without_summaries(_without_margin(table))
    names = names[: len(table.header)]
    first, worded = _case_column(table), _worded_columns(table)
    if first is not None:
        table = _without_summaries(table, first)
    methods = [c for c in range(len(names)) if c != first and (c or names[0])]
    headers = [table.header[column] for column in methods]
    for k, column in enumerate(methods):
        if not headers[k] or headers[k] in headers[:k]:
            raise table.error("each method needs a name of its own", column=column)
    lines: dict[str, int] = {}
    for row in table.rows:
        if not (case := f"line {row.line}" if first is None else row.cells[first]):
            raise table.error("the row names no case", row)
        if lines.setdefault(case, row.line) != row.line:
            cause = f"case {quoted(case)} is on line {lines[case]} too; give one row for each case"
            raise table.error(cause, row)
    values = [
        [np.nan if column in worded else _number(table, row, column) for column in methods]
        for row in table.rows
    ]
    scores = pd.DataFrame(values, index=list(lines), columns=headers)
    _warn_of_doubts(scores, table)
    return scores


def indexed_by_case(table: pd.DataFrame) -> pd.DataFrame:
    """A caller's data frame as `read_sheet` would give it."""
    if table.shape[1] and not pd.api.types.is_numeric_dtype(table.iloc[:, 0]):
        table = table.set_index(table.columns[0])
    table = table.rename(index=str, columns=str)
    if summaries := _summaries(list(table.index)):
        warn(f"these rows are summaries, and are left out: {some(summaries)}", "the table")
        table = table.drop(index=summaries)
    for kind, names in (("case", table.index), ("method", table.columns)):
        if names.has_duplicates:
            raise InputError(f"the {kind} '{names[names.duplicated()][0]}' occurs twice")
    try:
        table = table.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the scores must be numbers: {error}") from error
    if (table.abs() > _LARGEST).any(axis=None):
        raise InputError("the scores must be finite numbers, or NaN where one is missing")
    return table


def without_side_measures(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Leaves out columns such as `tabu_time` beside `tabu`, and names those that only may be."""
    certain, doubtful = _side_measures(list(table))
    if certain:
        cause = f"these columns hold times or other measures, and are left out: {some(certain, 30)}"
        warn(f"{cause}. To compare them, name them with --solver", name)
    if doubtful:
        cause = f"these columns are compared as methods: {some(doubtful, 30)}"
        warn(f"{cause}. If they hold times or other measures, use --exclude", name)
    return table.drop(columns=certain)


def _side_measures(names: list[str]) -> tuple[list[str], list[str]]:
    """The columns that name a measure: those that belong to another column, and the rest."""
    spaced = {
        name: folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=Time)", " ", name)) for name in names
    }
    words = {name: re.findall(r"[^\W_]+", text) for name, text in spaced.items()}
    stems = {name: {w for w in words[name] if not _SIDE_MEASURES.fullmatch(w)} for name in names}
    # A letter counts only as a unit, `(s)`, or as `t_tabu`. ALNS-S and `sa 60 s` are methods.
    marked = [
        name
        for name in names
        if not _BUDGET.search(spaced[name])
        and (
            any(len(w) > 1 for w in set(words[name]) - stems[name]) or _LETTER.search(spaced[name])
        )
    ]
    scores = [set(words[name]) for name in names if name not in marked]
    certain = [name for name in marked if any(stems[name] <= other for other in scores)]
    return certain, [name for name in marked if scores and name not in certain]


def _without_margin(table: Table) -> Table:
    """Leaves out what stands to the right of the last heading, such as sums or notes."""
    width = max(k for k, name in enumerate(table.header, start=1) if name)
    if width in (1, len(table.header)):
        return table
    cause = f"the columns after {quoted(table.header[width - 1])} have no heading, and are left out"
    warn(cause, table.path, table.header_line)
    rows = [Row(row.line, row.cells[:width]) for row in table.rows if any(row.cells[:width])]
    return replace(table, header=table.header[:width], rows=rows)


def table_scores(name: str, table: pd.DataFrame, higher_is_better: bool) -> Scores:
    notes = []
    if len(empty := table.columns[table.isna().all()]):
        notes.append(f"Left out, having no score at all: {listed(empty)}.")
        table = table.drop(columns=empty)
    if len(left := table.index[table.isna().any(axis=1)]):
        who = listed(table.columns[table.isna().any()])
        notes.append(
            f"Left out for want of a score from {who}: {counted(len(left), 'case')} "
            f"({listed(left)})."
        )
        table = table.drop(index=left)
    origins = [origin_of(case) for case in table.index]
    held = {origin.suite for origin in origins}
    titles = [suite.title for suite in SUITES.values() if suite.name in held and suite.published]
    if len(titles) > 1:
        notes.append(f"The table holds cases of {listed(titles)}, and is tested as one.")
    bases, scores = [origin.base for origin in origins], {"score": table.to_numpy(float)}
    return Scores(
        name,
        list(table),
        bases,
        scores,
        ("score",),
        higher_is_better,
        notes=notes,
        left_out=len(left),
    )


def _summaries(labels: list[str]) -> list[str]:
    """The labels that name a summary, such as a mean, and not a case or a method.

    'Avg.', 'Std. dev.' and '# best' do; 'mean-shift', 'gap1' and 's' do not. 'Mean C1' does too,
    unless there are no other cases than such means.
    """
    plain, qualified = [], []
    for label in labels:
        parts = re.findall(r"[^\W_]+", folded(label))
        words = re.findall(r"[^\s.,:;()\[\]/%#*]+", folded(label))
        stated = any(map(_STATISTICS.fullmatch, words[:1] + words[-1:]))
        if all(_STATISTICS.fullmatch(part) or _MEASURES.fullmatch(part) for part in parts):
            plain += [label] if stated or len("".join(parts)) > 2 else []
        elif stated:
            qualified.append(label)
    return plain if len(plain) + len(qualified) == len(labels) else plain + qualified


def _without_summaries(table: Table, column: int | None = None) -> Table:
    """Leave out the rows that sum up the others, with a warning.

    A row's label is in the `column`, or else in the first cell that is filled.
    """
    labels = [
        next(filter(None, row.cells)) if column is None else row.cells[column] for row in table.rows
    ]
    rows, summaries = [], set(_summaries(labels))
    for row, label in zip(table.rows, labels, strict=True):
        if label in summaries:
            warn(f"the row {quoted(label)} is a summary, and is left out", table.path, row.line)
        else:
            rows.append(row)
    if not rows:
        raise table.error("the table has only summaries, and no cases")
    return replace(table, rows=rows)


def _warn_of_doubts(scores: pd.DataFrame, table: Table) -> None:
    """Warn of columns that may be no method, and of a last row that may be no case.

    They are compared all the same, since the doubt may be wrong.
    """
    if all(map(is_number, scores.columns)):
        cause = f"the methods are called {some(list(scores.columns))}. Is the header missing?"
        warn(cause, table.path, table.header_line)
    odd = [name for name in scores if _NOT_METHODS.fullmatch(folded(name))]
    sides = set().union(*_side_measures(list(scores)))
    if odd := [name for name in odd + _summaries(list(scores)) if name not in sides]:
        cause = f"these columns are compared as methods: {some(odd)}. Delete those that are none"
        warn(cause, table.path, table.header_line)
    above, last = scores.iloc[:-1].dropna(axis=1), scores.iloc[-1]
    for name, values in (("mean", above.mean()), ("sum", above.sum())):
        if len(above) > 2 and len(values) and np.allclose(last[values.index], values, rtol=1e-3):
            cause = f"{quoted(scores.index[-1])} is read as a case, but is the {name} of the others"
            warn(cause, table.path, table.rows[-1].line)
            break


def _number(table: Table, row: Row, column: int) -> float:
    if folded(row.cells[column]) in _MISSING:
        return np.nan
    value = table.number(
        row, column, row.cells[column].rstrip(" %") if "%" in row.cells[column] else None
    )
    if abs(value) > _LARGEST:
        raise table.error("the number is too large", row, column)
    return value


def _worded_columns(table: Table) -> list[int]:
    """The columns with words and no number, such as remarks."""
    given = [
        [cell for row in table.rows if folded(cell := row.cells[column]) not in _MISSING]
        for column in range(len(table.header))
    ]
    return [c for c, cells in enumerate(given) if cells and not any(map(_NUMERIC.match, cells))]


def _case_column(table: Table) -> int | None:
    """Which column names the cases, if any does.

    It is the first, unless that holds scores or a data frame's row numbers.
    """
    header = folded(table.header[0])
    cells = [row.cells[0] for row in table.rows if folded(row.cells[0]) not in _MISSING]
    numeric = [cell for cell in cells if is_number(cell.rstrip(" %"))]
    whole = all(cell.isdigit() for cell in numeric)
    # Among decimals, a stray word is a faulty score. Among whole numbers, it is a name.
    named = not all(map(_NUMERIC.fullmatch, cells)) if whole else len(numeric) <= len(cells) / 2
    if header in _CASE_HEADERS or named or not numeric:
        return 0
    for column in _worded_columns(table):
        if folded(table.header[column]) in _CASE_HEADERS or (column == 1 and not header):
            return column
        if not whole and len(set(table.cells(column))) > len(table.rows) / 2:
            return column
    if _NUMBERING.fullmatch(header) or (whole and len(numeric) < len(cells)):
        return 0
    name = quoted(table.header[0])
    if whole and not _like_scores(table):
        cause = f"the numbers under {name} are read as the cases' names"
        warn(f"{cause}. If they are scores, add a first column 'case'", table.path)
        return 0
    cause = f"no column names the cases, so {name} is read as a method"
    warn(f"{cause}. If it names them, call it 'case'", table.path)
    return None


def _like_scores(table: Table) -> bool:
    """Whether the first column's whole numbers do not count rows, and are near the second's."""
    rows = [row for row in table.rows if row.cells[0].isdecimal() and is_number(row.cells[1])]
    first, second = (np.array([table.number(row, k) for row in rows]) for k in (0, 1))
    if len(set(first)) < len(first):
        return True
    if len(rows) < 2 or (np.diff(np.sort(first)) == 1).all():
        return False
    return bool(np.median(np.abs(first - second)) <= np.median(np.maximum(first, second)) / 2)


def _runs(table: Table, names: list[str], wanted: Collection[str]) -> pd.DataFrame:
    runs: dict[str, list[object]] = {}
    for column, name in enumerate(names):
        if name in _NUMBERS or name in wanted:
            runs[name] = [_number(table, row, column) for row in table.rows]
        elif name == "hindsight":
            for row in table.rows:
                if folded(row.cells[column]) not in _TRUTH:
                    raise table.error("expected true or false", row, column)
            runs[name] = [_TRUTH[folded(row.cells[column])] for row in table.rows]
        elif name in (*COLUMNS, "figures"):
            runs[name] = [row.cells[column] or None for row in table.rows]
    frame = pd.DataFrame(runs)
    if (unnamed := frame[KEY].isna().any(axis=1)).any():
        raise table.error("a run needs a case, a solver and a seed", table.rows[unnamed.argmax()])
    return frame

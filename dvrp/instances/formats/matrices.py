"""A square table of distances or travel times, with or without the ids around it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Literal

import numpy as np

from dvrp.errors import InputError
from dvrp.files.clock import counts_seconds, minutes_in, parse_clock
from dvrp.files.numbers import Mark, decimal_marks, is_number, parse_number, usual_mark
from dvrp.files.sheets import Row, read_sheets
from dvrp.files.tables import choose_sheet
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.formats.validation import report_unread
from dvrp.instances.options import ReadOptions
from dvrp.model.arrays import Floats

_EVIDENCE = 20
"""This many rows show which decimal mark the file uses."""
_CORNER = {"from", "to", "id", "name", "origin", "destination", "distance", "time", "km", "unnamed"}


def plain_id(cell: str) -> str:
    """An id without the '.0' that a spreadsheet may have added."""
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", cell)


def completed(
    matrix: Floats, path: str | Path, names: Sequence[object], line: int | None = None
) -> Floats:
    """Give a matrix a diagonal of zeros, and mirror it if only one triangle is filled in.

    A place with nothing but zeros is warned of by its name: a route planner writes them when it
    does not find an address. The matrix that is passed in may be changed.
    """
    if len(set(np.nan_to_num(matrix.diagonal()))) > 1:
        cause = "the diagonal is not 0, and is not used. Are rows and columns in the same order?"
        warn(cause, path, line)
    np.fill_diagonal(matrix, 0.0)
    lower, upper = (
        any((row[:k] > 0).any() for k, row in enumerate(side)) for side in (matrix, matrix.T)
    )
    if lower != upper:
        cause = f"there is nothing but 0 {'above' if lower else 'below'} the diagonal"
        warn(f"{cause}, so the matrix is read as symmetric", path, line)
        matrix = np.fmax(matrix, matrix.T)
    free = np.flatnonzero(~matrix.any(axis=0) | ~matrix.any(axis=1))
    if not matrix.any():
        warn("the matrix holds nothing but 0, so all travel is free", path, line)
    elif len(free):
        places = some([str(names[k]) for k in free.tolist()])
        warn(f"all travel to or from these places is 0: {places}", path, line)
    return matrix


def read_matrix(
    path: Path,
    ids: Sequence[str],
    options: ReadOptions,
    holds: Literal["distances", "times", "minutes"] = "distances",
) -> Floats:
    """Read the matrix of travel from row to column between the places `ids`, in that order.

    A file that has ids around its values may hold further places, and in any order. If it `holds`
    minutes, they are converted from a unit that the title or the corner names.
    """
    separator, titles, (first, *head), rows = _opened(path, options)
    if first.cells[0] not in ids and not is_number(first.cells[0]):
        titles.append(Row(first.line, first.cells[:1]))
    cells = [cell for row in head for cell in row.cells]
    unit = _unit_of(titles, holds == "minutes", path)
    factor = (minutes_in(unit) or 1.0) if holds == "minutes" else 1.0
    colon = None if holds == "distances" else _colon_factor(unit, cells, path)
    marks = decimal_marks(cells)
    mark = options.decimal or (marks.pop() if len(marks) == 1 else None)

    def parse(row: Row, columns: Sequence[int]) -> Floats:
        return _values(row, columns, mark, separator, path, factor, colon)

    size, header = len(ids), [plain_id(cell) for cell in first.cells]
    if labelled := set(ids) <= set(header) and bool(head):
        matrix = _with_header(first, chain(head, rows), ids, parse, path)
    elif len(header) == size and all(is_number(cell) for cell in header[1:]):
        body = islice(_of_width(size, chain([first], head, rows), path), size + 1)
        matrix = np.array([parse(row, range(size)) for row in body])
    else:
        lacking = quoted(next((each for each in ids if each not in header), ids[0]))
        cause = f"expected the ids of all places ({lacking} is missing), or a row of {size} numbers"
        raise InputError(cause, path, first.line)
    if len(matrix) != size:
        raise InputError(f"the matrix needs {size} rows, one for each place", path)
    as_saved = np.argsort([header.index(each) for each in ids]) if labelled else np.arange(size)
    square = np.ix_(as_saved, as_saved)
    matrix[square] = completed(matrix[square], path, [ids[k] for k in as_saved])
    if len(gaps := np.argwhere(np.isnan(matrix))):
        start, end = (quoted(ids[k]) for k in gaps[0])
        raise InputError(f"the value from {start} to {end} is missing", path)
    return matrix


def places_in(path: Path, ids: Sequence[str], options: ReadOptions) -> list[str]:
    """List the ids in the header of a matrix file, or none unless all of `ids` are among them."""
    _, _, (first, *head), _ = _opened(path, options)
    header = [plain_id(cell) for cell in first.cells]
    if not head or len(head[0].cells) == len(header):
        header = header[1:]
    places = list(filter(None, header))
    return places if set(ids) <= set(places) else []


def _opened(path: Path, options: ReadOptions) -> tuple[str, list[Row], list[Row], Iterator[Row]]:
    """The separator, the titles, the first rows of the matrix, and the rest."""
    sheet = choose_sheet(read_sheets(path, options.encoding), path)
    rows = map(_trimmed, sheet.rows)
    head = list(islice(rows, _EVIDENCE))
    widest = max(len(row.cells) for row in head)
    start = next(k for k, row in enumerate(head) if len(row.cells) >= widest - 1)
    start += len(head[start].cells) == 1 and start + 1 < len(head)
    return sheet.separator, head[:start], head[start:], rows


def _unit_of(titles: list[Row], in_minutes: bool, path: Path) -> str:
    """The unit of time that a title names. Titles that say anything else are reported."""
    unit = ""
    for row in titles:
        text = " ".join(filter(None, row.cells))
        words = re.findall(r"[^\W\d_]+", folded(text))
        units = {minutes_in(w): w for w in words if minutes_in(w) and (w[1:] or w == words[-1])}
        if layout := re.search(r"\b(hh?:mm(:ss)?|(mm?|min):(ss?|sec))\b", folded(text)):
            unit = layout[0]
        elif in_minutes and len(units) == 1 and not {"day", "days", "d"} & set(words):
            ((minutes, unit),) = units.items()
            if minutes != 1:
                warn(f"{quoted(text)} names a unit, so the times become minutes", path, row.line)
        elif not set(words) <= _CORNER:
            unit = units.get(1.0, unit)
            report_unread(text, path, row.line)
    return unit


def _colon_factor(unit: str, cells: list[str], path: Path) -> float:
    """The factor that turns a time like 2:30, parsed as h:mm, into the minutes that were meant.

    It is 1 / 60 if the times are mm:ss. If the file leaves that in doubt, the user is warned.
    """
    seconds = counts_seconds(unit, cells)
    times = [cell for cell in cells if ":" in cell and (m := parse_clock(cell)) and m.minutes]
    long = [cell for cell in times if not cell.startswith(("0:", "00:"))]
    if ":" not in unit and minutes_in(unit) != 60 and (seconds or len(long) > len(times) / 2):
        read, other = ("minutes and seconds", "h:mm") if seconds else ("hours and minutes", "mm:ss")
        cause = f"times like {quoted(long[0])} are read as {read}"
        warn(f"{cause}. If they are not, write {other} in the matrix's corner", path)
    return 1 / 60 if seconds else 1.0


def _with_header(
    top: Row,
    rows: Iterator[Row],
    ids: Sequence[str],
    parse: Callable[[Row, Sequence[int]], Floats],
    path: Path,
) -> Floats:
    """Read a matrix whose `top` row holds ids, in the order of `ids`. Rows may have ids or not."""
    header, first = [plain_id(cell) for cell in top.cells], next(rows)
    if len(first.cells) == len(header) + 1:
        header.insert(0, "")
    if len(set(named := list(filter(None, header)))) < len(named):
        raise InputError("an id appears twice in the header", path, top.line)
    position = {name: k for k, name in enumerate(header)}
    columns = [position[each] for each in ids]
    body = islice(_of_width(len(header), chain([first], rows), path), len(header) + 1)
    if min(columns) == 0 and len(header) == len(ids):
        values = [parse(row, range(len(ids))) for row in body]
        if len(values) == len(ids) - 1 and all(map(is_number, header)):
            return np.array([parse(top, range(len(ids))), *values])  # It only looked like ids.
        return (
            np.array(values)[np.ix_(columns, columns)] if len(values) == len(ids) else np.empty(0)
        )
    found: dict[str, Floats] = {}
    wanted = set(ids)
    for row in body:
        if (label := plain_id(next(filter(None, row.cells)))) in found:
            raise InputError(f"{quoted(label)} has a second row", path, row.line)
        if label in wanted:
            found[label] = parse(row, columns)
    if lacking := [each for each in ids if each not in found]:
        raise InputError(f"no row starts with the id {quoted(lacking[0])}", path)
    return np.array([found[each] for each in ids])


def _trimmed(row: Row) -> Row:
    while not row.cells[-1]:
        row.cells.pop()
    return row


def _of_width(width: int, rows: Iterator[Row], path: Path) -> Iterator[Row]:
    """Yield the rows, each `width` cells wide. A row may lack its last cell, as on the diagonal."""
    for row in rows:
        if not width - 1 <= len(row.cells) <= width:
            raise InputError(f"the row has {len(row.cells)} cells, not {width}", path, row.line)
        yield Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _values(
    row: Row,
    columns: Sequence[int],
    mark: Mark | None,
    separator: str,
    path: Path,
    factor: float,
    colon: float | None,
) -> Floats:
    """The row's numbers, with NaN for an empty cell. `colon` is None if it holds no times."""
    cells = [row.cells[k] for k in columns]
    if (mark or usual_mark(".", separator)) == ".":
        with suppress(ValueError):
            values = np.array(cells, dtype=float)
            if ((values >= 0) & (values < np.inf)).all():
                values *= factor
                return values
    values = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        try:
            if colon and ":" in cell and (moment := parse_clock(cell)) and not moment.day:
                values[k] = moment.minutes * (colon if cell.count(":") == 1 else 1.0)
            elif cell not in ("", "-"):
                values[k] = parse_number(cell, mark or usual_mark(cell, separator)) * factor
            if values[k] < 0:
                raise InputError(f"{cell} is negative")
        except InputError as error:
            raise InputError(f"column {columns[k] + 1}: {error.cause}", path, row.line) from None
    return values

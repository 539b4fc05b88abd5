"""A table with a header, from a CSV file or a workbook as people save them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from statistics import median_high

from dvrp.errors import InputError, suggestion
from dvrp.files.clock import minutes_in
from dvrp.files.numbers import (
    Mark,
    decimal_marks,
    is_ambiguous,
    is_number,
    parse_number,
    usual_mark,
)
from dvrp.files.sheets import Row, Sheet, read_sheets
from dvrp.files.text import folded, quoted, some, warn

MAX_ROWS = 1_000_000

_HEAD_ROWS = 60
"""The header is among this many rows."""
_SUMMARY = re.compile(
    r"((grand|sub|overall)[ -]?)?(totals?|sum|summe|gesamt|mean|average|avg|\u03c3)( ranks?)?[:.]?"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|°|deg(rees)?|k?m|mi|kg|lbs?|t|l|m3|pcs|units?|(hh?:)?mm(:ss)?|hhmm"
)


@dataclass(frozen=True, eq=False)
class Table:
    """A header and the rows below it, as text.

    Each row has its line in the file, and as many cells as the header. `titles` are the rows above
    the header.
    """

    path: str | Path
    header: list[str]
    header_line: int
    rows: list[Row]
    separator: str = ","
    decimal: Mark | None = None
    titles: list[Row] = field(default_factory=list)
    _marks: dict[int, Mark | None] = field(default_factory=dict)

    def number(self, row: Row, column: int, text: str | None = None) -> float:
        """The finite number in a cell, or in `text` if that is the numeric part of the cell."""
        text = row.cells[column] if text is None else text
        try:
            return parse_number(text, self._mark(column, text) if is_ambiguous(text) else None)
        except InputError as error:
            raise self.error(error.cause, row, column) from None

    def cells(self, column: int) -> list[str]:
        """The cells of a column that are not empty."""
        return [cell for row in self.rows if (cell := row.cells[column])]

    def error(self, cause: str, row: Row | None = None, column: int | None = None) -> InputError:
        """An error that names the place. Without a row, that is the header."""
        if column is not None:
            name = self.header[column]
            cause = f"column {quoted(name) if name else column + 1}: {cause}"
        return InputError(cause, self.path, row.line if row else self.header_line)

    def _mark(self, column: int, text: str) -> Mark | None:
        """Find the decimal mark that settles a number like 1,234.

        Unless the user gave it, the column shows it, or else the table, or at last the separator.
        """
        if self.decimal:
            return self.decimal
        if column not in self._marks:
            marks = decimal_marks(row.cells[column] for row in self.rows)
            if not marks and -1 not in self._marks:
                everywhere = decimal_marks(cell for row in self.rows for cell in row.cells)
                self._marks[-1] = everywhere.pop() if len(everywhere) == 1 else None
            self._marks[column] = marks.pop() if len(marks) == 1 else self._marks.get(-1)
        return self._marks[column] or usual_mark(text, self.separator)


def read_table(
    path: str | Path,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
    is_heading: Callable[[str], bool] | None = None,
    max_rows: int = MAX_ROWS,
) -> Table:
    """The table in a CSV file, or in a workbook's `sheet`. See `find_table`."""
    chosen = choose_sheet(read_sheets(path, encoding), path, sheet, is_heading)
    return find_table(chosen, path, decimal, is_heading, max_rows)


def find_table(
    chosen: Sheet,
    path: str | Path,
    decimal: Mark | None,
    is_heading: Callable[[str], bool] | None,
    max_rows: int,
) -> Table:
    """Find the header and the rows of the table in a sheet.

    Titles, empty rows and columns, a row of units and a last row of totals are passed over.

    `is_heading` recognises column names, which helps to find the header and the sheet.
    """
    head = list(islice(chosen.rows, _HEAD_ROWS))
    start = _header_position(head, is_heading)
    top, below = head[start], head[start + 1 :]
    header = top.cells
    if below and _holds_units(below[0]):
        units = [unit.strip("()[]-") for unit in below.pop(0).cells] + [""] * len(header)
        header = list(map(_with_unit, header, units))
    rows = list(islice(_body(chain(below, chosen.rows), top), max_rows + 2))
    while rows and _SUMMARY.fullmatch(folded(label := next(filter(None, rows[-1].cells)))):
        warn(f"the row {quoted(label)} is a summary, and is left out", path, rows.pop().line)
    if len(rows) > max_rows:
        raise InputError(f"the table has more than {max_rows} rows", path, rows[max_rows].line)
    if not rows:
        raise InputError("the table has no rows below its header", path, top.line)
    for row in rows:
        if chosen.separator and any(row.cells[len(header) :]):
            cause = f"the row has {len(row.cells)} cells, but the header has {len(header)}"
            raise InputError(f"{cause}; is a '{chosen.separator}' unquoted?", path, row.line)
    if chosen.separator == " " and all(len(row.cells) < len(header) for row in rows):
        cause = "the header has more words than any row has cells: put commas between the columns"
        raise InputError(cause, path, top.line)
    width = max(len(row.cells) for row in (top, *rows))
    header = header + [""] * (width - len(header))
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    used = [k for k, name in enumerate(header) if name or any(row.cells[k] for row in rows)]
    rows = [Row(row.line, [row.cells[k] for k in used]) for row in rows]
    if hidden := [row for row in rows if row.line in chosen.hidden_rows]:
        labels = some([next(filter(None, row.cells)) for row in hidden])
        cause = f"{len(hidden)} hidden row(s) are read like the others: {labels}"
        warn(f"{cause}. Delete those that do not belong", path, hidden[0].line)
    if names := [header[k] for k in used if any(k in span for span in chosen.hidden_columns)]:
        warn(f"hidden columns are read like the others: {some(names)}", path, top.line)
    header = [header[k] for k in used]
    return Table(path, header, top.line, rows, chosen.separator, decimal, head[:start])


def choose_sheet(
    sheets: list[Sheet],
    path: str | Path,
    name: str | None = None,
    is_heading: Callable[[str], bool] | None = None,
) -> Sheet:
    """The sheet of that name, or else the first visible one with a table. It has a row."""
    if name is not None and any(sheet.name for sheet in sheets):
        names = [sheet.name for sheet in sheets]
        if not (sheets := [sheet for sheet in sheets if folded(sheet.name) == folded(name)]):
            raise InputError(f"there is no sheet '{name}'.{suggestion(name, names)}", path)
    filled, tables = [], []
    for sheet in sorted(sheets, key=lambda sheet: sheet.hidden):
        if head := list(islice(sheet.rows, _HEAD_ROWS)):
            filled.append(sheet._replace(rows=chain(head, sheet.rows)))
            if is_heading:
                telling = max(_count(row, is_heading) for row in head) >= 2
            else:
                telling = any(_count(row, bool) > 1 and _count(row, is_number) for row in head)
            tables += filled[-1:] if telling else []
    if not filled:
        raise InputError("the file is empty", path)
    if len(tables) > 1:
        others = some([sheet.name for sheet in tables[1:]])
        warn(f"several sheets hold a table; '{tables[0].name}' is read, and not {others}", path)
    if (chosen := (tables or filled)[0]).hidden and name is None:
        warn(f"the sheet '{chosen.name}' is read, though it is hidden", path)
    return chosen


def _with_unit(name: str, unit: str) -> str:
    repeated = folded(name).endswith((f"({folded(unit)})", f"[{folded(unit)}]"))
    return f"{name} ({unit})" if name and unit and not repeated else name


def _holds_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(folded(cell)) or minutes_in(cell) for cell in row.cells if cell)


def _count(row: Row, test: Callable[[str], bool]) -> int:
    return sum(map(test, row.cells))


def _header_position(head: list[Row], is_heading: Callable[[str], bool] | None) -> int:
    """Find the header: the row with most known names, or else the fullest above the numbers."""
    if is_heading:
        known = [_count(row, is_heading) for row in head]
        if max(known) >= 2:
            return known.index(max(known))
    filled = [_count(row, bool) for row in head]
    usual = median_high(filled[len(filled) // 2 :])
    wide = [k for k, count in enumerate(filled) if count >= usual - 1 and count > usual / 2]
    wide = [k for k in wide if not head[k].cells[0].startswith("# ")] or wide
    numeric = next((k for k in wide if _count(head[k], is_number)), len(head))
    above = [k for k in wide if k < numeric]
    if not above and numeric and filled[numeric - 1] == usual - 1 == len(head[0].cells) - 1:
        return numeric - 1  # One column of values, and no name over the labels.
    if not above and 0 < numeric < len(head) and _heads_left_part(*head[numeric - 1 : numeric + 1]):
        return numeric - 1
    return max(above or wide[:1], key=filled.__getitem__)


def _heads_left_part(row: Row, below: Row) -> bool:
    """Whether a short row names the first columns, with sums or notes to their right."""
    width = max(k for k, cell in enumerate(row.cells, start=1) if cell)
    if width < 2 or not all(row.cells[1:width]) or _count(row, is_number) or not below.cells[0]:
        return False
    return width > 2 or not any(below.cells[width : width + 1])


def _body(rows: Iterable[Row], header: Row) -> Iterator[Row]:
    """Give the rows without comment lines, and without the header's repeats in joined files."""
    for row in rows:
        comment = row.cells[0].startswith("#") and not any(row.cells[1:])
        if not comment and row.cells != header.cells:
            yield row

"""The raw rows of a delimited text file, or of each sheet of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dvrp.errors import InputError
from dvrp.files.numbers import Exact
from dvrp.files.text import decode, read_bytes, tidy

if TYPE_CHECKING:
    import pandas as pd

_SEPARATORS = "\t;,|"
_MAX_SHEET_ROWS = 2**20
_MAX_UNPACKED_BYTES = 400 * 2**20
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s[^>]*?\bhidden=["'](?:1|true)["'][^>]*>""")
_EPOCHS = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
"""A workbook stores a time of 24:00 or later as a date just after one of these."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """The rows of a text file, or of one sheet of a workbook.

    `rows` is lazy, and leaves out empty rows. A text file has no `name`, and a workbook's sheet has
    no `separator`.
    """

    name: str
    separator: str
    rows: Iterator[Row]
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: tuple[range, ...] = ()
    """Rows count from 1, as lines do, and columns from 0."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: str | Path, encoding: str | None = None) -> list[Sheet]:
    """Read all sheets of a workbook, or a text file as one sheet. The content tells which it is."""
    content = read_bytes(path)
    if is_workbook(content):
        return workbook_sheets(content, path)
    return [text_sheet(decode(content, path, encoding), path)]


def text_sheet(text: str, path: str | Path) -> Sheet:
    """Split delimited text into rows, at the separator of a `sep=` line or else a guessed one."""
    if declared := re.match(r'"?sep=(.)"?[ ,;]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    return Sheet("", separator, _text_rows(text, separator, path))


def frame_sheet(frame: "pd.DataFrame") -> Sheet:
    """Turn a DataFrame into the sheet that saving it would give. A named index is a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = enumerate([list(frame.columns), *body], start=1)
    lines = (Row(line, [*map(_value_text, values)]) for line, values in rows)
    return Sheet("", "", (row for row in lines if any(row.cells)))


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, without a copy of the whole text."""
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _separator(text: str) -> str:
    """Guess the separator: the one that splits most of the first lines into equally many fields."""
    head = list(islice(filter(str.strip, lines_of(text[: 2**20])), 100))
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in head]

    def agreeing(separator: str) -> int:
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(counts.values(), default=0) + counts.total()

    best = max(_SEPARATORS, key=agreeing)
    return best if agreeing(best) else " "


def _text_rows(text: str, separator: str, path: str | Path) -> Iterator[Row]:
    # Spaces after a closing quote are harmless, but the strict reader would refuse them.
    padding = re.compile(rf'(?<=[^"{re.escape(separator)} ]") +(?={re.escape(separator)}|$)')
    lines = (padding.sub("", line) if '" ' in line else line for line in lines_of(text))
    line = 1
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        for fields in reader:
            if any(cells := [tidy(field) for field in fields]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"the row cannot be split; check its quotes ({error})", path, line
        ) from None


def workbook_sheets(content: bytes, path: str | Path) -> list[Sheet]:
    """Open the sheets of an .xlsx workbook, hidden ones too. Other workbooks are an error."""
    if not content.startswith(b"PK"):
        raise InputError("an old or encrypted workbook: save it as plain .xlsx or as CSV", path)
    from openpyxl.reader.excel import ExcelReader

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES // 2**20} MB")
        values, formulas = (
            ExcelReader(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        with warnings.catch_warnings(action="ignore"):
            values.read()
            formulas.read()
            parts = {sheet.name: link.target for sheet, link in values.parser.find_sheets()}
        return [
            Sheet(
                sheet.title,
                "",
                _sheet_rows(sheet, source, path),
                sheet.sheet_state != "visible",
                *_hidden(values.archive.read(parts[sheet.title])),
            )
            for sheet, source in zip(values.wb.worksheets, formulas.wb.worksheets, strict=True)
        ]
    except Exception as error:  # A damaged archive makes openpyxl raise errors of any type.
        raise InputError(f"cannot be read as an .xlsx workbook: {error}", path) from error


def _hidden(xml: bytes) -> tuple[frozenset[int], tuple[range, ...]]:
    """The hidden rows and columns, which openpyxl does not give when it reads lazily."""
    rows, columns = set(), []
    for tag in _HIDDEN.finditer(xml):
        numbers = {name: int(value) for name, value in re.findall(rb"(\w+)=.([0-9]+)", tag[0])}
        if tag[1] == b"col":
            columns.append(range(numbers[b"min"] - 1, numbers[b"max"]))
        elif b"r" in numbers:
            rows.add(numbers[b"r"])
    return frozenset(rows), tuple(columns)


def _sheet_rows(values: Any, formulas: Any, path: str | Path) -> Iterator[Row]:
    values.reset_dimensions()
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    try:
        for line, (row, sources) in enumerate(islice(pairs, _MAX_SHEET_ROWS), start=1):
            if any(cells := list(map(_cell_text, row, sources))):
                yield Row(line, cells)
    except Exception as error:
        raise InputError(f"sheet '{values.title}' is damaged: {error}", path) from error


def _cell_text(cell: Any, source: Any) -> str:
    """Give the text of a workbook's cell. `source` is the same cell with its formula.

    A formula that was never computed stays a formula, so that it does not pass for empty.
    """
    value = cell.value
    if value is None:
        return str(source) if source is not None and cell.data_type == "n" else ""
    if isinstance(value, datetime) and value.year in _EPOCHS:
        value -= _EPOCHS[value.year]
    return _value_text(value)


def _value_text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return tidy(str(value))

"""Reads the tables of a benchmark whose files have fixed headings."""

import csv
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dvrp.errors import InputError
from dvrp.files.text import quoted, read_text


def read_records(
    path: Path, columns: Mapping[str, Callable[[str], Any]], separator: str = ","
) -> list[tuple[Any, ...]]:
    """Read these columns as a tuple for each row, converting each cell by its column's function.

    A function refuses a cell with a `ValueError`, or with a `KeyError` if it is an unknown id.
    """
    rows = csv.DictReader(read_text(path).splitlines(), delimiter=separator, restval="")
    if lacking := [name for name in columns if name not in (rows.fieldnames or ())]:
        raise InputError(f"the column '{lacking[0]}' is missing", path, 1)

    def value(name: str, cell: str) -> Any:
        try:
            return columns[name](cell.strip())
        except (KeyError, ValueError) as error:
            fault = "is not known" if isinstance(error, KeyError) else "cannot be read"
            cause = f"column '{name}': {quoted(cell)} {fault}"
            raise InputError(cause, path, rows.line_num) from None

    if not (records := [tuple(value(name, row[name]) for name in columns) for row in rows]):
        raise InputError("the table has no rows below its header", path, 1)
    return records

"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from dvrp.errors import InputError
from dvrp.files.text import quoted

Mark = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Exact(str):
    """The text of a workbook's numeric cell. Its point is always a decimal point."""


def parse_number(text: str, mark: Mark | None = ".") -> float:
    """Read a finite number with either decimal mark, or raise `InputError`.

    The decimal `mark` only settles the likes of 1,234. None refuses them.
    """
    plain = _spelled_plainly(text)
    if is_ambiguous(text):
        if mark is None:
            whole, decimal = re.sub("[.,]", "", plain), plain.replace(",", ".")
            fix = f"write {whole} or {plain}0, or give 'decimal'"
            raise InputError(f"{quoted(text)} may be {whole} or {decimal}: {fix}")
        plain = plain if mark in plain else re.sub("[.,]", "", plain)
    elif not _PLAIN.fullmatch(plain):
        if not (grouped := _GROUPED.fullmatch(plain)):
            raise InputError(f"{quoted(text)} is not a number" if text else "the value is missing")
        plain = plain.replace(grouped[1], "")
    if not math.isfinite(value := float(plain.replace(",", "."))):
        raise InputError(f"{quoted(text)} is too large a number")
    return value


def is_number(text: str) -> bool:
    plain = _spelled_plainly(text)
    return bool(_PLAIN.fullmatch(plain) or _GROUPED.fullmatch(plain))


def is_ambiguous(text: str) -> bool:
    """Whether the mark in this number may be a decimal or a thousands mark, as in 1,234."""
    return not isinstance(text, Exact) and bool(_AMBIGUOUS.fullmatch(_spelled_plainly(text)))


def decimal_marks(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks that these cells show beyond doubt."""
    marks: set[Mark] = set()
    for cell in cells:
        if isinstance(cell, Exact) or not ("." in cell or "," in cell) or is_ambiguous(cell):
            continue
        plain = _spelled_plainly(cell)
        if _PLAIN.fullmatch(plain):
            marks.add("," if "," in plain else ".")
        elif grouped := _GROUPED.fullmatch(plain):
            marks.add("," if grouped[2] == "," or grouped[1] == "." else ".")
    return marks


def usual_mark(text: str, separator: str) -> Mark | None:
    """The decimal mark that goes with a file's separator, if this number uses it."""
    usual: Mark = "," if separator == ";" else "."
    return usual if usual in text else None


def _spelled_plainly(text: str) -> str:
    """Put ASCII in place of typographic forms, and write the negatives (5) and 5- as -5."""
    if not text.isascii():
        wide = re.sub("[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
        text = " ".join(re.sub("[\u2212\u2013]", "-", wide).replace("\u2019", "'").split())
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text

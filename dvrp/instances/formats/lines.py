"""What the benchmark formats have in common: lines of words, and named sections of them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.files.numbers import Mark, decimal_marks, is_ambiguous, is_number, parse_number
from dvrp.files.sheets import lines_of
from dvrp.files.text import folded, quoted, tidy
from dvrp.instances.formats.validation import report_unread
from dvrp.model.arrays import Floats
from dvrp.model.limits import MAX_CUSTOMERS, MAX_VEHICLES
from dvrp.model.vehicles import VehicleType

_WEIGHTS = "EDGE_WEIGHT_SECTION"
_TITLE = re.compile(r"((?:[A-Z]+[ _-])+SECTION|DEPOTS(?=[ .:]*$))\b[ .:]*(.*)")
_KEYWORD = re.compile(r"([A-Z][^:=]*?)[ .]*[:=] ?(.*)")
_BARE_KEYWORD = re.compile(
    r"(NAME|COMMENT|TYPE|VRPTEST|[A-Z]+(?:_[A-Z0-9]+)+|[A-Z][A-Z -]*(?= [-+]?[0-9.,]+$))(?: (.*))?"
)
_DESCRIPTIVE = re.compile(
    r"BKS|(BEST|OPTIM|UPPER_BOUND|LOWER_BOUND|AUTHOR|SOURCE|CREAT|GENERAT|EXPORT).*"
    r"|DATE|YEAR|VERSION|SEED|PAGE"
)
"""Keywords that describe a file or its solution, and so constrain nothing."""
_SETTING = re.compile(r"(?![0-9]+([-./])[0-9]+\1)[-+]?[0-9][0-9.,:E+ -]*[A-Z/]*|YES|NO|TRUE|FALSE")
"""A number that is no date, perhaps with a unit, or a switch."""
_CONSTRAINT = re.compile(
    r"MAX|MIN|LIMIT|VEHICLE|ROUTE|DEPOT|CAPACIT|DISTANCE|DURATION|DEMAND|SERVICE|WINDOW|WEIGHT|_TYPE"
)
_MARK_SAMPLE = 2**20


class Line(NamedTuple):
    """A line of a file, which parses its own numbers and makes errors that point to it.

    `mark` is the decimal mark that the rest of the file shows, if it shows one.
    """

    path: str | Path
    number: int
    text: str
    mark: Mark | None = None

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def is_data(self) -> bool:
        return is_number(self.text.split(None, 1)[0])

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.number)

    def values(self, *names: str) -> list[float]:
        """The line's numbers: one for each name, or any count if there are no names."""
        words = self.words
        if names and len(words) != len(names):
            raise self.error(f"expected {', '.join(names)}, but found {len(words)} values")
        for word in words if "," in self.text and not self.mark else ():
            if "," in word and is_ambiguous(word):
                whole, decimal = word.replace(",", ""), word.replace(",", ".")
                raise self.error(f"{quoted(word)} may be {whole} or {decimal}: write one of these")
        try:
            return [parse_number(word, self.mark or ".") for word in words]
        except InputError as error:
            raise self.error(error.cause) from None

    def array(self) -> Floats:
        """As `values`, but quick for the long lines of a matrix."""
        if self.mark != "," and re.fullmatch(r"[0-9. ]+", self.text):
            with suppress(ValueError):
                if np.isfinite(values := np.array(self.words, dtype=float)).all():
                    return values
        return np.array(self.values())

    def report_unread(self, constraint: bool = False) -> None:
        report_unread(self.text, self.path, self.number, constraint)

    def whole(self, value: float, name: str, low: int = 0, high: int = 10**15) -> int:
        """Return a value of this line as an int, or refuse it if it is not whole and in range."""
        if value != int(value) or not low <= value <= high:
            raise self.error(f"{name} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)

    def fleet(self, count: float, capacity: float) -> tuple[VehicleType]:
        """Check the count and the capacity that this line gave, and make a fleet of them."""
        if capacity <= 0:
            raise self.error(f"the capacity must be above 0, not {capacity:g}")
        return (
            VehicleType(self.whole(count, "the number of vehicles", 1, MAX_VEHICLES), capacity),
        )


def split_lines(text: str, path: str | Path) -> Iterator[Line]:
    """The lines that are neither empty nor comments. Semicolons count as spaces."""
    data = re.sub(r"(?im)^\W*(#|comment|name|vrptest).*", "", text[:_MARK_SAMPLE])
    marks = decimal_marks(re.findall(r"(?<![^\s;])-?[0-9]+[.,][0-9]+(?![^\s;])", data))
    mark = marks.pop() if len(marks) == 1 else None
    for number, raw in enumerate(lines_of(text), start=1):
        content = tidy(re.sub(r'[;"\t\n]|,(?=\s)', " ", raw))
        if content and not content.startswith("#"):
            yield Line(path, number, content, mark)


@dataclass
class Sections:
    """A file of `KEY: value` lines and `NAME_SECTION` blocks, with the names in upper case.

    `key_lines` has each keyword's whole line, and `keys` its value. `titles` has the line that
    opens each block, and `blocks` its lines of data.
    """

    path: str | Path
    keys: dict[str, Line] = field(default_factory=dict)
    blocks: dict[str, list[Line]] = field(default_factory=dict)
    titles: dict[str, Line] = field(default_factory=dict)
    key_lines: dict[str, Line] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str, path: str | Path) -> "Sections":
        """Sort a file's lines into keywords and blocks, and warn of or refuse any other line."""
        found, lines = cls(path), split_lines(text, path)
        for line in lines:
            if found.blocks and line.is_data:
                found._add_data(line)
            elif (upper := folded(line.text).upper()).strip(" .:") == "EOF":
                break
            elif match := _TITLE.fullmatch(upper):
                found._add_section(_underscored(match[1]), match[2], line)
            elif match := _KEYWORD.fullmatch(upper) or _BARE_KEYWORD.fullmatch(upper):
                found._add_key(_underscored(match[1]), match[2] or "", line)
            elif found.blocks:
                raise line.error(f"{quoted(line.text)} is neither data nor a section's name")
            else:
                line.report_unread(bool(found.keys) and bool(re.search("[0-9]", line.text)))
        if rest := [line for line in lines if line.text.upper() != "EOF"]:
            for line in rest:
                if re.match(r"[a-z]+_[a-z]|[a-z]+ ?:? [0-9.]+$|[0-9. ]+$", folded(line.text)):
                    raise line.error(f"{quoted(line.text)} comes after EOF: move or delete it")
            rest[0].report_unread()
        return found

    def _add_data(self, line: Line) -> None:
        name = next(reversed(self.blocks))
        if len(self.blocks[name]) > MAX_CUSTOMERS + 1 and name != _WEIGHTS:
            raise line.error(f"a case has at most {MAX_CUSTOMERS} customers")
        self.blocks[name].append(line)

    def _add_section(self, name: str, data: str, line: Line) -> None:
        if name in self.blocks:
            raise line.error(f"{name} appears twice")
        self.blocks[name], self.titles[name] = [line._replace(text=data)] if data else [], line

    def _add_key(self, key: str, value: str, line: Line) -> None:
        if key in self.keys and key != "COMMENT":
            raise line.error(f"{key} appears twice")
        self.keys[key], self.key_lines[key] = line._replace(text=value), line

    def number(self, key: str) -> float:
        if key not in self.keys:
            raise InputError(f"the line '{key}: ...' is missing", self.path)
        return self.keys[key].values(key)[0]

    def count(self, key: str, low: int, high: int) -> int:
        value = self.number(key)
        return self.keys[key].whole(value, key, low, high)

    def rows(
        self, name: str, *columns: str, ids: Sequence[int] | None = None
    ) -> dict[int, tuple[Line, list[float]]]:
        """A block's lines and their values, by the number with which each line starts.

        With `ids`, the block must have exactly those numbers, and the result is in their order.
        """
        if name not in self.blocks:
            raise InputError(f"{name} is missing", self.path)
        rows: dict[int, tuple[Line, list[float]]] = {}
        wanted = set(ids or ())
        for line in self.blocks[name]:
            first, *values = line.values("number", *columns)
            number = line.whole(first, "the first value")
            if number in rows:
                raise line.error(f"{number} appears twice in {name}")
            if ids is not None and number not in wanted:
                raise line.error(f"{number} is not among the places that the file declares")
            rows[number] = line, values
        if missing := wanted - rows.keys():
            raise self.titles[name].error(f"{name} has no line for {min(missing)}")
        return rows if ids is None else {number: rows[number] for number in ids}

    def amounts(self, name: str, column: str, ids: Sequence[int]) -> list[float]:
        """The one value of each of these ids, which may not be negative."""
        rows = self.rows(name, column, ids=ids).values()
        for line, (value,) in rows:
            if value < 0:
                raise line.error(f"the {column} is negative")
        return [value for _, (value,) in rows]

    def refuse_other_blocks(self, known: Sequence[str]) -> None:
        for name, title in self.titles.items():
            if name not in known:
                raise title.error(f"{name} is not supported. These are: {', '.join(known)}")

    def report_other_keys(self, known: Sequence[str]) -> None:
        """Warn of each keyword that is not `known`, or refuse it if it may be a constraint.

        It may be one if it sounds like one or sets a number, unless it only describes the file.
        """
        for key, value in self.keys.items():
            if key not in (*known, "NAME", "COMMENT"):
                sets = _CONSTRAINT.search(key) or _SETTING.fullmatch(value.text)
                self.key_lines[key].report_unread(bool(sets) and not _DESCRIPTIVE.fullmatch(key))


def _underscored(name: str) -> str:
    return re.sub("[ -]+", "_", name.strip())

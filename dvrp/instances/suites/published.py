"""Results from the literature as they were printed, each with its source and our doubts.

A suite keeps the figures in NAME.csv, and describes them in NAME.toml. There, each of `columns`
has a `method`, a `statistic`, and the `paper` and `table` that print it; it may have `runs`,
`seconds` a day and a `credit` to other authors. `every_column` holds what they share. One of
`doubts` covers its `columns` whole, unless `measures`, `groups`, `dods` or `cases` narrow it.
"""

import csv
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple


class Group(NamedTuple):
    """The cases that papers average together. `dod` is -1 where there is none."""

    name: str
    dod: int = -1


WHOLE_SUITE = Group("all cases")
"""The key of a mean that a paper gives for all cases of a suite."""


class Printed(NamedTuple):
    """One published figure, and the doubts that concern it in particular."""

    value: float
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Published:
    """One method's results in one table. `doubts` concern all of them.

    `figures` is keyed by a case's name or a group, and then a measure.
    `statistic` says which of the method's `runs` count: best, mean, worst or unstated.
    """

    method: str
    statistic: str
    source: str
    doubts: tuple[str, ...]
    figures: dict[tuple[str | Group, str], Printed]
    runs: int | None = None
    day_seconds: float | None = None

    @property
    def label(self) -> str:
        return self.method if self.statistic == "unstated" else f"{self.method} {self.statistic}"


def read_published(
    suite: str, figures: Iterable[tuple[str, str | Group, str, str]]
) -> tuple[Published, ...]:
    """Join a suite's figures to their sources and doubts in NAME.toml, column by column.

    Each of `figures` is a column's key, a case or group, a measure, and the number as text. Those
    without a text, or of a column that the TOML file does not describe, are skipped.
    """
    sources = tomllib.loads(packaged_text(f"{suite}.toml"))
    doubts, columns = sources.get("doubts", []), {}
    for key, own in sources["columns"].items():
        about = sources.get("every_column", {}) | own
        source = f"{sources['papers'][about['paper']]}; {about['table']}"
        columns[key] = Published(
            about["method"],
            about["statistic"],
            f"{about['credit']}, as printed in: {source}" if "credit" in about else source,
            _doubts(doubts, key),
            figures={},
            runs=about.get("runs"),
            day_seconds=about.get("seconds"),
        )
    for key, row, measure, text in figures:
        if text and key in columns:
            place = {"cases": row} if isinstance(row, str) else {"groups": row[0], "dods": row[1]}
            narrow = _doubts(doubts, key, measures=measure, **place)
            columns[key].figures[row, measure] = Printed(float(text), narrow)
    return tuple(columns.values())


def packaged_rows(name: str) -> list[dict[str, str]]:
    """The rows of a CSV file that lies beside the suites' modules."""
    return list(csv.DictReader(packaged_text(name).splitlines()))


def packaged_text(name: str) -> str:
    """A file that lies beside the suites' modules."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _doubts(doubts: list[dict[str, Any]], column: str, **place: object) -> tuple[str, ...]:
    """The doubts about a whole column, or else those narrowed to a place in it."""
    found = []
    for doubt in doubts:
        limits = doubt.keys() - {"columns", "text"}
        covered = all(place.get(limit) in doubt[limit] for limit in limits)
        if column in doubt["columns"] and covered and bool(limits) == bool(place):
            found.append(doubt["text"])
    return tuple(found)

"""What a benchmark suite states about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from dvrp.errors import InputError
from dvrp.instances.suites.published import Published, packaged_text
from dvrp.model.instance import Instance, Origin
from dvrp.model.protocol import EVENTS, Protocol
from dvrp.model.trace import Trace

NUMBERS = r"[0-9]{1,9}\.\.[0-9]{1,9}|(?:[0-9?*]|\[[0-9!-]+\]){1,12}"
"""In a pattern of names: a number, a range such as 1..20, or a glob."""
_GLOBBED = 100
_LONGEST_RANGE = 10_000

SolutionWriter = Callable[[Instance, Trace], dict[str, str]]
"""Turns a day into the files that a suite's own evaluator reads: by its name, the text of each."""


@dataclass(frozen=True)
class Benchmark:
    """A case that `suite` reads from `files`, which are relative to the data folder."""

    suite: "Suite"
    name: str
    origin: Origin
    files: tuple[str, ...]

    def read(self, paths: list[Path]) -> Instance:
        case = self.suite.read(self, paths)
        return replace(case, name=self.name, origin=self.origin)


@dataclass(frozen=True)
class Layout:
    """The shape of a suite's table. Its overall figures are the means of the table's rows."""

    rows: Literal["groups", "cases"] = "groups"
    """A row of groups is the mean of the cases that share their origin's group and Dod."""
    groups: tuple[str, ...] = ()
    """In the papers' order."""
    measures: tuple[str, ...] = ("refused", "vehicles", "distance")
    """Columns of results, or `gap`: the per cent by which the distance exceeds the reference."""
    literature: Literal["groups", "gaps", "cases", "ratios"] = "groups"
    """How our runs stand beside the papers': as means of groups, as gaps to the `references`, as
    means over the printed cases, or as each group's ratio to the first published column."""
    reference: str = ""
    """What gaps or ratios are measured from, as it reads in a sentence."""
    remark: str = ""
    """What a reader must know of all its published figures."""


class OwnMeasure(NamedTuple):
    """A measure that only one suite's runs have. Lower is better."""

    name: str
    heading: str
    about: str = ""


class Suite(ABC):
    """A benchmark suite lists its cases, reads their files, and knows their published figures.

    Its checksums are in NAME.sha256 beside this module, by each file's path in the data folder.
    """

    name: str
    title: str
    """The name as it reads in a sentence."""
    source: str
    """The public copy on GitHub: owner, repository, commit and folder."""
    terms = ""
    """Limits on the files' use. They are told at a download, which must ask for the suite."""
    examples: tuple[str, ...] = ()
    """Names and patterns that it knows beside those of its members."""
    protocol: Protocol = EVENTS
    layout = Layout()
    own_measures: tuple[OwnMeasure, ...] = ()
    """Those that `measure` gives."""
    solution_writer: SolutionWriter | None = None
    """Given if the suite has an evaluator of its own."""

    @abstractmethod
    def benchmarks(self) -> Iterable[Benchmark]:
        """The cases with fixed names. Those whose origin names the suite are its members."""

    @abstractmethod
    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        """The case in these files. Its name and origin are set afterwards."""

    @cached_property
    def cases(self) -> dict[str, Benchmark]:
        """The members, by name."""
        return {each.name: each for each in self._named.values() if each.origin.suite == self.name}

    def find(self, name: str) -> Benchmark | None:
        """Any case that the suite can read, by its name in lower case."""
        return self._named.get(name)

    def expand(self, pattern: str, is_here: Callable[[str], bool]) -> list[str]:
        """The names of the cases that a pattern in the suite's own syntax stands for, if any.

        The pattern is in lower case. `is_here(file)` says whether the data folder has a file.
        """
        return []

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each of the suite's files, by its usual path in the data folder."""
        lines = packaged_text(f"{self.name}.sha256").splitlines()
        return {file: digest for digest, file in map(str.split, lines)}

    def address(self, file: str) -> str:
        """Where the file lies in `source`."""
        return file.partition("/")[2]

    @cached_property
    def published(self) -> tuple[Published, ...]:
        """The results that papers print for this suite, one entry for each column of theirs."""
        return ()

    @cached_property
    def references(self) -> dict[str, float]:
        """The distance of each case from which gaps are measured."""
        return {}

    def rules(self, case: str) -> dict[str, object]:
        """The values that a run's row must have to be compared with the published figures."""
        return {"protocol": self.protocol.name, "commitment": 0}

    def measure(self, case: Instance, trace: Trace) -> dict[str, float]:
        """The suite's own measures of a day that obeys the rules, by name."""
        return {}

    @cached_property
    def _named(self) -> dict[str, Benchmark]:
        return {benchmark.name.casefold(): benchmark for benchmark in self.benchmarks()}


def numbered(text: str) -> list[int]:
    """The numbers for a match of `NUMBERS`. A glob chooses among 1 to 100."""
    if text.isdigit():
        return [int(text)]
    if ".." not in text:
        return [k for k in range(1, _GLOBBED + 1) if fnmatchcase(str(k), text)]
    first, last = map(int, text.split(".."))
    if not 0 <= last - first < _LONGEST_RANGE:
        raise InputError(f"{text}: a range runs upwards, over at most {_LONGEST_RANGE:,} numbers")
    return list(range(first, last + 1))

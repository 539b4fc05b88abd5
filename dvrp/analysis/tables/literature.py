"""Chooses the table that sets our runs beside the papers', as the suite's layout asks."""

from typing import Protocol

from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.tables import cases, gaps, groups, ratios
from dvrp.analysis.tables.table import Table


class Literature(Protocol):
    """One way of comparing with published figures. Each is a module."""

    def has_published_rows(self, suite: SuiteRuns) -> bool:
        """Whether the papers have figures for any of the cases that were run."""

    def literature_table(self, suite: SuiteRuns, solvers: list[str]) -> Table:
        """The table that sets these solvers beside the papers."""

    def literature_sentence(self, suite: SuiteRuns, solver: str) -> str:
        """What a report's verdict says of one solver beside the papers."""


_KINDS: dict[str, Literature] = {"groups": groups, "gaps": gaps, "cases": cases, "ratios": ratios}


def literature_of(suite: SuiteRuns) -> Literature | None:
    """The module that compares this suite with its papers, or None if they lack these cases."""
    kind = _KINDS[suite.layout.literature]
    return kind if kind.has_published_rows(suite) else None

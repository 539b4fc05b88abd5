"""Marks for the settings of a solver that take effect in some runs only."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from dvrp.files.text import warn
from dvrp.model.settings import Settings
from dvrp.model.terms import Terms


class Run(NamedTuple):
    """What decides whether a setting takes effect."""

    protocol: str
    budgeted: bool
    terms: Terms
    needs: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Only:
    """Marks a setting as taking effect in some runs only: `weights: Annotated[str, UNDER_WAVES]`.

    `holds` says whether a run is one of them, and `words` describe them in a warning.
    """

    words: str
    holds: Callable[[Run], bool]


UNDER_WAVES = Only("under waves", lambda run: run.protocol == "waves")
UNDER_SLICES = Only("under slices", lambda run: run.protocol == "slices")
OUTSIDE_WAVES = Only("under events and slices", lambda run: run.protocol != "waves")
WITH_DELAYS = Only("with noise or traffic", lambda run: run.terms.delays)
WITH_GOODS = Only("on days with goods, shifts or prices on time", lambda run: bool(run.needs))
WITHOUT_GOODS = Only("on days with single stops from one depot", lambda run: not run.needs)
UNBUDGETED = Only("without 'iterations' and 'seconds'", lambda run: not run.budgeted)


def idle_settings(settings: Settings, run: Run) -> dict[str, str]:
    """The settings that do nothing in such a run, each with the words for when it would."""
    return {
        name: mark.words
        for name, field in type(settings).model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Only) and not mark.holds(run)
    }


@cache
def warn_of_idle(solver: str, setting: str, words: str) -> None:
    """Warn that a setting is ignored. It warns only once, though an experiment has many runs."""
    warn(f"setting '{setting}' is ignored: it takes effect only {words}", solver)

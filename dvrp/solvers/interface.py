"""What the simulator asks of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.forecast import Distribution
from dvrp.model.protocol import Protocol as DayProtocol
from dvrp.model.snapshot import Plan, Snapshot


class Solver(Protocol):
    """Takes the decisions of one day. Only `plan` is required; these attributes are optional:

    - `Settings`: a subclass of `dvrp.Settings`. The class is then built as `cls(settings)`.
    - `defaults`: day settings that suit the solver, such as `{"waiting": "wait"}`. Those for one
      protocol alone go in a table of their own under the protocol's name, which may
      hold the solver's own settings too.
    - `supports`: the names of the needs of a day that it can meet, such as `{"pairs"}`.
    - `wraps`: the name of a solver that it builds on, whose `supports`, `compiled` and defaults
      for the day it then shares.
    - `compiled`: true if it uses jitted code. It then runs a toy day before the clock starts.
    - `uses_rng`: false if it draws no random numbers, which spares seeding them each time.
    - `memory`: JSON values that it keeps between decisions. They are saved with a live day.
    - `file_settings`: the names of settings that hold a file's path. Such a file is part of a
      contender's identity, and travels to the workers.
    - `end_day()`: called once when the day is over, or has failed.
    """

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        """Serve every request of the current plan, and as many of the new ones as possible."""
        ...


class DayFacts(NamedTuple):
    """What an outside solver is told beside the snapshots. Nothing here tells of later requests."""

    seed: int
    protocol: DayProtocol
    waiting: str
    speed: float
    matrices: tuple[str, ...]
    """Those of "distance" and "duration" that do not follow from straight lines and the speed."""
    distribution: Distribution | None
    sites: Callable[[], Ints]
    """Each known request's row in the distribution's own roads."""


class OutsideSolver(ABC):
    """A solver that thinks outside this process, and so keeps its own clock.

    It is built with its settings, the folder to run in, and the paths that have moved. It says
    what it supports only once it has started, and holds that against a snapshot's `needs` itself.
    """

    facts: DayFacts | None = None
    seconds = 0.0
    """The CPU time of the last decision."""
    startup_seconds = 0.0
    """The part of that which went into starting, and so is outside the budget."""
    folder: Path | None = None
    may_start = True

    @staticmethod
    @abstractmethod
    def check_day(settings: Any, distribution: Distribution | None, protocol: DayProtocol) -> None:
        """Raise a `SettingError` if it cannot take part in such a day."""

    @staticmethod
    @abstractmethod
    def check_name(key: str, known: list[str]) -> None:
        """Raise a `SettingError` unless it takes an unknown setting of this name as its own."""

    @staticmethod
    @abstractmethod
    def command(settings: Any) -> tuple[str, ...]:
        """The words that start it."""

    @staticmethod
    @abstractmethod
    def claims(values: dict[str, Any]) -> set[str]:
        """Name the given settings that are its own, whatever they would mean to the day."""

    @abstractmethod
    def abort(self, error: BaseException) -> None:
        """Stop it after a failed decision, and add what it has to say to the error."""


SolverLike = str | type[Solver] | Solver
"""A name, a class, or an object that is ready to serve a day."""

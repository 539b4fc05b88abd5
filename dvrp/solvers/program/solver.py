"""The solver that starts a program, and lets it take the decisions of one day."""

from pathlib import Path
from typing import Any

import numpy as np

from dvrp.errors import DvrpError, InputError
from dvrp.files.text import warn
from dvrp.model.budget import Budget
from dvrp.model.forecast import Distribution
from dvrp.model.needs import refuse_unsupported
from dvrp.model.protocol import Protocol
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.interface import OutsideSolver
from dvrp.solvers.program.dialect import Dialect
from dvrp.solvers.program.euro_neurips import EuroNeurips, static_file
from dvrp.solvers.program.native import Native
from dvrp.solvers.program.process import Process, ProgramError
from dvrp.solvers.program.settings import ProgramSettings, is_no_term, placeholders_in, refuse_slip

HANG_SECONDS, HANG_MULTIPLE = 60.0, 20.0
"""With a budget in seconds, a decision hangs after so many, plus this multiple of the budget."""


class Program(OutsideSolver):
    """Runs an executable as a solver, and talks to it in the dialect that its settings name.

    The process starts at the first decision, and anew after one that has failed.
    """

    Settings = ProgramSettings

    def __init__(
        self,
        settings: ProgramSettings,
        folder: Path | None = None,
        moved: dict[str, str] | None = None,
    ) -> None:
        """Prepare to run the program in `folder`.

        `moved` gives the place on this machine of a path in the command.
        """
        self.settings, self.folder, self._moved = settings, folder, moved or {}
        self._running: tuple[Process, Dialect] | None = None
        self._counted, self._supports = 0.0, frozenset[str]()

    @staticmethod
    def check_day(settings: Any, distribution: Distribution | None, protocol: Protocol) -> None:
        for name in settings.unfilled:
            warn(f"the program has no setting '{name}', so it gets {{{name}}} as it stands")
        if settings.dialect != "dvrp":
            static_file(distribution, protocol)

    @staticmethod
    def check_name(key: str, known: list[str]) -> None:
        refuse_slip(key, known)

    @staticmethod
    def command(settings: Any) -> tuple[str, ...]:
        return tuple(settings.arguments())

    @staticmethod
    def claims(values: dict[str, Any]) -> set[str]:
        words = values.get("command")
        named = placeholders_in(map(str, words)) if isinstance(words, list | tuple) else set()
        return named | {key for key, value in values.items() if is_no_term(key, value)}

    def abort(self, error: BaseException) -> None:
        if (stderr := self.kill()) and isinstance(error, DvrpError):
            error.add_note(f"The end of its stderr:\n{stderr}")

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        if self._running and not self._running[1].can_follow(snapshot):
            self.kill()
        starting = self._running is None
        process, dialect = self._running = self._running or self._start(budget)
        wall = self.settings.answer_timeout
        if wall is None and budget.seconds is not None:
            wall = HANG_SECONDS + HANG_MULTIPLE * budget.seconds
        try:
            self.startup_seconds = 0.0
            process.allow(wall, budget.seconds or 0.0)
            if starting:
                self._supports = frozenset(dialect.greet(snapshot))
                self.startup_seconds = process.seconds()
                process.allow(wall, budget.seconds or 0.0)
            refuse_unsupported(process.name, self._supports, snapshot.needs)
            plan = dialect.plan(snapshot, budget, rng)
        except ProgramError as error:
            error.args = (f"at time {snapshot.now:g}, the program '{process.name}' {error}",)
            raise
        total = process.seconds() + dialect.draw_seconds
        self.seconds, self._counted = total - self._counted, total
        return plan

    def end_day(self) -> None:
        """Tell the program that the day is over, and end it.

        All decisions are taken, so a failure at this point is ignored.
        """
        if self._running:
            process, dialect = self._running
            try:
                process.allow(self.settings.answer_timeout, 0.0)
                dialect.end_day()
                process.finish()
            except DvrpError:
                pass
            finally:
                self.kill()

    def kill(self) -> str:
        """End it at once, with all that it has started. Gives the end of its stderr."""
        running, self._running = self._running, None
        if running is None:
            return ""
        try:
            return running[0].stderr()
        finally:
            running[0].kill()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the running process out of a copy, which starts one of its own."""
        return vars(self) | {"_running": None, "facts": None}

    def _start(self, budget: Budget) -> tuple[Process, Dialect]:
        settings, facts = self.settings, self.facts
        if not self.may_start:
            cause = f"the saved day names the program {list(settings.command)}, which is started"
            raise InputError(f"{cause} only if you ask: restore(path, start_program=True)")
        if facts is None:
            raise InputError("a program takes decisions only within a simulated or a live day")
        self._counted = 0.0
        words = [self._moved.get(word, word) for word in settings.arguments(facts.seed)]
        words = [str(Path(word).expanduser()) if word.startswith("~/") else word for word in words]
        process = Process(words, self.folder, settings.show_stderr)
        if settings.dialect == "euro-neurips":
            seconds = budget.seconds and budget.seconds / budget.multiple
            return process, EuroNeurips(process, facts, seconds)
        return process, Native(process, facts, settings.passed_on)

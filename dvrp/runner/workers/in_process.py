"""Does runs one by one in this process, where breakpoints work. It stands in for Ray's workers."""

import traceback
from bdb import BdbQuit
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from socket import gethostname
from typing import Any, TypeVar

from dvrp.errors import DvrpError
from dvrp.files.clock import clock_time
from dvrp.model.instance import Instance
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.sessions.roster import Roster
from dvrp.runner.sessions.schedule import Schedule
from dvrp.runner.workers.outcome import is_users, outcome_of
from dvrp.runner.workers.supervisor import Outcome
from dvrp.simulation.day import Day
from dvrp.simulation.warmup import warm_up
from dvrp.store.schema import Key

Result = TypeVar("Result")

_MOST_FRAMES = 6


class InProcess:
    """Does the scheduled runs in this process.

    It gives the same rows as `WorkerPool`, but nothing stops a run that hangs or crashes.
    """

    cores = 1

    def __init__(self, schedule: Schedule, roster: Roster, notify: Callable[[str], None]) -> None:
        self._schedule, self._roster, self._notify = schedule, roster, notify
        self._shown: set[object] = set()

    def step(self, patience: float) -> list[tuple[Key, Outcome]]:
        """Do the next run, however long it takes."""
        key, *rest = self._schedule.take(self.cores)
        self._schedule.hand_back(rest)
        case, contender = self._roster.cases[key.case], self._roster.contenders[key.solver]

        def load() -> tuple[Instance, Contender]:
            if contender.source and not contender.bundle:
                contender.source.install()
            history = self._roster.history
            return case.with_history(history) if history else case, contender

        def failed(error: BaseException) -> None:
            if isinstance(error, BdbQuit):
                raise KeyboardInterrupt from None
            self._show(error, key, case)

        return [(key, outcome_of(load, key.seed, failed=failed) | {"host": gethostname()})]

    def map(
        self, function: Callable[..., Result], shared: Any, calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield `function(shared, *arguments)` for each of the calls, one after the other."""
        for arguments in calls:
            with _explained():
                result = function(shared, *arguments)
            yield result

    def _show(self, error: BaseException, key: Key, case: Instance) -> None:
        """Tell of the first run that fails in each way."""
        frames = traceback.extract_tb(error.__traceback__)
        kind = type(error), *((frame.filename, frame.lineno) for frame in frames)
        if kind not in self._shown:
            self._shown.add(kind)
            run = f"{key.solver} failed on {key.case}, seed {key.seed}"
            self._notify(f"{run}{_moment(error, case.clock)}:\n{_short_traceback(error)}")


@contextmanager
def _explained() -> Iterator[None]:
    """Turn an error into a `DvrpError` with a short traceback. Quitting a debugger interrupts."""
    try:
        yield
    except BdbQuit:
        raise KeyboardInterrupt from None
    except DvrpError:
        raise
    except Exception as error:
        raise DvrpError(f"failed{_moment(error)}:\n{_short_traceback(error)}") from error


def _moment(error: BaseException, clock: bool = False) -> str:
    """The time of the day that was being played when the error was raised, if one was."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if any(frame.f_code is warm_up.__code__ for frame in frames):
        return ", in the toy day that compiles the solver"
    days = (day for frame in frames for day in frame.f_locals.values() if isinstance(day, Day))
    if (day := next(days, None)) is None:
        return ""
    return f", at {clock_time(day.now)}" if clock else f", at time {day.now:g}"


def _short_traceback(error: BaseException) -> str:
    """The last frames of the user's code. Ours are shown only for a fault that lies in dvrp."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if is_users(frame)]
    shown = own if own or isinstance(error, DvrpError) else frames
    lines = [*traceback.format_list(shown[-_MOST_FRAMES:]), *traceback.format_exception_only(error)]
    return "".join(lines).rstrip()

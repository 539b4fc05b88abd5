"""The process in which solvers run. Its supervisor can kill it, even inside jitted code.

It reads the past days and then batches from a connection. For each run it answers with signals
for the supervisor's clock, and then an outcome.
"""

import ctypes
import gc
import pickle
import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from multiprocessing.connection import Connection

import numpy as np

from dvrp.model.instance import Instance
from dvrp.runner.contenders.bundle import Contents
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.workers.outcome import outcome_of
from dvrp.runner.workers.supervisor import TIME_IS_UP, Signal, Wanted
from dvrp.simulation.setup import Resolved
from dvrp.simulation.warmup import warm_up
from dvrp.solvers.interface import Solver
from dvrp.solvers.processes import CHILD_CLOCK
from dvrp.solvers.program.process import HangError

_PR_SET_PDEATHSIG = 1
_USUAL_GC_THRESHOLD = 700


@dataclass(frozen=True, kw_only=True)
class _Announced(Resolved):
    """A setup that starts the toy day's clock whenever the warm-up makes a solver."""

    send: Callable[[Signal], None]

    def new_solver(self) -> Solver:
        self.send("toy day")
        return super().new_solver()


class _Announcer:
    """Tells the supervisor when the time limit applies: to a solver's work, not to compiling."""

    def __init__(self, send: Callable[[Signal], None]) -> None:
        self._send = send
        self._listening = False
        self._depth = 0

    def prepare(self, setup: Resolved) -> None:
        """Compile, then start the clock. The toy day has a limit too, since it can hang."""
        if "numba" in sys.modules and not self._listening:
            self._listen()
        warm_up(_Announced(**vars(setup), send=self._send))
        if not gc.get_freeze_count():  # No solver is to pay for searching the libraries' objects.
            gc.freeze()
            gc.set_threshold(_USUAL_GC_THRESHOLD)
        self._send("program" if setup.is_outside else "run")

    def _listen(self) -> None:
        from numba.core import event

        announcer = self

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                announcer.nest(1)

            def on_end(self, _: object) -> None:
                announcer.nest(-1)

        event.register("numba:compiler_lock", Listener())
        self._listening = True

    def nest(self, step: int) -> None:
        """Count how deeply numba's compiling is nested, and signal its outermost start and end."""
        self._depth += step
        if self._depth == max(step, 0):
            self._send("compiling" if self._depth else "compiled")


def serve(connection: Connection) -> None:
    """Do the runs that the supervisor sends, until the connection closes."""
    announcer, packed = _Announcer(connection.send), connection.recv_bytes()
    history: tuple[Instance, ...] = tuple(map(_frozen, pickle.loads(packed))) if packed else ()

    def fetch(key: str) -> Contents:
        connection.send(Wanted(key))
        return dict(connection.recv())

    while True:
        for case, contender, seed in connection.recv():
            load = partial(_unpack, history, case, contender)
            connection.send(outcome_of(load, seed, fetch, announcer.prepare))


def _unpack(
    history: tuple[Instance, ...], case: bytes, contender: bytes
) -> tuple[Instance, Contender]:
    return _case(history, case), _contender(contender)


@lru_cache(maxsize=1)
def _case(history: tuple[Instance, ...], packed: bytes) -> Instance:
    """Unpickle a case and add its past days. This is cached, as the next run often shares it."""
    case = _frozen(pickle.loads(packed))
    return case.with_history(history) if history else case


@lru_cache(maxsize=1)
def _contender(packed: bytes) -> Contender:
    contender: Contender = pickle.loads(packed)
    if contender.source and not contender.bundle:
        contender.source.install()
    return contender


def _frozen(case: Instance) -> Instance:
    """Make a case's arrays read-only again, since unpickling has made them writable."""
    for values in (case.sites, *(case.roads or ())):
        if isinstance(values, np.ndarray):
            values.flags.writeable = False
    return replace(case)


def _give_up(*_: object) -> None:
    raise HangError("was stopped")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(TIME_IS_UP, _give_up)
    CHILD_CLOCK.only_solvers = True
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    try:
        pipe = Connection(int(sys.argv[1]))
        pipe.send(None)
        serve(pipe)
    except (EOFError, ConnectionError):
        pass

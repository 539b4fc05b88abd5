"""What a Ray task does: it hands a batch to a child process, and watches the clock.

No signal reaches jitted code, so only the end of its process stops a run that hangs there. The
child also keeps Ray's threads out of a solver's CPU time. This module imports nothing heavy.
"""

import multiprocessing
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from dvrp.errors import DvrpError
from dvrp.runner.workers.versions import version_mismatch
from dvrp.solvers.processes import ProcessGroup
from dvrp.store.package import import_path, module_command

Outcome = dict[str, Any]
"""The columns of a row that come from running it, its `warnings`, and `trace` as JSON."""

Work = tuple[bytes, bytes, int]
"""A pickled case, a pickled contender and a seed."""

Signal = Literal["toy day", "run", "program", "compiling", "compiled"]
"""What the child tells the clock. The first three restart it; the others pause and resume it."""

TIME_IS_UP = signal.SIGUSR1 if os.name == "posix" else signal.SIGTERM
"""It makes a child that waits for a program give up, and tell what the program last wrote."""


class Wanted(NamedTuple):
    """The child asks for the contents of a bundle."""

    key: str


COMPILE_SECONDS = 1_800
TOY_DAY_SECONDS = 30
BATCH_SECONDS = 5.0
"""A batch that takes longer than this was misjudged, and the rest of it is handed back."""

_KILLS = 3
_CHUNK = 25
_LAST_WORDS_SECONDS = 5


class Supervisor:
    """Does runs in a child process, and kills it when a run is over its time limit.

    The child is kept from batch to batch, and gets the pickled `history` once.
    """

    def __init__(self, history: bytes = b"") -> None:
        self._history = history
        self._process: subprocess.Popen[bytes] | None = None

    def run(
        self, batch: Sequence[Work], timeout: float, fetch: Callable[[str], object] = lambda _: {}
    ) -> list[Outcome]:
        """The outcomes of the first runs of the batch: of at least one, and mostly of all.

        `fetch` gives the contents of a bundle that came without them.
        """
        outcomes: list[Outcome] = []
        kills, spent = 0, 0.0
        while len(outcomes) < len(batch) and spent < BATCH_SECONDS:
            chunk = batch[len(outcomes) :][:_CHUNK]
            try:
                self._send(chunk)
                for _ in chunk:
                    outcomes.append(self._receive(timeout, fetch))
                    kills = 0
                    if self._process is None:
                        break
            except (EOFError, ConnectionError):
                code = self.stop(patience=5)
                # These come from outside: from an operator, or for lack of memory.
                if code not in (-signal.SIGKILL, -signal.SIGTERM) or (kills := kills + 1) >= _KILLS:
                    outcomes.append({"status": "error", "error": _cause_of_death(code)})
                    kills = 0
            spent = sum(outcome.get("wall_seconds", 0.0) for outcome in outcomes)
        return [outcome | {"host": socket.gethostname()} for outcome in outcomes]

    def stop(self, patience: float = 0) -> int:
        """End the child and what its solvers have started, and give its exit status."""
        process, self._process = self._process, None
        if process is None:
            return 0
        self._connection.close()
        try:
            return process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()
        finally:
            self._group.kill()

    def _send(self, batch: Sequence[Work]) -> None:
        if self._process is None:
            self._start()
        self._connection.send(batch)

    def _receive(self, timeout: float, fetch: Callable[[str], object]) -> Outcome:
        """Wait for one run's outcome, or end the child when its time is up.

        The child's signals start the clock, and stop it while numba compiles.
        """
        limit, left, running, program = 0.0, 0.0, False, False
        while True:
            since = time.monotonic()
            if not self._connection.poll(max(left, 0) if running else COMPILE_SECONDS):
                break
            left -= (time.monotonic() - since) * running
            message: Outcome | Signal | Wanted = self._connection.recv()
            if isinstance(message, dict):
                return message | {"finished": time.time()}
            if isinstance(message, Wanted):
                self._connection.send(fetch(message.key))
            elif message in ("run", "program", "toy day"):
                left = limit = max(timeout, TOY_DAY_SECONDS * (message == "toy day"))
                program = message == "program"
            running = bool(limit) and message != "compiling"
        last_words = self._last_words() if program else ""
        self.stop()
        what, limit = ("the run", limit) if running else ("compiling", COMPILE_SECONDS)
        error = f"{what} took more than {limit:g} s{last_words}"
        return {"status": "timeout", "error": error, "wall_seconds": limit}

    def _last_words(self) -> str:
        """Ask a child that waits for a program to give up, and give its error, if it sends one."""
        assert self._process
        self._process.send_signal(TIME_IS_UP)
        with suppress(EOFError, ConnectionError):
            if self._connection.poll(_LAST_WORDS_SECONDS):
                message = self._connection.recv()
                if isinstance(message, dict) and message.get("error"):
                    return f": {message['error']}"
        return ""

    def _start(self) -> None:
        self._connection, theirs = multiprocessing.Pipe()
        environment = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}
        with theirs:
            self._process = subprocess.Popen(
                [*module_command("dvrp.runner.workers.child"), str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=environment | import_path(),
                process_group=0,
            )
        self._group = ProcessGroup(self._process.pid)
        try:
            self._connection.recv()
        except EOFError:
            if self._process.wait() > 0:
                self.stop()
                cause = "dvrp does not start there: see the error above"
                raise DvrpError(f"worker on {socket.gethostname()}: {cause}") from None
            raise
        self._connection.send_bytes(self._history)


_supervisors: dict[str, Supervisor] = {}


def run_batch(
    session: str,
    versions: dict[str, str],
    timeout: float,
    history: list[Any],
    contents: dict[str, Any],
    jobs: list[tuple[int, int, int]],
    *packed: bytes,
) -> list[Outcome]:
    """The Ray task. A job is the positions of its case and contender in `packed`, and a seed.

    `history` is empty, or holds a reference to the past days, which each worker fetches once.
    `contents` holds references too, to those of the contenders' bundles.
    """
    import ray

    if session not in _supervisors:
        if mismatch := version_mismatch(versions):
            raise DvrpError(mismatch)
        while _supervisors:
            _supervisors.popitem()[1].stop()
        _supervisors[session] = Supervisor(ray.get(history[0]) if history else b"")
    batch = [(packed[case], packed[contender], seed) for case, contender, seed in jobs]
    return _supervisors[session].run(batch, timeout, lambda key: ray.get(contents[key]))


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"the solver's process ended with exit status {code}"
    hint = " (out of memory?)" if code == -signal.SIGKILL else ""
    return f"the solver's process died: {signal.strsignal(-code)}{hint}"

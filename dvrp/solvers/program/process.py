"""Runs a program: exchanges lines with it, keeps its stderr, counts its CPU time and ends it."""

import errno
import os
import select
import signal
import subprocess
import sys
import time
import uuid
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dvrp.errors import DvrpError, InputError
from dvrp.files.text import warn
from dvrp.solvers.processes import MARK_VARIABLE, ProcessGroup, ProcessTree, waited_seconds

MAX_LINE_BYTES = 64 * 2**20
STDERR_BYTES = 1_200
"""So much of the end of its stderr is kept."""
IDLE_SECONDS = 30.0
"""A program that owes an answer, and uses no CPU for this long beyond its budget, hangs."""
EXIT_SECONDS = 2.0
"""What it gets to end by itself."""

_TICK_SECONDS = 0.1
_LOOK_SECONDS = 0.01
"""How often its helpers' time is read while it thinks. Once one has ended, macOS tells nothing."""
_PIPE_BYTES = 2**16
_IDLE_SHARE = 0.005
"""Of a core. The timers of an idle runtime, such as Java's, stay below it."""
_UNSEEN_SHARE, _UNSEEN_SECONDS = 0.2, 0.1
"""The user is warned if it turns out to have used so much more than was counted."""
_ELSEWHERE_SHARE, _ELSEWHERE_SECONDS = 0.02, 3.0
"""Likewise if it used so little of a core while its answers were awaited for so long."""


class ProgramError(DvrpError):
    """A program has crashed, or has written what it must not."""


class HangError(ProgramError):
    """A program has not answered in time."""


class Process:
    """Starts a program, exchanges lines with it, and holds it to a time limit.

    It has a session of its own, so that all it starts can be found and ended with it.
    """

    def __init__(self, command: list[str], folder: Path | None, show_stderr: bool) -> None:
        self.name = Path(command[0]).name
        mark = uuid.uuid4().hex
        self._show_stderr, self._tree = show_stderr, ProcessTree(mark)
        self._tree.pass_over()
        try:
            self._popen = popen = subprocess.Popen(
                command, bufsize=0, cwd=folder, start_new_session=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                env=os.environ | {MARK_VARIABLE: mark},
            )  # fmt: skip
        except OSError as error:
            raise InputError(start_failure(command[0], error)) from None
        self._tree.add(popen.pid)
        group = ProcessGroup(popen.pid)
        self.kill = weakref.finalize(self, _kill, popen, self._tree, group, os.getpid())
        assert popen.stdin and popen.stdout and popen.stderr
        self._in, self._out, self._err = (
            p.fileno() for p in (popen.stdin, popen.stdout, popen.stderr)
        )
        self._poll = select.poll()
        for pipe in (self._in, self._out, self._err):
            os.set_blocking(pipe, False)
        for pipe in (self._out, self._err):
            self._poll.register(pipe, select.POLLIN)
        self._received, self._stderr, self._closed, self._spent = bytearray(), b"", False, 0.0
        self._looked, self._awaited = time.monotonic(), 0.0
        self.allow(None, 0.0)

    def allow(self, wall: float | None, budget: float) -> None:
        """Start the clock for an answer, which may take `wall` seconds from now.

        With None, the program counts as hung only if it is idle for `IDLE_SECONDS` plus `budget`.
        """
        self._wall, self._budget = wall, budget
        self._since = self._busy_at = time.monotonic()
        self._busy_spent = self._spent

    def seconds(self) -> float:
        """The CPU time so far, with that of all that it has started."""
        self._spent += self._tree.take(session=self._popen.pid)
        self._looked = time.monotonic()
        return self._spent

    def send(self, pieces: Iterable[bytes]) -> None:
        """Write one line as its pieces come, so that a long one never lies in memory whole."""
        waiting = bytearray()
        # A program that has stopped reading is found out by `receive`.
        with suppress(BrokenPipeError):
            for piece in pieces:
                waiting += piece
                if len(waiting) >= _PIPE_BYTES:
                    self._write(waiting)
            self._write(waiting + b"\n")

    def receive(self) -> bytes:
        """The next line that is not blank."""
        searched = 0
        while True:
            if (end := self._received.find(b"\n", searched)) >= 0:
                line, searched = bytes(self._received[:end]), 0
                del self._received[: end + 1]
                if line.strip():
                    return line
            elif self._closed:
                raise ProgramError(self._ending())
            else:
                searched = len(self._received)
                self._wait()
                if not self._has_line():
                    self._check_clock()

    @property
    def unread(self) -> bytes:
        """What the program has written and `receive` has not yet returned."""
        return bytes(self._received).strip()

    def finish(self) -> None:
        """Close the program's input, give it a moment to end by itself, and then kill it.

        Warns if it seems to have used more CPU time than was counted.
        """
        assert self._popen.stdin
        working, before = self.seconds(), waited_seconds()
        self._popen.stdin.close()
        self._await_exit()
        whole = waited_seconds() - before
        self.kill()
        if whole > (1 + _UNSEEN_SHARE) * self._spent + _UNSEEN_SECONDS:
            self._warn_of_escape("some of its helpers ended before their time could be read")
        elif self._awaited > _ELSEWHERE_SECONDS and working < _ELSEWHERE_SHARE * self._awaited:
            self._warn_of_escape("it was nearly idle, as if a server or a container did its work")

    def _warn_of_escape(self, cause: str) -> None:
        warn(f"the program '{self.name}' may have used more CPU time than was counted: {cause}")

    def stderr(self) -> str:
        """Return the end of what the program has written to its stderr so far."""
        if self.kill.alive:
            self._read(self._err)
        cut = len(self._stderr) > STDERR_BYTES
        return "..." * cut + self._stderr[-STDERR_BYTES:].decode(errors="replace").strip()

    def _write(self, data: bytearray) -> None:
        """Empty `data` into its input. The clock runs on, however much it asks to be sent."""
        while True:
            with suppress(BlockingIOError):
                del data[: os.write(self._in, data)]
                self._busy_at = time.monotonic()
            self._check_clock()
            if not data:
                return
            if self._closed:
                raise BrokenPipeError
            self._poll.register(self._in, select.POLLOUT)
            try:
                self._wait()
            finally:
                self._poll.unregister(self._in)

    def _wait(self) -> None:
        """Read what it writes within a moment, and notice if it has gone."""
        started = time.monotonic()
        ready = self._poll.poll(1000 * _LOOK_SECONDS)
        self._awaited += time.monotonic() - started
        self._sample_cpu_time()
        for pipe, _ in ready:
            if pipe != self._in:
                self._read(pipe)
        if time.monotonic() - self._since > _TICK_SECONDS:
            # A child may hold the pipe open after the program itself has gone.
            if self._popen.returncode is not None and not any(p == self._out for p, _ in ready):
                self._closed = True
            self._popen.poll()

    def _sample_cpu_time(self) -> None:
        """Read the CPU time if a reading is due, so that short-lived helpers are counted."""
        if time.monotonic() - max(self._looked, self._since) >= _LOOK_SECONDS:
            self.seconds()

    def _has_line(self) -> bool:
        return self._received.endswith(b"\n") and not self._received.isspace()

    def _read(self, pipe: int) -> None:
        try:
            data = os.read(pipe, _PIPE_BYTES)
        except BlockingIOError:
            return
        if not data:
            with suppress(KeyError):
                self._poll.unregister(pipe)
            self._closed |= pipe == self._out
        elif pipe == self._err:
            self._stderr = (self._stderr + data)[-STDERR_BYTES - 1 :]
            if self._show_stderr:
                sys.stderr.write(data.decode(errors="replace"))
        else:
            self._received += data
            if len(self._received) > MAX_LINE_BYTES:
                raise ProgramError(f"wrote over {MAX_LINE_BYTES // 2**20} MB for one answer")

    def _check_clock(self) -> None:
        """Raise `HangError` if the program is past its time, or has been idle for too long."""
        now, idle = time.monotonic(), IDLE_SECONDS + self._budget
        if self._wall is not None and now - self._since > self._wall:
            raise HangError(f"gave no answer in {self._wall:g} s{self._half_line()}")
        if self._wall is None and now - self._busy_at > idle:
            if self.seconds() - self._busy_spent < _IDLE_SHARE * idle:
                cause = f"gave no answer, and was idle for {idle:g} s{self._half_line()}"
                raise HangError(f"{cause}. Does it end each line, and flush its output?")
            self._busy_at, self._busy_spent = now, self._spent

    def _await_exit(self) -> int | None:
        """Give the program a moment to end. Returns its exit status, or None if it still runs."""
        deadline = time.monotonic() + EXIT_SECONDS
        while self._popen.poll() is None and time.monotonic() < deadline:
            self._sample_cpu_time()
            for pipe, _ in self._poll.poll(1):
                if pipe == self._err:
                    self._read(pipe)
                elif not os.read(pipe, _PIPE_BYTES):
                    self._poll.unregister(pipe)
        return self._popen.returncode

    def _ending(self) -> str:
        """Say how the program ended without an answer, for an error message."""
        if (code := self._await_exit()) is None:
            how = "closed its output"
        elif code < 0:
            how = f"died ({signal.strsignal(-code)})"
        else:
            how = f"ended with exit status {code}"
        return f"{how} before it had answered{self._half_line()}"

    def _half_line(self) -> str:
        return f", and left half a line: {excerpt(self.unread)}" if self.unread else ""


def excerpt(line: bytes) -> str:
    """Quote the start of a line for an error message."""
    return repr(line[:80].decode(errors="replace")) + "..." * (len(line) > 80)


def start_failure(executable: str, error: OSError) -> str:
    """Say why a program cannot be started, with a hint at the likely cause."""
    hint = ""
    if error.filename not in (None, executable):
        hint = f": {error.filename}"
    elif error.errno == errno.ENOEXEC:
        hint = ". A script needs a #! line, and a binary must be built for this machine"
    elif isinstance(error, PermissionError):
        hint = ". Is it executable (chmod +x)?"
    elif isinstance(error, FileNotFoundError) and "/" not in executable:
        hint = f". A program in the folder is called ./{executable}"
    return f"the program '{executable}' cannot be started: {error.strerror}{hint}"


def _kill(
    popen: "subprocess.Popen[bytes]", tree: ProcessTree, group: ProcessGroup, owner: int
) -> None:
    if os.getpid() == owner:
        with popen:
            tree.kill(session=popen.pid)
            group.kill()

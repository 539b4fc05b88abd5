"""Measures the CPU time of the processes that work for a solver, and ends them.

The time of those that have ended already counts too.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import psutil

MARK_VARIABLE = "DVRP_PROCESS_TREE"
"""Processes inherit it, and so an orphan that has left its session still shows where it belongs."""

_REST_MULTIPLE, _LONGEST_REST = 50, 0.1
"""A reading of the children's time holds for this multiple of what it took, up to these seconds."""


@dataclass
class _Member:
    """A process of a tree, with the CPU seconds that have been counted for it."""

    process: psutil.Process
    own: float = 0.0
    waited: float = 0.0
    """The seconds of its children that have ended, and for which it has waited."""


class ProcessTree:
    """Follows some processes and their descendants, to count their CPU time and to kill them.

    It lists all of the system's processes only if a new one may have started.
    """

    def __init__(self, mark: str | None = None) -> None:
        self._mark = mark
        self._members: dict[int, _Member] = {}
        self._newest: bytes | None = None
        self._seen: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._members)

    def pass_over(self) -> None:
        """Note the processes that exist now, so that none of them is taken for a new member."""
        self._newest, self._seen = _newest_process(), set(psutil.pids())

    def add(self, pid: int) -> None:
        with suppress(psutil.Error):
            self._members[pid] = _Member(psutil.Process(pid))

    def take(
        self, parent: int | None = None, session: int | None = None, ended: float = 0
    ) -> float:
        """Return the CPU seconds that the members have used since the last call.

        New children of `parent` join, as do new processes of `session`. `ended` is the time that
        the parent has gained since that call by waiting for children.
        """
        changed, spent, counted = self._add_new_members(parent, session), 0.0, 0.0
        for pid, member in list(self._members.items()):
            try:
                own = _seconds(member.process)
                spent, member.own = spent + max(own - member.own, 0.0), own
            except (OSError, psutil.Error):
                counted += member.own + member.waited
                changed = True
                del self._members[pid]
        for member in self._members.values() if changed else ():
            with suppress(psutil.Error):
                times = member.process.cpu_times()
                waited = times.children_user + times.children_system
                ended, member.waited = ended + waited - member.waited, waited
        # Whoever waits for a process gets all its time, some of which has been counted.
        return spent + max(ended - counted, 0.0)

    def kill(self, session: int | None = None) -> None:
        self._add_new_members(None, session)
        for member in self._members.values():
            with suppress(psutil.Error):
                member.process.kill()

    def _add_new_members(self, parent: int | None, session: int | None) -> bool:
        """Add the new processes that belong to the tree. Returns whether any may have started."""
        newest = _newest_process()
        if newest is not None and newest == self._newest:
            return False
        pids, parents = set(psutil.pids()), dict[int, int]()
        for pid in pids - self._seen - self._members.keys():
            with suppress(OSError, psutil.Error):
                parents[pid] = psutil.Process(pid).ppid()
                in_session = session and os.getsid(pid) == session
                if parents[pid] == parent or in_session or self._is_orphan(pid, parents[pid]):
                    self.add(pid)
        while joining := [pid for pid, its in parents.items() if its in self._members]:
            for pid in joining:
                del parents[pid]
                self.add(pid)
        self._newest, self._seen = newest, pids
        return True

    def _is_orphan(self, pid: int, parent: int) -> bool:
        if self._mark is None or parent not in _adopters(os.getpid()):
            return False
        return bool(psutil.Process(pid).environ().get(MARK_VARIABLE) == self._mark)


class ProcessGroup:
    """Lets us kill a group of processes that we have started.

    On Linux the group also ends with this process, even if that is killed.
    """

    def __init__(self, leader: int) -> None:
        self._leader, self._pipe = leader, os.pipe()
        if sys.platform == "linux":
            import fcntl

            # When one end of the pipe closes, the kernel signals the owner of the other.
            for end in self._pipe:
                with suppress(OSError):
                    fcntl.fcntl(end, fcntl.F_SETOWN, -leader)
                    fcntl.fcntl(end, fcntl.F_SETSIG, signal.SIGKILL)
                    fcntl.fcntl(end, fcntl.F_SETFL, os.O_ASYNC)

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._leader, signal.SIGKILL)
        for end in self._pipe:
            os.close(end)


class ChildClock:
    """The CPU time of the processes that Python solvers start in this one.

    Children that begin between a `stop` and a `start` are somebody else's, unless `only_solvers`.
    Without any child, a reading takes two system calls on Linux. macOS must list all processes.
    """

    def __init__(self) -> None:
        self.only_solvers = False
        self._tree, self._waited, self._spent = ProcessTree(), 0.0, 0.0
        self._fresh_until = 0.0

    def start(self) -> None:
        """Begin a decision. It also pays for what the solver's processes did since the last."""
        if not self._tree:
            self._waited = waited_seconds()
        if not self.only_solvers and _has_children():
            self._spent += self._take(parent=None)

    def read(self) -> float:
        """Return the seconds since the last `stop`.

        The solver pays for each reading, so a recent one is reused and may lag a little.
        """
        if time.monotonic() > self._fresh_until or waited_seconds() != self._waited:
            self._spent += self._take(os.getpid())
        return self._spent

    def stop(self) -> float:
        """End a decision, and return the seconds since the last `stop`."""
        spent, self._spent = self._spent + self._take(os.getpid()), 0.0
        return spent

    def _take(self, parent: int | None) -> float:
        started, waited = time.monotonic(), waited_seconds()
        ended, self._waited = waited - self._waited, waited
        spent = self._tree.take(parent, ended=ended) if self._tree or _has_children() else ended
        now = time.monotonic()
        self._fresh_until = now + min(_REST_MULTIPLE * (now - started), _LONGEST_REST)
        return spent


CHILD_CLOCK = ChildClock()
"""There is one, since a solver may keep its processes from day to day."""


@cache
def _adopters(own: int) -> set[int]:
    """The processes that may become the parent of an orphan among the descendants of `own`."""
    return {1, own, *(each.pid for each in psutil.Process(own).parents())}


def waited_seconds() -> float:
    """The CPU time of the children that have ended, with that of all those that they waited for."""
    import resource  # Windows lacks it, and must still be able to import the simulator.

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _has_children() -> bool:
    if not hasattr(os, "waitid"):
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _seconds(process: psutil.Process) -> float:
    """Return the CPU time of a process, over all its threads.

    Linux has a clock for each process, which is far finer than psutil's ticks.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            return time.clock_gettime(~process.pid << 3 | 2)
    times = process.cpu_times()
    return float(times.user + times.system)


def _newest_process() -> bytes | None:
    """The process id that the system gave out last, or None if it does not tell."""
    if (file := _load_file()) is None:
        return None
    newest = os.pread(file, 100, 0).split()[-1]
    return None if newest == b"0" else newest


@cache
def _load_file() -> int | None:
    """Open `/proc/loadavg`, which ends with the newest process id. None if it cannot be trusted.

    Containers may show a copy that lags. Only the kernel's own is on the device of `/proc/self`.
    """
    try:
        file = os.open("/proc/loadavg", os.O_RDONLY)
        if os.fstat(file).st_dev == os.stat("/proc/self").st_dev:  # noqa: PTH116
            return file
        os.close(file)
    except OSError:
        pass
    return None

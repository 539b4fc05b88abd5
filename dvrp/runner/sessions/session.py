"""Keeps the workers and one result folder open while jobs are handed in and rows come out.

with open_session(folder, "study") as session:
    session.submit(case, contender, seed)
    for row in session.results():
        ...  # It may submit more.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from dvrp.dashboard.tracking.mirror import Mirror
from dvrp.errors import InputError
from dvrp.files.warnings import show
from dvrp.model.instance import Instance
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.options import Options
from dvrp.runner.progress import CompileWatch, Meter
from dvrp.runner.sessions.changes import find_changes
from dvrp.runner.sessions.roster import Roster
from dvrp.runner.sessions.schedule import Schedule
from dvrp.runner.workers.ray_start import local_cores, ray_session
from dvrp.runner.workers.supervisor import Outcome
from dvrp.store.cases import keep_case
from dvrp.store.manifest import read_manifest, write_manifest
from dvrp.store.schema import SCHEMA, Key, Row
from dvrp.store.writing import Writer, open_writer

if TYPE_CHECKING:
    from dvrp.runner.workers.in_process import InProcess
    from dvrp.runner.workers.pool import WorkerPool

FLUSH_SECONDS = 2.0


@contextmanager
def open_session(
    folder: Path, name: str, options: Options | None = None, history: Iterable[Instance] = ()
) -> Iterator["Session"]:
    """Lock a result folder, and give a session that runs jobs into it.

    On leaving, finished runs are stored, Ray stops, and MLflow is brought up to date. Every case
    gets the days of `history` to forecast from. If the work is refused before any run starts, the
    folder keeps its name and its way of logging.
    """
    options = options or Options()
    with open_writer(folder, options.notify) as writer:
        if writer.lost:
            options.notify(
                f"{len(writer.lost):,} run(s) have lost their traces, and count as not done."
            )
        before = read_manifest(folder)
        write_manifest(folder, before.model_copy(update={"name": name, "mlflow": options.mlflow}))
        with Mirror(folder, options.notify, later=options.mlflow_later) as mirror:
            with ExitStack() as stack:
                session = Session(writer, mirror, stack, options, Roster(history=history))
                try:
                    yield session
                except InputError:
                    if not session.has_started:
                        write_manifest(folder, before)
                    raise
                finally:
                    writer.flush()
                mirror.finish()
            mirror.wait()


class Session:
    """Takes jobs, runs those that the folder lacks, and gives their rows.

    A job is a case, a contender and a seed. Get a session from `open_session`.
    """

    def __init__(
        self, writer: Writer, mirror: Mirror, stack: ExitStack, options: Options, roster: Roster
    ) -> None:
        self.folder = writer.folder
        self._writer, self._mirror, self._stack, self._options = writer, mirror, stack, options
        self._roster, self._schedule = roster, Schedule()
        self._workers: WorkerPool | InProcess | None = None
        self._asked = Counter[Key]()
        self._answers = deque[Key]()
        self._failed_now: set[Key] = set()
        self._flushed = time.monotonic()
        self._told_defaults: set[tuple[str, str]] = set()
        self._told_of_versions = False
        self._compiling = CompileWatch(options.notify)

    @property
    def cores(self) -> int:
        """How many runs can go on at once. On a cluster, this changes as nodes come and go."""
        if self._workers is None and self._options.address is None:
            return 1 if self._options.debug else self._options.cores or local_cores()
        return max(1, self.workers.cores)

    @property
    def has_started(self) -> bool:
        """Whether the workers have been started."""
        return self._workers is not None

    @property
    def pending(self) -> int:
        """The number of different jobs whose rows `results` has not yielded yet."""
        return len(self._asked) + len(self._answers)

    def seconds_left(self) -> float | None:
        seconds = self._schedule.seconds_left()
        return None if seconds is None else seconds / self.cores

    def admit(self, cases: Iterable[Instance], contenders: Iterable[Contender]) -> None:
        """Add cases and contenders, and check them against the stored runs.

        Runs in conflict with them are deleted if the options say so, and else are an `InputError`.
        `submit` admits its own case and contender, one job at a time.
        """
        roster, stored = self._roster, self._writer.provenance
        new_cases = [case.name for case in cases if roster.add_case(case)]
        names = [contender.name for contender in contenders if roster.add_contender(contender)]
        if not (new_cases or names):
            return
        changes = find_changes(stored, roster, new_cases, names)
        if changes.conflicts:
            self._writer.flush()
            if not self._options.replace:
                changes.refuse(self.folder)
            changes.replace(self._writer, self._options.notify)
        for name in new_cases:
            keep_case(self.folder, roster.cases[name])
        for note in changes.notes(self._told_defaults):
            self._options.notify(note)
        self._told_defaults.update(changes.defaults)
        others = {v for name in names for v in stored.versions.get(name, ())} - {
            roster.code_version
        }
        if others and not self._told_of_versions:
            self._told_of_versions = True
            self._options.notify(
                f"Note: runs in {self.folder} were made by dvrp {min(map(str, others))}, and "
                f"this is {roster.code_version}. The column code_version tells them apart."
            )

    def has(self, case: Instance, contender: Contender, seed: int) -> bool:
        """Whether the job would be answered from its stored row.

        Raises `InputError` if the case or the contender is not what the stored runs were made from.
        """
        self.admit([case], [contender])
        key = Key(case.name, contender.name, seed)
        succeeded = self._writer.succeeded.get(key)
        if succeeded is None or key in self._writer.lost:
            return False
        return succeeded or not self._options.retry or key in self._failed_now

    def submit(self, case: Instance, contender: Contender, seed: int) -> None:
        """Ask for a job's row, from the folder or else from a new run.

        `results` yields one row for each call. A job that is asked for twice runs once.
        """
        key = Key(case.name, contender.name, int(seed))
        if self.has(case, contender, key.seed):
            self._answers.append(key)
            return
        if key not in self._asked:
            self._schedule.add(key, self._roster.weight(key.case, key.solver))
        self._asked[key] += 1

    def results(self) -> Iterator[Row]:
        """The rows as they come, until no job is pending. Work is sent off only in here.

        It is safe to leave the loop and to call this again.
        """
        while self.pending:
            if self._answers:
                yield self._writer.row(self._answers.popleft())
                continue
            if time.monotonic() - self._flushed > FLUSH_SECONDS:
                self.flush()
            if not (finished := self.workers.step(patience=0.5)) and not self._options.address:
                self._compiling.report()
            for key, outcome in finished:
                self._store(key, outcome)

    def flush(self) -> None:
        """Write the finished runs now. This happens by itself every few seconds."""
        self._writer.flush()
        self._flushed = time.monotonic()

    def meter(self, done: int, total: int, seconds_left: Callable[[], float | None]) -> Meter:
        """Make a display of progress. Under `debug` it has no bar, which would hide the prompt."""
        return Meter(done, total, seconds_left, bar=not self._options.debug)

    @property
    def workers(self) -> "WorkerPool | InProcess":
        """Where runs are done. The first use starts them, and MLflow's mirror."""
        if self._workers is None:
            self._mirror.start()
            self._workers = self._start_workers()
        return self._workers

    def _start_workers(self) -> "WorkerPool | InProcess":
        options, schedule, roster = self._options, self._schedule, self._roster
        if options.debug:
            from dvrp.runner.workers.in_process import InProcess

            options.notify("Debugging: runs go one by one in this process, with no 'timeout'.")
            return InProcess(schedule, roster, options.notify)
        stays_connected = self._stack.enter_context(ray_session(options.address, options.cores))
        from dvrp.runner.workers.pool import WorkerPool

        pool = WorkerPool(schedule, roster, options.timeout, options.notify)
        if stays_connected:
            self._stack.callback(pool.cancel)
        return pool

    def _store(self, key: Key, outcome: Outcome) -> None:
        trace = outcome.pop("trace", None)
        show(outcome.pop("warnings", ()))
        outcome["finished"] = datetime.fromtimestamp(outcome.get("finished", time.time()), UTC)
        row = dict.fromkeys(SCHEMA.names) | self._roster.columns(key) | outcome
        self._writer.add(row, trace)
        self._schedule.finish(key, outcome.get("wall_seconds", 1.0))
        if not self._writer.succeeded[key]:
            self._failed_now.add(key)
        self._answers.extend([key] * self._asked.pop(key))

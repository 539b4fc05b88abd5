"""Brings MLflow up to date with a result folder. `Mirror` runs this as a process of its own."""

import importlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from dvrp.dashboard.content import runs
from dvrp.dashboard.content.curves import StoredDays, day_of, mean_curves
from dvrp.dashboard.content.report import report_run
from dvrp.dashboard.content.study import log_study
from dvrp.dashboard.content.training import log_training
from dvrp.dashboard.content.views import LONGEST_VIEWS, views
from dvrp.dashboard.tracking.client import ClientSink
from dvrp.dashboard.tracking.database import DatabaseSink
from dvrp.dashboard.tracking.place import server_uri
from dvrp.dashboard.tracking.sink import MlflowRun, Sink
from dvrp.errors import DvrpError
from dvrp.store.manifest import read_manifest
from dvrp.store.parts import parts_in, read_row_part, version_of
from dvrp.store.provenance import COLUMNS
from dvrp.store.reading import read_rows
from dvrp.store.schema import REPORT, RUNS, STUDY, Key, Row

MOST_RUNS = 50_000
"""Above this, `mlflow = "auto"` logs only the contenders' aggregates."""

_PAUSE_SECONDS = 10.0


class Sync:
    """Logs to MLflow what a result folder holds.

    Each update reads only the files that have changed since the last one. With `curves`, each run
    gets its curves through the day, whatever the folder asks for.
    """

    def __init__(self, folder: Path, curves: bool = False) -> None:
        self._folder, self._curves = folder, curves
        self._sink: Sink = ClientSink(folder) if server_uri() else DatabaseSink(folder)
        self._chunk = 50 if server_uri() else 500
        self._days = StoredDays(folder)
        self._known = self._sink.known()
        self._parents: dict[str, str] = {}
        self._parts: dict[Path, tuple[str, set[str]]] = {}

    def update(self, last: bool = True) -> None:
        """Log what is new in the folder.

        What takes all the runs to work out is left for the `last` update.
        """
        folder, sink = self._folder, self._sink
        rows = read_rows(
            folder, list({*COLUMNS, "suite", "trace_file", "figures", "conditions", *runs.METRICS})
        )
        parents, sweeps = runs.contenders(rows), list[MlflowRun]()
        with tempfile.TemporaryDirectory(prefix="dvrp-mlflow-") as scratch:
            # A study's contenders have met different cases: their scores compare them.
            if last and not (folder / STUDY).exists():
                from dvrp.dashboard.content.standings import with_standings

                parents, sweeps = with_standings(folder, rows, parents, Path(scratch))
                sink.put("sweep", sweeps)
            ids = sink.put("contender", list(parents.values()), partial=not last)
        if self._parents != (now := dict(zip(parents, ids, strict=True))):
            if not self._parents.items() <= now.items():
                self._parts.clear()
            self._parents = now
        log_training(folder, sink)
        study = log_study(folder, sink) if last else None
        manifest = read_manifest(folder)
        wanted: str = "curves" if self._curves else manifest.mlflow
        size = max(len(rows), manifest.grid.size if manifest.grid else 0)
        if wanted in ("runs", "curves") or (wanted != "summary" and size <= MOST_RUNS):
            self._update_runs(len(rows), wanted == "curves")
        if last and (folder / REPORT).is_dir():
            with tempfile.TemporaryDirectory(prefix="dvrp-mlflow-") as scratch:
                sink.put("report", [report_run(folder / REPORT, Path(scratch))])
        # Views are a comfort. A server may take only short ones, or none from this user.
        prefixes = runs.suite_prefixes(rows).values()
        for longest in LONGEST_VIEWS:
            with suppress(Exception):
                sink.tag_experiment(views(parents.values(), prefixes, study, sweeps, longest))
                break

    def _update_runs(self, total: int, curves: bool) -> None:
        parts: dict[Path, tuple[str, set[str]]] = {}
        for path in parts_in(self._folder / RUNS):
            version = version_of(path)
            seen, ids = self._parts.get(path, ("", set()))
            if seen != version:
                rows = read_row_part(path).to_pylist()
                ready = [row for row in rows if row["solver"] in self._parents]
                if len(ready) < len(rows):  # A contender came just now: look again next time.
                    version = ""
                ids, before = set(), sum(len(ids) for _, ids in parts.values())
                for start in range(0, len(ready), self._chunk):
                    ids |= self._add(ready[start : start + self._chunk], curves)
                    print(f"Logged {min(total, before + len(ids)):,} of {total:,} runs", flush=True)
            parts[path] = version, ids
        self._parts = parts
        wanted = {id for _, ids in parts.values() for id in ids}
        self._sink.remove(self._known - wanted)
        self._known &= wanted

    def _add(self, rows: list[Row], curves: bool) -> set[str]:
        """Log those that are new, and give the ids of all. Curves that were once asked for stay."""
        ids, new, places = set(), {}, {}
        for row in rows:
            parent = self._parents[row["solver"]]
            id = runs.run_id(row, parent, with_curves=True)
            if id not in self._known and not (curves and row["trace_file"]):
                id = runs.run_id(row, parent)
            ids.add(id)
            if id not in self._known:
                new[id] = runs.run_of(row, parent)
                places[Key.of(row)] = id, row["trace_file"]
        if curves:
            for key, case, trace in self._days.read((k, file) for k, (_, file) in places.items()):
                id = places[key][0]
                new[id] = replace(new[id], curves=mean_curves([day_of(case, trace)]))
        self._sink.add(new)
        self._known |= ids
        return ids


@contextmanager
def _only_one(folder: Path) -> Iterator[None]:
    """Keep other processes from logging this folder at the same time.

    Without `flock`, no lock is taken: a lock file would outlive this process if it is killed.
    """
    lock = FileLock(folder / ".mlflow-sync.lock", timeout=60, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise DvrpError("another dvrp command is logging this folder") from None
    except OSError:
        pass
    try:
        yield
    finally:
        lock.release()


def follow(folder: Path, curves: bool) -> None:
    """Update now and then until a line comes on stdin. Stop at once if the driver is gone."""
    finishing = threading.Event()

    def listen() -> None:
        while os.read(0, 1):
            finishing.set()
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with _only_one(folder):
        sync, pause = Sync(folder, curves), _PAUSE_SECONDS
        if not (folder / STUDY).exists():  # While Ray starts, nobody waits for this.
            importlib.import_module("dvrp.dashboard.content.standings")
        while not finishing.wait(pause):
            started = time.process_time()
            sync.update(last=False)
            pause = max(_PAUSE_SECONDS, 100 * (time.process_time() - started))
        sync.update()


if __name__ == "__main__":
    try:
        follow(Path(sys.argv[1]), curves="--curves" in sys.argv[2:])
    except DvrpError as error:
        sys.exit(f"dvrp: {error}")

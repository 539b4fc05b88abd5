"""Writes straight into the tables of the folder's own MLflow database.

MLflow has no call that creates many runs. One by one, they would take a good part of a core from
the solvers. Even importing it takes seconds, so it is asked only once on a machine, for its tables.
"""

import shutil
import sqlite3
import tempfile
import time
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from dvrp.dashboard.tracking.place import ARTIFACTS, DATABASE, database_uri, deleted_error, quieten
from dvrp.dashboard.tracking.sink import (
    EXPERIMENT_TAGS,
    KIND_TAG,
    LONGEST_NAME,
    Kind,
    MlflowRun,
    identity,
    sparing_edits,
)
from dvrp.files.atomic import write_atomically
from dvrp.store.manifest import read_manifest

_FIGURES = ("params", "metrics", "latest_metrics")
_OF_KIND = (
    "FROM runs JOIN tags kind USING (run_uuid) "
    f"WHERE experiment_id = ? AND kind.key = '{KIND_TAG}' AND kind.value = ?"
)


class DatabaseSink:
    """Logs runs into the folder's own SQLite database.

    Each call is one short transaction, since the dashboard may be reading.
    """

    def __init__(self, folder: Path) -> None:
        manifest = read_manifest(folder)
        self._path, self._artifacts = folder / DATABASE, folder.resolve() / ARTIFACTS
        self._folder_id = manifest.id
        if not self._path.exists():
            write_atomically(self._path, _empty_database())
        with self._transaction() as database:
            self.experiment_id = _open_experiment(database, manifest.name, self._artifacts.as_uri())

    def known(self) -> set[str]:
        with self._transaction() as database:
            found = database.execute(f"SELECT run_uuid {_OF_KIND}", (self.experiment_id, "run"))
            return {id for (id,) in found}

    def add(self, runs: Mapping[str, MlflowRun]) -> None:
        with self._transaction() as database:
            self._write(database, runs)

    def remove(self, ids: Collection[str]) -> None:
        with self._transaction() as database:
            self._delete(database, ids, (*_FIGURES, "tags", "runs"))

    def put(self, kind: Kind, runs: Sequence[MlflowRun], partial: bool = False) -> list[str]:
        """Make these the only runs of their kind, and give their ids. A user's own tags stay."""
        solver = "SELECT value FROM tags WHERE run_uuid = runs.run_uuid AND key = 'solver'"
        query = f"SELECT coalesce(({solver}), name), run_uuid {_OF_KIND} AND lifecycle_stage = ?"
        with self._transaction() as database:
            held = dict(database.execute(query, (self.experiment_id, kind, "active")))
            self._delete(database, held.values(), _FIGURES)
            ids = [held.pop(identity(run.name, run.tags), None) or uuid.uuid4().hex for run in runs]
            self._delete(database, held.values(), ("tags", "runs"))
            revised = {}
            for id, run in zip(ids, runs, strict=True):
                tags = dict(
                    database.execute("SELECT key, value FROM tags WHERE run_uuid = ?", [id])
                )
                revised[id] = replace(run, tags=sparing_edits(run.tags, tags))
            self._write(database, revised)
        for id in (*ids, *held.values()):
            shutil.rmtree(self._artifacts / id, ignore_errors=True)
        for id, run in zip(ids, runs, strict=True):
            for name, source in run.artifacts.items():
                target = self._artifacts / id / "artifacts" / name
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        return ids

    def tag_experiment(self, tags: Mapping[str, str]) -> None:
        with self._transaction() as database:
            _tag_experiment(database, self.experiment_id, tags)

    def _write(self, database: sqlite3.Connection, runs: Mapping[str, MlflowRun]) -> None:
        root = self._artifacts.as_uri()
        database.executemany(
            "INSERT OR REPLACE INTO runs (run_uuid, name, status, start_time, end_time, "
            "artifact_uri, experiment_id, lifecycle_stage, source_type, source_name, "
            "entry_point_name, source_version, user_id) VALUES (?, ?, ?, ?, ?, ?, "
            f"{self.experiment_id}, 'active', 'UNKNOWN', '', '', '', 'unknown')",
            [
                (id, r.name[:LONGEST_NAME], r.status, r.start, r.end, f"{root}/{id}/artifacts")
                for id, r in runs.items()
            ],
        )
        params, tags, metrics, latest = [], [], [], []
        for id, run in runs.items():
            params += [(id, *item) for item in run.params.items()]
            tags += [(id, *item) for item in run.all_tags(self._folder_id, run.parent).items()]
            for key, curve in run.series().items():
                metrics += [(id, key, *point, run.end) for point in curve]
                latest.append(metrics[-1])
        for table, pairs in (("params", params), ("tags", tags)):
            database.executemany(
                f"INSERT OR REPLACE INTO {table} (run_uuid, key, value) VALUES (?, ?, ?)", pairs
            )
        for table, points in (("metrics", metrics), ("latest_metrics", latest)):
            database.executemany(
                f"INSERT OR REPLACE INTO {table} (run_uuid, key, step, value, timestamp, is_nan) "
                "VALUES (?, ?, ?, ?, ?, 0)",
                points,
            )

    @staticmethod
    def _delete(database: sqlite3.Connection, ids: Collection[str], tables: Sequence[str]) -> None:
        for table in tables:
            database.executemany(f"DELETE FROM {table} WHERE run_uuid = ?", zip(ids))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path, timeout=60)) as database, database:
            yield database


def _open_experiment(database: sqlite3.Connection, name: str, artifacts: str) -> str:
    now = round(time.time() * 1000)
    database.execute(
        "INSERT OR IGNORE INTO experiments (name, artifact_location, lifecycle_stage, "
        "creation_time, last_update_time) VALUES (?, ?, 'active', ?, ?)",
        (name, artifacts, now, now),
    )
    number, stage, location = database.execute(
        "SELECT experiment_id, lifecycle_stage, artifact_location FROM experiments WHERE name = ?",
        (name,),
    ).fetchone()
    if stage == "deleted":
        raise deleted_error(name)
    if location != artifacts:  # MLflow keeps absolute paths, and the folder has moved.
        database.execute(
            "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?) WHERE experiment_id = ?",
            (location, artifacts, number),
        )
    database.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id IN (0, ?)",
        (artifacts, number),
    )
    _tag_experiment(database, str(number), EXPERIMENT_TAGS)
    return str(number)


def _tag_experiment(database: sqlite3.Connection, number: str, tags: Mapping[str, str]) -> None:
    database.executemany(
        "INSERT OR REPLACE INTO experiment_tags (experiment_id, key, value) VALUES (?, ?, ?)",
        [(number, *item) for item in tags.items()],
    )


def _empty_database() -> bytes:
    cached = user_cache_path("dvrp") / f"mlflow-{version('mlflow')}.db"
    with suppress(OSError):
        return cached.read_bytes()
    quieten()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory(prefix="dvrp-mlflow-") as name:
        SqlAlchemyStore(database_uri(Path(name)), Path(name).as_uri()).engine.dispose()
        content = Path(name, DATABASE).read_bytes()
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(cached, content)
    return content

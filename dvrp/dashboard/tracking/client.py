"""A folder's experiment through MLflow's own client, which works with any store."""

import os
import random
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from dvrp.dashboard.tracking.database import DatabaseSink
from dvrp.dashboard.tracking.place import (
    database_uri,
    deleted_error,
    experiment_name,
    is_remote,
    quieten,
    server_uri,
)
from dvrp.dashboard.tracking.sink import (
    EXPERIMENT_TAGS,
    FOLDER_TAG,
    KIND_TAG,
    PARENT_TAG,
    Kind,
    MlflowRun,
    digest,
    identity,
    sparing_edits,
)
from dvrp.errors import DvrpError
from dvrp.store.manifest import read_manifest

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

T = TypeVar("T")
U = TypeVar("U")

_ID_TAG = "dvrp.record"
"""Our id of a run. A server chooses the run's own."""
_CONTENT_TAG, _FIXED_TAG = "dvrp.content", "dvrp.fixed"
"""Digests of all that was logged, and of the curves and files, which cannot be taken back."""
_REQUESTS_AT_ONCE = 10
"""MLflow's client keeps this many connections to a server open."""
_FIRST_PAUSE, _LONGEST_PAUSE, _PATIENCE = 2.0, 60.0, 1_800.0
"""In seconds, for a request that a server turns away because it limits our rate."""


class Connection(NamedTuple):
    client: "MlflowClient"
    experiment_id: str
    folder_id: str

    def find(self, kind: Kind) -> list["Run"]:
        """This folder's runs of one kind."""
        query = f"tags.`{FOLDER_TAG}` = '{self.folder_id}' and tags.`{KIND_TAG}` = '{kind}'"
        runs: list[Run] = []
        token = None
        while True:
            page = self.client.search_runs([self.experiment_id], query, page_token=token)
            runs += page
            if not (token := page.token):
                return runs


@cache
def _wait_out_rate_limits() -> None:
    """From now on, a request that a server turns away with 429 is repeated until it is taken.

    MLflow's own retries are kept few, so that a server that is down is reported at once. Its
    errors lose the status, so this must go beneath them.
    """
    from mlflow.utils import rest_utils

    internals: Any = rest_utils
    send = internals._get_http_response_with_retries

    def send_patiently(*arguments: Any, **options: Any) -> Any:
        deadline, pause = time.monotonic() + _PATIENCE, _FIRST_PAUSE
        while time.monotonic() < deadline:
            asked = ""
            try:
                if (response := send(*arguments, **options)).status_code != 429:
                    return response
                asked = response.headers.get("Retry-After", "")
            except OSError as error:
                if "too many 429" not in str(error):
                    raise
            wait = float(asked) if asked.isdecimal() else 0.0
            time.sleep(min(max(wait, pause * random.uniform(0.5, 1.5)), _PATIENCE))
            pause = min(2 * pause, _LONGEST_PAUSE)
            if hasattr(file := options.get("data"), "seek"):
                cast(IO[bytes], file).seek(0)
        raise DvrpError(f"the server has limited our rate for {_PATIENCE / 60:g} minutes")

    internals._get_http_response_with_retries = send_patiently


def open_tracking(folder: Path, restore: bool = False) -> Connection:
    """Connect to the folder's experiment: at MLFLOW_TRACKING_URI, or else in the folder.

    This may raise any of MLflow's errors. An experiment that someone has deleted there stays
    deleted, unless `restore` is given.
    """
    quieten()
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    from mlflow import MlflowClient

    manifest, server = read_manifest(folder), server_uri()
    if not server:
        number = DatabaseSink(folder).experiment_id
        return Connection(MlflowClient(database_uri(folder)), number, manifest.id)
    _wait_out_rate_limits()
    client, name = MlflowClient(server), experiment_name(manifest.name)
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        number = client.create_experiment(name, None, EXPERIMENT_TAGS)
        return Connection(client, number, manifest.id)
    if experiment.lifecycle_stage == "deleted":
        if not restore:
            raise deleted_error(name)
        client.restore_experiment(experiment.experiment_id)
    return Connection(client, experiment.experiment_id, manifest.id)


class ClientSink:
    """Logs runs through MLflow's client.

    Each run takes three requests, so a server gets several at once.
    """

    def __init__(self, folder: Path) -> None:
        self._connection = open_tracking(folder)
        self._client, self.experiment_id, self._folder_id = self._connection
        held = self._held("run", lambda run: run.data.tags[_ID_TAG])
        self._run_ids = {id: run.info.run_id for id, run in held.items()}
        self._parents = {
            id: (run.data.tags.get("solver"), run.data.tags.get(PARENT_TAG))
            for id, run in held.items()
        }
        """For each run, its contender's name and the MLflow run that it is under."""

    def known(self) -> set[str]:
        return set(self._parents)

    def add(self, runs: Mapping[str, MlflowRun]) -> None:
        created = _in_parallel(lambda id: self._create(runs[id], {_ID_TAG: id}), runs)
        for (id, run), run_id in zip(runs.items(), created, strict=True):
            self._run_ids[id] = run_id
            self._parents[id] = run.tags.get("solver"), self._run_ids.get(run.parent or "")

    def remove(self, ids: Collection[str]) -> None:
        _in_parallel(self._client.delete_run, [self._run_ids.pop(id) for id in ids])
        for id in ids:
            del self._parents[id]

    def put(self, kind: Kind, runs: Sequence[MlflowRun], partial: bool = False) -> list[str]:
        held = self._held(kind, lambda run: identity(run.info.run_name, run.data.tags))
        pairs = [(run, held.pop(identity(run.name, run.tags), None)) for run in runs]
        ids = _in_parallel(lambda pair: self._revise(pair[0], pair[1], partial), pairs)
        _in_parallel(self._client.delete_run, [run.info.run_id for run in held.values()])
        if kind == "contender":
            self._regroup({run.name: self._run_ids[id] for run, id in zip(runs, ids, strict=True)})
        return ids

    def tag_experiment(self, tags: Mapping[str, str]) -> None:
        for key, value in tags.items():
            self._client.set_experiment_tag(self.experiment_id, key, value)

    def _held(self, kind: Kind, key: Callable[["Run"], str]) -> dict[str, "Run"]:
        """The runs of this kind that MLflow holds, by their `key`.

        This deletes what was cut short, and the twins that a restored experiment brings.
        """
        held: dict[str, Run] = {}
        for run in self._connection.find(kind):
            if run.info.status == "RUNNING" or held.setdefault(key(run), run) is not run:
                self._client.delete_run(run.info.run_id)
        return held

    def _revise(self, run: MlflowRun, old: "Run | None", partial: bool) -> str:
        """Create a run or bring its `old` one up to date, and give its id.

        MLflow lets no parameter change and no metric go, so a run that needs either is made anew.
        """
        run = replace(run, tags=sparing_edits(run.tags, old.data.tags if old else {}))
        files = {name: digest(path.read_bytes()) for name, path in run.artifacts.items()}
        fixed = digest(repr([run.curves, files]).encode()) if run.curves or files else ""
        facts = [run.status, run.params, run.metrics, run.tags, self._run_ids.get(run.parent or "")]
        tags = {_CONTENT_TAG: digest(repr([facts, fixed]).encode())}
        tags |= {_FIXED_TAG: fixed} if fixed else {}
        if old is None:
            run_id = self._create(run, tags)
            self._run_ids[run_id] = run_id
            return run_id
        run_id, had = old.info.run_id, old.data.tags
        id: str = had.get(_ID_TAG, run_id)
        kept = (
            old.data.metrics.keys() <= run.series().keys() and had.get(_FIXED_TAG, fixed) == fixed
        )
        if not (old.data.params.items() <= run.params.items() and (kept or partial)):
            run_id = self._create(run, {**had, _FIXED_TAG: fixed, **tags, _ID_TAG: id})
            self._client.delete_run(old.info.run_id)
        elif had.get(_CONTENT_TAG) != tags[_CONTENT_TAG]:
            news = replace(run, curves={}, artifacts={}) if had.get(_FIXED_TAG) else run
            self._log(run_id, news, self._tags(run) | tags)
        self._run_ids[id] = run_id
        return id

    def _regroup(self, parents: Mapping[str | None, str]) -> None:
        """Move runs under their contender's new parent, where that was made anew."""
        moves = {
            id: (name, parents[name])
            for id, (name, parent) in self._parents.items()
            if parents.get(name, parent) != parent
        }
        tag = self._client.set_tag
        _in_parallel(lambda id: tag(self._run_ids[id], PARENT_TAG, moves[id][1]), moves)
        self._parents |= moves

    def _tags(self, run: MlflowRun) -> dict[str, str]:
        return run.all_tags(self._folder_id, self._run_ids.get(run.parent or ""))

    def _create(self, run: MlflowRun, tags: dict[str, str]) -> str:
        tags = {key: value for key, value in (tags | self._tags(run)).items() if value}
        run_id: str = self._client.create_run(self.experiment_id, run.start, tags).info.run_id
        self._log(run_id, run, {})
        return run_id

    def _log(self, run_id: str, run: MlflowRun, tags: dict[str, str]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        # Files may go to a bucket that is closed to us. A replay is not worth the runs under it.
        with suppress(Exception) if run.kind == "contender" else nullcontext():
            for name, path in run.artifacts.items():
                self._client.log_artifact(run_id, str(path), name.rpartition("/")[0] or None)
        metrics = [
            Metric(key, value, run.end, step)
            for key, curve in run.series().items()
            for step, value in curve
        ]
        params = [Param(*item) for item in run.params.items()]
        self._client.log_batch(run_id, metrics, params, [RunTag(*item) for item in tags.items()])
        self._client.set_terminated(run_id, run.status, run.end)


def _in_parallel(request: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """Make a request for each item, several at once if the store is a remote server.

    A database file takes one writer at a time. After an error, no further request starts.
    """
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE if is_remote() else 1) as pool:
        return list(pool.map(request, items))

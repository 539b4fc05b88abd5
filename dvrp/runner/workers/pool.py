"""Keeps a bounded number of batches in flight on Ray."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

import ray

from dvrp.errors import DvrpError, InputError
from dvrp.files.warnings import held_warnings, show
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.sessions.roster import Roster
from dvrp.runner.sessions.schedule import Schedule
from dvrp.runner.workers.supervisor import Outcome, run_batch
from dvrp.runner.workers.versions import library_versions, version_mismatch
from dvrp.store.schema import Key

Result = TypeVar("Result")

RETRIES = 5
"""How often Ray runs a batch again after its worker or its node was lost."""

_CANCEL_SECONDS = 30
_LOST = (
    ray.exceptions.WorkerCrashedError,
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.ObjectLostError,
    ray.exceptions.OutOfMemoryError,
)


class WorkerPool:
    """Does the scheduled runs as Ray tasks.

    Cases and contenders travel through Ray's object store, so workers need no files.
    """

    def __init__(
        self, schedule: Schedule, roster: Roster, timeout: float, notify: Callable[[str], None]
    ) -> None:
        self._schedule, self._roster, self._notify = schedule, roster, notify
        self._task: Any = ray.remote(num_cpus=1, max_retries=RETRIES)(run_batch)
        # Ray fetches a reference that is an argument, but passes one in a list as it is.
        history = [ray.put(pickle.dumps(roster.history))] if roster.history else []
        self._common = uuid.uuid4().hex, library_versions(), timeout, history
        self._flying: dict[Any, list[Key]] = {}
        self._calls: set[Any] = set()
        """The tasks of `map` that have not finished."""
        self._packed: dict[tuple[str, str], Any] = {}
        self._contents: dict[str, Any] = {}
        """Of the bundles, by key. A worker fetches them only if its machine lacks the files."""
        self._cores, self._counted = -1, -float("inf")

    @property
    def cores(self) -> int:
        """The cluster's cores. They are counted anew every second, since nodes come and go."""
        if time.monotonic() - self._counted > 1:
            cores = int(ray.cluster_resources().get("CPU", 0))
            if cores == 0 != self._cores:
                self._notify("Waiting for a node with cores to join the cluster.")
            self._cores, self._counted = cores, time.monotonic()
        return self._cores

    def step(self, patience: float) -> list[tuple[Key, Outcome]]:
        """Send work off, and wait at most this many seconds for some to finish."""
        self._fill()
        flying = list(self._flying)
        if ray.wait(flying, timeout=patience)[0]:
            ready = ray.wait(flying, num_returns=len(flying), timeout=0)[0]
            return [result for reference in ready for result in self._collect(reference)]
        return []

    def map(
        self, function: Callable[..., Result], shared: Any, calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """The results of `function(shared, *arguments)` as they finish, for work that is no run."""
        task: Any = ray.remote(num_cpus=1, max_retries=RETRIES)(_call)
        common = library_versions(), ray.put(pickle.dumps((function, shared)))
        waiting, flying = iter(calls), list[Any]()
        while True:
            for arguments in islice(waiting, max(0, 2 * max(self.cores, 1) - len(flying))):
                flying.append(task.remote(*common, pickle.dumps(arguments)))
                self._calls.add(flying[-1])
            if not flying:
                return
            done, flying = ray.wait(flying, timeout=1.0)
            self._calls.difference_update(done)
            with _explained():
                finished = ray.get(done)
            for result, warnings in finished:
                show(warnings)
                yield result

    def cancel(self) -> None:
        """Stop the unfinished tasks on a Ray that stays connected. Disconnecting stops them too.

        Ray aborts this process if it cancels a task here just as that task's answer arrives. A
        worker's request to cancel is handled in turn with the answers, so a worker is asked.
        """
        if unfinished := [*self._flying, *self._calls]:
            task: Any = ray.remote(num_cpus=0)(_cancel)
            unfinished.append(task.remote(unfinished))
            ray.wait(unfinished, num_returns=len(unfinished), timeout=_CANCEL_SECONDS)

    def _fill(self) -> None:
        """Send off batches until each core has one running and one in waiting.

        An autoscaler sees those in waiting as demand, and adds nodes.
        """
        cores = self.cores
        while self._schedule.waiting and len(self._flying) < 2 * max(cores, 1):
            batch = self._schedule.take(cores)
            places: dict[tuple[str, str], int] = {}
            jobs = []
            for key in batch:
                case = places.setdefault(("case", key.case), len(places))
                jobs.append(
                    (case, places.setdefault(("solver", key.solver), len(places)), key.seed)
                )
            packed = [self._pack(*place) for place in places]
            bundles = filter(None, (self._roster.contenders[key.solver].bundle for key in batch))
            contents = {bundle.key: self._contents[bundle.key] for bundle in bundles}
            self._flying[self._task.remote(*self._common, contents, jobs, *packed)] = batch

    def _pack(self, kind: str, name: str) -> Any:
        """Give the reference to a pickled case or contender, which is put into the store once."""
        if (kind, name) not in self._packed:
            value = self._roster.cases[name] if kind == "case" else self._light_contender(name)
            self._packed[kind, name] = ray.put(pickle.dumps(value))
        return self._packed[kind, name]

    def _light_contender(self, name: str) -> Contender:
        """Give a contender without its files' contents, which go into the object store apart."""
        contender = self._roster.contenders[name]
        if not (bundle := contender.bundle):
            return contender
        if bundle.key not in self._contents:
            self._contents[bundle.key] = ray.put(bundle.contents)
        return replace(contender, bundle=bundle.without_contents())

    def _collect(self, reference: Any) -> list[tuple[Key, Outcome]]:
        """Give a finished batch's outcomes, and hand back the runs that it did not get to."""
        batch = self._flying.pop(reference)
        with _explained():
            try:
                outcomes = ray.get(reference)
            except _LOST as error:
                cause = f"its worker was lost again and again: {type(error).__name__}"
                outcomes = [{"status": "error", "error": cause}]
        self._schedule.hand_back(batch[len(outcomes) :])
        return list(zip(batch, outcomes, strict=False))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except ray.exceptions.RayTaskError as error:
        own = isinstance(error.cause, DvrpError)
        raise DvrpError(str(error.cause) if own else f"a worker failed: {error}") from None
    except ray.exceptions.RayError as error:
        raise DvrpError(f"Ray failed: {error}") from None


def _cancel(references: list[Any]) -> None:
    for reference in references:
        ray.cancel(reference, force=True)


def _call(versions: dict[str, str], common: bytes, packed: bytes) -> tuple[Any, list[InputError]]:
    """Do one call of `WorkerPool.map` on a worker, and give its result with its warnings."""
    if mismatch := version_mismatch(versions):
        raise DvrpError(mismatch)
    function, shared = pickle.loads(common)
    with held_warnings() as warnings:
        return function(shared, *pickle.loads(packed)), warnings

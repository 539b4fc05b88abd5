"""Ray's Jobs API: submit, follow, stop, and fetch the results."""

import base64
import logging
import os
import re
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import ray
from ray.job_submission import JobSubmissionClient

from dvrp.errors import DvrpError, InputError
from dvrp.runner.options import say
from dvrp.runner.submission import entry
from dvrp.runner.submission.contents import Submission, working_dir
from dvrp.runner.workers.ray_start import TOKEN_ADVICE, environment, forget_token
from dvrp.store.cases import CASES
from dvrp.store.manifest import MANIFEST, read_manifest, write_manifest
from dvrp.store.merging import Merged, merge
from dvrp.store.parts import write_file
from dvrp.store.schema import RUNS, TRACES

_FIRST_POLL_SECONDS, _POLL_SECONDS = 0.1, 1.0
_SILENT_SECONDS = 60.0
"""A request is given up if the connection is silent for this long."""
_PATIENCE_SECONDS = 600.0
"""For so long, a cluster that has answered before is asked again."""

Answer = TypeVar("Answer")


class _NoAnswerError(DvrpError):
    """The connection was refused, dropped or silent, or a proxy stood in for the cluster."""


class _Client(JobSubmissionClient):
    """Ray's client, with a time limit on each request."""

    def _do_request(self, method: str, endpoint: str, **options: Any) -> Any:
        """Send a request with a time limit, where Ray sets none.

        A body must be sent within the limit, so an upload gets a longer one.
        """
        limit = _SILENT_SECONDS * (10 if options.get("data") else 1)
        response = super()._do_request(method, endpoint, timeout=limit, **options)
        if response.status_code in (429, 502, 503, 504):
            raise ConnectionError(response.reason)
        return response

    def ray_version(self) -> str:
        """Ask for the cluster's version of Ray. `get_version` gives only that of the API."""
        return str(self._do_request("GET", "/api/version").json()["ray_version"])


class Jobs:
    """A connection to a cluster's Jobs API. The cluster must run the same minor release of Ray."""

    def __init__(self, address: str) -> None:
        if not address.startswith(("http://", "https://")):
            advice = "For a cluster's own port, use `dvrp run --address`"
            raise InputError(f"give the address of the Jobs API, like http://HEAD:8265. {advice}")
        self.address = address = address.rstrip("/")
        logging.getLogger("ray").setLevel(logging.ERROR)
        logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.ERROR)
        # These variables would overrule the address that was asked for.
        overruling = dict.fromkeys(("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"), address)
        with self._explained(), environment(overruling):
            if not ray.is_initialized():
                forget_token()
            self._client = _Client(address)
            theirs = self._client.ray_version()
        if theirs.split(".")[:2] != ray.__version__.split(".")[:2]:
            raise DvrpError(
                f"the cluster at {address} runs Ray {theirs}, but dvrp has Ray {ray.__version__} "
                "here. Install the same release of dvrp on every machine"
            )

    def submit(self, submission: Submission, remote: str | None = None) -> str:
        """Send an experiment or a study to the cluster, and give the job's id.

        Its results go into the folder `remote` on the head. By default, the same local folder leads
        to the same folder there.
        """
        manifest = submission.prepare_folder()
        stem = re.sub(r"[^A-Za-z0-9]+", "-", submission.name).strip("-")[:40] or "dvrp"
        folder = remote or f"~/dvrp-results/{stem}-{manifest.id[:8]}"
        job = {
            "command": submission.command,
            "file": submission.file.name,
            "flags": submission.flags,
        }
        metadata = {"folder": folder, "out": str(submission.out.resolve())}
        return self._start(stem, job | {"folder": folder}, submission, metadata)

    def info(self, job: str) -> Any:
        return self._patiently(self._client.get_job_info, job)

    def logs(self, job: str) -> str:
        return self._patiently(self._client.get_job_logs, job)

    def stop(self, job: str) -> bool:
        """Stop a job, and say whether it was still running."""
        return self._patiently(self._client.stop_job, job)

    def follow(self, job: str, show: Callable[[str], object] | None) -> Any:
        """Show the log as it grows, and give the job's details once it has ended."""
        shown, pause = 0, _FIRST_POLL_SECONDS
        while True:
            info = self.info(job)
            if show:
                log = self.logs(job)
                show(log[shown:])
                shown = len(log)
            if info.status.is_terminal():
                return info
            time.sleep(pause)
            pause = min(1.2 * pause, _POLL_SECONDS)

    def fetch(self, job: str, out: Path | None = None) -> tuple[Path, Merged | None]:
        """Merge what the job has stored so far into `out`, by default its folder at home.

        This gives that folder and what was merged, which is None if the job has stored nothing.
        """
        facts = self.info(job).metadata or {}
        if "folder" not in facts:
            raise InputError(f"the job '{job}' was not submitted by dvrp")
        sender = self._start("fetch", {"command": "send", "folder": facts["folder"]}, None, {})
        info, log = self.follow(sender, None), self.logs(sender)
        with suppress(DvrpError), self._explained(sender):  # It only takes room on the head.
            self._client.delete_job(sender)
        lines = log.splitlines()
        if entry.END_MARK not in lines:
            raise DvrpError(f"the results could not be fetched: {(info.message or '')[:300]}")
        out = out or Path(facts["out"])
        with tempfile.TemporaryDirectory(prefix="dvrp-fetch-") as temp:
            for line in lines:
                if line.startswith(f"{entry.FILE_MARK} "):
                    name, content = map(base64.b64decode, line.split(" ")[1:])
                    path = (Path(temp) / os.fsdecode(name)).resolve()
                    if not path.is_relative_to(Path(temp).resolve()):
                        raise DvrpError("the cluster sent a file from outside the result folder")
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            return out, _merge_copy(Path(temp), out)

    def _start(
        self,
        stem: str,
        job: dict[str, Any],
        submission: Submission | None,
        metadata: dict[str, str],
    ) -> str:
        name = f"{stem}-{uuid.uuid4().hex[:6]}"

        def send(_: str) -> None:
            try:
                self._client.submit_job(
                    entrypoint=f"python -m {entry.__name__}",
                    submission_id=name,
                    runtime_env={"working_dir": str(folder)},
                    metadata=metadata,
                )
            except RuntimeError as error:  # An earlier try may have lost only its answer.
                if f"{name} already exists" not in str(error):
                    raise

        with working_dir(job, submission) as folder:
            self._patiently(send, "")
        return name

    def _patiently(self, request: Callable[[str], Answer], job: str) -> Answer:
        """Make a request, and repeat it for some minutes while the cluster does not answer.

        A tunnel or a laptop's network may be gone for a while, and the job goes on.
        """
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, _FIRST_POLL_SECONDS
        while True:
            try:
                with self._explained(job):
                    return request(job)
            except _NoAnswerError as error:
                if time.monotonic() > deadline:
                    advice = f". The job may go on: see `dvrp job status {job}`, and then `fetch`"
                    raise DvrpError(f"{error}{advice * bool(job)}") from error
                if pause == _FIRST_POLL_SECONDS:
                    say(f"The cluster does not answer. Trying for {_PATIENCE_SECONDS / 60:g} min.")
                time.sleep(pause := min(2 * pause, 10.0))

    @contextmanager
    def _explained(self, job: str = "") -> Iterator[None]:
        """Turn the errors of Ray's client into messages for the user."""
        try:
            yield
        except ray.exceptions.AuthenticationError as error:
            raise DvrpError(f"the cluster at {self.address} refuses us. {TOKEN_ADVICE}") from error
        except OSError as error:
            raise _NoAnswerError(f"no Ray Jobs API answers at {self.address}") from error
        except (KeyError, RuntimeError, ValueError) as error:
            if job and "404" in str(error):
                raise InputError(f"the cluster at {self.address} has no job '{job}'") from error
            if "status code 413" in str(error):
                advice = "Use `dvrp run --address`, which sends a contender's files through Ray"
                raise DvrpError(f"the Jobs API takes no job of over 100 MB. {advice}") from error
            raise DvrpError(f"the Jobs API at {self.address} failed: {error}"[:1000]) from error


def _merge_copy(copy: Path, out: Path) -> Merged | None:
    """Bring a fetched copy of a result folder into `out`. None if it has no folder of runs.

    Runs are merged, and other files, such as a study's, are replaced.
    """
    if not (copy / RUNS).is_dir():
        return None
    merged = merge([copy], out, keep="last", notify=say)
    for path in copy.rglob("*"):
        name = path.relative_to(copy)
        if name.suffix == ".py" and (out / name).exists():
            continue  # A study's copy of the solver must not undo the user's edits.
        if path.is_file() and name.parts[0] not in (RUNS, TRACES, CASES, MANIFEST):
            write_file(out / name, path.read_bytes())
    write_manifest(out, read_manifest(copy).model_copy(update={"id": read_manifest(out).id}))
    return merged

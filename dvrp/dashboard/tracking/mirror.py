"""Keeps MLflow up to date from a process of its own, which can neither slow nor stop a run."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from dvrp.dashboard.tracking.client import open_tracking
from dvrp.dashboard.tracking.place import ARTIFACTS, DATABASE, experiment_name, server_uri
from dvrp.store.lock import is_being_written
from dvrp.store.manifest import read_manifest
from dvrp.store.package import import_path, module_command
from dvrp.store.parts import parts_in, version_of
from dvrp.store.schema import REPORT, RUNS

STAMP = ".mlflow-state"
"""Holds a digest of what MLflow was last given, which saves starting it for nothing."""

_CONTENT_VERSION = 2
"""Raise this when MLflow is to show something else, so that logged folders catch up."""
_PROGRESS_SECONDS = 5


class Mirror:
    """Starts and ends the process that logs a result folder to MLflow.

    With `later`, it only says how to catch up. With `curves`, each run gets its curves through the
    day.
    """

    def __init__(
        self, folder: Path, notify: Callable[[str], None], later: bool = False, curves: bool = False
    ) -> None:
        self._flags = ["--curves"] * curves
        self._folder, self._notify, self._later = folder, notify, later
        self._process: subprocess.Popen[bytes] | None = None
        self._state = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            with self._process, self._errors, self._progress:
                self._process.kill()

    def start(self, even_if_off: bool = False) -> None:
        """From now on, MLflow follows the folder."""
        if self._process or self._later or (self._is_off() and not even_if_off):
            return
        self._progress = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [*module_command("dvrp.dashboard.sync"), str(self._folder), *self._flags],
            stdin=subprocess.PIPE,
            stdout=self._progress,
            stderr=self._errors,
            bufsize=0,
            env=os.environ | import_path(),
            start_new_session=True,
        )

    def finish(self, even_if_off: bool = False) -> None:
        """Ask for a last update, without waiting for it."""
        if self._process and self._process.poll() is not None:  # A server may be back by now.
            self.__exit__()
            self._process = None
        self._state = _state(self._folder)
        stamp = self._folder / STAMP
        current = stamp.exists() and stamp.read_text() == self._state and _is_logged(self._folder)
        if self._flags or not current:
            self.start(even_if_off)
        if self._process and self._process.stdin:
            with suppress(BrokenPipeError):
                self._process.stdin.write(b"\n")

    def wait(self) -> bool:
        """Wait for the last update, and say whether it succeeded. If not, the user is told."""
        later = f"`dvrp log {shlex.quote(str(self._folder))}`"
        if self._process is None:
            if self._later and not self._is_off():
                self._notify(f"MLflow is left for later: {later} brings it up to date.")
            return True
        advice = f" The results are stored: Ctrl-C leaves the rest for {later}."
        while not _ends_within(self._process, _PROGRESS_SECONDS):
            self._progress.seek(0)
            counts = re.findall(r"^Logged (.*)\n", self._progress.read().decode(), re.MULTILINE)
            self._notify(f"Waiting for MLflow{': ' + counts[-1] if counts else ''}.{advice}")
            advice = ""
        if self._process.returncode == 0:
            with suppress(OSError):
                (self._folder / STAMP).write_text(self._state)
            return True
        self._errors.seek(0)
        log = self._errors.read().decode(errors="replace")
        cause = ["it was stopped", *re.findall(r"^[\w.]+: .*", log, re.MULTILINE)][-1]
        self._notify(
            f"MLflow is not up to date: {cause.removeprefix('dvrp: ')[:400]}\n"
            f"No result is lost. {later} tries again, and with --rebuild starts afresh."
        )
        return False

    def _is_off(self) -> bool:
        return read_manifest(self._folder).mlflow == "off"


def update_mlflow(
    folder: Path, notify: Callable[[str], None] = print, curves: bool = False
) -> bool:
    """Log whatever MLflow lacks of this folder, the report too. Says whether that succeeded."""
    with Mirror(folder, notify, curves=curves) as mirror:
        mirror.finish(even_if_off=True)
        return mirror.wait()


def reset_mlflow(folder: Path) -> None:
    """Throw the folder's own database away. On a server, bring back a deleted experiment."""
    (folder / STAMP).unlink(missing_ok=True)
    if server_uri():
        with suppress(Exception):  # The next update meets the same error, and explains it.
            open_tracking(folder, restore=True)
        return
    for name in (DATABASE, f"{DATABASE}-journal"):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / ARTIFACTS, ignore_errors=True)


def is_followed(folder: Path) -> bool:
    """Whether MLflow is left to a run in progress."""
    return is_being_written(folder) and _is_logged(folder)


def attach_report(folder: Path, notify: Callable[[str], None] = print) -> None:
    """Put the folder's `report` into MLflow as artifacts. A failure is told, never raised.

    A folder that was never logged is left alone. A run in progress attaches it when it ends.
    """
    if (folder / STAMP).exists() and _is_logged(folder) and not is_being_written(folder):
        update_mlflow(folder, notify)


def _ends_within(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _is_logged(folder: Path) -> bool:
    return bool(server_uri()) or (folder / DATABASE).exists()


def _state(folder: Path) -> str:
    files = [*parts_in(folder / RUNS), *sorted((folder / REPORT).glob("*"))]
    records = [path.read_bytes() for path in sorted(folder.glob("*.json"))]
    facts = [_CONTENT_VERSION, folder.resolve(), server_uri(), records]
    facts += filter(None, [server_uri() and experiment_name("")])
    return hashlib.sha256(repr([facts, [version_of(path) for path in files]]).encode()).hexdigest()

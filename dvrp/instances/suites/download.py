"""Fills the data folder, from the pinned public copies or from files on disk."""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException
from pathlib import Path
from threading import Event, Lock
from urllib.error import HTTPError
from urllib.request import urlopen

from rich.console import Console
from rich.progress import track

from dvrp.errors import DvrpError, InputError
from dvrp.files.atomic import write_atomically
from dvrp.instances.suites.benchmarks import SUITES, data_folder, located
from dvrp.instances.suites.suite import Suite

_HOST = "https://raw.githubusercontent.com"
_PAUSES = (0.5, 2.0)
"""The seconds before each further attempt."""
_FIRST_WAIT, _LONGEST_WAIT = 5.0, 600.0
"""For a server that limits our rate: if it names no time, and in all without a file arriving."""
_FIRST_GAP, _LONGEST_GAP = 0.1, 2.0
"""The seconds between requests from then on."""
_ADVICE = (
    "The files that have come are kept, and the same command goes on from there. DVRP_MIRROR can "
    "name another server. Without a connection, run 'dvrp data fetch' on another machine, copy the "
    "folder that it names to this one, and run 'dvrp data import DIR'"
)
_TIMEOUT = 15.0
_LARGEST = 2**24
"""No benchmark file comes near this many bytes."""


def checksums() -> dict[str, str]:
    """The SHA-256 of each benchmark file, by its usual path in the data folder."""
    return {file: digest for suite in SUITES.values() for file, digest in suite.checksums.items()}


def address(file: str) -> str:
    """The URL of a benchmark file: on GitHub, or on the server that DVRP_MIRROR names.

    Such a server is laid out like the data folder.
    """
    if mirror := os.environ.get("DVRP_MIRROR"):
        return f"{mirror.rstrip('/')}/{file}"
    suite = _suite_of(file)
    return f"{_HOST}/{suite.source}/{suite.address(file)}"


def fetch(files: Sequence[str]) -> list[str]:
    """Verify the files that are there, and download the others. Returns those downloaded."""
    needed = _needed(files)
    if needed:
        download(needed)
    return needed


def download(files: Sequence[str]) -> None:
    """Download these files into the data folder, and verify their checksums.

    It stops at the first file that fails. The files that arrived are kept.
    """
    _make_folders(files)
    console = Console(stderr=True)
    console.print(f"Downloading {len(files)} benchmark file(s) to {data_folder()}", markup=False)
    for terms in filter(None, {_suite_of(file).terms for file in files}):
        console.print(terms, markup=False, highlight=False)
    pool, pace = ThreadPoolExecutor(max_workers=4), _Pace(console.print)
    try:
        jobs = as_completed([pool.submit(_download_one, file, pace) for file in files])
        for job in track(jobs, "Downloading", len(files), console=console, transient=True):
            job.result()
    finally:
        pace.stopped.set()
        pool.shutdown(cancel_futures=True)


def import_folder(source: Path) -> tuple[list[str], list[Path]]:
    """Copy the benchmark files found anywhere under `source`, by name and checksum.

    Returns the files that were found, and the paths that have such a name but other content.
    """
    if not source.is_dir():
        raise InputError("no such folder", source)
    by_name = defaultdict[str, list[str]](list)
    for file in checksums():
        by_name[Path(file).name.lower()].append(file)
    found: dict[str, bytes] = {}
    others: dict[Path, list[str]] = {}
    for path in sorted(source.rglob("*")):
        if (files := by_name.get(path.name.lower())) and path.is_file():
            # Of files that share a name, the folder says which this is meant to be.
            files = [file for file in files if Path(file).parent.name == path.parent.name] or files
            if not (originals := _originals(path, files)):
                others[path] = files
            found |= originals
    needed = _needed(found)
    _make_folders(needed)
    for file in needed:
        write_atomically(data_folder() / located(file), found[file])
    return list(found), [path for path, files in others.items() if {*files} - found.keys()]


def _suite_of(file: str) -> Suite:
    return next(suite for suite in SUITES.values() if file in suite.checksums)


def _matches(content: bytes, file: str) -> bool:
    return hashlib.sha256(content).hexdigest() == _suite_of(file).checksums[file]


def _originals(path: Path, files: Iterable[str]) -> dict[str, bytes]:
    """The published bytes of those files that the path holds. Git may have changed line ends."""
    with path.open("rb") as stream:
        content = stream.read(_LARGEST)
    unix = content.replace(b"\r\n", b"\n")
    forms = content, unix, unix.replace(b"\n", b"\r\n")
    by_digest = {hashlib.sha256(form).hexdigest(): form for form in forms}
    wanted = {file: _suite_of(file).checksums[file] for file in files}
    return {file: by_digest[digest] for file, digest in wanted.items() if digest in by_digest}


def _needed(files: Iterable[str]) -> list[str]:
    """The files that are missing or damaged. A changed one under DVRP_DATA is an error instead."""
    needed = []
    for file in files:
        if not (path := data_folder() / located(file)).exists():
            needed.append(file)
        elif not _originals(path, [file]):
            if os.environ.get("DVRP_DATA"):
                cause = "its checksum differs from the published file's. DVRP_DATA is your folder,"
                raise InputError(f"{cause} so it was left alone; remove it to get it again", path)
            needed.append(file)
    return needed


def _make_folders(files: Iterable[str]) -> None:
    for folder in {(data_folder() / file).parent for file in files}:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            writable = os.access(folder, os.W_OK)
        except OSError:
            writable = False
        if not writable:
            cause = "benchmark files are missing, and the folder is not writable. Set DVRP_DATA to"
            fix = "one that is, and run 'dvrp data fetch' or 'dvrp data import DIR'"
            raise InputError(f"{cause} {fix}", folder)


def _download_one(file: str, pace: "_Pace") -> None:
    """Download and verify one file, trying again after a failure or a limit on the rate."""
    pauses = list(_PAUSES)
    while pace.await_turn():
        try:
            with urlopen(address(file), timeout=_TIMEOUT) as response:
                content = response.read(_LARGEST)
        except (OSError, HTTPException, ValueError) as error:
            if isinstance(error, HTTPError) and _limits_rate(error):
                pace.slow_down(_retry_after(error), address(file))
                continue
            cause = str(error if isinstance(error, HTTPError) else getattr(error, "reason", error))
        else:
            if _matches(content, file):
                pace.note_success()
                return write_atomically(data_folder() / located(file), content)
            cause = "its checksum is wrong"
        if not pauses:
            raise DvrpError(f"cannot download {address(file)}: {cause}. {_ADVICE}")
        time.sleep(pauses.pop(0))


class _Pace:
    """Spaces out the requests of all threads, once the server has said that they are too many."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.stopped = Event()
        self._notify, self._lock = notify, Lock()
        self._next = self._barred_until = self._gap = self._waited = 0.0

    def await_turn(self) -> bool:
        """Wait until this thread may send a request. False if the download has been given up."""
        while True:
            with self._lock:
                if (left := self._next - time.monotonic()) <= 0:
                    self._next = time.monotonic() + self._gap
                    return not self.stopped.is_set()
            if self.stopped.wait(left):
                return False

    def note_success(self) -> None:
        with self._lock:
            self._waited, self._gap = 0.0, 0.98 * self._gap

    def slow_down(self, asked: float | None, url: str) -> None:
        """Wait as the server has asked, or else longer each time. Raises if that is too long."""
        with self._lock:
            now = time.monotonic()
            if now < self._barred_until and now + (asked or 0.0) < self._barred_until + 1:
                return  # Another thread has been told the same.
            wait = max(self._waited, _FIRST_WAIT) if asked is None else max(asked, _FIRST_GAP)
            self._waited += wait
            if self._waited > _LONGEST_WAIT:
                when = "" if asked is None else f", and asks for a pause of {asked:,.0f} s"
                cause = f"the server limits the rate of requests{when}"
                raise DvrpError(f"cannot download {url}: {cause}. {_ADVICE}")
            self._gap = min(max(2 * self._gap, _FIRST_GAP), _LONGEST_GAP)
            self._next = self._barred_until = now + wait
        self._notify(f"The server limits the rate of requests. Waiting {wait:.0f} s.")


def _limits_rate(error: HTTPError) -> bool:
    """Whether the server is limiting our rate.

    That is a 429 or, with a time to retry, GitHub's 403 or a busy server's 503.
    """
    return error.code == 429 or (error.code in (403, 503) and _retry_after(error) is not None)


def _retry_after(error: HTTPError) -> float | None:
    """The seconds for which the server asks us to wait. It may give a number or a date."""
    text = error.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    date = parsedate_tz(text)
    return None if date is None else max(mktime_tz(date) - time.time(), 0.0)

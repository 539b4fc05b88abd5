"""Shows progress: of the runs, as a bar or else a line now and then, and of compiling."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_BAR_SECONDS = 0.5
_LINE_SECONDS = 30.0
_COMPILE_SECONDS = 8.0


class Meter:
    """Shows how many runs are done and how long the rest will take, on standard error."""

    def __init__(
        self, done: int, total: int, seconds_left: Callable[[], float | None], bar: bool = True
    ) -> None:
        self._done, self._total, self._seconds_left = done, total, seconds_left
        self._failed, self._shown = 0, -float("inf")
        self._console = Console(stderr=True, highlight=False, markup=False)
        self._live = bar and self._console.is_terminal
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=self._console,
            transient=True,
            refresh_per_second=2,
            disable=not self._live,
        )
        self._task = self._bar.add_task(self._text(None), total=total, completed=done)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def advance(self, succeeded: bool) -> None:
        self._done += 1
        self._failed += not succeeded
        if time.monotonic() - self._shown < (_BAR_SECONDS if self._live else _LINE_SECONDS):
            return
        self._shown, text = time.monotonic(), self._text(self._seconds_left())
        self._bar.update(self._task, completed=self._done, description=text)
        if not self._live:
            self._console.print(text)

    def _text(self, seconds: float | None) -> str:
        failed = f", {self._failed:,} failed" if self._failed else ""
        left = "" if seconds is None else f", about {timedelta(seconds=round(seconds))} left"
        return f"{self._done:,} of {self._total:,} runs{failed}{left}"


class CompileWatch:
    """Tells that this machine's workers are compiling, from what they add to the cache."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify, self._told = notify, 0
        self._since = self._looked = time.time()

    def report(self) -> None:
        if time.time() - self._looked < _COMPILE_SECONDS:
            return
        from dvrp.kernels.jit import cache_root

        self._looked = time.time()
        with suppress(OSError):
            folders = [f for f in cache_root().iterdir() if f.stat().st_mtime > self._since]
            files = (file for folder in folders for file in folder.glob("*.nbc"))
            if (count := sum(file.stat().st_mtime > self._since for file in files)) > self._told:
                once = "" if self._told else " Each is compiled only once on a machine."
                self._notify(f"Compiling: {count} kernels so far.{once}")
                self._told = count

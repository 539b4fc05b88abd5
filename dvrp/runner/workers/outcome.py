"""Does one run, and turns its day or its failure into the columns of a row."""

import re
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import chdir, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from dvrp.errors import IllegalPlanError, InfeasibleError
from dvrp.files.warnings import held_warnings
from dvrp.model.instance import Instance
from dvrp.runner.contenders.bundle import Contents
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.workers.speed import SPEEDOMETER
from dvrp.runner.workers.supervisor import Outcome
from dvrp.simulation.checker import faults
from dvrp.simulation.measures import measures_of
from dvrp.simulation.setup import Resolved
from dvrp.simulation.simulate import play
from dvrp.simulation.warmup import warm_up
from dvrp.solvers.program.process import HangError, ProgramError
from dvrp.store.package import PACKAGE
from dvrp.store.schema import OK
from dvrp.store.scores import trace_columns

_MAX_ERROR_LENGTH = 2_000
_MOST_WARNINGS = 20
_STATUS = {
    InfeasibleError: "infeasible",
    IllegalPlanError: "invalid",
    HangError: "timeout",
    ProgramError: "error",
}
"""The errors whose message says all."""


def outcome_of(
    load: Callable[[], tuple[Instance, Contender]],
    seed: int,
    fetch: Callable[[str], Contents] = lambda _: {},
    prepare: Callable[[Resolved], None] = warm_up,
    failed: Callable[[BaseException], None] = lambda _: None,
) -> Outcome:
    """Play the case that `load` gives with its contender, and check the day.

    `fetch` gets the contender's files, `prepare` compiles it, and `failed` is shown any error.
    """
    started, folders = time.perf_counter(), list[Path]()
    try:
        with held_warnings() as warnings:
            case, contender = load()
            setup, folders = contender.setup, [contender.beside]
            if contender.bundle:  # Its files may have been rebuilt since the last run.
                setup = contender.install(fetch)
            if setup.location:
                folders.append(setup.location.folder)
            with chdir(setup.location.folder) if setup.location else nullcontext():
                prepare(resolved := setup.resolve(case))
                speed, seconds = SPEEDOMETER.read(), resolved.day.seconds
                if contender.calibrate and seconds is not None:
                    setup = replace(setup, values=setup.values | {"seconds": seconds / speed})
                started = time.perf_counter()
                played = play(case, setup, seed)
        trace = played.trace
        outcome = {"status": OK, "speed": speed} | trace_columns(trace)
        if found := faults(case, trace):
            outcome = _failure("invalid", "; ".join(found))
        else:
            outcome |= measures_of(case, played)
        outcome["trace"] = contender.public(trace.to_json())
    except (Exception, SystemExit) as error:
        failed(error)
        status = next((s for kind, s in _STATUS.items() if isinstance(error, kind)), None)
        texts = str(error) if status else _describe(error), *getattr(error, "__notes__", ())
        outcome = _failure(status or "error", *(_shorten_paths(folders, text) for text in texts))
    return outcome | {
        "wall_seconds": time.perf_counter() - started,
        "warnings": warnings[:_MOST_WARNINGS],
    }


def is_users(frame: traceback.FrameSummary) -> bool:
    """Whether this frame of a traceback lies neither in dvrp nor in a library."""
    return not frame.filename.startswith((f"{PACKAGE}/", sys.prefix, sys.base_prefix, "<"))


def _failure(status: str, *texts: str) -> dict[str, Any]:
    error = "\n".join(text[:_MAX_ERROR_LENGTH] for text in texts)
    return {"status": status, "error": error.encode(errors="replace").decode()}


def _shorten_paths(folders: list[Path], text: str) -> str:
    """Shorten the paths in an error: these folders are left out, and the home becomes `~`.

    A traceback names the solver's folder, which is the user's own business.
    """
    short = {Path.home(): "~/"} | dict.fromkeys(folders, "")
    for folder in sorted(short, key=lambda folder: -len(folder.parts)):
        if len(folder.parts) > 1:
            text = re.sub(rf"(?<![\w.-]){re.escape(str(folder))}/", short[folder], text)
    return text


def _describe(error: BaseException) -> str:
    """The exception, and the deepest place in the user's code or else in ours that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = ([*filter(is_users, frames)] or frames)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"

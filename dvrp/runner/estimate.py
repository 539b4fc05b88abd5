"""What an experiment would cost, without starting Ray or writing anything."""

import pickle
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from dvrp.files.warnings import show
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.experiment import Experiment
from dvrp.runner.sessions.changes import stored_changes
from dvrp.runner.sessions.roster import Roster
from dvrp.runner.workers.supervisor import Supervisor
from dvrp.store.parts import keys_of
from dvrp.store.reading import lost_traces, read_rows
from dvrp.store.schema import OK, RUNS, Key

TRIAL_SECONDS = 20.0
"""The longest that one trial run may take."""
SHORT_SECONDS = 3.0
ALL_TRIALS_SECONDS = 120.0
"""No trial starts after this. The other contenders are taken to be like those tried."""


@dataclass
class Estimate:
    """How many runs are left, the core-seconds that they would take, and notes for the user."""

    left: int = 0
    core_seconds: float = 0.0
    notes: list[str] = field(default_factory=list)


def estimate(plan: Experiment, folder: Path, replace: bool = False) -> Estimate:
    """Estimate the work that the experiment has left to do in this folder.

    A contender's pace comes from its stored runs, or else from a trial on a typical case.
    """
    roster, result = plan.roster(), Estimate()
    done, rates = _done_and_paces(plan, roster, folder, replace, result.notes)
    work = dict.fromkeys(roster.contenders, 0.0)
    for solver in work:
        for name in plan.cases:
            left = len(plan.seeds) - done[name, solver]
            result.left += left
            work[solver] += left * roster.weight(name, solver)
    supervisor, deadline = (
        Supervisor(pickle.dumps(plan.history)),
        time.monotonic() + ALL_TRIALS_SECONDS,
    )
    try:
        for contender in plan.contenders:
            untimed = work[contender.name] and contender.name not in rates
            if untimed and time.monotonic() < deadline:
                rates[contender.name] = _trial_pace(
                    plan, roster, contender, supervisor, result.notes
                )
    finally:
        supervisor.stop()
    usual = fmean(rates.values()) if rates else 0.0
    result.core_seconds = sum(weight * rates.get(solver, usual) for solver, weight in work.items())
    return result


def _done_and_paces(
    plan: Experiment, roster: Roster, folder: Path, replace: bool, notes: list[str]
) -> tuple[Counter[tuple[str, str]], dict[str, float]]:
    """How many seeds of each case and contender are done, and each contender's pace."""
    done = Counter[tuple[str, str]]()
    if not (folder / RUNS).is_dir():
        return done, {}
    changes = stored_changes(folder, roster)
    outdated, causes = changes.runs(folder)
    outdated |= lost_traces(folder).keys()
    what = "--replace would delete runs" if replace else "This needs --replace"
    notes += [f"{what}: {cause}." for cause in causes] + changes.notes()
    rows = read_rows(folder, [*Key._fields, "status", "wall_seconds"])
    seconds, weights, seeds = defaultdict[str, float](float), Counter[str](), set(plan.seeds)
    columns = keys_of(rows), rows["status"].to_pylist(), rows["wall_seconds"].to_pylist()
    for (case, solver, seed), status, wall in zip(*columns, strict=True):
        asked = case in roster.cases and solver in roster.contenders
        if status == OK and asked and (case, solver, seed) not in outdated:
            done[case, solver] += seed in seeds
            seconds[solver] += wall or 0.0
            weights[solver] += round(roster.weight(case, solver)) or 1
    return done, {solver: total / weights[solver] for solver, total in seconds.items() if total}


def _trial_pace(
    plan: Experiment, roster: Roster, contender: Contender, supervisor: Supervisor, notes: list[str]
) -> float:
    """Time one run on a case of typical weight, and give its seconds for each unit of weight."""
    weights = {name: roster.weight(name, contender.name) for name in plan.cases}
    mean = fmean(weights.values())
    name = min(weights, key=lambda name: abs(weights[name] - mean))
    work = pickle.dumps(plan.cases[name]), pickle.dumps(contender), plan.seeds[0]
    # A process's first run also loads code. Unless that run is long, it is done again.
    outcome = supervisor.run([work], limit := min(TRIAL_SECONDS, plan.header.timeout))[0]
    if outcome["status"] == OK and outcome["wall_seconds"] < SHORT_SECONDS:
        outcome = supervisor.run([work], limit)[0]
    show(outcome.get("warnings", ()))
    if outcome["status"] != OK:
        what = f"The trial of {contender.name} on {name} did not finish ({outcome['error']})"
        notes.append(f"{what}, so the estimate is too low.")
    return float(outcome.get("wall_seconds", 0.0)) / weights[name]

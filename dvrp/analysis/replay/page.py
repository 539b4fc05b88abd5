"""One day as a page with a time slider, by one solver or by two side by side."""

from collections.abc import Sequence
from pathlib import Path

from dvrp.analysis.figures.coordinates import has_map
from dvrp.analysis.figures.style import COLOURS
from dvrp.analysis.formatting import listed, slug
from dvrp.analysis.page import render_page
from dvrp.analysis.replay.scene import Played, features, has_plans, scene
from dvrp.errors import InputError, suggestion
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.simulation.checker import faults
from dvrp.store.reading import read_runs
from dvrp.store.schema import OK, Key


def replay_page(
    case: Instance, trace: Trace, contender: str | None = None, beside: Played | None = None
) -> str:
    """The HTML page that plays a day back, alone or `beside` another solver's.

    A day that breaks rules is shown with its faults, as seeing it helps to find the cause.
    """
    days = [Played(trace, contender), *filter(None, [beside])]
    drawn, who = scene(case, days), listed(day.name for day in days if day.name)
    return render_page(
        "replay.html",
        "dvrp.analysis.replay",
        title=f"{who} on {trace.case}" if who else trace.case,
        days=[(day, faults(case, day.trace), has_plans(day.trace)) for day in days],
        features=features(drawn),
        has_map=has_map(case),
        scene={**drawn, "colours": COLOURS[:6]},
    )


def replay_name(case: str, solver: str, seed: int, beside: str | None = None) -> str:
    return ".".join([*map(slug, filter(None, (case, solver, beside))), str(seed), "html"])


def find_runs(
    folder: Path, case: str | None, solvers: Sequence[str], seed: int | None
) -> list[Key]:
    """The runs of one day to replay. The seed is by default the lowest of which all have a trace.

    The case and the contender may be left out if there is only one.
    """
    runs = read_runs(folder, ["case", "solver", "seed", "status", "trace_file"])
    if runs.empty:
        raise InputError("there are no runs here yet", folder)
    for column, wanted in (("case", [case] if case else []), ("solver", solvers)):
        known = list(runs[column].unique())
        for name in (name for name in wanted if name not in known):
            raise InputError(f"no run has the {column} '{name}'.{suggestion(name, known)}", folder)
        if not wanted and len(known) > 1:
            choice = suggestion("", known) or f" One is {known[0]}."
            raise InputError(f"say which run with --{column}.{choice}", folder)
        stored, runs = runs[runs.trace_file.notna()], runs[runs[column].isin(wanted or known)]
    case, solvers = runs.case.iloc[0], solvers or [runs.solver.iloc[0]]
    seeds = sorted(set.intersection(*(set(stored.seed[stored.solver == s]) for s in solvers)))
    if seed in seeds or (seed is None and seeds):
        return [Key(case, name, int(seeds[0] if seed is None else seed)) for name in solvers]
    asked = runs if seed is None else runs[runs.seed == seed]
    day = case if seed is None else f"{case} with seed {seed}"
    cause = f"there is no trace of {listed(solvers)} on {day}"
    if len(asked) and (asked.status != OK).all():
        cause += f": the run ended as {asked.status.iloc[0]}"
    if have := [f"{name} with seed {listed(own)}" for name, own in stored.groupby("solver").seed]:
        cause += f". This case has traces of {'; '.join(have)}"
    raise InputError(cause, folder)

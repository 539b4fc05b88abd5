"""What the commands do, as functions for scripts and notebooks."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dvrp.errors import SettingError
from dvrp.files.text import read_text, warn
from dvrp.instances.catalogue import fetch_missing, load_case, name_unused
from dvrp.instances.options import ReadOptions
from dvrp.instances.past import read_past_days, with_past_days
from dvrp.instances.reading import read_frame
from dvrp.instances.traces import case_of, with_case
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.simulation import simulate as simulation
from dvrp.simulation.checker import faults, verify
from dvrp.simulation.preview import preview
from dvrp.simulation.setup import Setup, is_solvers_own, take_keyword
from dvrp.simulation.stops import table_of_stops
from dvrp.solvers.interface import SolverLike
from dvrp.solvers.registry import DEFAULT_SOLVER, PROGRAM, named_or_program

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def load(case: "str | Path | pd.DataFrame", **options: Any) -> Instance:
    """Load a case by its name, from a file, or from a DataFrame of orders.

    A named case is downloaded if need be. `options` say how to read a file, as on the command line:
    `speed=30`, `rounding="nearest"`.
    """
    reading = _reading(options)
    if not isinstance(case, str | PathLike):
        return read_frame(case, reading)
    if isinstance(case, str):
        name_unused(reading, [case])
        fetch_missing([case])
    return load_case(case if isinstance(case, str) else Path(case), reading)


def simulate(
    case: "Instance | str | Path | pd.DataFrame",
    solver: SolverLike = DEFAULT_SOLVER,
    *,
    seed: int = 1,
    **settings: Any,
) -> Trace:
    """Run one day in this process, and check it. `settings` are the day's and the solver's.

    The solver is a name, a class or an object. `history` lists past days to forecast from.
    With `command=["./heur"]` instead of a solver, that program takes the decisions.
    The options of `load` say how to read a file, unless the solver has a setting of that name.
    """
    solver = named_or_program(solver, settings)
    options = _take_reading_options(case, solver, settings)
    past = read_past_days(take_keyword(solver, settings, "history"), _reading(options))
    setup = Setup.parse(solver, settings)
    instance = with_past_days(case if isinstance(case, Instance) else load(case, **options), past)
    preview([instance], [setup])
    trace = simulation.simulate(instance, setup, seed)
    verify(instance, trace)
    return with_case(trace, instance)


def check(trace: Trace | str | Path, case: Instance | None = None) -> list[str]:
    """List the rules that a trace, or a trace file, breaks. The list is empty for a legal day.

    Without `case`, the trace's own case is used.
    """
    if not isinstance(trace, Trace):
        trace = Trace.from_json(read_text(Path(trace)), trace)
    return faults(case or _case_of(trace), trace)


def stops(trace: Trace, case: Instance | None = None) -> "pd.DataFrame":
    """Make the table of a trace's stops, for `Trace.stops`. By default the trace names its case."""
    return table_of_stops(case or _case_of(trace), trace)


def plot(trace: Trace, path: str | Path | None = None, case: Instance | None = None) -> "Figure":
    """Draw the map of a trace's routes, for `Trace.plot`.

    A notebook shows the figure whether or not pyplot has been imported.
    """
    from dvrp.analysis.figures.routes import routes_figure
    from dvrp.analysis.figures.style import render, save

    figure = routes_figure(case or _case_of(trace), trace)
    if path is not None:
        save(figure, Path(path).expanduser())
    vars(figure)["_repr_png_"] = lambda: (render(figure, "png"), {"width": 600})
    return figure


def run(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    address: str | None = None,
    cores: int | None = None,
    replace: bool = False,
    debug: bool = False,
) -> "pd.DataFrame":
    """Run an experiment file, or a dictionary like one, on Ray. Returns the folder's rows.

    Stored runs are not done again. A run that fails is a row whose `status` says so.
    With `debug`, the runs are done in this process, where breakpoints work.
    """
    from dvrp.runner.run import run_experiment
    from dvrp.store.reading import read_runs

    status = run_experiment(
        experiment, out, address=address, cores=cores, replace=replace, debug=debug
    )
    return read_runs(status.folder)


def _case_of(trace: Trace) -> Instance:
    fetch_missing([trace.case])
    return case_of(trace)


def _reading(options: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions.parse({k: str(v) if isinstance(v, Path) else v for k, v in options.items()})


def _take_reading_options(
    case: Any, solver: SolverLike, settings: dict[str, Any]
) -> dict[str, Any]:
    """Take the options of `load` out of the settings, and return them.

    A program takes any setting, and so keeps these too.
    """
    keys = [key for key in settings if key in ReadOptions.model_fields]
    keys = [key for key in keys if not is_solvers_own(solver, key, settings[key])]
    if solver == PROGRAM:
        for key in keys * (not isinstance(case, Instance)):
            warn(f"'{key}' goes to the program. To read the case with it, give it to dvrp.load")
        return {}
    if keys and isinstance(case, Instance) and "history" not in settings:
        raise SettingError(f"the case is read already, so give '{keys[0]}' to dvrp.load", keys[0])
    return {key: settings.pop(key) for key in keys}

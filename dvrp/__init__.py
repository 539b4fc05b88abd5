"""Experiments in dynamic vehicle routing.

The names here are the public API, and every later release keeps them working. The modules
behind them are internal. Each is imported when it is first used, so `import dvrp` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dvrp.analysis.compare import Comparison, compare
    from dvrp.analysis.tabulate import ResultsTable, table
    from dvrp.api import check, load, run, simulate
    from dvrp.errors import DvrpError, IllegalPlanError, InfeasibleError, InputError
    from dvrp.live.dispatcher import Dispatcher, Stop
    from dvrp.model.budget import Budget
    from dvrp.model.instance import Instance
    from dvrp.model.request import Depot, Pickup, Request, Site
    from dvrp.model.settings import Settings, Tunable
    from dvrp.model.snapshot import Plan, Snapshot
    from dvrp.model.trace import Trace
    from dvrp.model.vehicles import VehicleType
    from dvrp.simulation.part import solver
    from dvrp.simulation.simulate import arrivals
    from dvrp.solvers.draft import Draft
    from dvrp.store.reading import read_runs, read_trace

__version__ = "0.2.0"

__all__ = [
    "Budget",
    "Comparison",
    "Depot",
    "Dispatcher",
    "Draft",
    "DvrpError",
    "IllegalPlanError",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Pickup",
    "Plan",
    "Request",
    "ResultsTable",
    "Settings",
    "Site",
    "Snapshot",
    "Stop",
    "Trace",
    "Tunable",
    "VehicleType",
    "arrivals",
    "check",
    "compare",
    "load",
    "read_runs",
    "read_trace",
    "run",
    "simulate",
    "solver",
    "table",
]

_HOMES = {
    "analysis.compare": ("Comparison", "compare"),
    "analysis.tabulate": ("ResultsTable", "table"),
    "api": ("check", "load", "run", "simulate"),
    "errors": ("DvrpError", "IllegalPlanError", "InfeasibleError", "InputError"),
    "model.budget": ("Budget",),
    "model.instance": ("Instance",),
    "model.vehicles": ("VehicleType",),
    "model.request": ("Depot", "Pickup", "Request", "Site"),
    "model.settings": ("Settings", "Tunable"),
    "model.snapshot": ("Plan", "Snapshot"),
    "model.trace": ("Trace",),
    "live.dispatcher": ("Dispatcher", "Stop"),
    "simulation.part": ("solver",),
    "simulation.simulate": ("arrivals",),
    "solvers.draft": ("Draft",),
    "store.reading": ("read_runs", "read_trace"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dvrp.{module}"), name)
    raise AttributeError(f"module 'dvrp' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

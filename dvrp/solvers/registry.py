"""Finds a solver's class by name. A solver is imported, and compiled, only when it is used."""

from collections.abc import Container
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from dvrp.errors import SettingError, suggestion
from dvrp.solvers.interface import Solver, SolverLike

DEFAULT_SOLVER = "lookahead"
PROGRAM = "program"
"""The solver that runs a `command`."""

BUILT_IN = {
    "alns": "dvrp.solvers.alns.solver:Alns",
    "greedy": "dvrp.solvers.greedy:Greedy",
    "hsvnd": "dvrp.solvers.hsvnd.solver:Hsvnd",
    "icd": "dvrp.solvers.icd:Icd",
    "ivns": "dvrp.solvers.ivns.solver:Ivns",
    "lookahead": "dvrp.solvers.lookahead.solver:Lookahead",
    "matching": "dvrp.solvers.matching.solver:Matching",
    "msa": "dvrp.solvers.msa.solver:Msa",
    "pils": "dvrp.solvers.pils.solver:Pils",
    "sisr": "dvrp.solvers.sisr:Sisr",
    "pyvrp": "dvrp.solvers.pyvrp.solver:Pyvrp",
    "ortools": "dvrp.solvers.ortools.solver:Ortools",
    "vroom": "dvrp.solvers.vroom.solver:Vroom",
}
FORECASTING = frozenset({"icd", "lookahead", "msa"})
"""The built-in solvers that draw futures, and that say when vehicles leave."""

_classes: dict[str, type[Solver]] = {}


def name_of(solver: SolverLike) -> str:
    """A name by which this process finds the solver, even if its class cannot be imported."""
    if isinstance(solver, str):
        return solver
    kind = solver if isinstance(solver, type) else type(solver)
    if not callable(getattr(kind, "plan", None)):
        cause = "a solver is a name, or a class with a method plan, or an object of one"
        raise SettingError(f"{cause}, not {solver!r}")
    name = f"{kind.__module__}:{kind.__qualname__}"
    _classes[name] = kind
    return name


def implied_solver(name: str, keys: Container[str]) -> str:
    """Return the solver that a name stands for, given the `keys` of its settings.

    With a `command` that is `program`, and the name is only a label, unless it names a user's
    Python solver.
    """
    if "command" not in keys or ":" in name or name in _plugins():
        return name
    return PROGRAM


def named_or_program(solver: SolverLike, keys: Container[str]) -> SolverLike:
    """Return `program` in place of the default solver if the settings' `keys` hold a `command`."""
    is_default = isinstance(solver, str) and solver == DEFAULT_SOLVER
    return PROGRAM if is_default and "command" in keys else solver


def find_solver(name: str) -> type[Solver]:
    """Return a solver's class, and import it if need be.

    The name is a built-in one, one from the entry points `dvrp.solvers`, or `module:Class`.
    """
    if name in _classes:
        return _classes[name]
    target = "dvrp.solvers.program.solver:Program" if name == PROGRAM else BUILT_IN.get(name, name)
    if ":" not in target:
        plugins = _plugins()
        if name not in plugins:
            hint = suggestion(name, [*BUILT_IN, *plugins])
            raise SettingError(f"unknown solver '{name}'.{hint}", "solver")
        target = plugins[name]
    module_name, _, class_name = target.partition(":")
    try:
        module = import_module(module_name)
    except Exception as error:
        cause = f"solver '{name}' cannot be imported: {type(error).__name__}: {error}"
        raise SettingError(cause, "solver") from error
    found = getattr(module, class_name, None)
    if not isinstance(found, type):
        classes = [key for key, value in vars(module).items() if hasattr(value, "plan")]
        cause = f"module '{module_name}' has no class '{class_name}'."
        raise SettingError(cause + suggestion(class_name, classes), "solver")
    if not callable(getattr(found, "plan", None)):
        raise SettingError(f"solver '{name}' has no method plan(snapshot, budget, rng)", "solver")
    return found


def declared(solver: object, attribute: str, default: Any) -> Any:
    """An optional attribute of a solver or its class, or else that of the one that it `wraps`."""
    if not hasattr(solver, attribute) and (wrapped := wrapped_by(solver)):
        return declared(wrapped, attribute, default)
    return getattr(solver, attribute, default)


def wrapped_by(solver: object) -> type[Solver] | None:
    """The class of the solver that this one says it is built on."""
    name = getattr(solver, "wraps", None)
    return find_solver(name) if isinstance(name, str) else None


def _plugins() -> dict[str, str]:
    return {entry.name: entry.value for entry in entry_points(group="dvrp.solvers")}

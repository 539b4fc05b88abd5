"""Lets a user's own solver call a built-in one: `dvrp.solver`."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from dvrp.errors import SettingError
from dvrp.model.budget import Budget
from dvrp.model.needs import refuse_unsupported
from dvrp.model.protocol import PROTOCOLS
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Resolved, Setup
from dvrp.simulation.warmup import warm_up
from dvrp.solvers.interface import OutsideSolver, Solver
from dvrp.solvers.registry import declared, find_solver

_BUDGETS = {"iterations", "seconds"}


class Part:
    """Plans as the solver that it `wraps` does, with that one's defaults for the day's protocol."""

    def __init__(self, name: str, settings: dict[str, Any]) -> None:
        kind: type = find_solver(name)
        if issubclass(kind, OutsideSolver):
            raise SettingError("a program cannot be a part of another solver", "solver")
        self.wraps, self._setup = name, Setup.parse(name, settings)
        own = kind.Settings.model_fields if hasattr(kind, "Settings") else {}
        for key in settings:
            if key in DaySettings.model_fields and key not in {*own, *_BUDGETS}:
                cause = f"'{key}' is a setting of the day, not of '{name}'"
                raise SettingError(f"{cause}: give it to the run, or in your `defaults`", key)
        self.supports = frozenset(declared(kind, "supports", ()))
        self._solvers: dict[str, Solver] = {}
        _compile(name)

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in self._setup.values.items())
        return f"dvrp.solver({self.wraps!r}{settings})"

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        refuse_unsupported(self.wraps, self.supports, snapshot.needs)
        if snapshot.protocol not in self._solvers:
            self._solvers[snapshot.protocol] = _under(self._setup, snapshot.protocol).new_solver()
        return self._solvers[snapshot.protocol].plan(snapshot, self._budget_for(budget), rng)

    def end_day(self) -> None:
        """Forget the day, so that the object can serve another."""
        while self._solvers:
            if callable(end_day := getattr(self._solvers.popitem()[1], "end_day", None)):
                end_day()

    def _budget_for(self, budget: Budget) -> Budget:
        """The budget to plan with: the one among its own settings, or else the decision's."""
        iterations, seconds = map(self._setup.values.get, ("iterations", "seconds"))
        if iterations is not None:
            return replace(budget, iterations=math.ceil(iterations * budget.multiple), seconds=None)
        return Budget(None, seconds * budget.multiple, budget.multiple) if seconds else budget


def solver(name: str, /, **settings: Any) -> Part:
    """A built-in solver as an object with `plan`, for a solver of your own to call.

    The `settings` are the solver's, and `iterations` or `seconds` if it is to have its own budget.
    """
    return Part(name, settings)


def _under(setup: Setup, protocol: str) -> Resolved:
    """The setup with its defaults for this protocol. The fleet is only a stand-in."""
    return setup.resolve_for(PROTOCOLS[protocol], (VehicleType(1, 1.0),))


@cache
def _compile(name: str) -> None:
    """Compile the solver before any clock runs, for each protocol: the day's is not known yet."""
    for protocol in PROTOCOLS:
        with suppress(SettingError):  # It may have no use under this one.
            warm_up(_under(Setup(name, {}), protocol))

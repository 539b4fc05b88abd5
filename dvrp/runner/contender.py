"""A contender: a solver with its settings, under the name that its rows carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dvrp.runner.sources import Source, installed_checksum, local_source
from dvrp.simulation.setup import Setup, as_spelt
from dvrp.solvers.registry import BUILT_IN, find_solver


@dataclass(frozen=True)
class Contender:
    name: str
    setup: Setup
    checksum: str = ""
    """Of the solver's source, unless it is built in."""
    source: Source | None = None
    """The files that the workers need, unless the solver is installed."""

    @classmethod
    def parse(
        cls,
        name: str,
        solver: str,
        values: Mapping[str, Any] | None = None,
        beside: Sequence[Path] = (),
    ) -> "Contender":
        """Raises `SettingError`. A `module:Class` is sought in the folders `beside`, then in the
        working folder, and is importable in this process afterwards.
        """
        source = local_source(solver, [*beside, Path.cwd()])
        if source:
            source.install()
        solver = solver.lower() if solver.lower() in BUILT_IN else solver
        found = find_solver(solver)
        setup = Setup.parse(solver, {as_spelt(solver, k): v for k, v in (values or {}).items()})
        checksum = source.checksum if source else installed_checksum(found)
        return cls(name, setup, checksum, source)

    def variant(self, name: str, values: Mapping[str, Any]) -> "Contender":
        """The same solver under another name, with these values on top of its own."""
        setup = Setup.parse(self.setup.solver, {**self.setup.values, **values})
        return replace(self, name=name, setup=setup)

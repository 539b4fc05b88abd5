"""A contender: a solver with its settings, under the name that its rows carry."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dvrp.runner.contenders.bundle import Bundle, Contents, References
from dvrp.runner.contenders.sources import Source, installed_checksum, local_source
from dvrp.simulation.setup import Setup, as_spelt
from dvrp.solvers.registry import BUILT_IN, find_solver


@dataclass(frozen=True)
class Contender:
    """A named solver with its settings, and with the source and files that it needs."""

    name: str
    setup: Setup
    checksum: str = ""
    """Of the solver's source, unless it is built in, and of its bundle."""
    source: Source | None = None
    """The files that the workers need, unless the solver is installed."""
    bundle: Bundle | None = field(default=None, compare=False)
    """Its program, and the files that it declares or that its settings name."""
    beside: Path = field(default=Path(), compare=False)
    """The folder from which its paths start."""
    conditions: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The swept settings in its name that change the problem."""
    calibrate: bool = False
    """Its budget in seconds is meant for the reference core, and each worker scales it."""

    @classmethod
    def parse(
        cls,
        name: str,
        solver: str,
        values: Mapping[str, Any] | None = None,
        beside: Sequence[Path] = (),
    ) -> "Contender":
        """Make a contender from a solver's name and its settings. Raises `SettingError`.

        A `module:Class` is sought in its `workdir`, in the folders `beside`, then in the working
        folder, and is importable in this process afterwards.
        """
        folders, values = [*beside, Path.cwd()], values or {}
        workdir = values.get("workdir")
        first = [folders[0] / Path(workdir).expanduser()] if isinstance(workdir, str) else []
        source = local_source(solver, [*first, *folders])
        if source:
            source.install()
        solver = solver.lower() if solver.lower() in BUILT_IN else solver
        find_solver(solver)
        setup = Setup.parse(solver, {as_spelt(solver, k): v for k, v in values.items()})
        return cls(name, setup, source=source, beside=folders[0].resolve())._with_files()

    def variant(self, name: str, values: Mapping[str, Any]) -> "Contender":
        """The same solver under another name, with these values on top of its own."""
        setup = Setup.parse(self.setup.solver, {**self.setup.values, **values})
        other = replace(self, name=name, setup=setup)
        same = References.of(setup) == (self.bundle and self.bundle.references)
        return other if same else other._with_files()

    def install(self, fetch: Callable[[str], Contents]) -> Setup:
        """On a worker: make its source importable, and give a setup that finds its files."""
        location, root = self.bundle.install(fetch) if self.bundle else (None, None)
        if self.source:
            (replace(self.source, root=root) if root else self.source).install()
        return replace(self.setup, location=location)

    def public(self, text: str) -> str:
        """Shorten the absolute paths of its files in this JSON, as they are stored.

        The files are then known by name and checksum.
        """
        return self.bundle.public(text) if self.bundle else text

    def _with_files(self) -> "Contender":
        """Give the contender with its bundle read and its checksum computed."""
        source, references = self.source, References.of(self.setup)
        checksum = source.checksum if source else installed_checksum(find_solver(self.setup.solver))
        bundle = references and Bundle.read(references, self.beside, source)
        if bundle and bundle.checksum:
            checksum = hashlib.sha256(f"{checksum} {bundle.checksum}".encode()).hexdigest()[:16]
        return replace(self, checksum=checksum, bundle=bundle or None)

"""Checks a solver's settings (`Setup`), and completes them for a case (`Resolved`)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from dvrp.errors import SettingError
from dvrp.files.text import warn
from dvrp.instances.bases import based_in
from dvrp.model.instance import Instance
from dvrp.model.needs import needs_of, refuse_unsupported
from dvrp.model.protocol import EVENTS, PROTOCOLS, Protocol
from dvrp.model.request import Site
from dvrp.model.settings import Settings, Tunable, setting_hint
from dvrp.model.terms import NO_TERMS, Terms
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.no_effect import unused_by_case, unused_by_day
from dvrp.simulation.settings import YIELDING, DaySettings, overridden
from dvrp.solvers.conditions import Run, idle_settings, warn_of_idle
from dvrp.solvers.interface import OutsideSolver, Solver, SolverLike
from dvrp.solvers.registry import declared, find_solver, name_of, wrapped_by


class FileSettings(Settings):
    """What any contender can declare. A solver's own setting of such a name wins."""

    files: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    """Files, folders and patterns that are part of its identity, and travel to the workers."""
    workdir: str = "."
    """The folder in which it runs, and from which its paths start."""


@dataclass(frozen=True)
class Location:
    """Where a contender's files are on this machine."""

    folder: Path
    moved: dict[str, str] = field(default_factory=dict)
    """For a path as the user wrote it, the one to use in its place."""


@dataclass(frozen=True)
class Setup:
    """A solver with what the user has set: the day's settings and its own, in one table."""

    solver: str
    values: dict[str, Any]
    built: Solver | None = field(default=None, compare=False)
    """The solver as an object, if the user has built it."""
    location: Location | None = field(default=None, compare=False)
    """Without one, paths start at the working folder."""
    _warned: set[str] = field(default_factory=set, compare=False, repr=False)

    @classmethod
    def parse(cls, given: SolverLike, values: Mapping[str, Any] | None = None) -> "Setup":
        """Check the solver's name and every value, or raise a `SettingError`."""
        built = None if isinstance(given, str | type) else given
        solver = name_of(given)
        setup = cls(solver, dict(values or {}), built)
        kind = _settings_class(find_solver(solver))
        own = kind.model_fields
        if shadowed := sorted(own.keys() & DaySettings.model_fields.keys() - YIELDING):
            cause = f"solver '{solver}' must rename its setting '{shadowed[0]}': the day has one"
            raise SettingError(cause, "solver")
        valid = [*own, *DaySettings.model_fields, *FileSettings.model_fields]
        for key in setup.values:
            if key not in valid and (outside := _outside(solver)):
                outside.check_name(key, valid)
            elif key not in valid:
                cause = f"unknown setting '{key}' for solver '{solver}'."
                raise SettingError(cause + setting_hint(key, valid), key)
            if built is not None and key in own:
                raise SettingError(f"the solver is built already, so '{key}' cannot be set", key)
        checked = [setup._split(name) for name in PROTOCOLS]
        parts = setup.declared(), *checked[0]
        typed = {k: v for part in parts for k, v in part.model_dump(mode="json").items()}
        return cls(solver, {key: typed[key] for key in setup.values}, built)

    def resolve(self, instance: Instance) -> "Resolved":
        """Fill in the defaults of the solver and of the case, and see that the two fit."""
        try:
            resolved = self.resolve_for(
                instance.protocol, instance.fleet, instance.origin.is_own,
                instance.terms, instance.known_sites, instance.has_pairs,
            )  # fmt: skip
            resolved = replace(resolved, fleet=based_in(instance, resolved.fleet))
            if outside := _outside(self.solver):
                outside.check_day(resolved.own, instance.distribution, resolved.protocol)
        except SettingError as error:
            raise SettingError(f"{instance.name}: {error.cause}", error.key) from None
        self._warn(unused_by_case(resolved, instance))
        return resolved

    def resolve_for(
        self,
        protocol: Protocol,
        fleet: tuple[VehicleType, ...],
        users_orders: bool = True,
        terms: Terms = NO_TERMS,
        sites: tuple[Site, ...] = (),
        has_pairs: bool = False,
    ) -> "Resolved":
        """Do what `resolve` does for a day without a case, from its protocol, fleet and terms."""
        protocol = self._split(protocol.name)[0].protocol_for(protocol, users_orders)
        day, own = self._split(protocol.name)
        fleet, terms = day.fleet_for(fleet, protocol.in_waves), day.terms_for(terms, protocol)
        budgeted = day.iterations is not None or day.seconds is not None
        needs = needs_of(terms, fleet, sites, has_pairs)
        supports = declared(self.built or find_solver(self.solver), "supports", ())
        if terms.lateness_price is not None and "soft-due" in supports and not protocol.in_waves:
            needs |= {"soft-due"}
        self._warn_of_idle(own, Run(protocol.name, budgeted, terms, needs))
        location = self.location or Location(Path(self.declared().workdir).expanduser())
        resolved = Resolved(
            self.solver, day, own, protocol, fleet, self.built, location, terms, sites,
            chosen=frozenset(self.values.keys() - type(own).model_fields.keys()),
        ).needing(needs)  # fmt: skip
        self._warn(unused_by_day(resolved, self._solver_defaults(protocol.name)))
        return resolved

    def declared(self) -> FileSettings:
        """The files and the working folder that its settings declare."""
        keys = self._file_keys()
        return FileSettings.parse({key: self.values[key] for key in keys & self.values.keys()})

    def day_keys(self) -> set[str]:
        """The names of those of its values that go to the day, and not to the solver."""
        return self._split(EVENTS.name)[0].model_fields_set & self.values.keys()

    def command(self) -> tuple[str, ...]:
        """The program's command line, with the settings filled in. Empty for any other solver."""
        outside = _outside(self.solver)
        return outside.command(self._split(EVENTS.name)[1]) if outside else ()

    def named_files(self) -> dict[str, str]:
        """The paths that the solver's `file_settings` hold, each with its setting."""
        keys = getattr(find_solver(self.solver), "file_settings", ())
        owns = [self._split(name)[1] for name in PROTOCOLS] if keys else []
        return {str(path): key for own in owns for key in keys if (path := getattr(own, key, None))}

    def tunables(self) -> dict[str, Tunable]:
        """The declared ranges of the solver's settings. The day's are `DaySettings.tunables()`."""
        return _settings_class(find_solver(self.solver)).tunables()

    def _solver_defaults(self, protocol: str) -> dict[str, Any]:
        """The solver's defaults under a protocol."""
        return _defaults(self.built or find_solver(self.solver), protocol)

    def _split(self, protocol: str) -> tuple[DaySettings, Settings]:
        """The day's settings and the solver's, with the solver's defaults filled in."""
        chosen = {k: v for k, v in self.values.items() if v is not None}
        values = overridden(self._solver_defaults(protocol), chosen) | self.values
        own = _settings_class(find_solver(self.solver))
        keys = DaySettings.model_fields.keys() - own.model_fields.keys()
        if outside := _outside(self.solver):
            keys -= outside.claims(values) & Terms.model_fields.keys()
        day = DaySettings.parse({key: value for key, value in values.items() if key in keys})
        keys |= self._file_keys()
        rest = {key: value for key, value in values.items() if key not in keys}
        return day, own.parse(rest) if self.built is None else Settings()

    def _warn(self, causes: Iterable[str]) -> None:
        for cause in sorted(set(causes) - self._warned):
            self._warned.add(cause)
            warn(cause)

    def _warn_of_idle(self, own: Settings, run: Run) -> None:
        """Name the solver's own settings that were changed, but do nothing in this run."""
        idle = idle_settings(own, run)
        if given := sorted(idle.keys() & self.values.keys()):
            usual = Setup(self.solver, {})._split(run.protocol)[1]
            for key in given:
                if getattr(own, key) != getattr(usual, key):
                    warn_of_idle(self.solver, key, idle[key])

    def _file_keys(self) -> set[str]:
        own = _settings_class(find_solver(self.solver)).model_fields
        return FileSettings.model_fields.keys() - own.keys()


@dataclass(frozen=True)
class Resolved:
    """A setup as it applies to one case, with the solver's and the case's defaults filled in.

    `day` holds the day's settings, and `own` the solver's.
    """

    solver: str
    day: DaySettings
    own: Settings
    protocol: Protocol
    fleet: tuple[VehicleType, ...]
    built: Solver | None = None
    location: Location = field(default_factory=lambda: Location(Path()))
    terms: Terms = NO_TERMS
    sites: tuple[Site, ...] = ()
    needs: frozenset[str] = frozenset()
    chosen: frozenset[str] = field(default=frozenset(), compare=False)
    """The names of the settings that the user has given, but for the solver's own."""

    def needing(self, needs: frozenset[str]) -> "Resolved":
        """This setup for a day with these needs, or a `SettingError` that says what is lacking."""
        if needs and self.protocol.in_waves:
            refuse_unsupported("the waves protocol", (), needs, is_solver=False)
        if not self.is_outside:
            solver = self.built or find_solver(self.solver)
            refuse_unsupported(self.solver, declared(solver, "supports", ()), needs)
        return replace(self, needs=needs)

    def notes_of(self, case: Instance) -> dict[str, str]:
        """The case's notes that hold on this day.

        The note on goods is left out under waves, and where `loading` is set.
        """
        loads = self.terms.loading or self.protocol.in_waves
        return {topic: note for topic, note in case.notes.items() if topic != "goods" or not loads}

    @property
    def opening_multiple(self) -> float:
        """The multiple of the budget that the opening plan gets."""
        return self.day.opening or self.protocol.opening_multiple(self.protocol.hindsight)

    @property
    def is_outside(self) -> bool:
        """Whether the solver thinks outside this process."""
        return _outside(self.solver) is not None

    def values(self) -> dict[str, Any]:
        """Every setting in force, as JSON values. `Setup.parse` accepts them again."""
        return self.day.model_dump(mode="json", exclude_none=True) | self.own.model_dump(
            mode="json"
        )

    def new_solver(self) -> Solver:
        """Build the solver for one day, with its paths pointing to this machine's files.

        A solver that the user has built is returned as it is.
        """
        if self.built is not None:
            return self.built
        solver: Any = find_solver(self.solver)
        own, folder, moved = self.own, self.location.folder, self.location.moved
        texts = {key: str(value) for key, value in own if value and isinstance(value, str | Path)}
        paths = {key: moved[text] for key, text in texts.items() if text in moved}
        for key in texts.keys() & set(getattr(solver, "file_settings", ())):
            paths[key] = str(folder.absolute() / Path(paths.get(key, texts[key])).expanduser())
        if paths:
            own = own.model_copy(update={k: type(getattr(own, k))(v) for k, v in paths.items()})
        if self.is_outside:
            built: Solver = solver(own, folder.absolute(), moved)
        else:
            built = solver(own) if hasattr(solver, "Settings") else solver()
        return built


def take_keyword(solver: SolverLike, settings: dict[str, Any], key: str, usual: Any = None) -> Any:
    """Remove a keyword of the day, such as `history`, from the settings, and return its value.

    Returns `usual` if it is missing, or is meant for the solver and so stays.
    """
    if key not in settings or is_solvers_own(solver, key, settings[key]):
        return usual
    outside = _outside(name_of(solver))
    if outside and key in outside.claims({"command": settings.get("command")}):
        return usual
    return settings.pop(key)


def is_solvers_own(solver: SolverLike, key: str, value: Any) -> bool:
    """Whether this value is meant for a setting of the solver, and not for the day's keyword.

    The two can share a name: pyvrp has a setting `history`.
    """
    own = _settings_class(find_solver(name_of(solver)))
    if key not in own.model_fields:
        return False
    try:
        own.parse({key: value})
    except SettingError as error:
        return error.key != key or isinstance(value, int | float)
    return True


def as_spelt(solver: str, key: str) -> str:
    """The name of a setting as the solver spells it.

    The keys of a file come in lower case, but a user's setting may be called T0.
    """
    fields = _settings_class(find_solver(solver)).model_fields
    return key if key in fields else {name.lower(): name for name in fields}.get(key, key)


def _defaults(solver: object, protocol: str) -> dict[str, Any]:
    """A solver's defaults under a protocol, on top of those for the day of the one it wraps."""
    defaults, wrapped = getattr(solver, "defaults", {}), wrapped_by(solver)
    # `slices` names both a protocol's table of defaults and a setting of the day.
    tables = {k: v for k, v in defaults.items() if k in PROTOCOLS and isinstance(v, Mapping)}
    common = {k: v for k, v in defaults.items() if k not in tables}
    own = overridden(common, dict(tables.get(protocol, {})))
    if wrapped is None:
        return own
    of_day = DaySettings.model_fields.keys() - _settings_class(wrapped).model_fields.keys()
    return overridden({k: v for k, v in _defaults(wrapped, protocol).items() if k in of_day}, own)


def _outside(solver: str) -> type[OutsideSolver] | None:
    """The solver's class if it thinks outside this process, or else None."""
    found: type = find_solver(solver)
    return found if issubclass(found, OutsideSolver) else None


def _settings_class(solver: type[Solver]) -> type[Settings]:
    found = getattr(solver, "Settings", Settings)
    if not (isinstance(found, type) and issubclass(found, Settings)):
        cause = f"{solver.__name__}.Settings must be a subclass of dvrp.Settings"
        raise SettingError(cause, "solver")
    return found

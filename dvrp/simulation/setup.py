"""A solver and all settings of a run, but for the case and the seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dvrp.errors import SettingError, suggestion
from dvrp.model.instance import Instance, VehicleType
from dvrp.model.protocol import EVENTS, SLICES, Protocol
from dvrp.model.settings import Settings, Tunable
from dvrp.simulation.settings import DaySettings, overridden
from dvrp.solvers.interface import Solver
from dvrp.solvers.registry import find_solver, name_of


@dataclass(frozen=True)
class Setup:
    """`values` holds what the user set, the day's settings and the solver's in one table."""

    solver: str
    values: dict[str, Any]

    @classmethod
    def parse(cls, given: str | type[Solver], values: Mapping[str, Any] | None = None) -> "Setup":
        """Check the solver's name and every value, or raise a `SettingError`."""
        solver = name_of(given)
        setup = cls(solver, dict(values or {}))
        own = _settings_class(find_solver(solver)).model_fields
        if shadowed := sorted(own.keys() & DaySettings.model_fields.keys()):
            cause = f"solver '{solver}' must rename its setting '{shadowed[0]}': the day has one"
            raise SettingError(cause, "solver")
        valid = [*own, *DaySettings.model_fields]
        for key in setup.values:
            if key not in valid:
                cause = f"unknown setting '{key}' for solver '{solver}'."
                raise SettingError(cause + suggestion(key, valid), key)
        checked = setup._split(EVENTS.name), setup._split(SLICES.name)
        typed = {k: v for part in checked[0] for k, v in part.model_dump(mode="json").items()}
        return cls(solver, {key: typed[key] for key in setup.values})

    def resolve(self, instance: Instance) -> "Resolved":
        """Fill in the defaults of the solver and of the case."""
        try:
            return self.resolve_for(instance.protocol, instance.fleet)
        except SettingError as error:
            raise SettingError(f"{instance.name}: {error.cause}", error.key) from None

    def resolve_for(self, protocol: Protocol, fleet: tuple[VehicleType, ...]) -> "Resolved":
        protocol = self._split(protocol.name)[0].protocol_for(protocol)
        day, own = self._split(protocol.name)
        return Resolved(self.solver, day, own, protocol, day.fleet_for(fleet))

    def tunables(self) -> dict[str, Tunable]:
        """The declared ranges of the solver's settings. The day's are `DaySettings.tunables()`."""
        return _settings_class(find_solver(self.solver)).tunables()

    def _split(self, protocol: str) -> tuple[DaySettings, Settings]:
        solver = find_solver(self.solver)
        defaults = getattr(solver, "defaults", {})
        # `slices` names both a protocol's table of defaults and a setting of the day.
        names = EVENTS.name, SLICES.name
        tables = {k: v for k, v in defaults.items() if k in names and isinstance(v, Mapping)}
        common = {k: v for k, v in defaults.items() if k not in tables}
        chosen = {k: v for k, v in self.values.items() if v is not None}
        usual = overridden(common, dict(tables.get(protocol, {})))
        values = overridden(usual, chosen) | self.values
        day = {key: values.pop(key) for key in DaySettings.model_fields if key in values}
        return DaySettings.parse(day), _settings_class(solver).parse(values)


@dataclass(frozen=True)
class Resolved:
    """A setup as it applies to one case."""

    solver: str
    day: DaySettings
    own: Settings
    protocol: Protocol
    fleet: tuple[VehicleType, ...]

    def values(self) -> dict[str, Any]:
        """Every setting in force, as JSON values. `Setup.parse` accepts them again."""
        return self.day.model_dump(mode="json", exclude_none=True) | self.own.model_dump(
            mode="json"
        )

    def new_solver(self) -> Solver:
        solver: Any = find_solver(self.solver)
        built: Solver = solver(self.own) if hasattr(solver, "Settings") else solver()
        return built


def as_spelt(solver: str, key: str) -> str:
    """The keys of a file come in lower case, but a user's setting may be called T0."""
    fields = _settings_class(find_solver(solver)).model_fields
    return key if key in fields else {name.lower(): name for name in fields}.get(key, key)


def _settings_class(solver: type[Solver]) -> type[Settings]:
    found = getattr(solver, "Settings", Settings)
    if not (isinstance(found, type) and issubclass(found, Settings)):
        cause = f"{solver.__name__}.Settings must be a subclass of dvrp.Settings"
        raise SettingError(cause, "solver")
    return found

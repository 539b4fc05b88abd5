"""The contenders of an experiment file: each table under `solvers`, times its sweep."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from dvrp.errors import InputError, SettingError
from dvrp.files.text import warn
from dvrp.files.toml import TomlFile
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.conditions import OF_THE_CASE, OF_THE_DAY, named, shown
from dvrp.runner.experiments.variants import check_values
from dvrp.simulation.settings import DaySettings, overridden
from dvrp.solvers.registry import implied_solver

MAX_CONTENDERS = 2_000
MAX_NAME_LENGTH = 250


@dataclass(frozen=True)
class Entry:
    """A table under `solvers`."""

    file: TomlFile
    name: str
    table: dict[str, Any]
    sweep: dict[str, list[Any]]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.sweep.values()))

    def contenders(self) -> Iterator[Contender]:
        """Make one contender for each point of the sweep."""
        shared = {k: v for k, v in self.file.data.items() if k in DaySettings.model_fields}
        for combination in product(*self.sweep.values()):
            point = dict(zip(self.sweep, combination, strict=True))
            name = named(self.name, point)
            values = overridden(shared, overridden(self.table, point))
            solver = values.pop("solver", implied_solver(self.name, values))
            if not isinstance(solver, str):
                raise self.error(SettingError("'solver' needs a name in quotes", "solver"))
            if not name.strip() or len(name) > MAX_NAME_LENGTH or not name.isprintable():
                cause = f"a contender's name is one line of 1 to {MAX_NAME_LENGTH} characters"
                raise self.error(SettingError(cause))
            try:
                contender = Contender.parse(name, solver, values, [self.file.path.parent])
            except SettingError as error:
                raise self.error(error) from None
            of_the_day = contender.setup.day_keys().intersection(OF_THE_DAY)
            yield replace(contender, conditions={k: point[k] for k in point if k in of_the_day})

    def error(self, error: SettingError) -> InputError:
        """The error, at the line that set its key."""
        key, own, data = error.key, ("solvers", self.name), self.file.data
        if key in OF_THE_CASE and error.cause.startswith("unknown setting"):
            cause = f"'{key}' changes the cases of all contenders: list it in the top-level [sweep]"
            return self.file.error(cause, *own, *["sweep"] * (key in self.sweep), key)
        if key in self.sweep:
            in_table = isinstance(data["solvers"], dict) and data["solvers"][self.name]
            place = own if in_table and key in in_table.get("sweep", ()) else ()
            return self.file.error(error.cause, *place, "sweep", key)
        if key in data and key not in self.table:
            return self.file.error(error.cause, key)
        return self.file.error(error.cause, *own, key)


def case_sweep(file: TomlFile) -> dict[str, list[Any]]:
    """The part of the file's sweep that changes the cases.

    A key that every contender takes as a setting of its own is left to them.
    """
    sweep = {k: values for k, values in _sweep(file, file.data).items() if k in OF_THE_CASE}
    for key, values in list(sweep.items()):
        if all(_takes_setting(file, *entry, key, values[0]) for entry in _tables(file).items()):
            del sweep[key]
            continue
        try:
            check_values(key, values)
        except SettingError as error:
            raise file.error(error.cause, "sweep", key) from None
    return sweep


def _takes_setting(file: TomlFile, name: str, table: dict[str, Any], key: str, value: Any) -> bool:
    """Whether the solver of this table knows the key as a setting."""
    values = {k: v for k, v in table.items() if k not in ("solver", "sweep")} | {key: value}
    solver = str(table.get("solver", implied_solver(name, values)))
    try:
        Contender.parse(name, solver, values, [file.path.parent])
    except SettingError as error:
        return error.key != key or not error.cause.startswith("unknown setting")
    return True


def _tables(file: TomlFile) -> dict[str, dict[str, Any]]:
    """Give the tables under `solvers` by name. A plain list of names stands for empty tables."""
    tables = file.data.get("solvers")
    if isinstance(tables, list) and all(isinstance(name, str) for name in tables):
        tables = {name: {} for name in tables}
    if not tables or not isinstance(tables, dict):
        raise file.error(
            "name at least one contender, in a table such as [solvers.sisr]", "solvers"
        )
    for name, table in tables.items():
        if not isinstance(table, dict):
            cause = f"'{name}' must be a table, [solvers.NAME], with the settings under it"
            raise file.error(cause, "solvers", name)
    return tables


def read_entries(file: TomlFile) -> list[Entry]:
    """Read the tables under `solvers`, each with its sweep, and warn of keys without effect.

    A sweep at the top of the file applies to all that do not set its keys themselves.
    """
    tables, of_cases, entries = _tables(file), case_sweep(file), []
    shared = {key: values for key, values in _sweep(file, file.data).items() if key not in of_cases}
    for key in shared.keys() & OF_THE_CASE:
        cause = (
            f"'{key}' goes to the contenders as their own setting, and leaves the cases as they are"
        )
        warn(cause, file.path, file.line_of("sweep", key))
    for name, table in tables.items():
        own = _sweep(file, table, "solvers", name)
        if twice := sorted(own.keys() & table.keys()):
            raise file.error(f"'{twice[0]}' is both set and swept", "solvers", name, twice[0])
        values = {key: value for key, value in table.items() if key != "sweep"}
        sweep = {key: items for key, items in shared.items() if key not in table} | own
        entries.append(Entry(file, name, values, sweep))
    if (count := sum(entry.size for entry in entries)) > MAX_CONTENDERS:
        raise file.error(
            f"{count:,} contenders are too many: at most {MAX_CONTENDERS:,}", "solvers"
        )
    for key in (*(key for key in file.data if key in DaySettings.model_fields), *shared):
        place = ("sweep", key) if key in shared and key not in file.data else (key,)
        if all(_overrules(table, key) for table in tables.values()) or place[0] in shared:
            cause = f"'{key}' has no effect here, as every contender has another value in its place"
            warn(cause, file.path, file.line_of(*place))
    return entries


def _overrules(table: dict[str, Any], key: str) -> bool:
    """Whether a contender sets or sweeps this key of the day, or one that takes its place."""
    own = table | table.get("sweep", {})
    return key in own or key not in overridden({key: True}, own)


def _sweep(file: TomlFile, table: dict[str, Any], *place: str) -> dict[str, list[Any]]:
    """Give a table's sweep, checked. `place` is the table's keys, for the line of an error."""
    sweep = table.get("sweep", {})
    if not isinstance(sweep, dict):
        raise file.error("'sweep' must be a table of lists", *place, "sweep")
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise file.error(f"a sweep needs a list of values for '{key}'", *place, "sweep", key)
        if len(set(map(shown, values))) < len(values):
            raise file.error(f"the sweep of '{key}' has a value twice", *place, "sweep", key)
    return sweep

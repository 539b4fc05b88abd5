"""Builds a study's space from the declared ranges and the file's `[space]` table."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pydantic import BaseModel, Field, TypeAdapter

from dvrp.errors import SettingError
from dvrp.model.settings import Settings, Tunable, setting_hint
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Resolved, Setup, as_spelt
from dvrp.solvers.conditions import WITH_DELAYS
from dvrp.tuning.space import Parameter, Point, Space, show

DAY_TUNABLE = ("waiting", "buffer", "linger", "opening", "iterations", "seconds")
"""The day's other settings are rules: a candidate that changed them would face an easier day."""


class _Entry(Settings):
    low: float | None = None
    high: float | None = None
    log: bool | None = None
    choices: tuple[Any, ...] | None = None
    when: dict[str, Any] | None = None
    default: Any = Field(default=None, exclude=True)
    """For a program, which cannot declare one. The study has put it among the settings."""


class Declared(BaseModel):
    """What a release of dvrp, and not the study file, decides about a search."""

    own: dict[str, Tunable]
    """The ranges of the solver's settings."""
    day: dict[str, Tunable]
    values: list[dict[str, Any]] = []
    """The settings of the defaults, on each kind of case."""

    @classmethod
    def today(cls, setup: Setup, defaults: Sequence[Resolved]) -> "Declared":
        values = [resolved.values() for resolved in defaults]
        own, fields = setup.tunables(), type(defaults[0].own).model_fields
        if not any(resolved.terms.delays for resolved in defaults):
            own = {k: mark for k, mark in own.items() if WITH_DELAYS not in fields[k].metadata}
        return cls(own=own, day=DaySettings.tunables(), values=values)


def build_space(
    table: Mapping[str, Any] | None,
    setup: Setup,
    defaults: list[Resolved],
    declared: Declared | None = None,
) -> Space:
    """The parameters that a study tunes, from its `[space]` table and the declared ranges.

    Without a table, they are the solver's own ranges, or the waiting policy's if none is left.
    `setup` holds the fixed settings, and `defaults` is that setup on each kind of case. The key of
    a `SettingError` is the parameter's name.
    """
    declared = declared or Declared.today(setup, defaults)
    own, day = (
        {name: mark for name, mark in marks.items() if name not in setup.values}
        for marks in (declared.own, declared.day)
    )
    solvers = type(defaults[0].own).model_fields
    fields = {name: each.annotation for name, each in (DaySettings.model_fields | solvers).items()}
    marks = dict(own or day) if table is None else {}
    for key, entry in (table or {}).items():
        name = as_spelt(setup.solver, key)
        if defaults[0].is_outside and name not in fields:
            fields[name] = _type_of(entry)
            marks[name] = _merged(name, entry, Tunable(), setup.solver)
            continue
        if isinstance(entry, dict) and "default" in entry:
            raise SettingError(f"'{name}' has a default of its own, and takes no other", name)
        if name not in fields:
            hint = setting_hint(name, [*solvers, *DAY_TUNABLE])
            raise SettingError(f"solver '{setup.solver}' has no setting '{name}'.{hint}", name)
        if name not in solvers and name not in DAY_TUNABLE:
            raise SettingError(f"'{name}' is a rule of the day, so it cannot be tuned", name)
        if name in setup.values:
            raise SettingError(f"'{name}' is both fixed and in the space", name)
        marks[name] = _merged(name, entry, (own | day).get(name, Tunable()), setup.solver)
    values = declared.values
    found: dict[str, Parameter] = {}
    for name in _parents_first(marks):
        parameter = _parameter(name, marks[name], fields[name], setup)
        if None in parameter.choices and any(each.get(name) is not None for each in values):
            raise SettingError(f"'{name}' has the choice None, which no TOML file can set", name)
        when = parameter.when
        if when is None or (when[0] in found and any(map(found[when[0]].holds, when[1]))):
            found[name] = parameter
        elif when[0] not in marks and any(each.get(when[0]) in when[1] for each in values):
            found[name] = replace(parameter, when=None)
        elif table is not None:
            cause = f"'{name}' matters only when '{when[0]}' is {' or '.join(map(show, when[1]))}"
            raise SettingError(f"{cause}: make that a choice in the space, or fix it so", name)
    if not found:
        raise SettingError("there is nothing to tune: name a setting in a [space] table")
    return Space(tuple(found.values()))


def default_point(space: Space, defaults: Sequence[Point]) -> Point:
    """The defaults' place in the space, less the settings on which the cases disagree."""
    first, *others = defaults
    agreed = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
    point = space.point(lambda parameter: agreed.get(parameter.name))
    return {name: value for name, value in point.items() if name in agreed}


def _merged(name: str, entry: Any, declared: Tunable, solver: str) -> Tunable:
    """The range that an entry of `[space]` gives. What it leaves out is as `declared`."""
    if isinstance(entry, list):
        if len(entry) == 2 and all(type(value) in (int, float) for value in entry):
            forms = f"{{ low = {entry[0]}, high = {entry[1]} }} or {{ choices = {entry} }}"
            raise SettingError(f"'{name}' could be a range or two choices: write {forms}", name)
        entry = {"choices": entry}
    if not isinstance(entry, dict):
        cause = f"'{name}' needs a list of choices or a table such as {{ low = 1, high = 9 }}"
        raise SettingError(f"{cause}. A single value goes into the table [fixed]", name)
    try:
        given = _Entry.parse(entry).model_dump(exclude_none=True)
    except SettingError as error:
        raise SettingError(f"the range of '{name}': {error.cause}", name) from None
    if given.get("choices") == ():
        raise SettingError(f"'{name}' has no choices", name)
    if given.keys() & {"low", "high", "log"}:
        if "choices" in given:
            raise SettingError(f"give '{name}' either choices or a range, not both", name)
        given["choices"] = ()
    if "when" in given:
        if len(given["when"]) != 1:
            raise SettingError("'when' names one setting: when = { waiting = \"late\" }", name)
        [(parent, values)] = given["when"].items()
        listed = values if isinstance(values, list) else [values]
        given["when"] = as_spelt(solver, parent), tuple(listed)
    return Tunable(**asdict(declared) | given)


def _type_of(entry: Any) -> type:
    """The type of a program's setting: `int` if its range is written in whole numbers."""
    ends = (
        [entry.get(key, 0) for key in ("low", "high", "default")] if isinstance(entry, dict) else []
    )
    return int if all(type(end) is int for end in ends) else float


def _parents_first(marks: Mapping[str, Tunable]) -> list[str]:
    parents = {k: [m.when[0]] if m.when and m.when[0] in marks else [] for k, m in marks.items()}
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        name = error.args[1][0]
        raise SettingError(f"the condition of '{name}' leads back to itself", name) from None


def _parameter(name: str, mark: Tunable, annotation: Any, setup: Setup) -> Parameter:
    if mark.choices:
        typed = [_checked(name, choice, setup) for choice in mark.choices]
        choices = tuple({show(choice): choice for choice in typed}.values())
        return Parameter(name, choices=choices, when=mark.when)
    if mark.low is None or mark.high is None:
        raise SettingError(f"'{name}' needs both 'low' and 'high', or else 'choices'", name)
    if not mark.low < mark.high:
        cause = f"'{name}' needs 'low' below 'high', not {mark.low:g} and {mark.high:g}"
        raise SettingError(cause, name)
    if mark.log and mark.low <= 0:
        raise SettingError(f"'{name}' has a log scale: set 'low' above 0, or log = false", name)
    kinds = _json_types(annotation) or {"number"}
    if not kinds & {"integer", "number"}:
        raise SettingError(f"'{name}' is not a number, so it needs 'choices'", name)
    for end in (mark.low, mark.high):
        _checked(name, end, setup)
    return Parameter(name, mark.low, mark.high, mark.log, "number" not in kinds, when=mark.when)


def _checked(name: str, value: Any, setup: Setup) -> Any:
    """The value in the setting's own type. A clash with another setting is a candidate's risk."""
    try:
        return Setup.parse(setup.solver, setup.values | {name: value}).values[name]
    except SettingError as error:
        if error.key == name or name in DAY_TUNABLE:
            raise SettingError(error.cause, name) from None
        return value


def _json_types(annotation: Any) -> set[str]:
    """What the type takes, be it plain, constrained or optional. Empty if it takes anything."""
    schema = TypeAdapter(annotation).json_schema()
    return {each["type"] for each in schema.get("anyOf", [schema]) if "type" in each}

"""Tells the conditions of a run, such as its fleet, from the contender that ran under them."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from dvrp.analysis.comparison.fairness import settings_of
from dvrp.runner.experiments.conditions import shown

_IN_A_NAME = re.compile(
    r" (vehicles|capacity|fixed_cost|fleet|protocol|slices|cutoff|commitment|wave)=(\S+)"
)
"""A row without the column `conditions` has these only in its contender's name."""
_UNSET = "default"


class Condition(NamedTuple):
    """The values of the swept settings of the day, each as a name spells it."""

    keys: tuple[str, ...] = ()
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.items())

    def items(self) -> Iterable[tuple[str, str]]:
        return zip(self.keys, self.values, strict=True)

    def value(self, key: str) -> str:
        return self.values[self.keys.index(key)]

    def without(self, key: str) -> "Condition":
        kept = {name: value for name, value in self.items() if name != key}
        return Condition(tuple(kept), tuple(kept.values()))

    @property
    def order(self) -> list[tuple[bool, float, str]]:
        """The key that sorts numbers by size, and before words."""
        return [((n := number_in(value)) is None, n or 0.0, value) for value in self.values]


def number_in(value: str) -> float | None:
    return float(value) if re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?", value) else None


def stems(runs: pd.DataFrame) -> dict[str, str]:
    """Each contender's name without its conditions: `sisr` for `sisr vehicles=4`."""
    pairs = runs[["solver", "conditions"]].drop_duplicates().itertuples(index=False)
    return {name: without(name, _swept(name, text)) for name, text in pairs}


def without(name: str, swept: Mapping[str, Any]) -> str:
    for key, value in swept.items():
        name = re.sub(re.escape(f" {key}={shown(value)}") + "(?= |$)", "", name, count=1)
    return name


def by_condition(runs: pd.DataFrame) -> dict[Condition, pd.DataFrame]:
    """The runs under each condition, with the conditions taken out of `solver` and `case`.

    A contender that does not sweep a setting falls under the value that it has.
    """
    pairs = runs[["solver", "conditions"]].drop_duplicates().itertuples(index=False)
    keys = tuple(dict.fromkeys(key for pair in pairs for key in _swept(*pair)))
    parts: dict[Condition, list[pd.DataFrame]] = {}
    for (name, text), own in runs.groupby(["solver", "conditions"], dropna=False) if keys else ():
        swept = _swept(name, text)
        values = settings_of(own.settings.dropna().max()) | swept
        condition = Condition(keys, tuple(_spelt(values.get(key, _UNSET)) for key in keys))
        cases = {case: without(case, swept) for case in own.case.unique()}
        renamed = own.assign(solver=without(name, swept), case=own.case.map(cases))
        parts.setdefault(condition, []).append(renamed)
    if len(parts) < 2:
        return {Condition(): runs}
    return {each: pd.concat(parts[each]) for each in sorted(parts, key=lambda each: each.order)}


def with_their_conditions(names: Collection[str], runs: pd.DataFrame) -> list[str]:
    """The full names that these contenders have in the runs.

    A name without conditions stands for that contender under all of them.
    """
    known = stems(runs) if names else {}
    return [
        each
        for name in names
        for each in [full for full, stem in known.items() if name in (full, stem)] or [name]
    ]


def _swept(name: str, text: object) -> dict[str, Any]:
    if isinstance(text, str):
        return settings_of(text)
    return dict(_IN_A_NAME.findall(name))


def _spelt(value: Any) -> str:
    """A setting's value as text, which is the same whether it was written 60 or 60.0."""
    text = shown(value)
    number = number_in(text)
    return text if number is None else json.dumps(int(number) if number.is_integer() else number)

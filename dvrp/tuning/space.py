"""The settings that a study varies, and the values that each may take."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

Point = dict[str, Any]
"""A value for each parameter that is active."""


@dataclass(frozen=True)
class Parameter:
    """A setting that a study varies: one of `choices`, or else a number from `low` to `high`.

    With `when=("waiting", ("late",))` it is active only while that parameter has such a value.
    """

    name: str
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    integer: bool = False
    choices: tuple[Any, ...] = ()
    when: tuple[str, tuple[Any, ...]] | None = None

    def holds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return isinstance(value, int | float) and self.low <= value <= self.high

    def at(self, share: float) -> Any:
        """The value at this share of the way through the range."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = self._ends()
        value = low + share * (high - low)
        return self.tidy(math.exp(value) if self.log else value)

    def share_of(self, value: float) -> float:
        """How far through the range a number lies, as a share. It is the inverse of `at`."""
        low, high = self._ends()
        return ((math.log(value) if self.log else value) - low) / (high - low)

    def tidy(self, value: float) -> float:
        """Round to about a thousandth of the range, so that a person can copy the value."""
        if self.integer:
            return int(min(max(round(value), self.low), self.high))
        scale = min(value, self.high - self.low) if self.log else self.high - self.low
        rounded = round(value, 3 - math.floor(math.log10(scale)))
        return float(min(max(rounded, self.low), self.high))

    def distribution(self) -> BaseDistribution:
        if self.choices:
            return CategoricalDistribution([_scalar(choice) for choice in self.choices])
        if self.integer:
            return IntDistribution(int(self.low), int(self.high), log=self.log)
        return FloatDistribution(self.low, self.high, log=self.log)

    def __str__(self) -> str:
        if self.choices:
            text = ", ".join(map(show, self.choices))
        else:
            text = f"{self.low:g} to {self.high:g}{', whole' * self.integer}{', log' * self.log}"
        if self.when:
            text += f"; when {self.when[0]} is {' or '.join(map(show, self.when[1]))}"
        return text

    def _ends(self) -> tuple[float, float]:
        """The ends of the range, on the scale on which values are drawn.

        A whole number stands for all that round to it, so that the two ends get their share.
        """
        margin = 0.5 if self.integer else 0.0
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)


@dataclass(frozen=True)
class Space:
    """All parameters of a study. Each comes after the one that its condition names."""

    parameters: tuple[Parameter, ...]

    def point(self, choose: Callable[[Parameter], Any]) -> Point:
        """Ask `choose` for the value of each parameter that the earlier values make active."""
        point: Point = {}
        for parameter in self.parameters:
            when = parameter.when
            if when is None or (when[0] in point and point[when[0]] in when[1]):
                point[parameter.name] = choose(parameter)
        return point

    def draw(self, rng: np.random.Generator) -> Point:
        return self.point(lambda parameter: parameter.at(rng.random()))

    def for_optuna(self, values: Mapping[str, Any]) -> tuple[Point, dict[str, BaseDistribution]]:
        """The values that lie in their ranges, and those ranges, as Optuna takes them."""
        inside = [p for p in self.parameters if p.name in values and p.holds(values[p.name])]
        return (
            {p.name: _scalar(values[p.name]) for p in inside},
            {p.name: p.distribution() for p in inside},
        )


def show(value: Any) -> str:
    """A value as a study file would give it."""
    return json.dumps(value, ensure_ascii=False)


def _scalar(value: Any) -> Any:
    """A value as Optuna can store it: a list or a table becomes its text."""
    return show(value) if isinstance(value, list | dict) else value

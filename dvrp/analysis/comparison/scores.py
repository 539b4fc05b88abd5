"""A complete table of cases by methods, which the tests across cases work on."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.conditions import Condition
from dvrp.analysis.statistics.order import denoise
from dvrp.instances.suites.benchmarks import SUITES
from dvrp.model.arrays import Floats

RELATIVE = ("distance", "cost")
"""The measures whose differences count in per cent, as one case can be forty times another."""


@dataclass(frozen=True)
class Scores:
    """What each method scored on each unit of the tests: a case, or a base instance.

    Each of `measures` has a row for each unit and a column for each method. `criteria` names those
    that decide, in their order. `bases` has each unit's base instance.
    """

    name: str
    methods: list[str]
    bases: list[str]
    measures: dict[str, Floats]
    criteria: tuple[str, ...]
    higher_is_better: bool = False
    unit: str = "case"
    notes: list[str] = field(default_factory=list)
    left_out: int = 0
    """The cases for which some method has no result."""
    weights: Floats | None = None
    """Each unit's part in the means, unless all are equal. Ranks and tests count each once."""
    condition: Condition = field(default_factory=Condition)
    distance_unit: str = ""

    @property
    def label(self) -> str:
        """The name, and the condition if there is one."""
        return f"{self.name}, {self.condition}" if self.condition.keys else self.name

    @property
    def title(self) -> str:
        """The name and the condition, as they read in a sentence."""
        return self.suite_title + f" with {self.condition}" * bool(self.condition.keys)

    @property
    def suite_title(self) -> str:
        spelt = {"generated": "the generated cases", "own": "your cases", "example": "the example"}
        return SUITES[self.name].title if self.name in SUITES else spelt.get(self.name, self.name)

    @property
    def units(self) -> int:
        return len(self.bases)

    @property
    def has_related_cases(self) -> bool:
        return len(set(self.bases)) < self.units

    def by_base(self) -> "Scores":
        """The same scores with base instances as units, each the mean of its cases."""
        means = {
            name: pd.DataFrame(values).groupby(np.array(self.bases)).mean().to_numpy()
            for name, values in self.measures.items()
        }
        bases, position = np.unique(self.bases, return_inverse=True)
        weights = np.bincount(position, self.weights).astype(float)
        return replace(
            self, bases=bases.tolist(), measures=means, weights=weights, unit="base instance"
        )

    def mean(self, values: Floats) -> Floats:
        """Each method's weighted mean over the units."""
        means: Floats = np.average(values, axis=0, weights=self.weights)
        return means

    def comparable(self, measure: str) -> Floats:
        """The measure on a scale where differences mean the same in every case."""
        values = self.measures[measure]
        if measure not in RELATIVE:
            return values
        # A day without driving has no logarithm: all methods of such a case get 1 more.
        return np.log(denoise(values) + (values <= 0).any(axis=1, keepdims=True))

    def objective(self) -> Floats:
        """The criteria as (units, methods, criteria), with lower better."""
        stacked = np.stack([self.comparable(name) for name in self.criteria], axis=-1)
        return -stacked if self.higher_is_better else stacked

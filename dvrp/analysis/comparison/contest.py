"""Sorts the runs into those that may be compared: by suite and condition, under their labels."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dvrp.analysis.comparison.conditions import Condition, by_condition, stems
from dvrp.analysis.comparison.measures import Measure
from dvrp.analysis.comparison.runs import chosen_names, with_yardsticks
from dvrp.analysis.comparison.suites import SuiteRuns, split_suites
from dvrp.store.manifest import read_manifest


class Contest:
    """The chosen contenders' runs as `suites`: one for each suite under each condition.

    A user who names a contender with its conditions, as `sisr vehicles=4`, gets such names as
    rivals; so does a caller who sets `apart` to false. `by` is the measure that ranks the runs,
    if the objective does not.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        solvers: Sequence[str] = (),
        control: str | None = None,
        *,
        pool: bool = False,
        by: Measure | None = None,
        apart: bool = True,
    ) -> None:
        self._labels = _labels(runs)
        if self._labels:
            runs = runs.assign(solver=runs.solver.map(_renamed(runs, self._labels)))
        self.solvers = [self.shown(name) for name in solvers]
        self.control = control and self.shown(control)
        named, short = [*self.solvers, *filter(None, [self.control])], stems(runs)
        apart = apart and all(short.get(name, name) == name for name in named)
        parts = by_condition(runs) if apart else {Condition(): runs}
        self.names = sorted({name for part in parts.values() for name in part.solver.unique()})
        """All contenders, chosen or not."""
        if set(self.solvers) <= set(short.values()) - set(self.names):
            self.solvers = [full for full, stem in short.items() if stem in self.solvers]
        chosen = chosen_names(self.names, self.solvers)
        chosen_names(chosen, [self.control] if self.control else None)
        if solvers:
            parts = {k: with_yardsticks(v, v.solver.isin(chosen)) for k, v in parts.items()}
        self.suites: list[SuiteRuns] = [
            suite
            for condition, part in parts.items()
            for suite in split_suites(part, pool, condition, by)
        ]

    def shown(self, name: str) -> str:
        """A contender's name as it is printed."""
        return _labelled(name, self._labels)


def _labels(runs: pd.DataFrame) -> dict[str, str]:
    """The labels in the latest experiment of each folder."""
    experiments = (read_manifest(Path(folder)).experiment for folder in runs.folder.unique())
    return {k: v for each in experiments for k, v in (each or {}).get("labels", {}).items()}


def _renamed(runs: pd.DataFrame, labels: dict[str, str]) -> dict[str, str]:
    """Each contender's printed name. Two folders may give one label to two, and both lose it."""
    wanted = {name: _labelled(name, labels) for name in runs.solver.unique()}
    taken = pd.Series(wanted).value_counts()
    return {name: label if taken[label] == 1 else name for name, label in wanted.items()}


def _labelled(name: str, labels: dict[str, str]) -> str:
    """A contender's name with its label in its place. What a sweep has added stays."""
    for key in sorted(labels, key=len, reverse=True):
        if re.match(re.escape(key) + r"($| \w+=| \()", name):
            return labels[key] + name[len(key) :]
    return name

"""Turns the arguments of `compare`, `table` and `report` into the runs or scores to work on."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dvrp.analysis.comparison import sheet
from dvrp.analysis.comparison.conditions import with_their_conditions
from dvrp.analysis.comparison.runs import load_runs, other_names, tidy_runs
from dvrp.errors import InputError
from dvrp.store.schema import RUNS

Place = str | os.PathLike[str]


def names_of(given: Sequence[str] | None) -> list[str]:
    """The given names as a list without repeats. One name may be given by itself."""
    return [given] if given and isinstance(given, str) else list(dict.fromkeys(given or ()))


def folders_of(places: Place | Iterable[Place]) -> list[Path]:
    """The paths of the given result folders. A folder may also be named by its `runs`."""
    given = [places] if isinstance(places, str | os.PathLike) else list(places)
    if not given:
        raise InputError("name at least one result folder")
    paths = [Path(place).expanduser() for place in given]
    inner = [path.name == RUNS and path.is_dir() and not (path / RUNS).exists() for path in paths]
    return [path.parent if is_inner else path for path, is_inner in zip(paths, inner, strict=True)]


def read_results(
    results: Any,
    notes: list[str],
    named: list[str],
    exclude: list[str],
    all_runs: bool,
    measures: Sequence[str] = (),
) -> tuple[str, pd.DataFrame]:
    """Read the runs or the scores from result folders, a file or a data frame.

    They come after the name of their table, which is empty for result folders.
    """
    if isinstance(results, pd.DataFrame):
        name, table = "the table", results
    else:
        paths = folders_of(results)
        if missing := [path for path in paths if not path.exists()]:
            raise InputError("no such file or folder", missing[0])
        if not (files := [path for path in paths if not path.is_dir()]):
            return "", load_runs(
                paths, notes, named=named, all_runs=all_runs, exclude=exclude, measures=measures
            )
        if len(paths) > 1:
            raise InputError("give either one table, or result folders", files[0])
        name, table = files[0].name, sheet.read_sheet(files[0], measures)
    if all_runs:
        notes.append("--all-runs changes nothing here, as all rows of a table count.")
    if table.empty:
        raise InputError("the table is empty")
    if not sheet.holds_runs(table):
        return name, table
    runs = tidy_runs(table, notes, measures)
    exclude = with_their_conditions(exclude, runs)
    return name, runs[runs.solver.isin(other_names(list(runs.solver.unique()), exclude))]

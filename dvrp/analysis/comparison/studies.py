"""Which runs of a tuning study can be compared fairly: those of its final test."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from dvrp.analysis.formatting import counted
from dvrp.store.schema import MAX_TEST_SEEDS, STUDY

_DEFAULT = "default"
_BIAS = (
    "Trials met different cases and seeds, and were kept or dropped by these very runs, so a "
    "ranking of them does not say which is best."
)


def is_study(runs: pd.DataFrame) -> bool:
    """Tells a study by its rows, since a merged or published copy has nothing else of it."""
    trials = runs.solver.str.fullmatch(r"trial-\d+")
    return bool((trials & (runs.seed > MAX_TEST_SEEDS)).any())


def fair_runs(
    folder: Path, runs: pd.DataFrame, named: Collection[str], all_runs: bool, notes: list[str]
) -> pd.DataFrame:
    """The winner's and the defaults' test runs, unless the user asks for other trials."""
    result, held_out = _result(folder), runs.seed <= MAX_TEST_SEEDS
    finalists = {_DEFAULT, *([result["winner"]] if result else runs.solver[held_out])}
    about = f"{folder.resolve().name} is a study"
    about += f", whose winner is {result['winner']}. {result['verdict'][0]}" if result else "."
    if all_runs or not finalists.issuperset(named):
        notes.append(f"{about} {_BIAS}")
        return runs
    kept = runs[runs.solver.isin(finalists) & held_out]
    what = "Only the runs of its final test are compared"
    if kept.empty:
        kept, what = runs[runs.solver == _DEFAULT], "It has no test, so only the defaults are shown"
    left = counted(len(runs) - len(kept), "other run")
    notes.append(f"{about} {what}; --all-runs counts its {left} too.")
    return kept


def _result(folder: Path) -> dict[str, Any] | None:
    """What the study found, if it has ended and its record is here."""
    try:
        result = json.loads((folder / STUDY).read_bytes())["result"]
        return {key: result[key] for key in ("winner", "verdict")}
    except (OSError, KeyError, TypeError, ValueError):
        return None

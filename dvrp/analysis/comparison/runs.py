"""The rows of one or more result folders as one table, in which each run occurs once."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.conditions import with_their_conditions
from dvrp.analysis.comparison.measures import MEASURES, NOT_STORED, UNITS, unknown_measure
from dvrp.analysis.comparison.studies import fair_runs, is_study
from dvrp.analysis.formatting import counted, listed
from dvrp.analysis.statistics.order import denoise
from dvrp.errors import InputError, suggestion
from dvrp.instances.names import CaseName
from dvrp.model.instance import Origin
from dvrp.store.anonymity import without_folders
from dvrp.store.figures import figure_columns, suite_columns
from dvrp.store.manifest import Grid, read_manifest
from dvrp.store.reading import read_runs
from dvrp.store.schema import OK, SCHEMA

KEY = ["case", "solver", "seed"]
RESULTS = ["refused", "distance", "vehicles"]
RULES = ["protocol", "slices", "wave", "cutoff", "commitment", "fleet"]
RECIPE = ["algorithm", "settings", "solver_checksum"]
COLUMNS = [
    *(*KEY, *RESULTS, *RULES, "suite", "base", "group", "dod", "status", "hindsight", "cost"),
    *(
        "cpu_seconds",
        "decisions",
        "decision_mean",
        "overruns",
        "speed",
        "calibrated",
        *RECIPE,
        "chosen",
        "forecast",
        "instance_checksum",
        "code_version",
    ),
    *("conditions", "customers", "served_percent", "refused_unreachable", "suite_measures", *UNITS),
]


def load_runs(
    folders: Sequence[Path],
    notes: list[str],
    more: Sequence[str] = (),
    *,
    named: Collection[str] = (),
    all_runs: bool = False,
    exclude: Collection[str] = (),
    measures: Sequence[str] = (),
) -> pd.DataFrame:
    """Read the runs of these result folders into one table.

    It has `COLUMNS`, `more` and the `measures`, with each run's `folder` and the name that it is
    `stored_as` there.

    Unless `all_runs`, a folder gives what its latest experiment asks for, and the contenders that
    the user has `named` even if that no longer does. Hindsight stays as their yardstick. A study
    gives its final test.
    """
    if both := set(named) & set(exclude):
        raise InputError(f"{listed(sorted(both))} cannot be both chosen and excluded")
    frames, stored, gone = [], set[str](), set[str]()
    logged = ["figures"] * any(name not in MEASURES for name in measures)
    columns = list(dict.fromkeys([*COLUMNS, *more, *logged, *({*measures} & {*SCHEMA.names})]))
    for folder in {folder.resolve(): folder for folder in folders}.values():
        whole = read_runs(folder, columns)
        excluded = with_their_conditions(exclude, whole)
        frame = whole[~whole.solver.isin(excluded)]
        stored.update(names := set(whole.solver.unique()))
        gone.update(name for name in exclude if names & {*with_their_conditions([name], whole)})
        if grid := read_manifest(folder).grid:
            notes += _unfinished(folder, whole, grid)
            frame = (
                frame if all_runs else _asked_for(folder.resolve().name, frame, grid, named, notes)
            )
        elif is_study(whole):
            frame = fair_runs(folder, whole, named, all_runs, notes)
        frames.append(frame[~frame.solver.isin(excluded)].assign(folder=str(folder)))
    runs = pd.concat(frames, ignore_index=True)
    if runs.empty:
        cause = "--exclude leaves no run." if gone else "there are no runs here yet."
        raise InputError(" ".join([cause, *notes]), folders[0])
    runs = tidy_runs(runs, notes, measures)
    known = sorted({*stored, *gone, *runs.solver.unique()})
    return runs[runs.solver.isin(other_names(known, exclude))]


def tidy_runs(runs: pd.DataFrame, notes: list[str], measures: Sequence[str] = ()) -> pd.DataFrame:
    """Fill in what rows leave out, keep unlike contenders apart, and count each run once.

    Each of the `measures` is then a column of numbers.
    """
    runs = _with_measures(_completed(runs), [name for name in measures if name not in NOT_STORED])
    versions = runs.instance_checksum.where(runs.status == OK).groupby(runs.case).nunique()
    if len(changed := versions.index[versions > 1]):
        places = listed(runs.folder[runs.case == changed[0]].unique())
        raise InputError(f"the runs in {places} used different data for {listed(changed)}")
    if runs.folder.nunique() > 1:
        for name in _unlike(runs[runs.status == OK]):
            own = runs.stored_as == name
            runs.loc[own, "solver"] = f"{name} (" + runs.folder[own] + ")"
            notes.append(
                f"The folders differ in the settings or the results of {name}, so each folder's "
                "is a contender of its own."
            )
    repeated = runs[[*KEY, "status"]].sort_values(
        "status", key=lambda status: status != OK, kind="stable"
    )
    if len(extra := repeated.index[repeated.duplicated(KEY)]):
        notes.append(
            f"Left out: {counted(len(extra), 'repeated row')} for the same case, contender and "
            "seed. The first finished one counts."
        )
    return runs.drop(extra) if len(extra) else runs


def chosen_names(known: Sequence[str], wanted: Sequence[str] | None) -> list[str]:
    """The wanted contenders, or all of them."""
    for name in wanted or ():
        if name not in known:
            raise InputError(f"there is no contender '{name}'.{suggestion(name, known)}")
    return [name for name in known if not wanted or name in wanted]


def other_names(known: Sequence[str], excluded: Collection[str]) -> list[str]:
    """The contenders that are not excluded."""
    chosen_names(known, list(excluded))
    if not (others := [name for name in known if name not in excluded]):
        raise InputError("--exclude leaves no contender")
    return others


def with_yardsticks(runs: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """The chosen rows, and the runs with hindsight that these can be measured against."""
    hindsight = runs.hindsight.astype(float)
    measured = runs.case.isin(runs.case[chosen & (hindsight == 0)].unique())
    return runs[chosen | (measured & (hindsight == 1) & (runs.status == OK))]


def origin_of(case: str) -> Origin:
    """What a case's name says of it, for tables that do not say it themselves."""
    try:
        name = CaseName.parse(case)
    except InputError:
        name = None
    return name.origin if name else Origin(base=case)


def _completed(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.reset_index(drop=True)
    if runs[KEY].isna().any(axis=None):
        raise InputError("every run needs a case, a solver and a seed")
    for name, default in (dict.fromkeys(COLUMNS) | {"status": OK, "folder": "the table"}).items():
        if name not in runs:
            runs[name] = default
    numbers = [*RESULTS, "cost", "cpu_seconds", "decision_mean", "dod", *RULES[1:]]
    numbers += ["customers", "served_percent", "refused_unreachable"]
    try:
        runs = runs.astype(dict.fromkeys(numbers, float) | {"case": str, "solver": str})
    except (TypeError, ValueError) as error:
        raise InputError(f"not a table of runs: {error}") from error
    texts = [text if isinstance(text, str) else None for text in runs.suite_measures]
    for name, values in suite_columns(texts).items():
        runs[name] = pd.Series(values, dtype=float)
    runs["stored_as"], runs["stored_case"] = runs.solver, runs.case
    served = 100 - 100 * runs.refused / runs.customers.where(runs.customers > 0)
    runs["served_percent"] = runs.served_percent.fillna(served)
    runs["cost"] = runs.cost.fillna(runs.distance)
    runs["status"] = runs.status.astype(object).fillna("unknown")
    runs.loc[(runs.status == OK) & ~np.isfinite(runs[RESULTS]).all(axis=1), "status"] = "no result"

    # A run that failed early may lack what the other runs of its case or contender know.
    stated = runs.groupby("case")[["suite", "base", "group", "dod"]].first()
    unstated, origins = stated.index[stated.suite.isna()], stated.astype(object)
    if len(unstated):
        named = pd.DataFrame([vars(origin_of(case)) for case in unstated], index=unstated)
        origins.loc[unstated] = named[list(origins)].astype(object)
    for name, default in (("suite", ""), ("base", ""), ("group", ""), ("dod", np.nan)):
        runs[name] = runs.case.map(origins[name].map(lambda v, d=default: d if pd.isna(v) else v))
    runs["base"] = runs.base.where(runs.base != "", runs.case)
    hindsight = runs.hindsight.astype(float)
    usual = hindsight.groupby([runs.folder, runs.solver]).transform("max")
    runs["hindsight"] = hindsight.fillna(usual) == 1
    return runs


def _with_measures(runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The runs with a column of numbers for each of these measures or logged figures.

    A logged figure is named with its summary, as `moves_sum`. Alone, it stands for its mean.
    """
    logged: dict[str, list[float | None]] = {}
    if "figures" in runs and not {*names} <= {*runs, *MEASURES}:
        texts = [text if isinstance(text, str) else None for text in runs.figures]
        logged = figure_columns(texts, SCHEMA.names)
    for name in names:
        found = [runs.get(each, logged.get(each)) for each in (name, f"{name}_mean")]
        values = next((each for each in found if each is not None), None)
        if values is None and name not in MEASURES:
            raise unknown_measure(name, logged)
        try:
            runs[name] = pd.Series(values, runs.index).astype(float)
        except (TypeError, ValueError):
            raise InputError(f"'{name}' is no measure: its values are not numbers") from None
    return runs


def _unlike(finished: pd.DataFrame) -> list[str]:
    """The contenders that have other settings, or other results for one run, in another folder."""
    setups = finished.groupby(["solver", "suite", "protocol"], dropna=False)
    mixed = (setups[RECIPE].nunique().max(axis=1) > 1) & (setups.folder.nunique() > 1)
    twice = finished[finished.duplicated(KEY, keep=False)]
    twice = twice.assign(distance=denoise(twice.distance.to_numpy()))
    differing = twice.groupby(KEY)[RESULTS].nunique().max(axis=1) > 1
    found = (flags[flags].index.get_level_values("solver") for flags in (mixed, differing))
    return sorted(set().union(*found))


def _asked_for(
    folder: str, runs: pd.DataFrame, grid: Grid, named: Collection[str], notes: list[str]
) -> pd.DataFrame:
    causes = []
    if taken_out := set(named).difference(grid.solvers).intersection(runs.solver):
        notes.append(
            f"The latest experiment in {folder} no longer has {listed(sorted(taken_out))}."
        )
    axes = {"contender": [*grid.solvers, *named], "case": grid.cases, "seed": grid.seeds}
    inside = runs[["solver", "case", "seed"]].isin(
        {"solver": axes["contender"], "case": grid.cases, "seed": grid.seeds}
    )
    kept = with_yardsticks(runs, inside.all(axis=1))
    left = runs.drop(kept.index)
    for column, (noun, values) in zip(inside, axes.items(), strict=True):
        asked = left[column].isin(values)
        if len(others := left[column][~asked].unique()):
            names = [without_folders(str(name)) for name in sorted(others)]
            causes.append(f"the {noun}{'s' * (len(others) > 1)} {listed(names)}")
        left = left[asked]
    if causes:
        notes.append(
            f"Left out: {counted(len(runs) - len(kept), 'run')} in {folder} that its latest "
            f"experiment does not ask for ({'; '.join(causes)}). --all-runs counts them."
        )
    return kept


def _unfinished(folder: Path, runs: pd.DataFrame, grid: Grid) -> list[str]:
    held = runs.case.isin(grid.cases) & runs.solver.isin(grid.solvers) & runs.seed.isin(grid.seeds)
    if (missing := grid.size - int(held.sum())) <= 0:
        return []
    name = without_folders(str(folder))
    return [f"{name} is unfinished: it lacks {missing:,} of its {counted(grid.size, 'run')}."]

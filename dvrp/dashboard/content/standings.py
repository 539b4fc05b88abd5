"""What a contender's parent gets once the runs have ended: rank, gap, curves and a replay."""

import math
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from dvrp.analysis.comparison.contest import Contest
from dvrp.analysis.comparison.curves import Sweep, sweeps_of
from dvrp.analysis.comparison.findings import Options, examine_suite
from dvrp.analysis.comparison.runs import load_runs
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.dashboard.content.curves import Day, StoredDays, day_of, mean_curves
from dvrp.dashboard.content.runs import METRICS, replay_text, suite_prefixes
from dvrp.dashboard.content.sweeps import sweep_runs
from dvrp.dashboard.tracking.place import is_remote
from dvrp.dashboard.tracking.sink import DESCRIPTION_TAG, LONGEST_VALUE, MlflowRun
from dvrp.errors import InputError
from dvrp.store.figures import figure_columns
from dvrp.store.parts import keys_of
from dvrp.store.schema import SCHEMA, Key

MOST_DAYS, MOST_TRACES = 24, 300
"""Of each suite: the days that a curve is the mean of, and the traces read for all contenders."""


def with_standings(
    folder: Path, rows: pa.Table, parents: dict[str, MlflowRun], scratch: Path
) -> tuple[dict[str, MlflowRun], list[MlflowRun]]:
    """The parents with their ranks, curves and replays added, and the runs of any sweep.

    `scratch` takes the files that they refer to.
    """
    prefixes = suite_prefixes(rows)
    is_swept = any(text != "{}" for text in rows["conditions"].unique().to_pylist())
    logged = figure_columns(rows["figures"].to_pylist(), SCHEMA.names) if is_swept else {}
    measures = [*METRICS, *(name for name in logged if name.endswith("_mean"))] * is_swept
    try:
        suites = Contest(load_runs([folder], [], measures=measures)).suites
    except InputError:  # Nothing has finished yet.
        suites = []
    parents = _with_ranks(suites, prefixes, parents)
    sweeps = [each for each in sweeps_of(suites, Options()) if isinstance(each, Sweep)]
    traces = defaultdict[str, dict[Key, str]](dict)
    columns = (rows[name].to_pylist() for name in ("suite", "trace_file"))
    for key, suite, file in zip(keys_of(rows), *columns, strict=True):
        if file:
            traces[suite or ""][key] = file
    for suite, files in sorted(traces.items()):
        parents |= _with_days(folder, prefixes[suite], files, parents, scratch)
    return parents, sweep_runs(sweeps, prefixes, measures)


def _with_ranks(
    suites: list[SuiteRuns], prefixes: dict[str, str], parents: dict[str, MlflowRun]
) -> dict[str, MlflowRun]:
    """Add each contender's rank and gap to its parent run.

    The figures are those of `dvrp compare`, and so are the means of those whom it ranks. A parent
    whose runs fall under several conditions has no one rank, and gets none.
    """
    ranked = defaultdict[tuple[str, str], list[dict[str, float]]](list)
    for suite in suites:
        table, stored_as = (
            examine_suite(suite, Options()).ranks,
            suite.runs.groupby("solver").stored_as.first(),
        )
        for row in (
            table.assign(rank=table.mean_rank.rank(method="min")).to_dict("records")
            if len(table)
            else ()
        ):
            ranked[suite.name, stored_as[row["solver"]]].append(row)
    parents = dict(parents)
    for (name, solver), (row, *others) in ranked.items():
        if name in prefixes and solver in parents and not others:
            figures = {
                key: row.get(key, math.nan) for key in ("rank", "mean_rank", "gap", *METRICS)
            }
            found = {prefixes[name] + k: v for k, v in figures.items() if math.isfinite(v)}
            parents[solver] = replace(parents[solver], metrics={**parents[solver].metrics, **found})
    return parents


def _with_days(
    folder: Path, prefix: str, files: dict[Key, str], parents: dict[str, MlflowRun], scratch: Path
) -> dict[str, MlflowRun]:
    """Add the mean curves of a suite's days, and a replay, to each contender's parent run.

    Curves are comparable only over the same days, so a contender that lacks one gets none.
    """
    solvers = sorted({key.solver for key in files})
    sample = _sample(files, max(1, min(MOST_DAYS, MOST_TRACES // len(solvers))))
    keys = {solver: [Key(case, solver, seed) for case, seed in sample] for solver in solvers}
    wanted = [key for own in keys.values() if all(k in files for k in own) for key in own]
    days = defaultdict[str, list[Day]](list)
    reader = StoredDays(folder)
    for key, case, trace in reader.read((key, files[key]) for key in wanted):
        days[key.solver].append(day_of(case, trace))
    any_day = {key.solver: key for key in sorted(files, reverse=True)}
    changed = {}
    for solver in solvers:
        parent, own = parents[solver], days[solver]
        shown = keys[solver][len(sample) // 2] if own else any_day[solver]
        suite = f" of {prefix[:-1]}" if prefix else ""
        lines = [parent.tags.get(DESCRIPTION_TAG, ""), replay_text(shown, f"Replay a day{suite}")]
        if own:
            count = f"{len(own)} day{'s' * (len(own) > 1)}{suite}"
            lines.append(f"The curves are means over {count}. A step is a per cent of the day.")
        changed[solver] = replace(
            parent,
            curves={**parent.curves, **{prefix + k: c for k, c in mean_curves(own).items()}},
            tags={**parent.tags, DESCRIPTION_TAG: "\n\n".join(lines).strip()[:LONGEST_VALUE]},
            artifacts={**parent.artifacts, **_replay(reader, shown, files[shown], prefix, scratch)},
        )
    return changed


def _sample(files: dict[Key, str], size: int) -> list[tuple[str, int]]:
    """Cases and seeds that most contenders have a trace of. Further seeds only fill up."""
    counts = Counter((key.seed, key.case) for key in files)
    most = max(counts.values())
    cases = defaultdict[int, list[str]](list)
    for seed, case in sorted(day for day, count in counts.items() if count == most):
        cases[seed].append(case)
    sample: list[tuple[str, int]] = []
    for seed, own in cases.items():
        # Even steps through the names could meet only one Dod, say.
        order = np.random.default_rng(0).permutation(len(own))
        sample += [(own[k], seed) for k in order[: size - len(sample)]]
    return sorted(sample)


def _replay(reader: StoredDays, key: Key, file: str, prefix: str, scratch: Path) -> dict[str, Path]:
    """The page of a replay as an artifact, for a remote server, which cannot make it itself."""
    if not is_remote():
        return {}
    from dvrp.analysis.replay.page import replay_page

    for _, case, trace in reader.read([(key, file)]):
        path = Path(tempfile.mkdtemp(dir=scratch), f"{prefix}replay.html")
        path.write_text(replay_page(case, trace, key.solver), encoding="utf-8")
        return {path.name: path}
    return {}

"""How far a result folder has come."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from dvrp.model.objective import CRITERIA
from dvrp.store.lock import is_being_written
from dvrp.store.manifest import Grid, read_manifest
from dvrp.store.parts import keys_of
from dvrp.store.reading import lost_traces, read_rows
from dvrp.store.schema import OK, Key, Row

SCORES = (*CRITERIA, "distance", "cpu_seconds")


@dataclass(frozen=True)
class Status:
    """How many of a folder's runs are done, have failed or are left, and their mean scores.

    With a grid, the counts are of the runs in it, and `others` are the folder's other rows.
    """

    folder: Path
    name: str
    done: int
    failed: int
    left: int | None
    """None where no grid says what is wanted, as in a study."""
    others: int
    lost: int
    """The runs that have lost their traces. They count as not done."""
    running: bool
    failures: list[Row]
    """One row for each kind of failure, with the `count` of its like. The commonest is first."""
    means: list[Row]
    """For each suite and contender: `runs`, and the mean of each score, over successful runs.
    The best comes first."""


def read_status(folder: Path) -> Status:
    running = is_being_written(folder)
    stored = read_rows(folder, [*Key._fields, "suite", "status", "error", *SCORES])
    if lost := lost_traces(folder):
        stored = stored.filter(pa.array([key not in lost for key in keys_of(stored)], pa.bool_()))
    manifest = read_manifest(folder)
    rows = _within(stored, manifest.grid) if manifest.grid else stored
    succeeded = pc.equal(rows["status"], OK)
    done, failed = rows.filter(succeeded), rows.filter(pc.invert(succeeded))
    return Status(
        folder=folder,
        name=manifest.name,
        done=len(done),
        failed=len(failed),
        left=manifest.grid.size - len(rows) if manifest.grid else None,
        others=len(stored) - len(rows),
        lost=len(lost),
        running=running,
        failures=_failure_kinds(failed),
        means=_means(done),
    )


def _within(rows: pa.Table, grid: Grid) -> pa.Table:
    for column, values in zip(Key._fields, (grid.cases, grid.solvers, grid.seeds), strict=True):
        rows = rows.filter(pc.is_in(rows[column], pa.array(values, rows[column].type)))
    return rows


def _failure_kinds(failed: pa.Table) -> list[Row]:
    counts = Counter[tuple[str, str]]()
    examples = defaultdict[tuple[str, str], Row](dict)
    for row in failed.select([*Key._fields, "status", "error"]).to_pylist():
        counts[kind := (row["solver"], row["status"])] += 1
        examples.setdefault(kind, row)
    return [examples[kind] | {"count": count} for kind, count in counts.most_common()]


def _means(done: pa.Table) -> list[Row]:
    sums = [([], "count_all"), *((score, "mean") for score in SCORES)]
    table = done.group_by(["suite", "solver"]).aggregate(sums)
    names = {"count_all": "runs"} | {f"{score}_mean": score for score in SCORES}
    order = [(name, "ascending") for name in ("suite", *CRITERIA, "solver")]
    return list(table.rename_columns(names).sort_by(order).to_pylist())

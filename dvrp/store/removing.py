"""Deletes runs from a result folder."""

from collections.abc import Callable
from pathlib import Path

from dvrp.errors import InputError
from dvrp.store.exporting import select_runs
from dvrp.store.manifest import read_manifest
from dvrp.store.parts import parts_in
from dvrp.store.reading import read_rows
from dvrp.store.schema import TRACES, Key
from dvrp.store.writing import open_writer


def runs_to_remove(folder: Path, outside_grid: bool, **wanted: list[str] | list[int]) -> list[Key]:
    """The runs with one of the wanted values of `case`, `solver` and `seed`.

    With `outside_grid`, only those that the latest experiment does not ask for.
    """
    keys = select_runs(folder, False, **wanted)
    if not outside_grid:
        return keys
    if (grid := read_manifest(folder).grid) is None:
        raise InputError("no experiment says which runs this folder is meant to hold", folder)
    cases, solvers, seeds = set(grid.cases), set(grid.solvers), set(grid.seeds)
    return [k for k in keys if not (k.case in cases and k.solver in solvers and k.seed in seeds)]


def remove_runs(folder: Path, keys: list[Key], notify: Callable[[str], None] = print) -> None:
    """Delete these runs' rows, and then the files of traces that no row refers to."""
    with open_writer(folder, notify) as writer:
        writer.remove(writer.succeeded.keys() & keys)
        needed = set(read_rows(folder, ["trace_file"])["trace_file"].to_pylist())
        for path in parts_in(folder / TRACES):
            if path.name not in needed:
                path.unlink()

"""Clears a result folder of damaged files, so that the runs which they held are done again."""

from collections.abc import Callable
from pathlib import Path

from dvrp.store.parts import DamagedFileError, keys_held, parts_in, read_row_part
from dvrp.store.schema import RUNS, TRACES

DAMAGED = "damaged"


def repair(folder: Path, notify: Callable[[str], None]) -> None:
    """Delete unfinished drafts, and move damaged files into `damaged`.

    The caller must hold the folder's lock.
    """
    for name in (RUNS, TRACES):
        for draft in (folder / name).glob(".*.tmp"):
            draft.unlink()
    for path in parts_in(folder / TRACES):
        if keys_held(path) is None:
            _set_aside(path, notify)
    for path in parts_in(folder / RUNS):
        try:
            read_row_part(path)
        except DamagedFileError:
            _set_aside(path, notify)


def _set_aside(path: Path, notify: Callable[[str], None]) -> None:
    place = path.parent.parent / DAMAGED
    place.mkdir(exist_ok=True)
    path.replace(place / f"{path.parent.name}-{path.name}")
    notify(f"{path} is damaged or cut short. It was moved to {place}; its runs count as not done.")

"""Merges result folders, such as those of several machines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from dvrp.errors import InputError
from dvrp.model.objective import CRITERIA
from dvrp.store.cases import CASES
from dvrp.store.manifest import Grid, Manifest, read_manifest, write_manifest
from dvrp.store.parts import keys_of, parts_in, write_file
from dvrp.store.provenance import COLUMNS, Provenance
from dvrp.store.reading import read_rows, refuse_lost_traces, traces_at
from dvrp.store.schema import OK, Key, Row
from dvrp.store.writing import Writer, open_writer

Keep = Literal["first", "last"]

_RESULT = (*CRITERIA, "distance")
_CHUNK = 2_000


@dataclass
class Merged:
    """What a merge did, as numbers of rows."""

    added: int = 0
    duplicates: int = 0
    """Rows that repeated a result, or told of a failure, for a run that had a row already."""
    conflicts: int = 0
    """Rows with another result for a run that had one. They were settled by `keep`."""


class _Choice(NamedTuple):
    """A row that may be kept for a run: the number of its folder, and its position there."""

    folder: int
    position: int
    result: tuple[float, ...] | None
    """None for a run that failed."""


def merge(
    sources: Sequence[Path],
    out: Path,
    keep: Keep | None = None,
    notify: Callable[[str], None] = print,
) -> Merged:
    """Add the sources' runs to `out`, whose own rows count as the first. The sources are only read.

    A success replaces a failure. Nothing is added if a name means different things in two
    folders, if a source has lost traces, or if two results for one run differ and `keep` does not
    say which to take.
    """
    sources = [source for source in sources if source.resolve() != out.resolve()]
    _check_names(sources)
    for source in sources:
        refuse_lost_traces(source)
    with open_writer(out, notify) as writer:
        folders = [out, *sources]
        _check_names(folders)
        # One reading serves for choosing and for copying, since a source may still be growing.
        tables = [read_rows(folder) for folder in folders]
        chosen: dict[Key, _Choice] = {}
        merged = Merged()
        for number, table in enumerate(tables):
            results = zip(*(table[name].to_pylist() for name in _RESULT), strict=True)
            statuses, files = table["status"].to_pylist(), table["trace_file"].to_pylist()
            for position, (key, result) in enumerate(zip(keys_of(table), results, strict=True)):
                succeeded, traced = statuses[position] == OK, bool(files[position])
                new = _Choice(number, position, result if succeeded else None)
                old = chosen.get(key)
                mends = old and not old.folder and key in writer.lost and succeeded and traced
                if not old or mends or _replaces(new, old, key, folders, keep, merged):
                    chosen[key] = new
        for number, source in enumerate(sources, 1):
            positions = sorted(each.position for each in chosen.values() if each.folder == number)
            merged.added += len(positions)
            for path in parts_in(source / CASES):
                write_file(out / CASES / path.name, path.read_bytes())
            for chunk in _chunks(positions):
                _copy(writer, source, tables[number].take(chunk).to_pylist())
        write_manifest(out, _merged_manifest(out, sources))
    return merged


def _replaces(
    new: _Choice, old: _Choice, key: Key, folders: list[Path], keep: Keep | None, merged: Merged
) -> bool:
    """Whether the new row for a run takes the old one's place. The pair is counted in `merged`."""
    if new.result is None or old.result is None or new.result == old.result:
        merged.duplicates += 1
        return old.result is None and (new.result is not None or keep == "last")
    if keep is None:
        raise InputError(
            f"{key.case}, solver {key.solver}, seed {key.seed} has different results in "
            f"{folders[old.folder]} and {folders[new.folder]}, as happens with a budget in seconds "
            "or another release. Choose with --keep first or --keep last"
        )
    merged.conflicts += 1
    return keep == "last"


def _check_names(folders: Sequence[Path]) -> None:
    """Raise an `InputError` if a case's or a contender's name has two meanings in these folders."""
    known = Provenance()
    for folder in folders:
        if clash := known.add_checked(read_rows(folder, COLUMNS)):
            raise InputError(f"{clash}. Keep the folders apart, or rename it and run again", folder)


def _chunks(positions: list[int]) -> Iterator[list[int]]:
    return (positions[start : start + _CHUNK] for start in range(0, len(positions), _CHUNK))


def _copy(writer: Writer, source: Path, rows: list[Row]) -> None:
    traces = dict(traces_at(source, ((Key.of(row), row["trace_file"]) for row in rows)))
    for row in rows:
        writer.add(row | {"trace_file": None}, traces.get(Key.of(row)))
    writer.flush()


def _merged_manifest(out: Path, sources: Sequence[Path]) -> Manifest:
    """Give `out`'s manifest with the joint grid, and with an experiment that covers it, if any."""
    manifests = [read_manifest(folder) for folder in (out, *sources)]
    grid = Grid.union([manifest.grid for manifest in manifests if manifest.grid])
    covering = (
        m.experiment for m in manifests[::-1] if grid and m.grid and m.grid.size == grid.size
    )
    return manifests[0].model_copy(update={"grid": grid, "experiment": next(covering, None)})

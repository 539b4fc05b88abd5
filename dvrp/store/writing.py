"""The one writer of a result folder.

Whenever it is killed, the folder has at most one row for each run, and each row has its trace:
a trace is written before its row, and a new row for a run takes the old one's place in the same
file, which is replaced in one step.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import pyarrow as pa

from dvrp.errors import InputError
from dvrp.files.atomic import make_folder
from dvrp.store.first_release import lacks_chosen, with_chosen
from dvrp.store.lock import locked
from dvrp.store.manifest import read_manifest
from dvrp.store.parts import keys_of, new_part, parts_in, read_row_part, write_part
from dvrp.store.provenance import COLUMNS, Provenance
from dvrp.store.reading import lost_traces
from dvrp.store.repair import repair
from dvrp.store.schema import FORMAT, OK, RUNS, SCHEMA, TRACE_SCHEMA, TRACES, Key, Row

_PART_ROWS = 4_000
_PART_TRACE_BYTES = 2_000_000


@contextmanager
def open_writer(folder: Path, notify: Callable[[str], None] = print) -> Iterator["Writer"]:
    """Lock the folder, creating it if need be, and repair it. What was added is kept on leaving."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, but results go into a folder", folder)
    read_manifest(folder)
    make_folder(folder / RUNS)
    with locked(folder, notify) as check_lock:
        repair(folder, notify)
        writer = Writer(folder, check_lock)
        try:
            yield writer
        finally:
            writer.flush()


class Writer:
    """Adds, replaces and removes the runs of a locked folder. Get one from `open_writer`.

    Rows wait in memory until `flush`, which adds them to the newest file until that is full.
    """

    def __init__(self, folder: Path, check_lock: Callable[[], None]) -> None:
        self.folder, self._check_lock = folder, check_lock
        self.succeeded: dict[Key, bool] = {}
        """Every run that has a row, and whether its status is ok."""
        self.provenance = Provenance()
        """Of the rows that were there when the folder was opened."""
        self._home: dict[Key, Path] = {}
        """The file that holds each run's row."""
        self._waiting: dict[Key, tuple[Row, str | None]] = {}
        self._rows_of = lru_cache(maxsize=8)(_rows_by_key)
        self._traces = TRACE_SCHEMA.empty_table()
        self._trace_files = len(parts_in(folder / TRACES))
        self._trace_part = self._next_trace_part()
        parts = parts_in(folder / RUNS)
        for path in parts:
            self._index(path)
        self.lost = set(lost_traces(folder))
        """The runs that have a row but have lost its trace. They count as not done."""
        self._files = len(parts)
        self._part = parts[-1] if parts else self._next_part()

    def row(self, key: Key) -> Row:
        """Give a run's row with all columns, whether it is stored or still waiting."""
        if key in self._waiting:
            return dict.fromkeys(SCHEMA.names) | self._waiting[key][0]
        return dict(self._rows_of(self._home[key])[key])

    def add(self, row: Row, trace: str | None = None) -> None:
        """Add a run, or replace its row. `trace` is JSON."""
        key = Key.of(row)
        self._waiting[key] = row | {"format": FORMAT}, trace
        self.succeeded[key] = row["status"] == OK
        self.lost.discard(key)

    def flush(self) -> None:
        """Write the waiting traces, and then their rows.

        If this fails or is interrupted, it can be called again.
        """
        self._check_lock()
        self._write_traces()
        by_home = defaultdict[Path | None, list[Row]](list)
        for key, (row, _) in self._waiting.items():
            by_home[self._home.get(key)].append(row)
        fresh = by_home.pop(None, [])
        for path, rows in by_home.items():
            assert path is not None
            self._rewrite(path, {Key.of(row) for row in rows}, rows)
        while fresh:
            stored = read_row_part(self._part)
            if (room := _PART_ROWS - len(stored)) <= 0:
                self._part = self._next_part()
                continue
            rows, fresh = fresh[:room], fresh[room:]
            # The home is noted first: a second try must not put these rows in another file.
            self._home.update(dict.fromkeys(map(Key.of, rows), self._part))
            self._write(self._part, stored, rows)
        self._waiting.clear()

    def remove(self, keys: Iterable[Key]) -> None:
        """Delete these runs' rows. Their traces stay in their files."""
        self.flush()
        gone = set(keys)
        for path in {self._home[key] for key in gone}:
            self._rewrite(path, gone, [])
        for key in gone:
            del self._home[key], self.succeeded[key]
        self.lost -= gone

    def _index(self, path: Path) -> None:
        """Note the runs of one file of rows, and fill in its column `chosen` if that is missing."""
        table = read_row_part(path, COLUMNS)
        if lacks_chosen(table):
            # Kept now, since the next experiment takes the place of the one that tells.
            write_part(path, table := with_chosen(read_row_part(path), self.folder))
        self.provenance.add(table)
        for key, status in zip(keys_of(table), table["status"].to_pylist(), strict=True):
            if key in self._home:
                cause = f"{key.case}, solver {key.solver}, seed {key.seed} has two rows"
                raise InputError(f"{cause}. Make a clean folder of it with `dvrp merge`", path)
            self._home[key], self.succeeded[key] = path, status == OK

    def _write_traces(self) -> None:
        """Append the waiting traces to files of traces, and name the file in each waiting row."""
        new = [(key, text) for key, (_, text) in self._waiting.items() if text is not None]
        while new:
            room, count = _PART_TRACE_BYTES - self._traces.nbytes, 0
            while count < len(new) and room > 0:
                room, count = room - len(new[count][1]), count + 1
            batch, new = new[:count], new[count:]
            records = [key._asdict() | {"trace": text} for key, text in batch]
            table = pa.concat_tables([self._traces, pa.Table.from_pylist(records, TRACE_SCHEMA)])
            write_part(self._trace_part, table)
            self._traces = table
            for key, _ in batch:
                row = self._waiting[key][0]
                self._waiting[key] = row | {"trace_file": self._trace_part.name}, None
            if table.nbytes >= _PART_TRACE_BYTES:
                self._trace_part, self._traces = self._next_trace_part(), table.schema.empty_table()

    def _rewrite(self, path: Path, without: set[Key], rows: list[Row]) -> None:
        stored = read_row_part(path)
        keep = pa.array([key not in without for key in keys_of(stored)], pa.bool_())
        self._write(path, stored.filter(keep), rows)

    def _write(self, path: Path, stored: pa.Table, rows: list[Row]) -> None:
        self._rows_of.cache_clear()
        write_part(path, pa.concat_tables([stored, pa.Table.from_pylist(rows, SCHEMA)]))

    def _next_part(self) -> Path:
        """Start an empty file of rows, so that even a folder without runs has its columns."""
        self._files += 1
        path = new_part(self.folder / RUNS, self._files)
        write_part(path, SCHEMA.empty_table())
        return path

    def _next_trace_part(self) -> Path:
        self._trace_files += 1
        return new_part(self.folder / TRACES, self._trace_files)


def _rows_by_key(path: Path) -> dict[Key, Row]:
    return {Key.of(row): row for row in read_row_part(path).to_pylist()}

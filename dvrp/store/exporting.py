"""Takes traces out of a result folder, or makes a small copy of it that can be published."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dvrp.errors import InputError, suggestion
from dvrp.instances.catalogue import fetch_missing
from dvrp.instances.suites.benchmarks import solution_writers
from dvrp.instances.traces import case_of
from dvrp.model.objective import CRITERIA, Score
from dvrp.model.trace import Trace
from dvrp.store.anonymity import (
    public_case,
    public_contender,
    public_manifest,
    public_row,
    public_trace,
)
from dvrp.store.cases import with_kept_case
from dvrp.store.lock import LOCK
from dvrp.store.manifest import MANIFEST, read_manifest, write_manifest
from dvrp.store.parts import write_file
from dvrp.store.reading import read_rows, refuse_lost_traces, trace_texts
from dvrp.store.schema import OK, RUNS, TRACES, Key, Row
from dvrp.store.sources import SOURCE, publish_sources
from dvrp.store.writing import open_writer

BEST = "best"


def select_runs(folder: Path, best: bool = False, **wanted: list[str] | list[int]) -> list[Key]:
    """The runs with one of the wanted values of `case`, `solver` and `seed`, or the best of them.

    Runs in hindsight do not compete, nor do those whose trace a published copy has left out.
    """
    columns = [*Key._fields, "status", "hindsight", *CRITERIA, "trace_file"]
    rows = read_rows(folder, columns).to_pylist()
    for column, values in wanted.items():
        known = {row[column] for row in rows}
        if unknown := [str(value) for value in values if value not in known]:
            hint = suggestion(unknown[0], map(str, sorted(known)))
            raise InputError(f"no run has the {column} '{unknown[0]}'.{hint}", folder)
        rows = [row for row in rows if not values or row[column] in values]
    if best:
        rivals = (r for r in rows if r["status"] == OK and r["trace_file"] and not r["hindsight"])
        rows = {row["case"]: row for row in sorted(rivals, key=_rank, reverse=True)}.values()
    return [Key.of(row) for row in rows]


def export_traces(folder: Path, out: Path, keys: Iterable[Key]) -> int:
    """Write a JSON file for each of these runs that has a trace, and say how many."""
    count = 0
    for name, trace in _named_traces(folder, keys):
        write_file(out / name, trace.to_json().encode())
        count += 1
    return count


def export_solutions(folder: Path, out: Path, keys: Sequence[Key]) -> int:
    """Write a folder for each run, of the files that its suite's evaluator reads, and say how many.

    Runs without a trace, or of a suite without such files, are left out.
    """
    count, writers = 0, solution_writers(key.case for key in keys)
    fetch_missing(writers)
    for name, trace in _named_traces(folder, (key for key in keys if key.case in writers)):
        for file, text in writers[trace.case](case_of(trace), trace).items():
            write_file(out / name.removesuffix(".json") / file, text.encode())
        count += 1
    return count


def publish(folder: Path, out: Path) -> int:
    """Copy all rows and each case's best trace, without host names and absolute paths.

    The copy is a result folder, with those traces also as files in `best`, and its experiment
    in `source`. Says how many traces it has.
    """
    if out.exists() and any(out.iterdir()):
        raise InputError("a published copy needs a new or empty folder", out)
    rows, best = read_rows(folder), select_runs(folder, best=True)
    for column, public in (("case", public_case), ("solver", public_contender)):
        if len(set(map(public, names := set(rows[column].to_pylist())))) < len(names):
            raise InputError(f"two {column}s differ only in their absolute paths", folder)
    refuse_lost_traces(folder, best)
    traces = {
        key: public_trace(with_kept_case(folder, Trace.from_json(text, folder))).to_json()
        for key, text in trace_texts(folder, best)
    }
    with _whole_or_empty(out):
        with open_writer(out) as writer:
            for batch in rows.to_batches():
                for row in batch.to_pylist():
                    writer.add(public_row(row) | {"trace_file": None}, traces.get(Key.of(row)))
                writer.flush()
            write_manifest(out, public_manifest(read_manifest(folder)))
        (out / LOCK).unlink(missing_ok=True)
        publish_sources(folder, out)
        for key, name in _file_names({key: public_case(key.case) for key in traces}).items():
            write_file(out / BEST / name, traces[key].encode())
    return len(traces)


@contextmanager
def _whole_or_empty(out: Path) -> Iterator[None]:
    """Delete what was written of a published copy if the block fails.

    Half a copy would pass for a whole one, and would stand in the way of the next try.
    """
    try:
        yield
    except BaseException:
        for name in (RUNS, TRACES, BEST, SOURCE):
            shutil.rmtree(out / name, ignore_errors=True)
        for name in (MANIFEST, LOCK):
            (out / name).unlink(missing_ok=True)
        raise


def _named_traces(folder: Path, keys: Iterable[Key]) -> Iterator[tuple[str, Trace]]:
    """The traces of those runs that have one, each with the name for its file."""
    names = _file_names({key: f"{key.case}_{key.solver}_{key.seed}" for key in keys})
    refuse_lost_traces(folder, names)
    for key, text in trace_texts(folder, names):
        yield names[key], with_kept_case(folder, Trace.from_json(text, folder))


def _rank(row: Row) -> tuple[Score, Key]:
    return Score.of(row), Key.of(row)


def _file_names(stems: dict[Key, str]) -> dict[Key, str]:
    """Give each run a plain file name. The names differ even on a disk that ignores letter case."""
    names, taken = {}, set()
    for key in sorted(stems):
        stem = re.sub(r"[^\w.=-]+", "-", stems[key]).strip(".-")
        name = stem = stem.encode()[-200:].decode(errors="ignore")
        number = 1
        while name.casefold() in taken:
            name = f"{stem}~{(number := number + 1)}"
        taken.add(name.casefold())
        names[key] = f"{name}.json"
    return names

"""`dvrp check`: anyone's traces, and static solutions, against the rules."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, NoReturn

from typer import Argument, Exit, Option

from dvrp.cli import flags
from dvrp.errors import InputError

if TYPE_CHECKING:
    from dvrp.cli.verdict import Examiner

_PASSED, _BROKEN, _UNREADABLE = 0, 1, 2
"""The outcomes, as exit statuses."""


class _Job(NamedTuple):
    """One file or stored run to check. A `quiet` one is shown only if it fails."""

    label: str
    examine: Callable[[], tuple[str, list[str]]]
    quiet: bool = False


def check(
    files: Annotated[
        list[Path],
        Argument(metavar="TRACE...", help="Traces, solution files, or (result) folders."),
    ],
    case: Annotated[
        str | None, Option(help="The case's name or file, if not the one that the trace names.")
    ] = None,
    vehicles: Annotated[int | None, Option(help="The size of the case's fleet.")] = None,
    capacity: Annotated[float | None, Option(help="The capacity of the case's vehicles.")] = None,
    speed: flags.Speed = None,
    distances: flags.Distances = None,
    durations: flags.Durations = None,
    streets: flags.Streets = None,
    nodes: flags.Nodes = None,
    rounding: flags.Rounding = None,
    depot: flags.Depot = None,
    columns: flags.Columns = None,
    sites: flags.Sites = None,
    vehicle_table: flags.VehicleTable = None,
    where: flags.Where = None,
    date: flags.Date = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
) -> None:
    """Check traces against the rules. The exit status is 1 if one breaks them."""
    from dvrp.cli.verdict import Examiner
    from dvrp.simulation.checker import shortened
    from dvrp.simulation.settings import DaySettings

    fleet = DaySettings.parse({"vehicles": vehicles, "capacity": capacity})
    examiner = Examiner(case, flags.read_options(locals()), fleet)
    outcomes = Counter[int]()
    for label, examine, quiet in (job for path in files for job in _jobs(path, examiner)):
        try:
            summary, faults = examine()
        except InputError as error:
            print(f"dvrp: {error if error.path else f'{label}: {error}'}", file=sys.stderr)
            outcomes[_UNREADABLE] += 1
            continue
        if faults or not quiet:
            print(
                f"{label}: {'FAILS' if faults else 'ok'}: {summary}", *shortened(faults), sep="\n  "
            )
        outcomes[_BROKEN if faults else _PASSED] += 1
    if outcomes[_UNREADABLE] < outcomes.total():
        print(f"{outcomes[_PASSED]} of {outcomes.total()} obey the rules")
    raise Exit(max(outcomes))


def _jobs(path: Path, examiner: "Examiner") -> Iterator[_Job]:
    """What there is to check at a path. A fault of the path is a job too, so the rest go on."""
    try:
        yield from (_stored if (path / "runs").is_dir() else _files)(path, examiner)
    except InputError as error:
        yield _Job(str(path), partial(_raise, error))


def _files(path: Path, examiner: "Examiner") -> Iterator[_Job]:
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if _is_checked(file))
    if not files:
        raise InputError("the folder holds no .json or .sol file, and no results", path)
    yield from (_Job(str(file), partial(examiner.examine, file)) for file in files)


def _raise(error: InputError) -> NoReturn:
    raise error


def _is_checked(file: Path) -> bool:
    """Whether a file in a folder is a trace or a solution, judged by its name.

    Of the files ending in .out, only the competition's are: the others are mostly logs.
    """
    return file.suffix.lower() in (".json", ".sol") or file.match("run_dynamic_*.out")


def _stored(folder: Path, examiner: "Examiner") -> Iterator[_Job]:
    from dvrp.model.trace import Trace
    from dvrp.store.cases import with_kept_case
    from dvrp.store.reading import read_rows, refuse_lost_traces, trace_texts
    from dvrp.store.schema import Key
    from dvrp.store.scores import disagreements

    def examine(text: str, row: dict[str, Any]) -> tuple[str, list[str]]:
        trace = with_kept_case(folder, Trace.from_json(text))
        differences = disagreements(row, trace)
        summary, faults = examiner.examine_trace(trace, folder / "runs")
        return summary, faults + differences

    table = read_rows(folder)
    rows = {Key.of(row): row for row in table.to_pylist() if row["trace_file"]}
    if not rows:
        raise InputError("the result folder holds no traces", folder)
    for key, text in trace_texts(folder):
        if key in rows:  # A run in progress may have added it since.
            label = f"{folder}, {key.solver} on {key.case}, seed {key.seed}"
            yield _Job(label, partial(examine, text, rows[key]), quiet=True)
    if len(rows) < len(table):
        print(f"{folder}: {len(table) - len(rows)} run(s) have no trace, and are not checked")
    refuse_lost_traces(folder)

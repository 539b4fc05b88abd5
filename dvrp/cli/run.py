"""`dvrp run` and `dvrp status`: an experiment, and how far it has come."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

from typer import Argument, Exit, Option

if TYPE_CHECKING:
    from dvrp.store.status import Status

Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The result folder. Default: out/NAME.")]
Address = Annotated[str | None, Option(metavar="HOST:PORT", help="A Ray cluster to use, or auto.")]
Cores = Annotated[int | None, Option(min=1, help="Use only so many local cores.")]
Seeds = Annotated[
    int | None, Option(min=1, metavar="N", help="Only the first N seeds. The rest can follow.")
]
Replace = Annotated[
    bool, Option("--replace", help="Delete stored runs whose settings or data have changed.")
]
MlflowLater = Annotated[bool, Option("--mlflow-later", help="Leave MLflow for `dvrp log`.")]
Debug = Annotated[
    bool, Option("--debug", help="Run in this process, with tracebacks and working breakpoints.")
]

_MOST_MEANS, _MOST_FAILURES = 40, 8
_MOST_ERROR_LINES = 8


class RunFlags(TypedDict):
    """The flags that say how runs are carried out, and so mean nothing to `--dry-run`."""

    address: str | None
    cores: int | None
    debug: bool
    mlflow_later: bool


def run(
    experiment: Annotated[Path, Argument(help="An experiment file.")],
    out: Out = None,
    address: Address = None,
    cores: Cores = None,
    seeds: Seeds = None,
    iterations: Annotated[
        int | None,
        Option(min=0, metavar="N", help="A quick trial: all get N iterations a decision."),
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="S", help="A quick trial: all get S CPU seconds a decision.")
    ] = None,
    replace: Replace = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the file, and estimate the core-hours.")
    ] = False,
    mlflow_later: MlflowLater = False,
    debug: Debug = False,
) -> None:
    """Run an experiment. Given again, it does only what is missing or has failed."""
    from dvrp.runner.options import check_platform

    check_platform()
    given = {"iterations": iterations, "seconds": seconds}
    budget = {key: value for key, value in given.items() if value is not None}
    flags = RunFlags(address=address, cores=cores, debug=debug, mlflow_later=mlflow_later)
    if dry_run:
        name_unused("--dry-run", **flags)
        _print_estimate(experiment, out, seeds, budget, replace)
        return
    from dvrp.runner.run import run_experiment

    with resumable():
        result = run_experiment(
            experiment, out, replace=replace, seeds=seeds, budget=budget, **flags
        )
    print_status(result)
    if result.failed:
        print(
            f"The same command tries the failed runs again{'; --debug shows where' * (not debug)}."
        )
        raise Exit(1)


def status(folder: Folder) -> None:
    """Show how many runs are done, have failed and are left, also while they run."""
    from dvrp.store.status import read_status

    print_status(read_status(folder))


def name_unused(under: str, **flags: object) -> None:
    """Warn of those of these flags that were given, since they do nothing together with `under`."""
    from dvrp.files.text import warn

    if given := [f"--{name.replace('_', '-')}" for name, value in flags.items() if value]:
        warn(f"{', '.join(given)} {'have' if given[1:] else 'has'} no effect here", under)


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        from dvrp.runner.options import say

        say("Interrupted. The finished runs are stored, and the same command goes on from here.")
        raise Exit(130) from None


def print_status(state: "Status") -> None:
    if 0 < len(state.means) <= _MOST_MEANS:
        _print_means(state)
    for row in state.failures[:_MOST_FAILURES]:
        lines = str(row["error"]).splitlines()
        if len(lines) > _MOST_ERROR_LINES:  # The cause, and the very end of a program's stderr.
            lines[2 : 3 - _MOST_ERROR_LINES] = ["..."]
        example = f"{row['case']}, seed {row['seed']}: " + "\n  ".join(lines)
        print(f"{row['solver']}: {row['count']:,} with status {row['status']}, such as {example}")
    if (more := len(state.failures) - _MOST_FAILURES) > 0:
        print(f"... and {more:,} more kinds of failure: see the columns status and error.")
    left = "" if state.left is None else f", {state.left:,} left"
    running = " (running)" if state.running else ""
    print(f"{state.folder}: {state.done:,} done, {state.failed:,} failed{left}{running}")
    if state.lost:
        print(f"{state.lost:,} run(s) have lost their traces, and count as not done.")
    if state.others:
        print(
            f"It also holds {state.others:,} runs that the latest experiment did not ask for. "
            "`dvrp remove --outside-grid` deletes them."
        )


def _print_means(state: "Status") -> None:
    from rich.console import Console
    from rich.table import Column, Table

    formats = {"runs": ",", "refused": ".2f", "cost": ".1f", "distance": ".1f"}
    formats |= {"vehicles": ".2f", "cpu_seconds": ".2f"}
    if all(row["cost"] in (None, row["distance"]) for row in state.means):
        del formats["cost"]
    columns = [Column(name, overflow="fold") for name in ("suite", "solver")]
    numbers = [Column(name.replace("cpu_seconds", "CPU s"), justify="right") for name in formats]
    table = Table(*columns, *numbers, box=None, pad_edge=False)
    for row in state.means:
        cells = ("" if row[k] is None else format(row[k], spec) for k, spec in formats.items())
        table.add_row(row["suite"], row["solver"], *cells)
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(table, width=None if console.is_terminal else 200, crop=False)


def _print_estimate(
    path: Path, out: Path | None, seeds: int | None, budget: dict[str, float], replace: bool
) -> None:
    from dvrp.files.warnings import each_warning_once
    from dvrp.runner.estimate import estimate
    from dvrp.runner.experiments.experiment import default_folder, read_experiment

    with each_warning_once():
        plan = read_experiment(path, budget).first_seeds(seeds)
        print(f"{plan.header.name}: {plan.grid.describe()}", flush=True)
        found = estimate(plan, out or default_folder(plan.header.name), replace)
    hours = found.core_seconds / 3600
    amount = f"{hours:,.0f}" if hours >= 10 else f"{hours:.2g}" if hours >= 1e-3 else "0.001"
    print(f"{found.left:,} to do: about {amount if found.left else 0} core-hours on this machine")
    for note in found.notes:
        print(note)

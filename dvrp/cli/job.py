"""`dvrp job`: a job that `dvrp submit --address` has started."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

if TYPE_CHECKING:
    from dvrp.runner.submission.jobs import Jobs

app = Typer(no_args_is_help=True, help="Follow, stop or fetch a job on a Ray cluster.")

_REFUSED = 2
"""The exit status of a command that has been given bad input."""

Job = Annotated[str, Argument(help="The id that `dvrp submit` printed.")]
Address = Annotated[
    str, Option(metavar="URL", envvar="RAY_API_SERVER_ADDRESS", help="The cluster's Jobs API.")
]


@app.command()
def status(job: Job, address: Address) -> None:
    """Show the job's state, and how far it has come."""
    jobs = _connect(address)
    state = jobs.info(job).status.value.lower()
    counts = re.findall(r"^[\d,]+ of [\d,]+ runs.*|[\d,]+ done, .*", jobs.logs(job), re.MULTILINE)
    print(": ".join([job, state, *counts[-1:]]))


@app.command()
def logs(
    job: Job,
    address: Address,
    to_end: Annotated[bool, Option("--follow", help="Go on until the job ends.")] = False,
) -> None:
    """Print the job's log."""
    jobs = _connect(address)
    if to_end:
        raise Exit(follow(jobs, job))
    print(jobs.logs(job), end="")


@app.command()
def stop(job: Job, address: Address) -> None:
    """Stop the job. Its finished runs are kept, and submitting again goes on from there."""
    jobs = _connect(address)
    running = jobs.stop(job)
    jobs.follow(job, None)
    print(f"{job}: stopped" if running else f"{job}: it had ended already")


@app.command()
def fetch(
    job: Job,
    address: Address,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: the folder that it was submitted for.")
    ] = None,
) -> None:
    """Fetch the results, also while the job runs."""
    fetch_results(_connect(address), job, out)


def follow(jobs: "Jobs", job: str) -> int:
    """Show the log to the end, and give the job's exit status."""
    sys.stdout.flush()
    try:
        info = jobs.follow(job, lambda text: print(text, end="", file=sys.stderr, flush=True))
    except KeyboardInterrupt:
        print(f"The job {job} goes on. `dvrp job stop` ends it.", file=sys.stderr)
        raise Exit(130) from None
    if info.status.value == "SUCCEEDED":
        return 0
    if info.driver_exit_code not in (1, _REFUSED):
        print(f"{job}: {info.status.value.lower()}: {info.message}"[:500], file=sys.stderr)
    return _REFUSED if info.driver_exit_code == _REFUSED else 1


def fetch_results(jobs: "Jobs", job: str, out: Path | None, mlflow_later: bool = False) -> None:
    """Fetch a job's runs into a result folder, show its state, and update MLflow.

    After a failure the folder's means are not shown, since they may be an earlier job's.
    """
    from dvrp.cli.run import print_status
    from dvrp.dashboard.tracking.mirror import update_mlflow
    from dvrp.runner.options import say
    from dvrp.store.manifest import read_manifest
    from dvrp.store.status import read_status

    info = jobs.info(job)
    failed = info.status.value == "FAILED"
    if failed and info.driver_exit_code == _REFUSED:
        print(f"The job {job} refused its input, so nothing was fetched.")
        return
    folder, merged = jobs.fetch(job, out)
    if merged is None:
        print("The job has stored no runs.")
        return
    if failed:
        print(f"The job {job} failed. {merged.added:,} of its runs were added to {folder}.")
    else:
        print_status(read_status(folder))
    if read_manifest(folder).mlflow != "off" and not mlflow_later:
        sys.stdout.flush()
        update_mlflow(folder, say)


def _connect(address: str) -> "Jobs":
    from dvrp.runner.submission.jobs import Jobs

    return Jobs(address)

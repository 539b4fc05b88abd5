"""`dvrp train`: the prizes of `lookahead` under waves."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dvrp.cli.run import Address, Cores, Debug, MlflowLater, Out, RunFlags, name_unused, resumable


def train(
    file: Annotated[Path, Argument(help='A training file, such as: cases = ["past/*.csv"]')],
    out: Out = None,
    address: Address = None,
    cores: Cores = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the file, and show the split.")
    ] = False,
    mlflow_later: MlflowLater = False,
    debug: Debug = False,
) -> None:
    """Learn which requests to hold back under waves. Given again, it goes on where it stopped."""
    from dvrp.training import train as training
    from dvrp.training.course import read_course

    flags = RunFlags(address=address, cores=cores, debug=debug, mlflow_later=mlflow_later)
    if dry_run:
        name_unused("--dry-run", out=out, **flags)
        training.start_of(course := read_course(file))
        print(course.describe())
        return
    with resumable():
        result = training.train(file, out, **flags)
    print(f"{result.verdict}\nFor lookahead's setting 'weights': {result.weights}")

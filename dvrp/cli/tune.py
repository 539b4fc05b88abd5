"""`dvrp tune`: a tuning study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dvrp.cli.run import Address, Cores, Debug, MlflowLater, Out, RunFlags, name_unused, resumable


def tune(
    study: Annotated[Path, Argument(help="A study file.")],
    out: Out = None,
    address: Address = None,
    cores: Cores = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the file, and show the space and the split.")
    ] = False,
    mlflow_later: MlflowLater = False,
    debug: Debug = False,
) -> None:
    """Tune a solver's settings, and test the winner. Given again, it goes on where it stopped."""
    from dvrp.runner.options import check_platform

    if not dry_run:
        check_platform()
    from dvrp.tuning import tune as tuning
    from dvrp.tuning.best import BEST
    from dvrp.tuning.page import PAGE
    from dvrp.tuning.space import show
    from dvrp.tuning.study import read_study

    flags = RunFlags(address=address, cores=cores, debug=debug, mlflow_later=mlflow_later)
    if dry_run:
        name_unused("--dry-run", out=out, **flags)
        print(tuning.describe(read_study(study)))
        return
    with resumable():
        result = tuning.tune(study, out, **flags)
    print(result.verdict)
    for name, value in result.settings.items():
        print(f"  {name} = {show(value)}")
    print(f"Settings: {result.folder / BEST}\nPage: {result.folder / PAGE}")

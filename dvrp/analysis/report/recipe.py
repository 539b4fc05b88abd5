"""What is needed to make a report's runs, and the report, again."""

import shlex
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import tomli_w

from dvrp.analysis.comparison.findings import Options
from dvrp.analysis.formatting import counted, listed
from dvrp.store.manifest import read_manifest

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib")


def facts(runs: pd.DataFrame) -> dict[str, str]:
    seeds = sorted(runs.seed.unique())
    unbroken = len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1
    finished = runs.finished.dropna()
    days = sorted(
        {f"{time:%Y-%m-%d}" for time in (finished.min(), finished.max())} if len(finished) else ()
    )
    found = {
        "Runs": f"{len(runs):,}, on {counted(runs.case.nunique(), 'case')}",
        "Seeds": f"{seeds[0]} to {seeds[-1]}" if unbroken else listed(seeds, 30),
        "Code": listed(runs.code_version.dropna().unique(), 10),
        "Hosts": listed(runs.host.dropna().unique(), 10),
        "Finished": " to ".join(days),
        "Analysis": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
    }
    return {name: text for name, text in found.items() if text}


def experiments(folders: Sequence[Path]) -> dict[Path, tuple[str, str]]:
    """For each folder that has kept its experiment, a name for that file and its text."""
    found = {}
    for number, folder in enumerate(folders, start=1):
        if experiment := read_manifest(folder).experiment:
            name = "experiment.toml" if len(folders) == 1 else f"experiment-{number}.toml"
            found[folder] = name, tomli_w.dumps(experiment)
    return found


def unlisted(folders: Sequence[Path], runs: pd.DataFrame) -> list[str]:
    """The contenders that an earlier experiment added, and that the kept one does not make."""
    found: set[str] = set()
    for folder in folders:
        if grid := read_manifest(folder).grid:
            found |= set(runs.stored_as[runs.folder == str(folder)]) - set(grid.solvers)
    return sorted(found)


def commands(
    folders: Sequence[Path],
    options: Options,
    choices: dict[str, list[str]],
    switches: dict[str, bool],
) -> str:
    """The command lines that make the runs and the report again.

    Folders go by their last name, so that a shared report gives no private path away.
    """
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    kept = experiments(folders)
    lines = [
        ["dvrp", "run", kept[folder][0], "--out", name]
        for folder, name in zip(folders, names, strict=True)
        if folder in kept
    ]
    flags = [f"--{k}={v}" for k, v in vars(options).items() if v != getattr(Options(), k)]
    flags += [f"--{flag}={name}" for flag, chosen in choices.items() for name in chosen]
    flags += [f"--{name}" for name, on in switches.items() if on]
    out = ["--out", "report"] if len(folders) > 1 else []
    return "\n".join(map(shlex.join, [*lines, ["dvrp", "report", *names, *flags, *out]]))

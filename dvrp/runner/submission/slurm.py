"""Writes and submits the batch script for Slurm."""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from dvrp.errors import DvrpError, InputError
from dvrp.runner.submission.contents import Submission
from dvrp.store.parts import write_file

SCRIPT = "job.sbatch"
MOST_REQUEUES = 30

_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
_OPTION = re.compile(r"(--[a-z][a-z-]*)(?:=([^\"\\]*))?")


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """What a job asks Slurm for."""

    nodes: int = 1
    cpus: int | None = None
    """On each node. Without a number, the nodes are taken whole."""
    time: str = "4:00:00"
    options: tuple[str, ...] = ()
    """More for sbatch, each as --name or --name=value."""

    def directives(self) -> list[str]:
        if not _TIME.fullmatch(self.time):
            raise InputError(f"'{self.time}' is not a Slurm time, such as 90, 4:00:00 or 2-12")
        size = f"--cpus-per-task={self.cpus}" if self.cpus else "--exclusive"
        own = [f"--nodes={self.nodes}", "--ntasks-per-node=1", size, f"--time={self.time}"]
        return own + [_directive(option) for option in self.options]


def script(
    submission: Submission, allocation: Allocation, folder: Path, python: str = sys.executable
) -> str:
    """Give the text of the batch script.

    The job works in `folder`, which all nodes must see, as they must this Python.
    """
    environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True)
    environment.filters["quote"] = lambda value: shlex.quote(str(value))
    return environment.from_string(Path(__file__).with_name("slurm.sh.jinja").read_text()).render(
        job_name=re.sub(r"[^\w.-]+", "-", f"dvrp-{submission.name}", flags=re.ASCII)[:60],
        directives=allocation.directives(),
        folder=folder,
        python=python,
        command=submission.command,
        file=folder / submission.file,
        out=folder / submission.out,
        flags=submission.flags,
        most_requeues=MOST_REQUEUES,
    )


def submit(submission: Submission, allocation: Allocation) -> str:
    """Hand the batch script to `sbatch`, and give the job's number.

    The script and the job's log go into the result folder.
    """
    text = script(submission, allocation, Path.cwd())
    if not shutil.which("sbatch"):
        raise DvrpError("sbatch was not found: use a login node, or --dry-run to see the script")
    submission.prepare_folder()
    write_file(submission.out / SCRIPT, text.encode())
    answer = subprocess.run(
        ["sbatch", "--parsable", SCRIPT], cwd=submission.out, capture_output=True, text=True
    )
    if answer.returncode:
        raise DvrpError(f"Slurm did not take {submission.out / SCRIPT}: {answer.stderr.strip()}")
    return answer.stdout.strip().partition(";")[0]


def _directive(option: str) -> str:
    match = _OPTION.fullmatch(option if option.startswith("-") else f"--{option}")
    if not match or not option.isprintable():
        raise InputError(f"{option!r} is not an option of the form --name or --name=value")
    name, value = match.groups()
    if value is None:
        return name
    return f"{name}={value}" if re.fullmatch(r"[\w@%+:,./-]+", value) else f'{name}="{value}"'

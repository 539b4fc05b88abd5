"""What a submitted job starts with, on the cluster's head, in the folder that `working_dir` made.

It imports nothing heavy before it has made sure that the libraries are there.
"""

import base64
import json
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dvrp.errors import DvrpError, InputError
from dvrp.runner.workers.versions import version_mismatch

JOB, CASES, DATA, FILES, DONE = "job.json", "cases.json", "data", "files", "done"
BUNDLES = "bundles.pickle"

FILE_MARK, END_MARK = "dvrp-file", "dvrp-end"
"""The Jobs API has no way to download but a job's log, so files travel as lines of that."""

_NEEDED = ("filelock", "pandas", "platformdirs", "psutil", "pyarrow", "rich", "scipy", "typer")
_NOT_SENT = (".", "mlflow.db", "mlartifacts", "damaged")


def check_libraries(versions: dict[str, str]) -> None:
    """Raise a `DvrpError` if this machine lacks a library, or has another version than the user."""
    if mismatch := version_mismatch(versions):
        raise DvrpError(mismatch)
    if missing := [name for name in _NEEDED if not find_spec(name)]:
        raise DvrpError(f"the cluster lacks {', '.join(missing)}. Install dvrp on every machine")


def start(job: dict[str, Any], folder: Path) -> None:
    """Replace this process with the job's `dvrp` command.

    Runs that the user has at home already are not done again.
    """
    from dvrp.runner.contenders.bundle import BUNDLES_VARIABLE
    from dvrp.runner.experiments.cases import PACK_VARIABLE
    from dvrp.store.merging import merge

    here, file, flags = Path.cwd(), f"{FILES}/{job['file']}", job["flags"]
    os.environ.update({PACK_VARIABLE: str(here / CASES), "DVRP_DATA": str(here / DATA)})
    os.environ[BUNDLES_VARIABLE] = str(here / BUNDLES)
    if job["command"] == "run" and (folder / "runs").is_dir():
        from dvrp.runner.experiments.experiment import read_experiment
        from dvrp.runner.run import check_stored, remove_changed

        # An earlier job's runs must be settled before the user's are merged with them.
        (remove_changed if "--replace" in flags else check_stored)(read_experiment(file), folder)
    if Path(DONE, "runs").exists():
        merge([Path(DONE)], folder, keep="first")
        for record in Path(DONE).glob("*.json"):
            if not (folder / record.name).exists():
                shutil.copyfile(record, folder / record.name)
    arguments = [job["command"], file, "--out", str(folder), *flags]
    os.execv(sys.executable, [sys.executable, "-um", "dvrp", *arguments, "--address", "auto"])


def send(folder: Path) -> None:
    """Print a result folder's files into the job's log, one to a line.

    Rows go before traces, so that each row has its trace even while a run is writing.
    """
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith(_NOT_SENT) for part in name.parts):
            fields = (
                base64.b64encode(field).decode() for field in (bytes(name), path.read_bytes())
            )
            print(FILE_MARK, *fields)
    print(END_MARK)


def main() -> None:
    job = json.loads(Path(JOB).read_text())
    folder = Path(job["folder"]).expanduser()
    try:
        if job["command"] == "send":
            send(folder)
            return
        check_libraries(job["versions"])
        start(job, folder)
    except (DvrpError, OSError) as error:
        print(f"dvrp: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()

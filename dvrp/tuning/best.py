"""`best.toml`: the winner against the defaults on the test cases, as an experiment to run."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from dvrp.files.atomic import write_atomically
from dvrp.instances.catalogue import is_named
from dvrp.instances.options import FILE_OPTIONS
from dvrp.runner.experiments.cases import READING_KEYS, seen_from
from dvrp.simulation.settings import DaySettings
from dvrp.tuning.findings import StudyFindings
from dvrp.tuning.study import Study, own_settings

BEST = "best.toml"

_MOST_SEEDS = 10


def write_best(folder: Path, findings: StudyFindings) -> None:
    """Write the experiment that runs the winner against the defaults on the test cases.

    A user's solver is copied along, since `dvrp run` looks for it beside the experiment. One with a
    program or files stays where it is, and `workdir` leads there.
    """
    study, notes = findings.study, findings.verdict()
    notes.append("These are the test cases: the training cases would flatter the tuned settings.")
    source = None if study.contender.bundle else study.contender.source
    if source and source.root != folder.resolve():
        source.write(folder)
        notes.append("It runs the copy of the solver that lies beside this file.")
    lines = (line for note in notes for line in textwrap.wrap(_printable(note), 98))
    text = "".join(f"# {line}\n" for line in lines) + tomli_w.dumps(_experiment(folder, findings))
    write_atomically(folder / BEST, text.encode())


def _experiment(folder: Path, findings: StudyFindings) -> dict[str, Any]:
    study = findings.study
    data, kept = (
        study.file.data,
        (*DaySettings.model_fields, *READING_KEYS, "timeout", "mlflow", "calibrate"),
    )
    default = {"solver": study.contender.setup.solver, **own_settings(data)}
    tuned = {name: value for name, value in findings.winner.settings.items() if value is not None}
    if study.contender.bundle or study.contender.variant("tuned", tuned).bundle:
        default["workdir"] = seen_from(folder, study.file, default.get("workdir", "."))
    past = [day.name for day in study.history]
    return {
        "name": f"{study.terms.name[:190]}-best",
        "cases": _cases(folder, study.split.test, study),
        **({"history": _cases(folder, past, study)} if past else {}),
        "seeds": min(study.split.test_seeds, _MOST_SEEDS),
        **{key: value for key, value in data.items() if key in kept},
        **{key: seen_from(folder, study.file, data[key]) for key in FILE_OPTIONS if key in data},
        "solvers": {"tuned": default | tuned, "default": default},
    }


def _cases(folder: Path, names: Iterable[str], study: Study) -> list[str]:
    return [name if is_named(name) else seen_from(folder, study.file, name) for name in names]


def _printable(text: str) -> str:
    """The text with spaces in place of characters that would end or break a TOML comment.

    A solver's error message may hold such.
    """
    return "".join(char if char.isprintable() else " " for char in text)

"""What a training keeps in its result folder, so that it can go on where it stopped."""

import hashlib
import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from dvrp.dashboard.content.training import TRAINING
from dvrp.errors import InputError
from dvrp.files.atomic import make_folder, write_atomically
from dvrp.solvers.prizes.weights import Weights
from dvrp.store.parts import parts_in
from dvrp.store.reading import read_rows
from dvrp.store.schema import RUNS
from dvrp.training.course import Course
from dvrp.training.rollouts import Sample

VERSION = 1


class TrainingRecord(BaseModel):
    version: int = VERSION
    plan: dict[str, Any]
    """All that decides the weights, but for the number of rounds."""
    losses: list[float] = []
    """Of each finished round: the loss of the weights that played it, on its new days."""
    result: dict[str, Any] | None = None

    def write(self, folder: Path) -> None:
        write_atomically(folder / TRAINING, self.model_dump_json(indent=1).encode())


def open_record(folder: Path, course: Course, start: Weights) -> TrainingRecord:
    """The folder's record or a new one. Raises `InputError` if the folder is for something else."""
    plan, path = _plan(course, start), folder / TRAINING
    if not path.exists():
        if parts_in(folder / RUNS) and len(read_rows(folder, ["seed"])):
            raise InputError("this folder holds other runs: train into another, with --out", folder)
        return TrainingRecord(plan=plan)
    try:
        data = json.loads(path.read_bytes())
        record = TrainingRecord.model_validate(data) if data["version"] == VERSION else None
    except (KeyError, TypeError, ValueError):
        raise InputError("the file is damaged: train into another folder", path) from None
    if record is None:
        raise InputError(f"it has version {data['version']}: update dvrp", path)
    if changed := [k for k in plan | record.plan if plan.get(k) != record.plan.get(k)]:
        cause = f"'{changed[0]}' has changed since this training began. Only 'rounds' may"
        raise InputError(f"{cause}: train into another folder, with --out", folder)
    return record


def weights_path(folder: Path, round_number: int) -> Path:
    """The file of the weights that were fitted at the end of this round."""
    return folder / "rounds" / f"{round_number:03}" / "weights.json"


def day_path(folder: Path, round_number: int, day: int) -> Path:
    return weights_path(folder, round_number).with_name(f"day-{day + 1:05}.npz")


def write_day(path: Path, samples: list[Sample]) -> None:
    content = io.BytesIO()
    np.savez_compressed(content, *(array for sample in samples for array in sample))
    make_folder(path.parent)
    write_atomically(path, content.getvalue())


def read_day(path: Path) -> list[Sample]:
    try:
        with np.load(path) as stored:
            arrays, width = [stored[name] for name in stored.files], len(Sample._fields)
        return [Sample(*arrays[k : k + width]) for k in range(0, len(arrays), width)]
    except (EOFError, TypeError, ValueError, zipfile.BadZipFile):
        raise InputError(
            "the file is damaged: delete it, and its day is played again", path
        ) from None


def _plan(course: Course, start: Weights) -> dict[str, Any]:
    def digest(value: object) -> str:
        return hashlib.sha256(repr(value).encode()).hexdigest()[:16]

    files, settings = course.files, course.settings
    cases = [files[name].checksum() if name in files else name for name in course.split.train]
    return {
        "days": course.terms.days,
        "seed": course.terms.seed,
        "start": digest(start.to_json()),
        "cases": digest(cases),
        "history": digest([day.checksum() for day in course.history]),
        **{key: settings[key] for key in settings.keys() - {"iterations", "seconds", "effort"}},
    }

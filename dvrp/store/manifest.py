"""`folder.json`: what a result folder is called, and which runs it is meant to hold."""

import json
import uuid
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from dvrp.errors import InputError
from dvrp.store.parts import check_format, write_file
from dvrp.store.schema import FORMAT

MANIFEST = "folder.json"

Tracking = Literal["auto", "curves", "runs", "summary", "off"]
"""What MLflow gets: a choice by size, every run with or without its curves through the day, each
contender's aggregates, or nothing."""


class Grid(BaseModel):
    """Every case with every contender and every seed."""

    cases: list[str]
    solvers: list[str]
    seeds: list[int]

    @property
    def size(self) -> int:
        return len(self.cases) * len(self.solvers) * len(self.seeds)

    @classmethod
    def union(cls, grids: Sequence["Grid"]) -> "Grid | None":
        """The grid that these make up together, if they plainly make one."""
        axes = {axis: [getattr(grid, axis) for grid in grids] for axis in cls.model_fields}
        joint = {axis: list(dict.fromkeys(chain(*lists))) for axis, lists in axes.items()}
        widened = sum(any(len(each) < len(joint[axis]) for each in axes[axis]) for axis in axes)
        union = cls(**joint)
        covered = any(grid.size == union.size for grid in grids)
        return union if covered or widened == 1 else None

    def describe(self) -> str:
        counts = {"case": len(self.cases), "contender": len(self.solvers), "seed": len(self.seeds)}
        words = [
            f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in (counts | {"run": self.size}).items()
        ]
        return f"{' x '.join(words[:3])} = {words[3]}"


class Manifest(BaseModel):
    """The content of `folder.json`."""

    format: int = FORMAT
    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this folder's runs from others' on a shared MLflow server."""
    name: str
    grid: Grid | None = None
    """What the latest `dvrp run` asked for. A study has none."""
    experiment: dict[str, Any] | None = None
    """The content of its experiment file."""
    mlflow: Tracking = "auto"


def read_manifest(folder: Path) -> Manifest:
    """Read a folder's `folder.json`. A folder without one is named after itself."""
    path = folder / MANIFEST
    if not path.exists():
        place = folder.resolve()
        return Manifest(name=place.name, id=uuid.uuid5(uuid.NAMESPACE_URL, place.as_uri()).hex)
    try:
        data = json.loads(path.read_bytes())
        found = int(data["format"])
        if found <= FORMAT:
            return Manifest.model_validate(data)
    except (KeyError, TypeError, ValueError):
        found = FORMAT
    check_format(found, path)
    raise InputError("the file is damaged. Delete it, and run the experiment again", path)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_file(folder / MANIFEST, manifest.model_dump_json(indent=1, exclude_none=True).encode())

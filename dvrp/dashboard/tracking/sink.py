"""An MLflow run, and what the two ways of logging one have in common."""

import hashlib
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from html.entities import html5
from pathlib import Path
from typing import Literal, Protocol

FOLDER_TAG, KIND_TAG = "dvrp.folder", "dvrp.kind"
PARENT_TAG, NAME_TAG, DESCRIPTION_TAG = (
    "mlflow.parentRunId",
    "mlflow.runName",
    "mlflow.note.content",
)
COLOUR_TAG = "mlflow.runColor"
_EDITABLE = {tag: f"{tag}.dvrp" for tag in (DESCRIPTION_TAG, COLOUR_TAG)}
"""Tags that users edit in the dashboard, and hidden ones with a digest of what we put there."""
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
"""Without this, the dashboard takes an experiment to be about language models."""

LONGEST_NAME, LONGEST_VALUE = 250, 5_000
_SIGN_NAMES = {
    html5[name]: name.rstrip(";") for name in sorted(html5, key=lambda name: (-len(name), name))
}

Kind = Literal["contender", "sweep", "run", "study", "trial", "training", "report"]
Curve = list[tuple[int, float]]
"""Steps and values."""


@dataclass(frozen=True, kw_only=True)
class MlflowRun:
    kind: Kind
    name: str
    status: str = "FINISHED"
    start: int = 0
    end: int = 0
    """Both in milliseconds since 1970."""
    parent: str | None = None
    """The id that `Sink.put` gave."""
    params: Mapping[str, str] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    artifacts: Mapping[str, Path] = field(default_factory=dict)
    """Files, by their paths within the run."""

    def all_tags(self, folder_id: str, parent: str | None) -> dict[str, str]:
        own = {FOLDER_TAG: folder_id, KIND_TAG: self.kind, NAME_TAG: self.name[:LONGEST_NAME]}
        return {**self.tags, **own, **({PARENT_TAG: parent} if parent else {})}

    def series(self) -> dict[str, Curve]:
        """All figures and curves, as the series of steps and values that MLflow stores.

        A single figure is a curve of one step. An infinite one is left out, as MLflow cannot keep
        it.
        """
        single = {key: [(0, value)] for key, value in self.metrics.items() if math.isfinite(value)}
        return single | {key: curve for key, curve in self.curves.items() if curve}


class Sink(Protocol):
    """One folder's runs in one experiment.

    Those of the kind `run` are many and never change, so they go by an id of their content. The
    others go by their names, and follow the folder.
    """

    experiment_id: str

    def known(self) -> set[str]:
        """The ids of the runs of the kind `run`."""
        ...

    def add(self, runs: Mapping[str, MlflowRun]) -> None: ...

    def remove(self, ids: Collection[str]) -> None: ...

    def put(self, kind: Kind, runs: Sequence[MlflowRun], partial: bool = False) -> list[str]:
        """Make these the only runs of their kind, and give their ids, which last.

        With `partial`, figures that are missing now will follow, so the old ones may stay.
        """
        ...

    def tag_experiment(self, tags: Mapping[str, str]) -> None: ...


def sparing_edits(tags: Mapping[str, str], held: Mapping[str, str]) -> dict[str, str]:
    """The tags to write over those `held`, so that a user's own description or colour stays."""
    tags = dict(tags)
    for tag, mark in _EDITABLE.items():
        if tag in held and held.get(mark) != digest(held[tag].encode()):
            tags[tag] = held[tag]
        elif tag in tags:
            tags[mark] = digest(tags[tag].encode())
    return tags


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def key_of(name: str) -> str:
    """A user's name as part of the key of a metric or a parameter. No two names get the same.

    MLflow takes few signs, so the others are spelt as in HTML: `slack<5` becomes `slack.lt.5`.
    """
    key = re.sub(r"[^\w\- ]", lambda sign: f".{_SIGN_NAMES.get(sign[0], ord(sign[0]))}.", name)
    return key if len(key) < 100 else key[:84] + digest(key.encode())


def identity(name: str, tags: Mapping[str, str]) -> str:
    """What a run is recognised by from one update to the next.

    Names are cut short, so a contender or a trial is known by a tag.
    """
    return tags.get("solver", name)

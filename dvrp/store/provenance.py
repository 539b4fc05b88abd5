"""What a folder's successful runs were made from. Within a folder, a name means one thing."""

import json
from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from dvrp.store.schema import OK, Row

COLUMNS = (
    *("case", "solver", "seed", "status", "instance_checksum", "history_checksum", "code_version"),
    *("algorithm", "solver_checksum", "protocol", "settings", "chosen", "calibrated"),
)


class Recipe(NamedTuple):
    """What a contender's name stands for under one protocol."""

    algorithm: str | None
    solver_checksum: str | None
    protocol: str | None
    settings: str | None
    chosen: str | None
    """Those of the settings that the user gave. The others were a release's defaults."""
    calibrated: bool | None = None
    """True if its seconds are those of the reference core, and else None."""

    @classmethod
    def of(cls, row: Row) -> "Recipe":
        return cls(*(row[name] for name in cls._fields))

    def changed_choices(self, other: "Recipe") -> list[str]:
        """Describe each thing that the user has made different in the other recipe."""
        if self.algorithm != other.algorithm:
            return [f"the solver was {self.algorithm}, and is now {other.algorithm}"]
        chosen = _values(self.chosen) | _values(other.chosen)
        changes = [text for key, text in self._changes(other).items() if key in chosen]
        if self.calibrated != other.calibrated:
            changes.append(f"calibrate is now {'true' if other.calibrated else 'false'}")
        if self.solver_checksum != other.solver_checksum:
            what = "program" if self.algorithm == "program" else "solver's source"
            changes.append(f"the {what} has changed, or one of its files")
        return changes

    def changed_defaults(self, other: "Recipe") -> list[str]:
        """Describe each difference in a setting that neither recipe has chosen."""
        chosen = _values(self.chosen) | _values(other.chosen)
        return [text for key, text in self._changes(other).items() if key not in chosen]

    def across_protocols(self) -> "Recipe":
        """Reduce the recipe to what must be the same under all protocols.

        Defaults may differ by protocol, but the solver and its budget may not.
        """
        values = _values(self.settings)
        fixed = {key: values.get(key) for key in ("iterations", "seconds", "hindsight")}
        return self._replace(protocol=None, settings=json.dumps(fixed))

    def _changes(self, other: "Recipe") -> dict[str, str]:
        old, new = _values(self.settings), _values(other.settings)
        return {
            key: f"{key} was {old.get(key, 'not set')}, and is now {new.get(key, 'not set')}"
            for key in old | new
            if old.get(key) != new.get(key)
        }


class Provenance:
    """Collects what each case's and each contender's name has stood for in stored runs."""

    def __init__(self) -> None:
        self.checksums = defaultdict[str, set[str]](set)
        """For each case, the checksums of its data."""
        self.histories = defaultdict[str, set[str | None]](set)
        """For each case, the digests of its past days. None stands for no history."""
        self.recipes = defaultdict[str, set[Recipe]](set)
        """For each contender, what its name has stood for."""
        self.versions = defaultdict[str, set[str]](set)
        """For each contender, the versions of dvrp that ran it."""

    def add(self, rows: pa.Table) -> None:
        """Take note of the successful runs among these rows.

        Failed runs do not count: they are done again, whatever they were made from.
        """
        rows = rows.filter(pc.equal(rows["status"], OK))
        for case, data, history in _distinct(rows, "case", "instance_checksum", "history_checksum"):
            self.checksums[case].add(data)
            self.histories[case].add(history)
        for solver, version, *recipe in _distinct(rows, "solver", "code_version", *Recipe._fields):
            self.recipes[solver].add(Recipe(*recipe))
            self.versions[solver].add(version)

    def add_checked(self, rows: pa.Table) -> str:
        """Add the rows, and describe a name that then has two meanings. Empty if there is none."""
        earlier = {recipe for recipes in self.recipes.values() for recipe in recipes}
        self.add(rows)
        for case, checksums in self.checksums.items():
            if len(checksums) > 1:
                return f"the case '{case}' has other data here"
            if len(self.histories[case]) > 1:
                return f"the case '{case}' has another history here"
        for solver, recipes in self.recipes.items():
            for old, new in combinations(sorted(recipes, key=lambda r: r not in earlier), 2):
                if old.protocol != new.protocol:
                    old, new = old.across_protocols(), new.across_protocols()
                if changes := old.changed_choices(new):
                    return f"'{solver}' means something else here: {'; '.join(changes)}"
        return ""


def _values(text: str | None) -> dict[str, Any]:
    return dict(json.loads(text or "{}"))


def _distinct(rows: pa.Table, *names: str) -> list[tuple[Any, ...]]:
    table = rows.group_by(list(names), use_threads=False).aggregate([])
    return list(zip(*(table[name].to_pylist() for name in names), strict=True))

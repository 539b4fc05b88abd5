"""What dvrp 0.1.0 left out of its folders: which settings were chosen, and which were defaults.

`first_release.json` holds that release's defaults and declared ranges. It is never edited.
"""

import json
from functools import cache, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dvrp.store.manifest import Manifest, read_manifest

NEEDED = ("solver", "algorithm", "protocol", "settings")
"""The columns from which `chosen` is inferred."""


def first_defaults(solver: str, protocol: str) -> dict[str, Any]:
    """Give the day's defaults in 0.1.0, with the solver's own if it was built in."""
    own = _declared()["solvers"].get(solver, {"defaults": {}, "by_protocol": {}})
    day = _declared()["day"]["defaults"]
    return {**day, **own["defaults"], **own["by_protocol"].get(protocol, {})}


def first_ranges(solver: str) -> dict[str, Any] | None:
    """Give a solver's own ranges in 0.1.0 and the day's, as the fields of `Tunable`.

    None if the solver was not built in.
    """
    own = _declared()["solvers"].get(solver)
    return own and {"own": own["ranges"], "day": _declared()["day"]["ranges"]}


def lacks_chosen(rows: pa.Table) -> bool:
    """Whether any row has `settings` but no `chosen`, as those of 0.1.0 do."""
    return bool(pc.any(pc.and_(pc.is_null(rows["chosen"]), pc.is_valid(rows["settings"]))).as_py())


def with_chosen(rows: pa.Table, folder: Path) -> pa.Table:
    """The rows with `chosen` filled in, from the folder's experiment if that has the contender.

    Otherwise a setting counts as chosen if its value was not the default.
    """
    manifest = read_manifest(folder)

    def inferred(solver: str, algorithm: str, protocol: str, settings: str | None) -> str | None:
        try:
            values = dict(json.loads(settings or ""))
        except (TypeError, ValueError):
            return None
        if (named := _named_keys(manifest, solver)) is not None:
            chosen = {key: value for key, value in values.items() if key.lower() in named}
        else:
            defaults = first_defaults(algorithm, protocol)
            chosen = {key: value for key, value in values.items() if defaults.get(key) != value}
        return json.dumps(chosen, sort_keys=True)

    codes = (pc.index_in(rows[name], pc.unique(rows[name])).to_numpy() for name in NEEDED)
    kind = reduce(lambda kinds, code: kinds * (int(code.max()) + 1) + code, codes, np.int64(0))
    _, firsts, places = np.unique(kind, return_index=True, return_inverse=True)
    kinds = rows.select(NEEDED).take(firsts).to_pylist()
    answers = pa.array([inferred(*facts.values()) for facts in kinds], pa.string())
    filled = pc.coalesce(rows["chosen"], answers.take(places))
    return rows.set_column(rows.column_names.index("chosen"), "chosen", filled)


def _named_keys(manifest: Manifest, contender: str) -> set[str] | None:
    """The keys of the experiment file that bear on a contender, which a sweep may have made."""
    if not (manifest.experiment and manifest.grid and contender in manifest.grid.solvers):
        return None
    top = manifest.experiment
    tables = top.get("solvers", {})
    if not isinstance(tables, dict):
        tables = {name: {} for name in tables}
    names = [name for name in tables if f"{contender} ".startswith(f"{name} ")]
    if not names:
        return None
    table = tables[max(names, key=len)]
    return {key.lower() for part in (top, table) for key in (*part, *part.get("sweep", ()))}


@cache
def _declared() -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_suffix(".json").read_bytes()))

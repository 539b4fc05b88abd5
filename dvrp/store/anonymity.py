"""Takes the folders out of absolute paths, so that a published result names nobody's machine.

Only what can hold a path is looked at. Names and ids stay as they are, slashes and all.
"""

import json
import re
from typing import Any

from dvrp.model.trace import Trace
from dvrp.store.manifest import Manifest
from dvrp.store.schema import Row

_FOLDERS = r"""~?/(?:[^/\s"'](?:[^/\n"']*[^/\s"'])?/)+(?=[^/\s"'])"""
_AT_A_WORD = re.compile(r"""(?<![^\s"'`=:;,@<>|([{])""" + _FOLDERS)
_SWEPT = re.compile(r"""(?:(?<==)|(?<=[\[,:]"))""" + _FOLDERS)


def without_folders(text: str) -> str:
    """Shorten each absolute path in a message to its last name."""
    return _AT_A_WORD.sub("", text)


def public_case(name: str) -> str:
    """Shorten a case's name to that of its file, if it is an absolute path."""
    return name.rpartition("/")[2] if name.startswith(("/", "~/")) else name


def public_contender(name: str) -> str:
    """Shorten the absolute paths that a sweep has put into a contender's name."""
    return _SWEPT.sub("", name)


def public_row(row: Row) -> Row:
    """Give a row without its host, and without the folders of absolute paths."""
    changed = {"solver": public_contender(row["solver"]), "host": None}
    changed |= {name: public_case(row[name]) for name in ("case", "base") if row[name]}
    for name in filter(row.get, ("settings", "chosen")):
        changed[name] = json.dumps(_public(json.loads(row[name])), sort_keys=True)
    return row | changed | {"error": row["error"] and without_folders(row["error"])}


def public_trace(trace: Trace) -> Trace:
    """Give a trace without its CPU times, and without the folders of absolute paths."""
    changed = {"settings": _public(trace.settings), "notes": _public(trace.notes)}
    if case := trace.instance:
        about = {key: _public(case[key]) for key in case.keys() & {"origin", "notes"}}
        changed["instance"] = case | about | {"name": public_case(case["name"])}
    return trace.model_copy(update=changed | {"case": public_case(trace.case), "thinking": None})


def public_manifest(manifest: Manifest) -> Manifest:
    """Give a manifest without the folders of absolute paths, and with an id of its own."""
    data = manifest.model_dump(exclude={"id"})
    if grid := data["grid"]:
        grid["cases"] = list(map(public_case, grid["cases"]))
        grid["solvers"] = list(map(public_contender, grid["solvers"]))
    if experiment := data["experiment"]:
        data["experiment"] = public_experiment(experiment)
    return Manifest.model_validate(data)


def public_experiment(content: dict[str, Any]) -> dict[str, Any]:
    """Shorten the absolute paths in an experiment's keys. Its name and labels stay as they are."""
    return {k: v if k in ("name", "labels") else _public(v) for k, v in content.items()}


def _public(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _public(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_public, value))
    return without_folders(value) if isinstance(value, str) else value

"""The cases that an experiment or a study file names, with the options for reading them."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from dvrp.errors import InputError, SettingError
from dvrp.files.toml import TomlFile
from dvrp.files.warnings import warnings_together
from dvrp.forecasts.history import refuse_unlike
from dvrp.instances.catalogue import expand_cases, fetch_missing, is_named, load_case, name_unused
from dvrp.instances.options import ReadOptions
from dvrp.instances.past import BOTH_HISTORIES, PastCase, load_past, position_of, warn_of_unlike
from dvrp.model.arrays import frozen
from dvrp.model.forecast import Roads
from dvrp.model.instance import Instance
from dvrp.runner.experiments.sweeps import case_sweep
from dvrp.store.parts import version_of

READING_KEYS = tuple(ReadOptions.model_fields)
"""The top-level keys that say how to read cases that are files."""

CASE_KEYS = ("cases", "test_cases", "history")
"""The top-level keys that name cases."""

PACK_VARIABLE = "DVRP_PACKED_CASES"
"""In a submitted job, it names the file that stands in for the user's files."""
PACK_ENDING = ".cases.json"
"""A file of this ending beside an experiment does the same."""


def case_names(file: TomlFile, key: str = "cases") -> list[str]:
    """What the suites, names, globs and files under this key stand for, each once."""
    return list(dict.fromkeys(name for names in _expand(file, key).values() for name in names))


def read_options(file: TomlFile) -> ReadOptions:
    """Give the file's options for reading cases.

    Under a sweep of the speed, cases are read at the lowest, and get the others afterwards.
    """
    given = {key: value for key, value in file.data.items() if key in READING_KEYS}
    if speeds := case_sweep(file).get("speed"):
        given["speed"] = min(speeds)
    try:
        return ReadOptions.parse(given)
    except SettingError as error:
        raise file.error(error.cause, error.key) from None


def load_cases(file: TomlFile, names: Iterable[str]) -> dict[str, Instance]:
    """The cases by name. Benchmark files that are missing are downloaded first."""
    options, names, packed = read_options(file), list(names), _pack(file)["cases"]
    written = {} if "speed" in file.data else {"speed": None}
    name_unused(options.model_copy(update=written), names, file.path)
    fetch_missing(names)
    cases, roads = {}, list[Roads]()
    with warnings_together():
        for name in names:
            if name in packed:
                case = _unpacked(file, Instance, packed[name])
            else:
                case = load_case(name, options, file.path.parent)
            if case.roads:
                case = replace(case, roads=roads[position_of(case.roads, roads)])
            cases[name] = case
    return cases


def load_history(file: TomlFile, cases: Iterable[Instance] = ()) -> tuple[Instance, ...]:
    """The past days that the file names, if any. They must be like each of the `cases`."""
    if file.data.get("history", []) == []:
        return ()
    options, packed = read_options(file), _pack(file).get("past", {})
    if options.earlier_days:
        raise file.error(BOTH_HISTORIES, "history")
    days, roads = list[Instance](), list[Roads]()
    with warnings_together():
        for name in case_names(file, "history"):
            if name in packed:
                days.append(_unpacked(file, PastCase, packed[name]))
            else:
                days += load_past([name], options, file.path.parent, roads)
        for case in cases:
            for day in days:
                refuse_unlike(case, day)
            warn_of_unlike(case, days)
    return tuple(days)


def pack_cases(file: TomlFile, keys: Iterable[str]) -> dict[str, Any]:
    """The users' cases as they read here, for a machine that does not have their files."""
    keys = [key for key in keys if file.data[key] != []]
    patterns = {pattern: names for key in keys for pattern, names in _expand(file, key).items()}
    names = {name for key in keys if key != "history" for name in case_names(file, key)}
    return {"patterns": patterns} | pack_of(load_cases(file, names), load_history(file))


def pack_of(loaded: Mapping[str, Instance], history: Iterable[Instance]) -> dict[str, Any]:
    """Those of the cases and past days that are the user's, as JSON values."""
    roads = list[Roads]()

    def packed(case: Instance) -> dict[str, Any]:
        data = case.to_dict() | {"anchor": case.anchor, "history": [*map(packed, case.history)]}
        data.pop("streets", None)  # All days share one copy.
        if case.roads and case.sites is not None:
            data |= {"roads": position_of(case.roads, roads), "sites": case.sites.tolist()}
        return data

    cases = {name: packed(case) for name, case in loaded.items() if not is_named(name)}
    past = {day.name: packed(day) for day in history if not is_named(day.name)}
    return {"cases": cases, "past": past, "roads": [each.to_json() for each in roads]}


def seen_from(folder: Path, file: TomlFile, path: str) -> str:
    """Rewrite a path in the file so that it starts from the result folder.

    An absolute path stays as it is. In a submitted job, the user's own folders count, not the
    cluster's.
    """
    if Path(path).expanduser().is_absolute():
        return path
    home = _pack(file).get("home") or os.path.relpath(file.path.parent.resolve(), folder.resolve())
    return Path(os.path.normpath(Path(home, path))).as_posix()


def _unpacked(file: TomlFile, kind: type[Instance], data: dict[str, Any]) -> Instance:
    """Rebuild a case or a past day from what `pack_of` made of it."""
    case = replace(kind.from_dict(data), anchor=data["anchor"] and tuple(data["anchor"]))
    case = case.with_history(_unpacked(file, Instance, day) for day in data.get("history", ()))
    if "roads" not in data:
        return case
    return replace(
        case, roads=_pack(file)["roads"][data["roads"]], sites=frozen(data["sites"], np.int64)
    )


def _expand(file: TomlFile, key: str) -> dict[str, list[str]]:
    """Give the names of the cases that each pattern under this key stands for."""
    given = file.data.get(key)
    patterns = [given] if isinstance(given, str) else given
    if not (patterns and isinstance(patterns, list) and all(isinstance(p, str) for p in patterns)):
        raise file.error(f'\'{key}\' needs a list of names, such as ["lackner", "c50"]', key)
    names, options, past = {}, read_options(file), key == "history"
    for pattern in patterns:
        try:
            known = _pack(file)["patterns"].get(pattern)
            names[pattern] = known or expand_cases([pattern], file.path.parent, options, past)
        except InputError as error:
            raise InputError(str(error), file.path, _line_of(file, key, pattern)) from None
    return names


def _line_of(file: TomlFile, key: str, pattern: str) -> int | None:
    first = file.line_of(key)
    lines = enumerate(file.text.split("\n")[(first or 1) - 1 :], first or 1)
    quoted = (f'"{pattern}"', f"'{pattern}'")
    return next((number for number, line in lines if any(q in line for q in quoted)), first)


def _pack(file: TomlFile) -> dict[str, Any]:
    """What stands in for the user's files: a job's pack, or one beside a published experiment."""
    path = Path(os.environ.get(PACK_VARIABLE) or file.path.with_suffix(PACK_ENDING))
    if not (file.text and path.is_file()):
        return {"patterns": {}, "cases": {}}
    return _read_pack(path.resolve(), version_of(path))


@lru_cache(maxsize=1)
def _read_pack(path: Path, _version: str) -> dict[str, Any]:
    try:
        pack = json.loads(path.read_bytes())
        return dict(pack, roads=[*map(Roads.from_json, pack["roads"])])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError("the file of cases is damaged", path) from error

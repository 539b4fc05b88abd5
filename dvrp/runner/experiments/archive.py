"""Gathers what an experiment needs on another machine: its file, its solvers and its cases."""

import json
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from dvrp.instances.catalogue import is_named
from dvrp.runner.contenders.bundle import is_absolute
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.cases import PACK_ENDING, READING_KEYS, pack_of
from dvrp.runner.experiments.experiment import Experiment
from dvrp.store.anonymity import public_case, public_experiment
from dvrp.store.sources import EXPERIMENT, Sources

MOST_BYTES = 50_000_000
"""A contender's files are left out if they are larger than this together."""
MOST_NUMBERS = 5_000_000
"""The user's cases are left out if they hold more, with their past days and matrices."""

_File = tuple[str, tuple[bytes, bool]]


def sources_of(plan: Experiment) -> Sources:
    """Gather the files that the experiment needs, by their places around the experiment file.

    The answer is empty if it needs none of the user's. Cases go as they were read, so no other
    column of a table of orders is given away.
    """
    content, files, lacking = public_experiment(plan.content), dict[str, tuple[bytes, bool]](), []
    for contender in plan.contenders:
        own = dict(_files_of(contender))
        if sum(len(data) for data, _ in own.values()) > MOST_BYTES:
            lacking.append("a contender's files")
        else:
            files |= own
    days = [day for day in (*plan.as_read.values(), *plan.history) if not is_named(day.name)]
    if any(day.roads and day.roads.streets for day in days) or _count_numbers(days) > MOST_NUMBERS:
        lacking.append("the files of the cases")
    elif days:
        pack = _public_pack(pack_of(plan.as_read, plan.history))
        files[Path(EXPERIMENT).with_suffix(PACK_ENDING).name] = json.dumps(pack).encode(), False
        content = {key: value for key, value in content.items() if key not in READING_KEYS}
        content["cases"] = list(map(public_case, plan.as_read))
        if plan.history:
            content["history"] = [public_case(day.name) for day in plan.history]
    if not (files or lacking):
        return {}
    remarks = "".join(f"# Too large to be included: {what}.\n" for what in dict.fromkeys(lacking))
    files[EXPERIMENT] = (
        (remarks + tomli_w.dumps({"name": plan.header.name} | content)).encode(),
        False,
    )
    home = "experiment/" * max(Path(name).parts.count("..") for name in files)
    return {os.path.normpath(home + name): file for name, file in files.items()}


def _files_of(contender: Contender) -> Iterator[_File]:
    """Give a contender's source and files, each with its place in the archive.

    An absolute path is stored as its last name, so its files go into the working folder.
    """
    source, bundle = contender.source, contender.bundle
    workdir = Path(bundle.references.workdir if bundle else ".").expanduser()
    base = Path(workdir.name) if workdir.is_absolute() else workdir
    own = {source.root / name: name for name in source.files} if source else {}
    if source:
        place = base if bundle and source.root == bundle.folder else Path()
        yield from ((os.path.normpath(place / k), (v, False)) for k, v in source.files.items())
    if not bundle:
        return
    moved = [path.parent for written, path in bundle.paths.items() if is_absolute(written)]
    for path, digest, mode in bundle.files:
        starts = [start for start in moved if path.is_relative_to(start)]
        if not starts or path.is_relative_to(bundle.folder):
            starts += [bundle.folder] * (path not in own)
        for start in starts:
            name = os.path.normpath(base / os.path.relpath(path, start))
            yield name, (bundle.contents[digest], bool(mode & stat.S_IXUSR))


def _count_numbers(days: list[Any]) -> int:
    """Count roughly how many numbers these days hold, with their past days and matrices."""
    matrices = {id(m): m for day in days for m in (day.distance, day.duration, *(day.roads or ()))}
    own = sum(8 * day.customers + _count_numbers(list(day.history)) for day in days)
    return int(own + sum(matrix.size for matrix in matrices.values() if matrix is not None))


def _public_pack(pack: dict[str, Any]) -> dict[str, Any]:
    """The pack without the folders of absolute paths. Each case is its own pattern."""

    def public(case: dict[str, Any]) -> dict[str, Any]:
        about = public_experiment({key: case[key] for key in ("origin", "notes")})
        past = [public(day) for day in case.get("history", ())]
        return case | about | {"name": public_case(case["name"]), "history": past}

    kinds = {k: {public_case(n): public(c) for n, c in pack[k].items()} for k in ("cases", "past")}
    return pack | kinds | {"patterns": {name: [name] for own in kinds.values() for name in own}}

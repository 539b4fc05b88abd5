"""The flags that say how to read a case, and other input that several commands share."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dvrp.errors import InputError

if TYPE_CHECKING:
    from dvrp.instances.options import ReadOptions
    from dvrp.model.instance import Instance


def _flag(help: str, metavar: str, *names: str) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading a file")


Speed = Annotated[
    float | None,
    _flag("Per hour with clock times or latitudes (km/h); else per unit of time.", "NUMBER"),
]
Distances = Annotated[str | None, _flag("A matrix of distances, from row to column.", "FILE")]
Durations = Annotated[str | None, _flag("A matrix of travel times.", "FILE")]
Streets = Annotated[str | None, _flag("A table of arcs: from, to, length.", "FILE")]
Nodes = Annotated[str | None, _flag("The places of the streets' nodes: id, x, y.", "FILE")]
Rounding = Annotated[
    str | None, _flag("Of distances: exact, nearest, up, down or dimacs (one decimal).", "RULE")
]
Depot = Annotated[
    str | None,
    _flag(
        "Such as id=HQ or x=35,y=35,closes=230; also latitude, longitude, opens.", "KEY=VALUE,.."
    ),
]
Columns = Annotated[
    list[str] | None,
    _flag("The table's name for a column, such as demand=Pallets.", "ROLE=NAME", "--column"),
]
Sites = Annotated[str | None, _flag("A table of the stores and other sites.", "FILE")]
VehicleTable = Annotated[
    str | None, _flag("A table of the vehicles: capacity, start, end and shift.", "FILE")
]
Where = Annotated[
    list[str] | None, _flag("Read only the rows with this value. Repeat for more.", "COLUMN=VALUE")
]
Date = Annotated[str | None, _flag("The date to take from a table of many.", "YYYY-MM-DD")]
EarlierDays = Annotated[
    int | None, _flag("Forecast from up to this many of the table's earlier dates.", "NUMBER")
]
Sheet = Annotated[str | None, _flag("The workbook's sheet that holds the orders.", "NAME")]
Encoding = Annotated[str | None, _flag("The file's code page, such as cp1250.", "NAME")]
Decimal = Annotated[str | None, _flag("The decimal mark, '.' or ',', if it is in doubt.", "MARK")]


def read_options(arguments: Mapping[str, Any]) -> "ReadOptions":
    """The reading options among a command's arguments."""
    from dvrp.instances.options import ReadOptions

    given = {k: v for k, v in arguments.items() if k in ReadOptions.model_fields and v is not None}
    if "depot" in given:
        given["depot"] = _pairs(given["depot"].split(","), "--depot")
    given["columns"] = _pairs(given.get("columns", []), "--column")
    where: dict[str, list[str]] = {}
    for condition in given.get("where", []):
        ((column, value),) = _pairs([condition], "--where").items()
        where.setdefault(column, []).append(value)
    return ReadOptions.parse(given | {"where": where})


def load(case: str, options: "ReadOptions") -> "Instance":
    """Load a case, and download its files first if need be."""
    from dvrp.instances.catalogue import fetch_missing, is_named, load_case

    if is_named(case) and options.given:
        raise InputError(f"'{options.given[0]}' applies to files, and {case} is a case's name")
    fetch_missing([case])
    return load_case(case, options)


def settings(assignments: Iterable[str]) -> dict[str, Any]:
    """The settings given with `--set`. A value is read as in TOML, or failing that as text."""
    import tomllib

    values: dict[str, Any] = _pairs(assignments, "--set")
    for key, text in values.items():
        try:
            values[key] = tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            continue
    return values


def allow_local_solvers() -> None:
    """Let `module:Class` name a file in the working folder. Installed modules come first."""
    sys.path.append(str(Path.cwd()))


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse outputs that are folders or would overwrite an input, and make their parent folders.

    Call it first, so that a command fails before its work and not after it.
    """
    from dvrp.instances.catalogue import without_date

    taken = {Path(without_date(name)[0]).resolve() for name in inputs if name}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError("this is a folder; name a file to write", path)
        if path.resolve() in taken:
            raise InputError("the command already uses this file; name another to write", path)
        taken.add(path.resolve())
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"its folder cannot be made: {error.strerror}", path) from error


def _pairs(assignments: Iterable[str], flag: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not '{assignment}'")
        if pairs.setdefault(key.lower(), value) != value:
            raise InputError(f"{flag} gives '{key}' twice")
    return pairs

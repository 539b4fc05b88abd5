"""TOML files as people type them, with the line of each key for error messages."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dvrp.errors import InputError
from dvrp.files.text import folded, read_text

MAX_TOML_BYTES = 8 * 2**20

_STRING = r"""(?s:\"\"\".*?\"\"\"|'''.*?''')|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_PART = re.compile(r"""[\w-]+|"[^"\n]*"|'[^'\n]*'""")
_KEY = rf"(?:{_PART.pattern})(?:[ \t]*\.[ \t]*(?:{_PART.pattern}))*"
_PLACES = re.compile(
    rf"^[ \t]*\[\[?[ \t]*(?P<table>{_KEY})[ \t]*\]\]?[ \t]*(?:#.*)?$"
    rf"|^[ \t]*(?P<key>{_KEY})[ \t]*=|{_STRING}|#.*",
    re.MULTILINE,
)
_SLIPS = re.compile(
    rf"{_STRING}|#.*|[\u201c\u201e](?P<double>[^\u201c\u201d\n]*)[\u201c\u201d]"
    r"|\u2018(?P<single>[^\u2019\n]*)\u2019|(?P<space>[^\S\n])"
    r"|(?P<word>\b(?i:true|false)\b|[\u2212\uff01-\uff5e])"
)


@dataclass(frozen=True)
class TomlFile:
    """A TOML file's data, with its text, so that an error can name the line of a key."""

    path: Path
    data: dict[str, Any]
    text: str

    def line_of(self, *keys: str) -> int | None:
        """The line that sets this key, or else the line of the nearest table that holds it."""
        wanted = tuple(map(folded, keys))
        table: tuple[str, ...] = ()
        best, depth = None, 0
        for match in _PLACES.finditer(self.text):
            if match["table"]:
                here = table = _parts(match["table"])
            elif match["key"]:
                here = table + _parts(match["key"])
            else:
                continue
            shared = min(len(here), len(wanted))
            if here[:shared] == wanted[:shared] and shared > depth:
                best, depth = match.start(), shared
        return None if best is None else self.text.count("\n", 0, best) + 1

    def error(self, cause: str, *keys: str) -> InputError:
        return InputError(cause, self.path, self.line_of(*keys))


def read_toml(path: str | Path, named: Collection[str] = ("solvers",)) -> TomlFile:
    """Read a TOML file, forgiving slips such as curly quotes and `True`.

    Keys come in lower case, except within the `named` tables, whose keys are users' names.
    """
    text = _SLIPS.sub(_repair, read_text(path, limit=MAX_TOML_BYTES))
    try:
        file = TomlFile(Path(path), tomllib.loads(text), text)
        return TomlFile(file.path, _lowered(file.data, (), file, named), text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise _syntax_error(str(error), text, path) from error


def _parts(key: str) -> tuple[str, ...]:
    return tuple(folded(part.strip("\"'")) for part in _PART.findall(key))


def _repair(match: re.Match[str]) -> str:
    """Undo what word processors and web pages do. Strings and comments stay as they are."""
    if match.lastgroup in ("double", "single"):
        return f'"{match["double"]}"' if match.lastgroup == "double" else f"'{match['single']}'"
    if match.lastgroup == "word":
        return folded(match[0]).replace("\u2212", "-")
    return " " if match.lastgroup == "space" else match[0]


def _lowered(value: Any, keys: tuple[str, ...], file: TomlFile, named: Collection[str]) -> Any:
    """Put the keys into lower case, and join tables whose names differ only in case."""
    if isinstance(value, list):
        return [_lowered(item, keys, file, named) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for written, item in value.items():
        key = written if len(keys) == 1 and keys[0] in named else written.lower()
        item = _lowered(item, (*keys, key), file, named)
        if key in table:
            tables = isinstance(item, dict) and isinstance(table[key], dict)
            if not tables or item.keys() & table[key].keys():
                raise file.error(f"'{key}' is set twice, in different letter case", *keys, key)
            item = table[key] | item
        table[key] = item
    return table


def _syntax_error(message: str, text: str, path: str | Path) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    if not place:
        return InputError(f"not valid TOML: {message}", path)
    line = int(place[1] or text.rstrip().count("\n") + 1)
    source, cause = text.split("\n")[line - 1], f"not valid TOML: {message[: place.start()]}"
    if "\\" in source:
        cause += ". Write a path with / or in single quotes"
    elif re.search(r"=\s*-?\d+,\d", source):
        cause += ". Write numbers with a decimal point, and without thousands marks"
    elif re.search(r"=\s*\[?\s*[^\W\d]", source):
        cause += ". Text needs quotes"
    return InputError(cause, path, line)

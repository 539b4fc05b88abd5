"""A digest of all the source that a function depends on, which names its cached machine code.

It follows the names that the function uses from definition to definition, through dvrp and the
function's own package. Comments, docstrings, line numbers and the folder do not count.
"""

import ast
import hashlib
import sys
from collections import defaultdict
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_Name = tuple[str, str]
"""A module, and a name at its top level."""
_EVERYTHING = "*"
_EFFECTS = ""
"""Stands for the statements that may change any name's meaning, such as an `overload`."""


def source_digest(module: str, name: str) -> str:
    """Hash a top-level name's definition, and all the definitions that it reaches."""
    packages = {"dvrp", module.partition(".")[0]}
    found: dict[_Name, str] = {}
    waiting = [(module, name)]
    while waiting:
        used = waiting.pop()
        if used not in found and used[0].partition(".")[0] in packages:
            found[used], uses = _definition(*used)
            waiting += uses
    return hashlib.sha256("".join(sorted(found.values())).encode()).hexdigest()[:16]


@cache
def _definition(module: str, name: str) -> tuple[str, set[_Name]]:
    """The code that gives a name its meaning, and the names which that code uses."""
    statements = _top_level(module)
    if name == _EVERYTHING:
        return "", {(module, each) for each in statements}
    code, uses = "", {(module, _EFFECTS)}
    for statement in statements.get(name, ()):
        if isinstance(statement, tuple):
            uses.add(statement)
            continue
        for node in ast.walk(statement):
            if isinstance(node, ast.Name) and node.id in statements:
                uses.add((module, node.id))
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                node.body = [line for line in node.body if not _is_docstring(line)]
        code += module + ast.dump(statement)
    return code and hashlib.sha256(code.encode()).hexdigest(), uses


@cache
def _top_level(module: str) -> dict[str, list[ast.stmt | _Name]]:
    """For each name of a loaded module, the statements that bind it or where it is taken from."""
    bound: dict[str, list[ast.stmt | _Name]] = defaultdict(list)
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    for statement in ast.parse(Path(file).read_bytes() if file.endswith(".py") else "").body:
        match statement:
            case ast.Import(names=aliases):
                for alias in aliases:
                    name = alias.asname or alias.name.partition(".")[0]
                    bound[name].append((alias.name, _EVERYTHING))
            case ast.ImportFrom(module=origin, names=aliases, level=level):
                origin = resolve_name("." * level + (origin or ""), sys.modules[module].__package__)
                for alias in aliases:
                    inner = f"{origin}.{alias.name}"
                    bound[alias.asname or alias.name].append((origin, alias.name))
                    bound[alias.asname or alias.name].append((inner, _EVERYTHING))
            case ast.FunctionDef(decorator_list=[ast.Call()]):
                bound[_EFFECTS].append(statement)
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                bound[name].append(statement)
            case ast.Assign() | ast.AnnAssign():
                for node in ast.walk(statement):
                    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                        bound[node.id].append(statement)
            case _ if not _is_docstring(statement):
                bound[_EFFECTS].append(statement)
    return bound


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)

"""The checks that every reader makes, while it still knows the line."""

import re
from pathlib import Path

from dvrp.errors import InputError
from dvrp.files.text import folded, quoted, warn
from dvrp.model.limits import MAX_TIME

MAX_COORDINATE = 1e9

_LIMIT = re.compile(
    r"(?<![a-z])((?<!by )max(imum|imal)?|limit(s|ed to)?|at most|no more than|not exceed|must)"
    r"(?![a-z])"
)


def report_unread(text: str, path: str | Path, line: int, constraint: bool = False) -> None:
    """Warn of a line that is not understood, or refuse it if it may be a constraint."""
    if constraint or (_LIMIT.search(folded(text)) and re.search("[0-9]", text)):
        cause = f"{quoted(text)} is not understood, and may be a constraint"
        raise InputError(f"{cause}. If it is none, delete the line", path, line)
    warn(f"{quoted(text)} is not understood, and is not used", path, line)


def window_fault(ready: float, due: float, depot: bool = False, clock: bool = False) -> str | None:
    """Say what is wrong with a time window, or return None. `clock` is for clock times."""
    if ready < 0:
        return f"ready ({ready:g}) is negative"
    if due < ready and clock:
        return "due is before ready. Past midnight, write a time like 25:30, or add dates"
    if due < ready:
        return f"due ({due:g}) is before ready ({ready:g})"
    if depot and not ready < due <= MAX_TIME:
        return f"the depot must close after it opens, and by {MAX_TIME:g}"
    return None


def place_fault(x: float, y: float) -> str | None:
    """Say what is wrong with a pair of coordinates, or return None."""
    if max(abs(x), abs(y)) > MAX_COORDINATE:
        return f"a coordinate is beyond the limit of {MAX_COORDINATE:g}"
    return None

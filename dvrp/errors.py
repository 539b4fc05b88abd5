"""The errors that users see."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path

_SHOWN_CUSTOMERS = 50


class DvrpError(Exception):
    """A failure that its message explains in full. The command line exits with status 1."""


class InputError(DvrpError, ValueError):
    """Bad input, with the file and line where they are known. The exit status is 2."""

    def __init__(self, cause: str, path: str | Path | None = None, line: int | None = None):
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        place = [str(self.path)] if self.path else []
        if self.line:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class SettingError(InputError):
    """A setting that is unknown or has a bad value. `key` lets a caller find its line."""

    def __init__(self, cause: str, key: str = ""):
        super().__init__(cause)
        self.args = (cause, key)
        self.key = key


class InfeasibleError(DvrpError):
    """No plan was found that serves every static customer. `customers` are those left over.

    `reasons` says, for those that no vehicle could serve even alone, why not.
    """

    def __init__(
        self, customers: tuple[int | str, ...], reasons: Mapping[int | str, str] | None = None
    ):
        super().__init__(customers)
        self.customers, self.reasons = customers, dict(reasons or {})

    def __str__(self) -> str:
        names = ", ".join(map(str, self.customers[:_SHOWN_CUSTOMERS]))
        if (more := len(self.customers) - _SHOWN_CUSTOMERS) > 0:
            names += f" and {more:,} more"
        first = {reason: who for who, reason in reversed(self.reasons.items())}
        why = "".join(f". For {who}, {reason}" for reason, who in first.items())
        return f"infeasible: no plan was found that serves the static customers {names}{why}"


class IllegalPlanError(DvrpError):
    """A solver returned a plan that breaks a rule of the simulation."""


def suggestion(name: str, valid: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence to append to an error: the nearest valid name, or else a list of them.

    It is empty if no name is near and there are too many to list.
    """
    names = {option.casefold(): option for option in valid}
    if nearest := get_close_matches(name.casefold(), names, n=1, cutoff=likeness):
        return f" Did you mean '{names[nearest[0]]}'?"
    return f" Choose from: {', '.join(names.values())}." if 0 < len(names) <= 30 else ""

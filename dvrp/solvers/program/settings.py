"""How a program is started, and the settings that are passed on to it."""

import json
import os
import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, JsonValue, field_validator, model_validator

from dvrp.errors import SettingError
from dvrp.files.text import warn
from dvrp.model.settings import Settings
from dvrp.model.terms import Terms

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SLIP_LIKENESS = 0.85


class ProgramSettings(Settings):
    """The settings of `program`. One with any other name is passed on to the program itself."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue] = Field(init=False)

    command: tuple[str, ...]
    """The executable and its arguments. `{seed}` and `{SETTING}` stand for their values."""
    dialect: Literal["dvrp", "euro-neurips"] = "dvrp"
    answer_timeout: Annotated[float, Field(gt=0)] | None = None
    """The wall-clock seconds after which a decision counts as hung."""
    show_stderr: bool = False

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple) or not given or given[0] == "":
            raise ValueError('list the executable and its arguments, as in ["./heur", "--fast"]')
        words = [
            str(w) if isinstance(w, os.PathLike) or type(w) in (int, float) else w for w in given
        ]
        if any(isinstance(word, str) and "\0" in word for word in words):
            raise ValueError("an argument cannot hold a null character")
        return words

    @model_validator(mode="after")
    def _all_arrive(self) -> Self:
        """Refuse a setting that could not reach the program."""
        named = self.placeholders
        for key, value in self.passed_on.items():
            if key == "seed":
                raise ValueError("a program gets the run's seed, so 'seed' cannot be a setting")
            if self.dialect == "euro-neurips" and key.lower() not in named:
                cause = f"the euro-neurips dialect has no message for the setting '{key}'"
                raise ValueError(f'{cause}: put "{{{key}}}" into the command')
            if isinstance(value, float) and value - value != 0:
                raise ValueError(f"setting '{key}' cannot be {value}: JSON has no such number")
        return self

    @property
    def unfilled(self) -> list[str]:
        """The names in braces that nothing fills. `${HOME}`, `a{3}` and inline code are text."""
        known = {"seed", *map(str.lower, self.passed_on)}
        words = [word.replace("${", "") for word in self.command if "(" not in word]
        names = [name for word in words for name in _PLACEHOLDER.findall(word)]
        return [name for name in names if name.isidentifier() and name.lower() not in known]

    @property
    def passed_on(self) -> dict[str, Any]:
        """The settings that are the program's own."""
        return self.__pydantic_extra__

    @property
    def placeholders(self) -> set[str]:
        return placeholders_in(self.command)

    def arguments(self, seed: int | None = None) -> tuple[str, ...]:
        """The command with its values filled in. Other braces stay as they are."""
        values = self.passed_on | ({} if seed is None else {"seed": seed})
        folded = {key.lower(): value for key, value in values.items()}

        def filled(match: re.Match[str]) -> str:
            value = values.get(match[1], folded.get(match[1].lower(), match[0]))
            return value if isinstance(value, str) else json.dumps(value)

        return tuple(_PLACEHOLDER.sub(filled, word) for word in self.command)


def placeholders_in(words: Iterable[str]) -> set[str]:
    """Return the names in braces in a command's words, in lower case."""
    return {name.lower() for word in words for name in _PLACEHOLDER.findall(word)}


def is_no_term(key: str, value: Any) -> bool:
    """Whether a setting has the name of a day's term, but a value that the term cannot have.

    An example is `loading = "fast"`. The user is then warned that it goes to the program.
    """
    if key not in Terms.model_fields:
        return False
    try:
        Terms.parse({key: value})
    except SettingError:
        _warn_of_passing_on(key, repr(value))
        return True
    return False


@cache
def _warn_of_passing_on(key: str, value: str) -> None:
    warn(f"the day's '{key}' cannot be {value}, so that setting goes to the program")


def refuse_slip(key: str, known: list[str]) -> None:
    """Raise `SettingError` if a setting's name looks like a misspelling of a `known` one.

    A program takes any setting, so the slip would pass unnoticed. A name that is close to one of
    the day's terms gets only a warning.
    """
    if near := get_close_matches(key, known, n=1, cutoff=_SLIP_LIKENESS):
        cause = f"unknown setting '{key}'. Did you mean '{near[0]}'?"
        if near[0] in Terms.model_fields:  # Programs had such names before the day did.
            return warn(f"the setting '{key}' goes to the program. Did you mean '{near[0]}'?")
        raise SettingError(f"{cause} If it is the program's own, give it another name", key)

"""What the two dialects have in common: their interface, and messages as lines of JSON."""

from collections.abc import Collection, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import to_json

from dvrp.model.budget import Budget
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.program.process import Process, ProgramError, excerpt

MAX_VALUES = 20 * MAX_CUSTOMERS
"""More than the largest plan has. A value that is wrong takes a kilobyte to validate."""


class Dialect(Protocol):
    """Talks to one running program: it tells of each decision, and reads the plan in answer."""

    draw_seconds: float
    """The CPU time that we have spent on drawing futures for it."""

    def greet(self, snapshot: Snapshot) -> Collection[str]:
        """Wait until the program has started up, and give the needs that it supports."""

    def can_follow(self, snapshot: Snapshot) -> bool:
        """Whether this decision can follow those told so far. If not, the program starts anew."""

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan: ...

    def end_day(self) -> None:
        """Tell it that the day is over."""


class Answer(BaseModel):
    """The base of the messages that a program writes. Unknown keys and wrong types are faults."""

    model_config = ConfigDict(extra="forbid", strict=True)


A = TypeVar("A", bound=Answer)


def send(process: Process, **message: Any) -> None:
    """Write a message as one line. A value that is an iterator becomes a list as it is written."""
    lazy = any(isinstance(value, Iterator) for value in message.values())
    process.send(_object(message) if lazy else [to_json(message)])


def _object(message: dict[str, Any]) -> Iterator[bytes]:
    for k, (key, value) in enumerate(message.items()):
        yield (b"," if k else b"{") + to_json(key) + b":"
        yield from _value(value)
    yield b"}"


def _value(value: Any) -> Iterator[bytes]:
    if not isinstance(value, Iterator):
        yield to_json(value)
        return
    yield b"["
    for k, item in enumerate(value):
        yield b"," if k else b""
        yield from _value(item)
    yield b"]"


def receive(process: Process, kind: type[A]) -> A:
    """Read the next answer, or raise a `ProgramError` that names its first fault."""
    line = process.receive()
    if sum(map(line.count, b",[{")) > MAX_VALUES:
        raise ProgramError(f"wrote over {MAX_VALUES:,} values for one answer: {excerpt(line)}")
    try:
        return kind.model_validate_json(line)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        where = ".".join(str(step)[:40] for step in first["loc"])
        if first["type"] == "json_invalid" or not where:
            cause = f"wrote a line that is not a JSON object: {excerpt(line)}. Logs go to stderr"
        else:
            fault = "unknown key" if first["type"] == "extra_forbidden" else first["msg"]
            cause = f"wrote a wrong answer ({where}: {fault}): {excerpt(line)}"
        raise ProgramError(cause) from None

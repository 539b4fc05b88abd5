"""Lets each warning reach the user once, however many cases, runs and workers meet its cause."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from dvrp.errors import InputError
from dvrp.files.text import warn

_DATED = re.compile(r"(.*)@[0-9]{4}-[0-9]{2}-[0-9]{2}")
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(, '[^']*')*( and [0-9]+ more)?|[0-9][0-9.:-]*")


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Within the block, a warning is shown only for the first case or file that it concerns."""
    told: set[tuple[str, int | None]] = set()

    def is_new(warning: InputError) -> bool:
        new = (warning.cause, warning.line) not in told
        told.add((warning.cause, warning.line))
        return new

    with _shown_if(is_new):
        yield


@contextmanager
def held_warnings() -> Iterator[list[InputError]]:
    """Within the block, warnings go into this list instead of being shown."""
    held: list[InputError] = []
    with _shown_if(held.append):
        yield held


@contextmanager
def warnings_together() -> Iterator[None]:
    """The block's warnings are shown at its end, so that each can name all that it concerns."""
    try:
        with held_warnings() as held:
            yield
    finally:
        show(held)


def show(warnings: Iterable[InputError]) -> None:
    """Show warnings that were held. Those with one cause become one, which names their places."""
    places: dict[tuple[str, int | None], dict[str, None]] = {}
    for warning in _once_for_all_dates(warnings):
        places.setdefault((warning.cause, warning.line), {})[str(warning.path or "")] = None
    for (cause, line), (*paths,) in places.items():
        more = f" and {len(paths) - 3:,} more" if len(paths) > 3 else ""
        warn(cause, ", ".join(paths[:3]) + more, line)


def _once_for_all_dates(warnings: Iterable[InputError]) -> Iterator[InputError]:
    """Keep only the first date's warning where several dates of one file give warnings alike.

    Warnings are alike if they differ only in their names and numbers.
    """
    alike: dict[object, list[InputError]] = {}
    for position, warning in enumerate(warnings):
        dated = _DATED.fullmatch(str(warning.path))
        key = (dated[1], _PARTICULARS.sub("", warning.cause)) if dated else position
        alike.setdefault(key, []).append(warning)
    for group in alike.values():
        others = len({warning.path for warning in group}) - 1
        more = f" (likewise on {others} more date(s))" if others else ""
        for warning in (warning for warning in group if warning.path == group[0].path):
            yield InputError(warning.cause + more, warning.path, warning.line)


@contextmanager
def _shown_if(wanted: Callable[[InputError], bool | None]) -> Iterator[None]:
    """Within the block, a warning is shown only if `wanted` gives True for it."""

    def passes(record: logging.LogRecord) -> bool:
        warning = record.args[0] if record.args and isinstance(record.args, tuple) else None
        return not isinstance(warning, InputError) or bool(wanted(warning))

    logger = logging.getLogger("dvrp")
    logger.filters.insert(0, passes)  # An inner block comes before an outer one.
    try:
        yield
    finally:
        logger.removeFilter(passes)

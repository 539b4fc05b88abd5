"""The names of the generated towns' days, such as urgent-100-t1-d7. They need no files."""

import re
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from dvrp.errors import InputError
from dvrp.instances.generators.event_towns import KINDS, event_day
from dvrp.instances.generators.goods_towns import couriers_day, sameday_day
from dvrp.instances.generators.wave_towns import wave_day
from dvrp.instances.suites.suite import NUMBERS, Benchmark, Layout, Suite, numbered
from dvrp.model.instance import Instance, Origin

_DAYS: dict[str, Callable[[int, int, int], Instance]] = {
    **{kind: partial(event_day, kind) for kind in KINDS},
    "sameday": sameday_day,
    "couriers": couriers_day,
    "waves": wave_day,
}
"""By kind, what makes a day from a size, a town and the day's number."""
_LARGEST = dict.fromkeys(_DAYS, 9000) | {"couriers": 4000, "waves": 1000}
"""Sizes at which no day has more customers than a case may."""
_STEM = rf"({'|'.join(_LARGEST)})-([0-9]{{1,12}})"
_NAME = re.compile(rf"{_STEM}-t([0-9]{{1,12}})-d([0-9]{{1,12}})")
_PATTERN = re.compile(rf"{_STEM}-t({NUMBERS})-d({NUMBERS})")
_MOST_DAYS = 100_000


class Towns(Suite):
    """This suite generates a day from its name alone, so it has no files and no fixed members."""

    name, title = "towns", "the generated towns"
    source = ""
    examples = (
        *("urgent-100-t1-d7", "slots-100-t1-d1..20", "visits-100-t1-d1"),
        *("sameday-100-t1-d1", "couriers-100-t1-d1", "waves-100-t1-d1"),
    )
    layout = Layout(groups=tuple(kind for kind in _DAYS if kind != "waves"))

    def benchmarks(self) -> list[Benchmark]:
        return []

    def find(self, name: str) -> Benchmark | None:
        if not (match := _NAME.fullmatch(name)):
            return None
        kind, (size, town, day) = match[1], map(int, match.groups()[1:])
        if not 1 <= size <= _LARGEST[kind]:
            raise InputError(f"{name}: the size of such a town is 1 to {_LARGEST[kind]}")
        name = f"{kind}-{size}-t{town}-d{day}"
        origin = Origin("wave-towns" if kind == "waves" else self.name, name, kind)
        return Benchmark(self, name, origin, ())

    def expand(self, pattern: str, is_here: Callable[[str], bool]) -> list[str]:
        if not (match := _PATTERN.fullmatch(pattern)):
            return []
        towns, days = numbered(match[3]), numbered(match[4])
        if len(towns) * len(days) > _MOST_DAYS:
            raise InputError(f"{pattern}: a pattern stands for at most {_MOST_DAYS:,} days")
        return [f"{match[1]}-{match[2]}-t{town}-d{day}" for town in towns for day in days]

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        kind, (size, town, day) = benchmark.origin.group, re.findall("[0-9]+", benchmark.name)
        return _DAYS[kind](int(size), int(town), int(day))

    @cached_property
    def checksums(self) -> dict[str, str]:
        return {}

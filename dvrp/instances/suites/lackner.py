"""Lackner's 280 cases: Solomon's instances with request times, at five degrees of dynamism."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from dvrp.files.text import read_text
from dvrp.instances.formats.solomon import SOLOMON_FLEET, parse_lackner
from dvrp.instances.suites.published import Group, Published, packaged_rows, read_published
from dvrp.instances.suites.solomon import GROUPS, Solomon
from dvrp.instances.suites.suite import Benchmark, Layout, Suite
from dvrp.model.instance import Instance, Origin

DODS = (10, 30, 50, 70, 90)


class Lackner(Suite):
    """Lackner's suite reads each case from a file of Solomon's and a file of request times."""

    name, title = "lackner", "Lackner"
    source = Solomon.source
    layout = Layout(
        groups=GROUPS,
        measures=("refused", "vehicles", "distance", "insertion_seconds"),
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        for base in Solomon().benchmarks():
            for dod in DODS:
                origin = Origin(self.name, base.name, base.origin.group, dod)
                times = f"lackner/{base.name}_einf_{100 - dod}_{dod}_in.txt"
                yield Benchmark(self, f"{base.name}-{dod}", origin, (*base.files, times))

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return parse_lackner(read_text(paths[1]), paths[1], Solomon().read(benchmark, paths))

    @cached_property
    def published(self) -> tuple[Published, ...]:
        figures = (
            (row["column"], Group(row["group"], int(row["dod"])), measure, row[measure])
            for row in packaged_rows("lackner.csv")
            for measure in self.layout.measures
        )
        return read_published(self.name, figures)

    def rules(self, case: str) -> dict[str, object]:
        return super().rules(case) | {"fleet": SOLOMON_FLEET}

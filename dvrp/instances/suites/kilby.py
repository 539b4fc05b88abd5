"""Kilby, Prosser and Shaw's 21 cases without windows, in time slices."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from dvrp.files.text import read_text
from dvrp.instances.formats.kilby import parse_kilby
from dvrp.instances.suites.published import Published, packaged_rows, read_published
from dvrp.instances.suites.suite import Benchmark, Layout, Suite
from dvrp.model.instance import Instance, Origin
from dvrp.model.protocol import SLICES

_NAMES = {
    "c": ["50", "75", "100", "100b", "120", "150", "199"],
    "f": ["71", "134"],
    "tai": [f"{size}{letter}" for size in (75, 100, 150) for letter in "abcd"],
}


class Kilby(Suite):
    """Kilby's suite has 21 members. The larger `tai385` can be read too, but is no member."""

    name, title = "kilby", "Kilby"
    source = "mjakobczyk/vrp/1a596d0308d393d3cea69d16efe6abc83a6a35e1/resources/benchmark"
    protocol = SLICES
    layout = Layout(
        rows="cases",
        measures=("refused", "gap"),
        literature="gaps",
        reference="static best",
        remark="The published methods serve every customer, and were timed on their own machines.",
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        for group, endings in _NAMES.items():
            for name in (group + ending for ending in endings):
                yield Benchmark(self, name, Origin(self.name, name, group), (f"kilby/{name}D.vrp",))
        origin = Origin("kilby-large", "tai385", "tai")
        yield Benchmark(self, "tai385", origin, ("kilby/big_tai385D.vrp",))

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return parse_kilby(read_text(paths[0]), paths[0])

    @cached_property
    def published(self) -> tuple[Published, ...]:
        rows = packaged_rows("kilby.csv")
        figures = ((key, row["case"], "distance", row[key]) for row in rows for key in row)
        return read_published(self.name, figures)

    @cached_property
    def references(self) -> dict[str, float]:
        """The shortest known unrounded distance of each case, with all customers known."""
        return {row["case"]: float(row["static"]) for row in packaged_rows("kilby.csv")}

    def rules(self, case: str) -> dict[str, object]:
        return super().rules(case) | {"slices": 25, "cutoff": 0.5, "fleet": 50}

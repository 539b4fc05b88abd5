"""Bent and Van Hentenryck's 90 cases, whose files give each site's chances to call."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path

from dvrp.files.text import read_text
from dvrp.instances.formats.bent import parse_bent
from dvrp.instances.suites.published import Published, packaged_rows, read_published
from dvrp.instances.suites.suite import Benchmark, Layout, Suite
from dvrp.model.instance import Instance, Origin

_CLASSES = {1: "0-100", 2: "100-0", 3: "50-50", 4: "20-20-60", 5: "10-10-80", 6: "0-30-70"}
"""How the names of each class's files start."""
_BASES = ("rc101", "rc102", "rc104")


class Bent(Suite):
    """Bent's suite has six classes, each with five days on each of three of Solomon's instances."""

    name, title = "bent", "Bent"
    source = (
        "MayerTh/RVRPSimulator/80fda34d646688f61a6295de5b5bb7e16fe9d393/"
        "vrpsim-util/src/main/resources/dynamicvrp/bent2003"
    )
    layout = Layout(
        groups=tuple(f"{number}-{base.upper()}" for number, base in product(_CLASSES, _BASES)),
        remark="Classes 5 and 6 have no published figures. MSA had 25 minutes before the day, and "
        "7.5 s for each unit of time.",
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        for number, base, day in product(_CLASSES, _BASES, range(1, 6)):
            name = f"bent-{number}-{base}-{day}"
            origin = Origin(self.name, name, f"{number}-{base.upper()}")
            file = f"bent/class{number}/{_CLASSES[number]}-{base}-{day}"
            yield Benchmark(self, name, origin, (file,))

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return parse_bent(read_text(paths[0]), paths[0])

    @cached_property
    def published(self) -> tuple[Published, ...]:
        figures = (
            (method, case, measure, text)
            for case, row in self._printed.items()
            for heading, text in row.items()
            for method, _, measure in [heading.partition("_")]
        )
        return read_published(self.name, figures)

    def rules(self, case: str) -> dict[str, object]:
        row = self._printed.get(case)
        return super().rules(case) | ({"fleet": int(row["vehicles_in_file"])} if row else {})

    @cached_property
    def _printed(self) -> dict[str, dict[str, str]]:
        rows = packaged_rows("bent.csv")
        return {f"bent-{row['class']}-{row['instance'].lower()}": row for row in rows}

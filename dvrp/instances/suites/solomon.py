"""Solomon's 56 static instances, and Gehring and Homberger's larger ones in the same layout."""

from collections.abc import Iterator
from pathlib import Path

from dvrp.files.text import read_text
from dvrp.instances.formats.solomon import parse_solomon, with_solomon_fleet
from dvrp.instances.suites.suite import Benchmark, Layout, Suite
from dvrp.model.instance import Instance, Origin

GROUPS = ("R1", "C1", "RC1", "R2", "C2", "RC2")
"""In the order of the papers' tables."""
_SIZES = {"C1": 9, "C2": 8, "R1": 12, "R2": 11, "RC1": 8, "RC2": 8}


class Solomon(Suite):
    """Solomon's suite is read from Lackner's copies, with the original fleet put back."""

    name, title = "solomon", "Solomon"
    source = "vpillac/vroom/de39e77d0936bd482e2dd669b3ddc91f2d9bc869/Instances/dvrptw/lackner"
    layout = Layout(groups=GROUPS)

    def benchmarks(self) -> Iterator[Benchmark]:
        for group, size in _SIZES.items():
            for name in (f"{group}{k:02}" for k in range(1, size + 1)):
                origin = Origin(self.name, name, group, 0)
                yield Benchmark(self, name, origin, (f"lackner/{name}.txt",))

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return with_solomon_fleet(parse_solomon(read_text(paths[0]), paths[0]))


class Homberger(Suite):
    """The first instance of each group, at 200, 400 and 1000 customers."""

    name, title = "homberger", "Homberger"
    source = "VROOM-Project/vroom-scripts/0f5ee1eb625d287101686d11622d03e43ec0c969/benchmarks/VRPTW"
    layout = Layout(groups=GROUPS)

    def benchmarks(self) -> Iterator[Benchmark]:
        for hundreds in (2, 4, 10):
            for group in _SIZES:
                name = f"{group}_{hundreds}_1"
                origin = Origin(self.name, name, group, 0)
                yield Benchmark(self, name, origin, (f"homberger/{name}.txt",))

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return parse_solomon(read_text(paths[0]), paths[0])

    def address(self, file: str) -> str:
        return f"homberger_{file.split('_')[1]}00/{Path(file).name.lower()}"

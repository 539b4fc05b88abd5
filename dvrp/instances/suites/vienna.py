"""Overloaded days on Vienna's streets, by Zhang, Luo, Florio and Van Woensel."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path

from dvrp.instances.formats.vienna import read_vienna
from dvrp.instances.suites.published import Published, packaged_rows, read_published
from dvrp.instances.suites.suite import Benchmark, Layout, Suite
from dvrp.model.instance import Instance, Origin

_FLEETS = {"02": (2, 3), "04": (3, 5), "08": (6, 12), "15": (10, 20)}
"""By the calls in ten minutes."""
_KINDS = ("uti", "cti", "ctd")
_FOLDERS = {".d": "in/dists", ".xy": "in/coords", ".req": "reqs"}


class Vienna(Suite):
    """Vienna's suite combines each file of requests with two sizes of fleet.

    Its members are the 92 cases with published results, of the 120 that the files allow.
    """

    name, title = "vienna", "Vienna"
    source = "amflorio/dvrp-stochastic-requests/a7423526e122ccb3471da325a7066ab2432830db"
    layout = Layout(
        rows="cases",
        groups=tuple(f"r{rate}-v{fleet}" for rate, fleets in _FLEETS.items() for fleet in fleets),
        measures=("refused", "distance"),
        literature="cases",
        remark="Our runs are played under our rules, and the published ones under the paper's: "
        "there a vehicle may turn at any junction and go out again, but may not wait in the field, "
        "and a request never changes its vehicle.",
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        for rate, fleets in _FLEETS.items():
            for kind, fleet, day in product(_KINDS, fleets, range(1, 6)):
                name = f"vienna-r{rate}-{kind}-v{fleet}-d{day}"
                suite = self.name if name in self._printed else "vienna-other"
                origin = Origin(suite, f"vienna-r{rate}-{kind}-d{day}", f"r{rate}-v{fleet}")
                requests = f"vienna/V-{rate[0]}.{rate[1]}-{kind.upper()}.{day}.req"
                files = "vienna/vienna.d", "vienna/vienna.xy", requests
                yield Benchmark(self, name, origin, files)

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        _, rate, kind, fleet, _ = benchmark.name.split("-")
        return read_vienna(paths, int(rate[1:]) / 10, kind, int(fleet[1:]))

    def address(self, file: str) -> str:
        return f"{_FOLDERS[Path(file).suffix]}/{Path(file).name}"

    @cached_property
    def published(self) -> tuple[Published, ...]:
        """The published results, with their counts of accepted calls turned into refusals."""
        figures = (
            (method, case, "refused", f"{int(row['dynamic']) - float(row[method]):.4f}")
            for case, row in self._printed.items()
            for method in ("greedy", "pfa_reoptimised", "s_pbp", "pbp")
        )
        return read_published(self.name, figures)

    def rules(self, case: str) -> dict[str, object]:
        return super().rules(case) | {"fleet": int(case.split("-")[3][1:])}

    @cached_property
    def _printed(self) -> dict[str, dict[str, str]]:
        return {row["case"]: row for row in packaged_rows("vienna.csv")}

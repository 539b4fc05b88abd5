"""Grubhub's 240 days of meal delivery: ten base days in 24 variations each."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path

from dvrp.instances.formats.grubhub import FILES, read_grubhub
from dvrp.instances.suites import grubhub_solution
from dvrp.instances.suites.published import (
    WHOLE_SUITE,
    Group,
    Published,
    packaged_rows,
    read_published,
)
from dvrp.instances.suites.suite import Benchmark, Layout, OwnMeasure, Suite
from dvrp.model.instance import Instance, Origin
from dvrp.model.trace import Trace

_VARIED = (("o50", "r50", "o100"), ("t100", "t75"), ("s1", "s2"), ("p100", "p125"))
"""The parts of a name: the size, the travel times, the shifts and the times of preparation."""
_VARIATIONS = tuple(map("".join, product(*_VARIED)))
_TABLE_17 = {
    "undelivered_percent": "0.25",
    "click_to_door": "32.74",
    "ready_to_pickup": "1.93",
    "pay_per_order": "11.42",
}
"""The means of Reyes et al. over all cases."""


class Grubhub(Suite):
    """Grubhub's suite has measures of its own, and writes solution files for its evaluator."""

    name, title = "grubhub", "Grubhub"
    source = "grubhub/mdrplib/a3eca9c56fb70e2bf10768f45c99020a6b8b8e84/public_instances"
    terms = "Grubhub offers its files for research, and states no licence (Reyes et al. 2018)."
    layout = Layout(
        groups=_VARIATIONS,
        measures=("refused", "click_to_door"),
        literature="cases",
        remark="The clairvoyant plans know all orders in advance, and have bundles of at most two.",
    )
    own_measures = (
        OwnMeasure("undelivered_percent", "Undelivered, %"),
        OwnMeasure(
            "click_to_door",
            "Click-to-door",
            "Click-to-door is the minutes from placing to drop-off, of the delivered orders.",
        ),
        OwnMeasure("click_to_door_excess", "Over 40", "Over 40 is its excess over 40 minutes."),
        OwnMeasure("ready_to_pickup", "Ready-to-pickup"),
        OwnMeasure(
            "pay_per_order",
            "Pay per order",
            "A courier gets the greater of 10 an order and 15 an hour.",
        ),
    )
    solution_writer = staticmethod(grubhub_solution.solution_files)

    def benchmarks(self) -> Iterator[Benchmark]:
        for day, variation in product(range(10), _VARIATIONS):
            origin = Origin(self.name, f"grubhub-{day}", variation)
            files = tuple(f"grubhub/{day}{variation}/{file}" for file in FILES)
            yield Benchmark(self, f"grubhub-{day}{variation}", origin, files)

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return read_grubhub(*paths)

    def measure(self, case: Instance, trace: Trace) -> dict[str, float]:
        return grubhub_solution.measures(case, trace)

    @cached_property
    def published(self) -> tuple[Published, ...]:
        figures: list[tuple[str, str | Group, str, str]] = [
            (method, row["case"], measure, text)
            for row in packaged_rows("grubhub.csv")
            for heading, text in row.items()
            for method, _, measure in [heading.partition("_")]
        ]
        figures += (("reyes", WHOLE_SUITE, *figure) for figure in _TABLE_17.items())
        return read_published(self.name, figures)

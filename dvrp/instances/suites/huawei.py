"""The 64 days of freight between Huawei's factories, from the competition at ICAPS 2021."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from pathlib import Path

from dvrp.instances.formats.huawei import PROTOCOL, read_huawei
from dvrp.instances.suites.published import Published, packaged_rows, read_published
from dvrp.instances.suites.suite import NUMBERS, Benchmark, Layout, Suite, numbered
from dvrp.model.instance import Instance, Origin

_FLEETS = {50: 5, 100: 5, 300: 20, 500: 20, 1000: 50, 2000: 50, 3000: 100, 4000: 100}
"""By the number of orders of each group of eight days, its vehicles."""
_NETWORK = ("huawei/factory_info.csv", "huawei/route_info.csv")


class Huawei(Suite):
    """Huawei's suite has eight days of each of eight sizes, all on one network of factories."""

    name, title = "huawei", "Huawei"
    source = (
        "huawei-noah/xingtian/e4ef3a1c92d19d1d08c3ef0e2156b6fecefdbe04/"
        "simulator/dpdp_competition/benchmark"
    )
    examples = ("huawei-1..8",)
    protocol = PROTOCOL
    layout = Layout(
        groups=tuple(f"{orders} orders" for orders in _FLEETS),
        measures=("refused", "cost"),
        literature="ratios",
        reference="winners' table",
        remark="Cost is the competition's score. The winners' table is the best of all their "
        "algorithms in ten runs, in places to three digits; a later paper claims better results. "
        "The competition allowed 600 s a decision.",
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        for number, (orders, day) in enumerate(product(_FLEETS, range(1, 9)), start=1):
            name, folder = f"huawei-{number}", f"huawei/instance_{number}"
            own = f"{folder}/{orders}_{day}.csv", f"{folder}/vehicle_info_{_FLEETS[orders]}.csv"
            yield Benchmark(self, name, Origin(self.name, name, f"{orders} orders"), own + _NETWORK)

    def expand(self, pattern: str, is_here: Callable[[str], bool]) -> list[str]:
        """The cases for a range or a glob of numbers, such as `huawei-1..8`."""
        match = re.fullmatch(rf"huawei-({NUMBERS})", pattern)
        return [f"huawei-{number}" for number in numbered(match[1])] if match else []

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        return read_huawei(*paths)

    @cached_property
    def published(self) -> tuple[Published, ...]:
        rows = packaged_rows("huawei.csv")
        figures = ((key, row["case"], "cost", row[key]) for row in rows for key in row)
        return read_published(self.name, figures)

    def rules(self, case: str) -> dict[str, object]:
        return super().rules(case) | {"slices": PROTOCOL.slices}

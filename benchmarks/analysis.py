"""Time and memory of `dvrp report` and `dvrp compare` on folders of made-up rows.

Usage: python benchmarks/analysis.py [REPORT_RUNS COMPARE_RUNS]     20000 and 200000 by default.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from dvrp.analysis.comparison.runs import origin_of
from dvrp.instances.catalogue import expand_cases
from dvrp.store.parts import new_part, write_part
from dvrp.store.schema import RUNS, SCHEMA

PART_ROWS = 4000


def make_folder(folder: Path, runs: int, seeds: int) -> int:
    """Fill a result folder with at least `runs` made-up rows, and return their number.

    It has all 301 cases of Lackner and Kilby, with as many contenders as it takes.
    """
    cases, rng = expand_cases(["lackner", "kilby"]), np.random.default_rng(1)
    contenders = -(-runs // (len(cases) * seeds))
    grid = product(cases, range(contenders), range(1, seeds + 1))
    rows = pd.DataFrame(grid, columns=["case", "number", "seed"])
    rows = rows.join(pd.DataFrame([vars(origin_of(case)) for case in cases], cases), on="case")
    kilby, size = rows.suite == "kilby", len(rows)
    rows = rows.assign(
        solver="contender " + rows.number.astype(str),
        status="ok",
        refused=rng.poisson(0.4, size) * ~kilby,
        vehicles=rng.integers(8, 12, size),
        distance=rng.normal(1000, 20, size) + 3 * rows.number,
        cpu_seconds=rng.uniform(1, 2, size),
        decision_mean=rng.uniform(0.01, 0.02, size),
        protocol=np.where(kilby, "slices", "events"),
        slices=np.where(kilby, 25, None),
        cutoff=np.where(kilby, 0.5, None),
        commitment=0.0,
        fleet=np.where(kilby, 50, 25),
        hindsight=False,
        settings=json.dumps({f"setting_{k}": 0.25 for k in range(20)}),
    )
    rows = rows.assign(**{name: None for name in SCHEMA.names if name not in rows})
    table = pa.Table.from_pandas(rows, SCHEMA)
    for number, start in enumerate(range(0, size, PART_ROWS)):
        write_part(new_part(folder / RUNS, number), table.slice(start, PART_ROWS))
    return size


def measure(command: str, runs: int, seeds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        size = make_folder(Path(folder), runs, seeds)
        started = time.perf_counter()
        arguments = [sys.executable, "-m", "dvrp", *command.split(), folder]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"dvrp {command} failed")
        print(
            f"{command}, {size:,} runs, {seeds} seeds: {time.perf_counter() - started:.1f} s, "
            f"{usage.ru_utime + usage.ru_stime:.1f} CPU s, {usage.ru_maxrss / 1024:.0f} MB"
        )


if __name__ == "__main__":
    report_runs, compare_runs = map(int, sys.argv[1:]) if sys.argv[1:] else (20_000, 200_000)
    measure("report", report_runs, 10)
    measure("compare", compare_runs, 31)
    measure("compare --json", compare_runs, 10)

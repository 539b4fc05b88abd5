"""Whether `calibrate` gives a solver the same work on two workers, of which one is slowed.

The slow worker runs all kernels as numba compiles them without optimisation (NUMBA_OPT=0). Work is
counted in the iterations of `sisr` that fit into a day's budget.

Usage: python benchmarks/runner_fairness.py [SEEDS]     By default 3.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from dvrp.analysis.comparison.fairness import unequal_terms
from dvrp.analysis.comparison.runs import load_runs
from dvrp.kernels.jit import cache_root

UNOPTIMISED = str(cache_root().with_name("unoptimised-kernels"))
WORKERS = {"usual": {}, "slowed": {"NUMBA_OPT": "0", "NUMBA_CACHE_DIR": UNOPTIMISED}}
COUNTER = """
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.solvers.sisr import Sisr, improve, workplan

class Counter(Sisr):
    def plan(self, snapshot, budget, rng):
        stream, work, step = new_stream(rng), workplan(snapshot, self.settings), Budget(100)
        work.admit(snapshot.new, step, stream)
        rounds = [improve(work, step, stream, self.settings) for _ in budget.rounds(1)]
        snapshot.log(iterations=100 * len(rounds))
        return work.plan()
"""
EXPERIMENT = """
cases = ["mixed-50-gen30-s1"]
seeds = {seeds}
seconds = 0.01
calibrate = {calibrate}
mlflow = "off"
[solvers.{worker}]
solver = "counter:Counter"
"""


def show(folder: Path, seeds: int, calibrate: str) -> None:
    (folder / "counter.py").write_text(COUNTER)
    for worker, variables in WORKERS.items():
        file = folder / f"{worker}.toml"
        file.write_text(EXPERIMENT.format(seeds=seeds, calibrate=calibrate, worker=worker))
        command = [sys.executable, "-m", "dvrp", "run", file, "--out", folder / worker, "--debug"]
        subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    runs = load_runs([folder / worker for worker in WORKERS], [], ["figures"])
    runs["iterations"] = runs.figures.map(lambda text: json.loads(text)["iterations"]["sum"])
    means = runs.groupby("solver")[["speed", "cpu_seconds", "iterations", "distance"]].mean()
    print(f"calibrate = {calibrate}", means.round(2), *unequal_terms(runs), sep="\n", flush=True)


if __name__ == "__main__":
    for choice in ("false", "true"):
        with tempfile.TemporaryDirectory() as name:
            show(Path(name), int(sys.argv[1]) if sys.argv[1:] else 3, choice)

"""The share of the cores' time that goes into solvers, with runs of 0.5 s and MLflow on.

The clock covers the whole command, the start and the end of Ray and MLflow too. The driver's CPU
time for each run, between the first run and the last, gives the cores that one driver can feed.

Usage: python benchmarks/runner_utilisation.py [RUNS]     By default 1120, about five minutes.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from dvrp.instances.catalogue import load_case
from dvrp.runner.workers.ray_start import local_cores
from dvrp.simulation.setup import Setup
from dvrp.simulation.simulate import simulate
from dvrp.store.reading import read_runs

CASE, RUN_SECONDS = "mixed-100-gen50-s1", 0.5


def main(runs: int) -> None:
    # This also compiles the solver.
    seconds = 0.01 * RUN_SECONDS / _cpu_seconds(0.01)
    with tempfile.TemporaryDirectory() as name:
        file, out = Path(name, "busy.toml"), Path(name, "out")
        file.write_text(f"cases = ['{CASE}']\nseeds = {runs}\nseconds = {seconds}\n[solvers.sisr]")
        started, samples = time.time(), []
        driver = psutil.Popen(
            [sys.executable, "-m", "dvrp", "run", file, "--out", out], stdout=subprocess.DEVNULL
        )
        while driver.poll() is None:
            with suppress(psutil.Error):
                samples.append((time.time(), sum(driver.cpu_times()[:2])))
            time.sleep(0.2)
        wall, rows, cores = time.time() - started, read_runs(out), local_cores()
    assert driver.returncode == 0 and len(rows) == runs
    first, last = rows.finished.min().timestamp(), rows.finished.max().timestamp()
    busy = [cpu for moment, cpu in samples if first <= moment <= last]
    each, solving = (busy[-1] - busy[0]) / runs, rows.cpu_seconds.sum()
    print(f"{runs} runs of {solving / runs:.2f} s on {cores} cores in {wall:.1f} s")
    print(f"in solvers: {solving / (wall * cores):.1%} of the whole command")
    print(f"in solvers: {solving / ((last - first + RUN_SECONDS) * cores):.1%} while runs go on")
    print(f"start and end: {wall - (last - first + RUN_SECONDS):.1f} s")
    print(f"driver: {1e3 * each:.1f} CPU ms a run, enough for {RUN_SECONDS / each:.0f} cores")


def _cpu_seconds(seconds: float) -> float:
    """The CPU seconds that `sisr` spends on the day, with this budget for a decision."""
    return simulate(load_case(CASE), Setup.parse("sisr", {"seconds": seconds}), 1).cpu_seconds


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1120)

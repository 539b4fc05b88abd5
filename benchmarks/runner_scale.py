"""The driver's time and memory on a grid of trivial runs, and the time to find that none is left.

Usage: python benchmarks/runner_scale.py [RUNS ...]     By default 15000 and 150000.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = 100

# The driver reports on itself, so that its children do not count.
DRIVER = """
import resource, sys, time
from dvrp.runner.run import run_experiment
state = run_experiment(sys.argv[1], sys.argv[2])
assert state.failed == state.left == 0
print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def drive(folder: Path, runs: int) -> tuple[float, float, float]:
    """Run a grid, and return the wall seconds and the driver's CPU seconds and peak megabytes."""
    cases = [f"random-3-gen0-s{k}" for k in range(CASES)]
    text = f"cases = {cases}\nseeds = {runs // CASES}\nmlflow = 'summary'\n[solvers.greedy]\n"
    (folder / "grid.toml").write_text(text)
    command = [sys.executable, "-c", DRIVER, folder / "grid.toml", folder / str(runs)]
    started = time.perf_counter()
    cpu, megabytes = map(float, subprocess.check_output(command, text=True).split())
    return time.perf_counter() - started, cpu, megabytes


def main(sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as name:
        start_wall, start_cpu, _ = drive(Path(name), CASES)
        print(f"{CASES} runs, which is all start-up: {start_wall:.1f} s")
        for runs in sizes:
            wall, cpu, megabytes = drive(Path(name), runs)
            resume = drive(Path(name), runs)[0]
            each = (cpu - start_cpu) / (runs - CASES)
            print(
                f"{runs:,} runs: {wall:.1f} s, {1e3 * (wall - start_wall) / (runs - CASES):.2f} ms "
                f"a run; driver {megabytes:.0f} MB, {1e3 * each:.3f} CPU ms a run; "
                f"resuming {resume:.1f} s"
            )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [15_000, 150_000])

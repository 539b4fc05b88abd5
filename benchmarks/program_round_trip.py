"""The wall-clock time of a decision by a program, from the snapshot to the plan.

The program is the C++ example without its search, so the figure includes its reading of the message
and one cheapest insertion. The first decision, which starts the program, is left out.

Usage: python benchmarks/program_round_trip.py [CASE ...]
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import dvrp
from dvrp.simulation.planner import Planner
from dvrp.simulation.setup import Setup
from dvrp.simulation.simulate import arrivals_under, day_of
from dvrp.simulation.warmup import warm_up

SOURCE = Path(__file__).resolve().parent.parent / "examples" / "rebuild.cpp"
DAYS = 3


def round_trips(case: dvrp.Instance, program: Path) -> list[float]:
    """Play the case with the program, and return the seconds of each decision but the first."""
    setup = Setup.parse("program", {"command": [program], "iterations": 0}).resolve(case)
    warm_up(setup)
    day, seconds = day_of(case, setup), []
    with Planner(setup, seed=1) as planner:
        for arrival in arrivals_under(case, setup.protocol):
            day.advance(arrival.time)
            snapshot, plan = day.observe(arrival.requests), None
            if day.needs_plan:
                started = time.perf_counter()
                plan, _ = planner.think(day, snapshot)
                seconds.append(time.perf_counter() - started)
            day.apply(plan)
    return seconds[1:]


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "rebuild")
        subprocess.run(["c++", "-O2", "-std=c++17", "-o", program, SOURCE], check=True)
        for case in map(dvrp.load, names):
            lengths = np.linalg.norm(case.xy[:, None] - case.xy, axis=2)
            by_road = replace(case, distance=lengths)
            for travel, each in (("straight lines", case), ("a matrix", by_road)):
                times = 1000 * np.concatenate([round_trips(each, program) for _ in range(DAYS)])
                print(
                    f"{case.name}, {travel}: mean {times.mean():.3f} ms, median "
                    f"{np.median(times):.3f} ms, over {len(times):,} decisions"
                )


if __name__ == "__main__":
    main(sys.argv[1:] or ["R101-90", "R1_10_1-gen50-s1"])

"""What the simulator costs: days under `greedy`, which hardly thinks, and an iteration of `sisr`.

It uses only API that every version has, so PYTHONPATH can point it at any of them.

Usage: python benchmarks/engine.py [CUSTOMERS]
"""

import statistics
import sys
import time

import dvrp

ITERATIONS = 100_000


def greedy_day(name: str, repeats: int) -> None:
    case, seconds = dvrp.load(name), []
    for _ in range(repeats):
        started = time.process_time()
        day = dvrp.simulate(case, "greedy")
        seconds.append(time.process_time() - started)
    print(
        f"greedy, {name}: {1e3 * statistics.median(seconds):,.1f} ms a day with its check, "
        f"{1e3 * day.cpu_seconds:,.1f} of them in the solver; distance {day.distance:.2f}"
    )


def sisr_iteration(name: str, repeats: int) -> None:
    case = dvrp.load(name)
    days = [dvrp.simulate(case, "sisr", iterations=ITERATIONS, opening=1) for _ in range(repeats)]
    each = 1e6 * statistics.median(day.cpu_seconds for day in days) / ITERATIONS
    print(f"sisr, {case.customers} customers: {each:.2f} microseconds an iteration")


def main(customers: int) -> None:
    dvrp.simulate("R101-90", "greedy")
    greedy_day("R101-90", repeats=41)
    for name in ("R101", "R1_4_1", "R1_10_1"):
        sisr_iteration(name, repeats=3)
    greedy_day(f"random-{customers}-gen50-s1", repeats=1)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)

"""Racing and TPE against random search, on a noisy target whose optimum is known.

Usage: python benchmarks/tuning_methods.py [BUDGET [REPEATS]]
"""

import math
import sys
from statistics import fmean, median

import numpy as np

from dvrp.analysis.statistics.wilcoxon import signed_rank_test
from dvrp.tuning.evaluations import Evaluations, Pair, RunResult
from dvrp.tuning.race import Racing
from dvrp.tuning.space import Parameter, Space
from dvrp.tuning.tpe import Tpe, pairs_for

SPACE = Space(
    (
        Parameter("real", 0.0, 1.0),
        Parameter("count", 1, 50, integer=True),
        Parameter("rate", 1e-4, 1.0, log=True),
        Parameter("kind", choices=("a", "b", "c")),
        Parameter("extra", 0.0, 1.0, when=("kind", ("b",))),
        Parameter("inert", 0.0, 1.0),
    )
)
DEFAULTS = {"real": 0.3, "count": 25, "rate": 0.1, "kind": "a", "inert": 0.5}
CASE_SIZES = np.geomspace(250, 10_000, 12)
NOISE = 0.02
PARALLEL = 4
RANDOM_PAIRS = (1, 2, 5, 10)


def regret(point):
    """The true cost above the optimum's, in percent."""
    return (
        30 * (point["real"] - 0.7) ** 2
        + 30 * ((point["count"] - 12) / 49) ** 2
        + 30 * (math.log10(point["rate"] / 0.003) / 4) ** 2
        + (15 * (point["extra"] - 0.2) ** 2 if point["kind"] == "b" else 3)
    )


class Target:
    """Stands in for a solver's runs: cases that differ fortyfold in size, and noise in each run."""

    def __init__(self, seed, noise=NOISE):
        self.seed, self.noise, self.started = seed, noise, []

    def start(self, trial, pair):
        self.started.append((trial.number, pair))

    def result(self, trial, pair):
        rng = np.random.default_rng([self.seed, trial.number, int(pair.case), pair.seed])
        factor = (1 + regret(trial.point) / 100) * rng.lognormal(0, self.noise)
        return RunResult(cost=CASE_SIZES[int(pair.case)] * factor, cpu_seconds=1.0)


def pair_number(number):
    seed, case = divmod(number, len(CASE_SIZES))
    return Pair(str(case), seed)


def race(evaluations, seed, space=SPACE):
    Racing(evaluations, space, seed, lambda _: PARALLEL).search()


def tpe(evaluations, seed, space=SPACE):
    Tpe(evaluations, space, seed, lambda _: PARALLEL, pairs_for(evaluations.budget)).search()


def random_search(pairs):
    """A search that draws candidates at random, and gives each so many runs."""

    def search(evaluations, seed):
        rng = np.random.default_rng(seed)
        while evaluations.left >= pairs:
            trial = evaluations.enter(SPACE.draw(rng))
            for pair in range(pairs):
                evaluations.read(trial, pair)
            trial.state = "complete"

    return search


def regrets(search, budget, repeats):
    """The regret of the winner of each repeat."""
    found = []
    for seed in range(repeats):
        evaluations = Evaluations(Target(seed), pair_number, budget, DEFAULTS)
        search(evaluations, seed)
        found.append(regret(evaluations.close().point))
    return found


def main(budget=1000, repeats=20):
    methods = {f"random, {n} a candidate": random_search(n) for n in RANDOM_PAIRS}
    results = {name: regrets(search, budget, repeats) for name, search in methods.items()}
    rival = min(results.values(), key=fmean)
    results |= {"race": regrets(race, budget, repeats), "tpe": regrets(tpe, budget, repeats)}
    print(f"{budget} runs, {repeats} repeats; the defaults' regret is {regret(DEFAULTS):.2f} %")
    print(f"{'regret in %':24}  mean  median  against the best random search")
    for name, found in results.items():
        test = signed_rank_test(found, rival)
        versus = f"{test.wins} wins, {test.losses} losses, p = {test.p:.2g}"
        print(f"{name:24} {fmean(found):5.2f} {median(found):7.2f}  {versus}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

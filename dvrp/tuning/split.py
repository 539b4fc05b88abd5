"""Which cases a study trains on, which it is tested on, and in what order it meets them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from dvrp.errors import SettingError
from dvrp.model.instance import Origin
from dvrp.store.schema import MAX_TEST_SEEDS
from dvrp.tuning.evaluations import Pair

ENOUGH = 6
"""The fewest differences on which a two-sided Wilcoxon test can give p < 0.05."""


@dataclass(frozen=True)
class Split:
    """The cases to train on, and those that are held out for the test.

    No base instance is on both sides. Any stretch of `train` is a fair mix of the cases.
    """

    train: tuple[str, ...]
    test: tuple[str, ...]
    test_seeds: int

    def training_pair(self, number: int) -> Pair:
        """The case and seed of this number: all cases come with one seed, then with the next."""
        lap, place = divmod(number, len(self.train))
        return Pair(self.train[place], MAX_TEST_SEEDS + 1 + lap)

    @property
    def test_pairs(self) -> list[Pair]:
        return [Pair(case, seed) for case in self.test for seed in range(1, self.test_seeds + 1)]


def split_cases(
    origins: Mapping[str, Origin],
    named: list[str],
    share: float,
    test_seeds: int | None,
    budget: int,
    seed: int,
) -> Split:
    """Hold out the bases of the `named` cases, or else that share of all the bases.

    The test gets about a fifth of the budget. If that is too little for all the cases that
    were held out by share, it takes a fair mix of them.
    """
    rng = np.random.default_rng(seed)
    bases = _mixed_bases(origins, rng)
    if named:
        held = {origins[case].base for case in named}
    else:
        held = set(list(bases)[: max(1, min(round(share * len(bases)), len(bases) - 1))])
    train = _in_turn(cases for base, cases in bases.items() if base not in held)
    if named and not train:
        cause = "no case is left to train on: each shares its base instance with a test case"
        raise SettingError(cause, "test_cases")
    if not train:
        cause = f"all the cases come from one base instance, {held.pop()}, and a study needs two:"
        raise SettingError(f"{cause} one to train on and one to test on", "cases")
    pairs = max(budget // 10, min(ENOUGH, budget // 5))
    test = named or _in_turn(cases for base, cases in bases.items() if base in held)
    if not named:
        test = test[: max(1, pairs // (test_seeds or 1))]
    seeds = max(pairs // len(test), math.ceil(min(ENOUGH, pairs) / len(test)))
    return Split(tuple(train), tuple(test), test_seeds or min(seeds, MAX_TEST_SEEDS))


def _mixed_bases(origins: Mapping[str, Origin], rng: np.random.Generator) -> dict[str, list[str]]:
    """Each base's cases, shuffled. Each group's bases are spread evenly through the result."""
    groups = defaultdict[tuple[str, str], list[str]](list)
    cases = defaultdict[str, list[str]](list)
    for case, origin in sorted(origins.items()):
        if origin.base not in cases:
            groups[origin.suite, origin.group].append(origin.base)
        cases[origin.base].append(case)
    places: dict[str, float] = {}
    for members in groups.values():
        rng.shuffle(members)
        offset = rng.random()
        places |= {base: (k + offset) / len(members) for k, base in enumerate(members)}
    for members in cases.values():
        rng.shuffle(members)
    return {base: cases[base] for base in sorted(places, key=lambda base: places[base])}


def _in_turn(lists: Iterable[list[str]]) -> list[str]:
    return [item for turn in zip_longest(*lists) for item in turn if item is not None]

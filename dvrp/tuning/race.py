"""Elitist iterated racing, after irace (López-Ibáñez and others 2016)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, count

import numpy as np

from dvrp.tuning.elimination import beaten
from dvrp.tuning.evaluations import Evaluations, Trial
from dvrp.tuning.sampling import CandidateSampler
from dvrp.tuning.space import Space

FIRST_TEST = 5
"""The pairs that candidates meet before any is dropped."""
PATIENCE = 3
"""A race ends after so many tests in a row that could have dropped anyone, and did not."""


@dataclass
class Race:
    """The record of one race. `left` gives the pairs that a trial had met when it went out."""

    number: int
    entrants: list[Trial]
    steps: int = 0
    left: dict[Trial, int] = field(default_factory=dict)
    elites: list[Trial] = field(default_factory=list)

    @property
    def alive(self) -> list[Trial]:
        return [trial for trial in self.entrants if trial not in self.left]


def survivor_count(parameters: int) -> int:
    """The most elites that a race keeps. The budget is divided between as many races."""
    return math.floor(2 + math.log2(parameters))


def entrant_count(budget: int, race: int, elites: int = 0, known: int = 0) -> int:
    """How many candidates a race can afford with this budget.

    All must be able to meet the `known` pairs, which are free for elites, and one more.
    """
    return (budget + elites * known) // max(FIRST_TEST + min(5, race), known + 1)


class Racing:
    """The search by races: candidates meet pair after pair, and the beaten ones drop out.

    Some runs are queued beyond those that the next test needs, to keep cores busy. `parallel` says
    how many, given the runs spent.
    """

    def __init__(
        self, evaluations: Evaluations, space: Space, seed: int, parallel: Callable[[int], int]
    ) -> None:
        self.evaluations, self.parallel = evaluations, parallel
        self.rng = np.random.default_rng(seed)
        self.sampler = CandidateSampler(evaluations, space, self.rng)
        self.survivors = survivor_count(len(space.parameters))
        self.races: list[Race] = []

    def search(self) -> None:
        """Run races until the budget is spent.

        Budget that a race leaves goes to the later ones, and then to extra races. Called again with
        more budget, it goes on from the elites.
        """
        evaluations = self.evaluations
        done, elites = (self.races[-1].number, self.races[-1].elites) if self.races else (0, [])
        roomy = entrant_count(evaluations.left, done + 1) // (2 * self.survivors)
        planned = done + max(1, min(self.survivors, roomy))
        for number in count(done + 1):
            budget = evaluations.left // max(1, planned - number + 1)
            entrants = self._entrants(elites, budget, number, planned)
            if len(entrants) > len(elites):
                self.races.append(Race(number, entrants))
                elites = self._run(self.races[-1], elites, reserve=evaluations.left - budget)
            elif number >= planned:
                break
        for elite in elites:
            elite.state = "complete"

    def _entrants(self, elites: list[Trial], budget: int, number: int, planned: int) -> list[Trial]:
        default = self.evaluations.default
        if not elites:
            return [default, *self.sampler.initial(max(2, entrant_count(budget, number)) - 1)]
        # One run is kept back for the defaults, on the race's first new pair.
        wanted = entrant_count(budget - 1, number, len(elites), len(default.scores)) - len(elites)
        if wanted < 1:
            return elites
        return elites + self.sampler.children(elites, wanted, (number - 1) / max(planned, number))

    def _run(self, race: Race, elites: list[Trial], reserve: int) -> list[Trial]:
        """Run one race, and give its elites.

        It takes one new pair, then those that the elites have met, shuffled, then more new ones.
        """
        evaluations, known = self.evaluations, len(self.evaluations.default.scores)
        order = [known, *self.rng.permutation(known).tolist()]
        order += range(known + 1, known + 1 + evaluations.left)
        places = min(self.survivors, max(1, len(race.entrants) // 2))
        quiet = 0
        for pair in order:
            if evaluations.price(race.alive, pair) > evaluations.left - reserve:
                break
            self._queue(race, order, reserve)
            for trial in race.alive:
                evaluations.read(trial, pair)
            race.steps += 1
            caught_up = race.steps > known
            dropped = self._test(race, order[: race.steps], spared=[] if caught_up else elites)
            if caught_up and race.steps >= FIRST_TEST:
                quiet = 0 if dropped else quiet + 1
                if len(race.alive) <= places or quiet >= PATIENCE:
                    break
        for trial in race.alive:
            evaluations.check_cpu(trial)
        ranked = sorted((t for t in race.alive if t.state != "failed"), key=lambda t: t.score)
        for trial in ranked[places:]:
            trial.state, trial.note = "dropped", f"not among the elites of race {race.number}"
        race.elites = ranked[:places] or [evaluations.default]
        evaluations.notify(
            f"Race {race.number}: {len(race.entrants)} candidates, {len(ranked)} left after "
            f"{race.steps} pairs. {race.elites[0].name} leads, at {race.elites[0].score:+.2f}."
        )
        return race.elites

    def _queue(self, race: Race, order: list[int], reserve: int) -> None:
        """Queue this step, and a few runs of the next. The leaders go first: they will stay."""
        evaluations, leaders = self.evaluations, sorted(race.alive, key=lambda trial: trial.score)
        for trial in leaders:
            evaluations.order(trial, order[race.steps])
        parallel = self.parallel(evaluations.spent)
        coming = order[race.steps + 1 : race.steps + 1 + parallel]
        runs = chain.from_iterable(((t, pair) for t in leaders) for pair in coming)
        unread = [(trial, pair) for trial, pair in runs if pair not in trial.scores]
        for trial, pair in unread[:parallel]:
            if evaluations.price([trial], pair) > evaluations.left - reserve:
                break
            evaluations.order(trial, pair)

    def _test(self, race: Race, pairs: list[int], spared: list[Trial]) -> bool:
        """Put out those that failed or are beaten, and say whether there were any."""
        before, testing = len(race.left), len(pairs) >= FIRST_TEST
        for trial in race.alive:
            if testing:
                self.evaluations.check_cpu(trial)
            if trial.state == "failed":
                race.left[trial] = race.steps
        if testing and len(alive := race.alive) > 1:
            scores = np.array([[trial.scores[pair] for trial in alive] for pair in pairs])
            for trial, out in zip(alive, beaten(scores), strict=True):
                if out and trial not in spared:
                    trial.state, trial.note = "dropped", f"eliminated in race {race.number}"
                    race.left[trial] = race.steps
        return len(race.left) > before

"""Optuna's tree-structured Parzen estimator, with Wilcoxon pruning across the pairs."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import optuna

from dvrp.tuning.evaluations import Evaluations, Trial
from dvrp.tuning.space import Parameter, Point, Space

FIRST_TEST = 4
"""The fewest pairs on which a one-sided Wilcoxon test can reach `PRUNING_LEVEL`."""
PRUNING_LEVEL = 0.1


def pairs_for(budget: int) -> int:
    """How many (case, seed) pairs a trial meets by default.

    More budget buys both more trials and more pairs for each: 14 at 400 runs, 44 at 4,000.
    """
    return max(1, round(0.7 * math.sqrt(budget)))


@dataclass
class _Running:
    trial: Trial
    handle: optuna.Trial
    queued: int = 0


class Tpe:
    """The search in which Optuna's estimator proposes each candidate from the scores so far.

    A trial meets the first `pairs` pairs, a few at a time, unless it is pruned on the way. Trials
    take turns, and enough of them run at once to have some runs queued behind those that are being
    waited for. `parallel` says how many, given the runs spent.
    """

    def __init__(
        self,
        evaluations: Evaluations,
        space: Space,
        seed: int,
        parallel: Callable[[int], int],
        pairs: int,
    ) -> None:
        self.evaluations, self.space, self.parallel, self.pairs = (
            evaluations,
            space,
            parallel,
            pairs,
        )
        self.rng = np.random.default_rng(seed)
        self.best = evaluations.default
        self.running: deque[_Running] = deque()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        # With the few trials that a study can afford, the joint model sticks to an early choice.
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            pruner = optuna.pruners.WilcoxonPruner(p_threshold=PRUNING_LEVEL)
        self.study = optuna.create_study(sampler=sampler, pruner=pruner)

    def search(self) -> None:
        """Run trials until the budget is spent. Called again with more budget, it goes on."""
        if self.evaluations.default.scores:
            self._fill()
        else:
            self._begin()
        while self.running:
            self._judge(self.running.popleft())
            self._fill()

    def _begin(self) -> None:
        default = self.evaluations.default
        for pair in range(self.pairs):
            self.evaluations.order(default, pair)
        self._fill()
        for pair in range(self.pairs):
            self.evaluations.read(default, pair)
        params, distributions = self.space.for_optuna(default.point)
        self.study.add_trial(
            optuna.create_trial(
                params=params,
                distributions=distributions,
                value=0.0,
                intermediate_values=dict(default.scores),
            )
        )

    def _fill(self) -> None:
        """Start new trials until enough runs are queued.

        A trial starts only if the budget can see it and the running ones to the end.
        """
        while self._queued_behind() < self.parallel(self.evaluations.spent):
            owed = sum(self.pairs - each.queued for each in self.running)
            if self.evaluations.left - owed < self.pairs or not (new := self._propose()):
                return
            self._queue(new, FIRST_TEST)

    def _queued_behind(self) -> int:
        return sum(each.queued - len(each.trial.scores) for each in list(self.running)[1:])

    def _propose(self) -> _Running | None:
        """Start a trial at the sampler's choice, or at a random point if that has been tried."""
        handle = self.study.ask()
        suggested = self._suggest(handle)
        repeats = self.evaluations.knows(suggested)
        point = self.evaluations.draw_new(self.space, self.rng) if repeats else suggested
        trial = None if point is None else self.evaluations.enter(point)
        if trial is None or trial.point != suggested:
            self.study.tell(handle, state=optuna.trial.TrialState.FAIL)
            if trial is None:
                return None
            params, distributions = self.space.for_optuna(trial.point)
            self.study.enqueue_trial(params)
            handle = self.study.ask(distributions)
        return _Running(trial, handle)

    def _suggest(self, handle: optuna.Trial) -> Point:
        def choose(p: Parameter) -> Any:
            if isinstance(kind := p.distribution(), optuna.distributions.CategoricalDistribution):
                return p.choices[
                    kind.choices.index(handle.suggest_categorical(p.name, kind.choices))
                ]
            if p.integer:
                return handle.suggest_int(p.name, int(p.low), int(p.high), log=p.log)
            return p.tidy(handle.suggest_float(p.name, p.low, p.high, log=p.log))

        return self.space.point(choose)

    def _queue(self, running: _Running, more: int) -> None:
        until = min(running.queued + more, self.pairs)
        for pair in range(running.queued, until):
            self.evaluations.order(running.trial, pair)
        running.queued = until
        self.running.append(running)

    def _judge(self, running: _Running) -> None:
        trial, handle = running.trial, running.handle
        for pair in range(len(trial.scores), running.queued):
            self.evaluations.read(trial, pair)
            handle.report(trial.scores[pair], pair)
        self.evaluations.check_cpu(trial)
        behind = fmean(score - self.best.scores[pair] for pair, score in trial.scores.items())
        if trial.state == "failed":
            self.study.tell(handle, math.inf)
        elif running.queued == self.pairs:
            trial.state = "complete"
            if trial.score < self.best.score:
                self.best = trial
                self.evaluations.notify(f"{trial.name} leads, at {trial.score:+.2f}.")
            self.study.tell(handle, trial.score)
        elif behind > 0 and handle.should_prune():
            # Told as pruned, it would be ranked by its last pair alone. This uses all that it met.
            trial.state, trial.note = "dropped", f"pruned against {self.best.name}"
            self.study.tell(handle, self.best.score + behind)
        else:
            self._queue(running, max(2, running.queued // 3))

"""PyVRP's iterated local search (Wouda, Lan and Kool 2024) as a peer, warm-started."""

import math
import warnings
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pyvrp
from pydantic import Field
from pyvrp import search
from pyvrp.exceptions import PenaltyBoundWarning

from dvrp.model.budget import Budget
from dvrp.model.settings import Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.peers.decision import PeerSettings, Rounds, decide
from dvrp.solvers.peers.model import Model, Precision, Solution
from dvrp.solvers.pyvrp.problem import Translation

_PRECISION = Precision(unit=1e5, largest=1e15)
_SHORT_SECONDS, _SHORT_RUN = 0.16, 400
"""Up to so many seconds or iterations, a run is short."""


class PyvrpSettings(PeerSettings):
    """The settings of `pyvrp`.

    The defaults suit the hundreds of iterations of a decision, where PyVRP's own suit long runs.
    """

    history: Annotated[int, Field(ge=1), Tunable(1, 300, log=True)] = 12
    """The length of the late-acceptance history."""
    neighbours: Annotated[int, Field(ge=1), Tunable(8, 50)] = 12
    """The size of each request's granular neighbourhood."""
    perturbations: Annotated[int, Field(ge=1), Tunable(3, 40)] = 15
    """The most requests that one perturbation moves."""
    penalty: Annotated[float, Field(ge=0.1, le=1e5), Tunable(1, 1000, log=True)] = 100.0
    """The first penalty for a mean demand too much, or a mean leg's time too late, in legs."""
    penalty_period: Annotated[int, Field(ge=1), Tunable(5, 500, log=True)] = 20
    """The iterations between updates of the penalties."""

    def for_run(self, budget: Budget) -> Self:
        """These settings, grown towards PyVRP's own if the budget allows a long run."""
        length = (budget.seconds or 0.0) / _SHORT_SECONDS + (budget.iterations or 0) / _SHORT_RUN
        growth = math.sqrt(max(length, 1.0))
        grown = {
            "history": self.history * growth,
            "penalty_period": self.penalty_period * growth,
            "neighbours": self.neighbours * math.sqrt(growth),
        }
        return self.model_copy(update={name: round(value) for name, value in grown.items()})


class _BestSolutions(pyvrp.IteratedLocalSearchCallbacks):
    """Keeps each solution that was the best so far."""

    def __init__(self) -> None:
        self.solutions: list[pyvrp.Solution] = []

    def on_best(self, best: pyvrp.Solution) -> None:
        self.solutions.append(best)


class Pyvrp:
    """Admits new requests as `sisr` does, then lets PyVRP improve the plan."""

    Settings = PyvrpSettings
    defaults: ClassVar[dict[str, Any]] = {
        "slices": {"waiting": "late", "effort": 4.0, "neighbours": 20, "penalty": 25.0}
    }
    supports = frozenset({"pairs", "shifts", "setup"})
    compiled = True

    def __init__(self, settings: PyvrpSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        improve = partial(
            _improve, self.settings.for_run(budget) if snapshot.needs else self.settings
        )
        return decide(snapshot, budget, rng, self.settings, _PRECISION, improve, reloads=True)


def _improve(
    settings: PyvrpSettings, model: Model, rounds: Rounds, rng: np.random.Generator
) -> Solution:
    """Run PyVRP until the rounds are spent. Returns its best legal solution, or else the start."""
    problem = Translation(model)
    bests = _BestSolutions()
    ils = _search(settings, problem, int(rng.integers(2**31)), bests)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        ils.run(lambda best_cost: not rounds.take(), collect_stats=False)
    best_first = map(problem.solution, reversed(bests.solutions))
    return next(filter(model.is_legal, best_first), model.start)


def _search(
    settings: PyvrpSettings, problem: Translation, seed: int, bests: _BestSolutions
) -> pyvrp.IteratedLocalSearch:
    data, start = problem.data, problem.start()
    local = search.LocalSearch(
        data,
        pyvrp.RandomNumberGenerator(seed=seed),
        search.compute_neighbours(
            data, search.NeighbourhoodParams(num_neighbours=settings.neighbours)
        ),
        search.PerturbationManager(search.PerturbationParams(1, settings.perturbations)),
    )
    for operator in search.OPERATORS:
        if operator.supports(data):
            local.add_operator(operator(data))
    penalties = pyvrp.PenaltyManager(
        ([settings.penalty] * data.num_load_dimensions, settings.penalty, settings.penalty),
        pyvrp.PenaltyParams(solutions_between_updates=settings.penalty_period),
    )
    params = pyvrp.IteratedLocalSearchParams(history_length=settings.history, callbacks=bests)
    return pyvrp.IteratedLocalSearch(data, penalties, local, start, params)

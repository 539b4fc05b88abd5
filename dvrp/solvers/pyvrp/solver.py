"""PyVRP's iterated local search (Wouda, Lan and Kool 2024) as a peer, warm-started."""

import warnings
from typing import Annotated, Any, ClassVar

import numpy as np
import pyvrp
from pydantic import Field
from pyvrp import search
from pyvrp.exceptions import PenaltyBoundWarning

from dvrp.kernels.routes import plan_of, routes_of
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.pyvrp.model import Model


class PyvrpSettings(Settings):
    """PyVRP's own defaults suit long runs. These suit the hundreds of iterations of a decision."""

    effort: Annotated[float, Field(ge=0)] = 1.5
    """Without a budget, the iterations of a decision for each open request."""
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


class Pyvrp:
    """Admits new requests as `sisr` does, then lets PyVRP improve the plan."""

    Settings = PyvrpSettings
    defaults: ClassVar[dict[str, Any]] = {
        "slices": {"waiting": "late", "effort": 4.0, "neighbours": 20, "penalty": 25.0}
    }
    compiled = True

    def __init__(self, settings: PyvrpSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        routes = routes_of(snapshot)
        requests = admit(snapshot, routes, budget, new_stream(rng)).tolist()
        plan = plan_of(routes)
        if len(requests) < 2:
            return plan
        model = Model(snapshot, plan, requests)
        rounds = budget.rounds(round(self.settings.effort * len(requests)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PenaltyBoundWarning)
            result = self._search(model, int(rng.integers(2**31))).run(
                lambda best_cost: next(rounds, None) is None, collect_stats=False
            )
        found = model.routes(result.best)
        changed = (v for v, route in enumerate(found) if route != plan.routes[v])
        return Plan(found) if all(snapshot.fits(v, found[v]) for v in changed) else plan

    def _search(self, model: Model, seed: int) -> pyvrp.IteratedLocalSearch:
        settings, data = self.settings, model.data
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
            ([settings.penalty], settings.penalty, settings.penalty),
            pyvrp.PenaltyParams(solutions_between_updates=settings.penalty_period),
        )
        params = pyvrp.IteratedLocalSearchParams(history_length=settings.history)
        return pyvrp.IteratedLocalSearch(data, penalties, local, model.start, params)

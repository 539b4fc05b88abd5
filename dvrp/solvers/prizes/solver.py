"""Decides one wave for `lookahead`: which requests leave now, and on which routes."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.limit import limit_of
from dvrp.kernels.stream import new_stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.conditions import UNDER_WAVES
from dvrp.solvers.prizes.features import Prospects
from dvrp.solvers.prizes.routing import Router, Wave, left_out, plan_for
from dvrp.solvers.prizes.weights import read_weights

FOR_WAVES: dict[str, Any] = {"effort": 300.0, "hot": 0.6}
"""The defaults of `lookahead` that differ under waves."""

_FORECAST_SHARE = 0.2
"""Of a budget in seconds, drawing futures may take this much."""
_FIRST_SHARE = 0.05
"""Of the search, this much goes to a first plan with rough prizes."""
_SEARCH_SHARE = 0.99
"""The search leaves a little of the time for handing the plan over."""


class PrizeSettings(Settings):
    """The settings that `lookahead` uses under waves alone."""

    weights: Annotated[str | None, UNDER_WAVES] = None
    """Under waves, a file from `dvrp train`. Without one, the weights that ship."""
    prize_factor: Annotated[float, Field(gt=0, le=1000), UNDER_WAVES] = 1.0
    """Under waves, multiplies every prize. Above 1, fewer requests are held back."""


class PrizeCollector:
    """Gives each request that may wait a prize, and sends the routes that are worth driving now.

    A short search with rough prizes shows which requests would be held back. With that, the
    weights give the prizes for the main search. `settings` are all of `lookahead`'s: the search
    reads its effort and its temperatures.
    """

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self.weights = read_weights(settings.weights)

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        settings, problem, wave = self.settings, snapshot.problem, Wave.of(snapshot)
        requests, own = np.array(snapshot.open, np.int64), settings.effort * budget.multiple
        optional = np.array(sorted({*snapshot.new} - {*snapshot.must}), np.int64)
        parameters = StepParameters(settings.mean_removed, trade_rate=settings.trade_rate)
        cooling = Cooling(settings.hot, settings.cold)
        router = Router(wave, new_stream(rng), parameters, cooling, len(snapshot.routes))
        prizes, routes = np.full(len(problem.due), np.inf), [*map(list, snapshot.routes)]

        deadline = budget.started + _FORECAST_SHARE * (budget.seconds or np.inf)
        if prospects := Prospects.draw(snapshot, wave, optional, rng, deadline):
            prizes[optional] = prospects.estimate
            limit = limit_of(budget, own * len(requests), _FIRST_SHARE)
            routes = router.route(problem, requests, prizes[requests], limit, routes)
            features = prospects.features(left_out(requests, wave.to_send(snapshot, routes)))
            prizes[optional] = settings.prize_factor * self.weights.prizes(features)
        share = _SEARCH_SHARE if budget.seconds else 1.0 - _FIRST_SHARE * bool(prospects)
        limit, windows = limit_of(budget, own * len(requests), share), snapshot.dispatch_windows
        routes = router.route(problem, requests, prizes[requests], limit, routes, windows)
        sent = wave.to_send(snapshot, routes)
        snapshot.log(held=len(left_out(requests, sent)))
        return plan_for(snapshot, sent)

"""Iterative conditional dispatch (Lan et al. 2024), with SISR as its router."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dvrp.kernels.limit import Limit, cpu_clock, limit_of
from dvrp.kernels.routes import plan_of, routes_of
from dvrp.kernels.rules import last_departures
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import new_stream
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.conditions import UNBUDGETED, UNDER_WAVES, Only
from dvrp.solvers.prizes.routing import Router, Wave, is_on_time, plan_for

Marks = NDArray[np.bool_]

_FEWEST_ITERATIONS = 20
"""A budget that leaves a scenario fewer gets fewer scenarios."""
_WAVES_OR_UNBUDGETED = Only(
    f"under waves, or {UNBUDGETED.words}",
    lambda run: run.protocol == "waves" or not run.budgeted,
)


class IcdSettings(Settings):
    rounds: Annotated[int, Field(ge=1, le=100), Tunable(1, 5), UNDER_WAVES] = 3
    """How often scenarios are solved and their votes counted."""
    scenarios: Annotated[int, Field(ge=1, le=10_000), Tunable(5, 50, log=True), UNDER_WAVES] = 30
    """The scenarios of a round."""
    horizon: Annotated[int, Field(ge=1, le=100), Tunable(1, 3), UNDER_WAVES] = 1
    """The waves to come whose requests a scenario holds."""
    dispatch_threshold: Annotated[float, Field(gt=0, le=1), Tunable(0.3, 0.8), UNDER_WAVES] = 0.5
    """A request goes if at least this share of the scenarios sends it."""
    postpone_threshold: Annotated[float, Field(gt=0, le=1), Tunable(0.6, 1), UNDER_WAVES] = 0.8
    """Any other waits if at least this share holds it back, or if no round decides."""
    routing_share: Annotated[float, Field(gt=0, lt=1), _WAVES_OR_UNBUDGETED] = 0.15
    """The share of the budget that is kept for routing the requests that go."""
    effort: Annotated[float, Field(ge=0), UNBUDGETED] = 2000.0
    """Without a budget, the iterations of a wave for each open request."""


class Icd:
    """Decides which requests leave with a wave, by the votes of plans for drawn scenarios.

    Each round settles the requests on which enough scenarios agree. Where no request can wait, as
    under the other protocols, it only routes.
    """

    Settings = IcdSettings
    compiled = True

    def __init__(self, settings: IcdSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        settings, problem, stream = self.settings, snapshot.problem, new_stream(rng)
        own = settings.effort * len(snapshot.open) * budget.multiple
        if snapshot.protocol != "waves" or len(snapshot.must) == len(snapshot.new):
            routes = routes_of(snapshot)
            requests = admit(snapshot, routes, budget, stream)
            limit = limit_of(budget, settings.routing_share * own)
            anneal_routes(problem, routes, requests, limit, stream)
            return plan_of(routes)

        router, requests = Router(Wave.of(snapshot), stream), np.array(snapshot.open, np.int64)
        goes = ~np.isin(requests, snapshot.new) | np.isin(requests, snapshot.must)
        waits = np.zeros_like(goes)
        voting = limit_of(budget, own, 1 - settings.routing_share)
        for number in range(settings.rounds):
            if (goes | waits).all():
                break
            votes = [
                self._vote(snapshot, router, requests, goes, waits, limit, rng)
                for limit in self._limits(voting, number)
            ]
            if votes:
                sent = np.mean(votes, axis=0)
                goes |= ~waits & (sent >= settings.dispatch_threshold - 1e-9)
                waits |= ~goes & (1 - sent >= settings.postpone_threshold - 1e-9)
        snapshot.log(held=int((~goes).sum()), undecided=int((~goes & ~waits).sum()))
        limit = limit_of(budget, own, 1.0 if budget.seconds else settings.routing_share)
        router, prizes = replace(router, fleet=len(snapshot.routes)), np.full(goes.sum(), np.inf)
        plan = router.route(problem, requests[goes], prizes, limit, snapshot.routes)
        return plan_for(snapshot, plan)

    def _limits(self, voting: Limit, number: int) -> Iterator[Limit]:
        """Yield a limit for each scenario of round `number`, as far as the budget reaches."""
        rounds, scenarios = self.settings.rounds, self.settings.scenarios
        if not voting.seconds:
            iterations = voting.iterations // rounds
            count = max(min(scenarios, iterations // _FEWEST_ITERATIONS), 1)
            yield from [Limit(iterations // count, 0.0, 0.0)] * count
            return
        end = voting.started + voting.seconds * (number + 1) / rounds
        for left in range(scenarios, 0, -1):
            if (now := cpu_clock()) < end:
                yield Limit(voting.iterations, now, (end - now) / left)

    def _vote(
        self,
        snapshot: Snapshot,
        router: Router,
        requests: Ints,
        goes: Marks,
        waits: Marks,
        limit: Limit,
        rng: np.random.Generator,
    ) -> Marks:
        """Which of the requests leave now in the plan for one scenario."""
        wave, count, future = router.wave, len(requests), snapshot.forecast.draw(rng)
        assert wave.following is not None
        reach = wave.now + (self.settings.horizon + 0.5) * (wave.following - wave.now)
        future = future.take(np.flatnonzero(future.known_at < reach))
        problem, drawn = future.problem(np.append(0, requests)), count + 1 + np.arange(len(future))

        windows = np.full((len(problem.due), 2), (wave.now, np.inf))
        windows[1 + np.flatnonzero(goes), 1] = wave.now
        windows[1 + np.flatnonzero(waits), 0] = wave.following
        windows[drawn, 0] = future.known_at
        in_reach = last_departures(problem, drawn) >= future.known_at
        nodes = np.append(1 + np.arange(count), drawn[in_reach & (future.demand <= wave.capacity)])

        sent = np.zeros(len(problem.due), np.bool_)
        for route in router.route(problem, nodes, np.full(len(nodes), np.inf), limit, (), windows):
            release, deadline = windows[route, 0].max(), windows[route, 1].min()
            if release == wave.now:
                sent[route] = not is_on_time(problem, route, wave.following) or deadline == wave.now
        return sent[1 : count + 1]

"""The settings of `msa`, and one decision of it."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from dvrp.kernels.insertion import insert_each
from dvrp.kernels.limit import Limit, limit_of
from dvrp.kernels.routes import UNPLANNED, Routes, new_routes, plan_of
from dvrp.kernels.stream import Stream, new_stream
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import Admission, admit
from dvrp.solvers.conditions import OUTSIDE_WAVES, UNBUDGETED
from dvrp.solvers.msa.pool import Kept, Member, compatible, distinguished, kept
from dvrp.solvers.msa.scenario import new_scenario, solve


class MsaSettings(Settings):
    admission: Admission = "direct"
    """How a new request gets into the current plan. The pool's others take it directly or not."""
    scenarios: Annotated[int, Field(ge=0, le=10**4), Tunable(2, 30, log=True)] = 10
    """The plans that each decision adds to the pool."""
    pool: Annotated[int, Field(ge=1, le=10**4), Tunable(10, 100, log=True), OUTSIDE_WAVES] = 50
    """The most plans that are kept for the next decision. The oldest go first."""
    effort: Annotated[float, Field(ge=0, le=10**9), UNBUDGETED] = 8.0
    """Without a budget, the iterations of a scenario for each of its requests."""
    notice: Annotated[float, Field(ge=0), Tunable(0, 3), OUTSIDE_WAVES] = 1.0
    """How long after its call a drawn request can be served, in mean legs of the plan."""


class Msa:
    """Keeps plans that were made for drawn futures, and follows the one most like the others."""

    Settings = MsaSettings
    defaults: ClassVar[dict[str, Any]] = {"waiting": "planned", "waves": {"effort": 40.0}}
    compiled = True

    def __init__(self, settings: MsaSettings) -> None:
        self.settings = settings
        self.memory: list[Kept] = []

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        stream, by_waves = new_stream(rng), snapshot.protocol == "waves"
        earlier = compatible([] if by_waves else self.memory, snapshot)
        pool = self._accept(earlier, snapshot, budget, stream)
        fresh = list(self._generate(pool, snapshot, budget, rng, stream))
        snapshot.log(compatible=len(earlier), accepting=len(pool))
        pool = fresh if by_waves and fresh else [*fresh, *pool]
        chosen = distinguished(pool, snapshot)
        others = [member for member in pool if member is not chosen]
        self.memory = [kept(member, snapshot) for member in [chosen, *others][: self.settings.pool]]
        vehicles = range(len(snapshot.routes))
        return Plan(chosen.routes, [_departures(chosen, v, snapshot) for v in vehicles])

    def _accept(
        self, pool: Sequence[Member], snapshot: Snapshot, budget: Budget, stream: Stream
    ) -> list[Member]:
        """Offer the new requests to every plan of the pool.

        The first plan that takes the most decides which are accepted. Returns the plans that take
        exactly those.
        """
        new, offers = np.array(snapshot.new, np.int64), []
        for member in pool:
            routes = _routes(member, snapshot)
            if member is pool[0]:
                admit(snapshot, routes, budget, stream, self.settings.admission)
            elif routes.feasible.all():
                insert_each(snapshot.problem, routes, new)
            else:
                continue
            taken = new[routes.vehicle_of[new] != UNPLANNED].tolist()
            offers.append((taken, Member(plan_of(routes).routes, member.starts, routes.cost.sum())))
        accepted = max((taken for taken, _ in offers), key=len)
        return [member for taken, member in offers if taken == accepted]

    def _generate(
        self,
        pool: Sequence[Member],
        snapshot: Snapshot,
        budget: Budget,
        rng: np.random.Generator,
        stream: Stream,
    ) -> Iterator[Member]:
        """Yield new plans for the pool, each made for one drawn future.

        Each starts from a plan of the pool, and so agrees with the departures so far.
        """
        if not any(pool[0].routes):
            return
        next_limit = self._limits(budget)
        notice = self.settings.notice * _mean_leg_time(pool[0], snapshot)
        for _ in range(self.settings.scenarios):
            if budget.seconds and time.process_time() > budget.started + budget.seconds:
                return
            start = pool[int(rng.integers(len(pool)))]
            scenario = new_scenario(snapshot, start, snapshot.forecast.draw(rng), notice)
            member = solve(scenario, next_limit, stream)
            # Without the drawn requests a route may be late, since a detour can be faster.
            if (routes := _routes(member, snapshot)).feasible.all():
                yield member._replace(cost=routes.cost.sum())

    def _limits(self, budget: Budget) -> Callable[[int], Limit]:
        """Shares the budget evenly among the searches, of which a scenario has two."""
        searches = 2 * self.settings.scenarios
        left = iter(range(searches, 0, -1))

        def next_limit(requests: int) -> Limit:
            own = self.settings.effort * requests * self.settings.scenarios * budget.multiple
            return limit_of(budget, own, 1 / (searches if budget.seconds is None else next(left)))

        return next_limit


def _routes(member: Member, snapshot: Snapshot) -> Routes:
    most = sum(map(len, member.routes)) + len(snapshot.new)
    return new_routes(
        snapshot.problem, snapshot.vehicles, member.routes, most,
        snapshot.dispatch_windows, snapshot.symmetric,
    )  # fmt: skip


def _legs(member: Member, v: int, snapshot: Snapshot) -> Iterator[tuple[int, int]]:
    return pairwise([snapshot.vehicles.place[v], *member.routes[v]])


def _mean_leg_time(member: Member, snapshot: Snapshot) -> float:
    legs = [leg for v in range(len(member.routes)) for leg in _legs(member, v, snapshot)]
    return float(np.mean([snapshot.problem.duration[leg] for leg in legs]))


def _departures(member: Member, v: int, snapshot: Snapshot) -> list[float]:
    """Say when the vehicle sets off for each stop, so as to start it when its scenario does.

    It thus waits where the scenario has it serve a drawn request.
    """
    problem = snapshot.problem
    return [
        max(member.starts.get(stop, 0.0), problem.ready[stop]) - problem.duration[here, stop]
        for here, stop in _legs(member, v, snapshot)
    ]

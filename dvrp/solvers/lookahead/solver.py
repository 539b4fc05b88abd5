"""`lookahead`: forecast the rest of the day, and choose the policy that suits it."""

from typing import Any, ClassVar

import numpy as np

from dvrp.kernels.routes import plan_of, routes_of
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.needs import NEEDS
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.lookahead.consensus import plan_by_consensus
from dvrp.solvers.lookahead.decision import Decision
from dvrp.solvers.lookahead.delays import plan_for_delays
from dvrp.solvers.lookahead.expectation import Foresight
from dvrp.solvers.lookahead.goods.policy import plan_for_goods
from dvrp.solvers.lookahead.overload import plan_by_time, seems_overloaded
from dvrp.solvers.lookahead.priced import plan_by_prices
from dvrp.solvers.lookahead.settings import FOR_SLICES, LookaheadSettings
from dvrp.solvers.lookahead.shortest import plan_by_distance
from dvrp.solvers.prizes.solver import FOR_WAVES, PrizeCollector


class Lookahead:
    """Plans for the requests to come, by a policy that suits the kind of day."""

    Settings = LookaheadSettings
    defaults: ClassVar[dict[str, Any]] = {
        "waiting": "planned",
        "slices": FOR_SLICES,
        "waves": FOR_WAVES,
    }
    compiled = True
    supports = frozenset(NEEDS)
    file_settings = ("weights",)

    def __init__(self, settings: LookaheadSettings) -> None:
        self.settings = settings
        self.memory = {"saved": 0.0}
        self._foresight = Foresight(settings.rush)
        self._by_prizes = PrizeCollector(settings)

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        return plan_for_delays(self._by_policy, snapshot, budget, rng, self.settings)

    def _by_policy(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        if snapshot.protocol == "waves":
            return self._by_prizes.plan(snapshot, budget, rng)
        if snapshot.needs:
            return plan_for_goods(snapshot, budget, rng, self.settings, self.memory)
        decision = Decision(
            snapshot, routes_of(snapshot), budget, rng, new_stream(rng),
            self.settings, self.memory, self._foresight,
        )  # fmt: skip
        plan = _plan_for_visits(decision)
        if sum(map(len, plan.routes)) < len(snapshot.open):
            self.memory["has_refused"] = 1.0
        return plan


def _plan_for_visits(decision: Decision) -> Plan:
    """Plan a day without goods by the first policy that applies."""
    if decision.memory.get("overloaded") and (plan := plan_by_time(decision)):
        return plan
    if not len(admit(decision.snapshot, decision.routes, decision.budget, decision.stream)):
        return plan_of(decision.routes)
    if decision.focus.fresh:
        decision.draft()
    if not decision.expected.total:
        return plan_by_distance(decision)
    if seems_overloaded(decision) and (plan := plan_by_time(decision)):
        return plan
    return plan_by_consensus(decision) or plan_by_prices(decision)

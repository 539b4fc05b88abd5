"""What the policies for events and slices start from, and how they hand in their plan."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dvrp.kernels.charges import Charges
from dvrp.kernels.limit import Limit, limit_of
from dvrp.kernels.routes import Routes, plan_of, planned
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import Stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.lookahead.delays import risk_of
from dvrp.solvers.lookahead.effort import Focus, focus_of, routes_near, share_of_budget
from dvrp.solvers.lookahead.expectation import Expectation, Foresight
from dvrp.solvers.lookahead.outlook import outlook_of
from dvrp.solvers.lookahead.pricing import Outlook, schedule_all
from dvrp.solvers.lookahead.settings import LookaheadSettings
from dvrp.solvers.stability import charges_of

_FIRST_DRAFT = 0.1
"""The share of an ordinary budget that goes into a first plan, by distance alone."""


@dataclass
class Decision:
    """One decision's routes, and the means to improve them.

    The properties are worked out at their first use, so admit the new requests before that.
    """

    snapshot: Snapshot
    routes: Routes
    budget: Budget
    rng: np.random.Generator
    stream: Stream
    settings: LookaheadSettings
    memory: dict[str, float]
    foresight: Foresight

    @cached_property
    def focus(self) -> Focus:
        return focus_of(self.snapshot, self.routes, self.budget, self.settings)

    @cached_property
    def charges(self) -> Charges | None:
        return charges_of(self.snapshot, self.settings, risk_of(self.snapshot, self.settings))

    @cached_property
    def expected(self) -> Expectation:
        return self.foresight.expect(self.snapshot, self.budget, self.rng)

    @cached_property
    def outlook(self) -> Outlook:
        return outlook_of(self.snapshot, self.routes, self.expected, self.settings)

    @property
    def parameters(self) -> StepParameters:
        return StepParameters(self.settings.mean_removed, trade_rate=self.settings.trade_rate)

    def draft(self) -> None:
        """Make a plan whose legs mean something, since prices are in legs of the plan."""
        share = _FIRST_DRAFT / max(self.budget.multiple, 1.0) ** 0.5
        limit = limit_of(self.budget, self.focus.iterations, share)
        anneal_routes(
            self.snapshot.problem, self.routes, planned(self.routes), limit, self.stream,
            self.parameters, self.focus.cooling, charges=self.charges,
        )  # fmt: skip

    def routes_to_search(self) -> AbstractContextManager[tuple[Routes, Ints]]:
        """The part of the fleet that the search works on, and its requests."""
        whole = self.settings.reassign_price > 0
        return routes_near(self.snapshot, self.routes, self.focus.seeds, whole)

    def take_limit(self) -> Limit:
        """The limit of the decision's one main search. Under slices it changes the savings."""
        share, memory = 1.0, self.memory
        if self.snapshot.next_decision is not None:
            plan, idle = self.timed_plan(), self.settings.idle_share
            share, memory["saved"] = share_of_budget(
                self.snapshot, plan, self.budget, idle, memory["saved"]
            )
        return limit_of(self.budget, self.focus.iterations, share)

    def timed_plan(self) -> Plan:
        """The routes as they stand, with a departure for each leg."""
        depart = np.empty(self.routes.stops.shape)
        schedule_all(self.snapshot.problem, self.routes, self.outlook, depart)
        sizes = enumerate(self.routes.size.tolist())
        times: list[list[float]] = [depart[v, :size].tolist() if size else [] for v, size in sizes]
        return Plan(plan_of(self.routes).routes, times)

"""One day of an environment: it stops wherever the agent is to act."""

import math
import operator
from typing import Any

import numpy as np

from dvrp.gym.decision import Decision, Shapes
from dvrp.gym.policy import decision_on
from dvrp.model.budget import Budget
from dvrp.model.instance import Instance
from dvrp.model.objective import Score
from dvrp.model.snapshot import Snapshot
from dvrp.simulation.setup import Resolved
from dvrp.simulation.simulate import arrivals_under, day_of


class Episode:
    """Plays a day action by action, with the budgets and random numbers of `simulate`."""

    def __init__(self, case: Instance, setup: Resolved, shapes: Shapes, seed: int) -> None:
        self.case, self.seed, self.day = case, seed, day_of(case, setup, seed)
        self._shapes = shapes
        self._arrivals = self.day.decisions(arrivals_under(case, setup.protocol, setup.terms))
        self._planned: Score | None = None
        self.snapshot: Snapshot | None = None
        self.decision: Decision | None = None
        """None once the day is over."""
        self._go_on()

    @property
    def score(self) -> Score:
        """The refusals and the cost of the day, with all that is planned and the lateness so far.

        Scoring walks every route. So the day is scored afresh only after the router has worked or
        something may have gone wrong, and at its end. In between, each action adds its own part.
        """
        if self._planned is None or self.decision is None:
            self._planned = self.day.score()
        return _sum(self._planned, self.decision.added) if self.decision else self._planned

    def act(self, action: Any) -> bool:
        """Take an action and return whether it was allowed. After a decision's last, play on."""
        assert self.decision
        allowed = self.decision.act(action)
        if not self.decision.pending:
            self._route(self.decision)
            self._go_on()
        return allowed

    def _go_on(self) -> None:
        """Play on until the agent is to act, or the day is over."""
        day, self.decision = self.day, None
        for requests in self._arrivals:
            self.snapshot = day.observe(requests)
            if not day.needs_plan:
                day.apply(None)
                self._planned = None
            elif (decision := decision_on(self.snapshot, self._shapes, len(day.fleet))).pending:
                self.decision = decision
                return
            else:
                self._route(decision)

    def _route(self, decision: Decision) -> None:
        """Let the router finish the decision, and apply its plan to the day."""
        day, setup = self.day, self.day.setup
        multiple = setup.opening_multiple if day.now == day.depot.opens else 1.0
        budget = Budget(math.ceil((setup.day.iterations or 0) * multiple), None, multiple, 0.0)
        day.apply(
            decision.plan(budget, lambda: np.random.default_rng([self.seed, len(day.decided)]))
        )
        before = None if decision.routed or day.disturbed or day.terms.answer else self._planned
        self._planned = before and _sum(before, decision.added)


def _sum(score: Score, added: Score) -> Score:
    return Score(*map(operator.add, score, added))

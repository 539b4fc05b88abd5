"""Slack induction by string removals (Christiaens and Vanden Berghe 2020), warm-started."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.limit import limit_of
from dvrp.kernels.stream import Stream, new_stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.budget import Budget
from dvrp.model.needs import NEEDS
from dvrp.model.settings import Share, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.conditions import UNBUDGETED
from dvrp.solvers.stability import ChangePrices
from dvrp.solvers.workplan import Workplan, workplan


class SisrSettings(ChangePrices):
    effort: Annotated[float, Field(ge=0), UNBUDGETED] = 55.0
    """Without a budget, the iterations of a decision for each open request."""
    mean_removed: Annotated[float, Field(ge=1), Tunable(3, 20)] = 10.0
    """The mean number of requests that a step removes."""
    max_string: Annotated[float, Field(ge=1), Tunable(3, 30)] = 10.0
    """The longest string removed from one route."""
    split_rate: Annotated[Share, Tunable(0, 1)] = 0.5
    """The share of strings that keep a part in their middle."""
    blink_rate: Annotated[float, Field(ge=0, lt=1), Tunable(0.001, 0.2, log=True)] = 0.01
    """The share of positions that an insertion overlooks."""
    trade_rate: Share = 1.0
    """The share of steps that first try to exchange route tails or to turn a route round.
    The published algorithm has no such moves."""
    hot: Annotated[float, Field(gt=0), Tunable(0.1, 3, log=True)] = 1.0
    """The first temperature of a decision, as a multiple of the plan's mean leg."""
    cold: Annotated[float, Field(gt=0), Tunable(0.002, 0.1, log=True)] = 0.03
    """The last temperature, likewise."""

    @property
    def parameters(self) -> StepParameters:
        return StepParameters(
            self.mean_removed, self.max_string, self.split_rate, self.blink_rate, self.trade_rate
        )

    @property
    def cooling(self) -> Cooling:
        return Cooling(self.hot, self.cold)


class Sisr:
    """Admits the new requests, then anneals the current plan."""

    Settings = SisrSettings
    defaults: ClassVar[dict[str, Any]] = {
        "slices": {"waiting": "late", "effort": 110.0, "mean_removed": 15.0}
    }
    compiled = True
    supports = frozenset(NEEDS)

    def __init__(self, settings: SisrSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        stream, work = new_stream(rng), workplan(snapshot, self.settings)
        work.admit(snapshot.new, budget, stream)
        improve(work, budget, stream, self.settings)
        return work.plan()


def improve(work: Workplan, budget: Budget, stream: Stream, settings: SisrSettings) -> None:
    """Anneal a plan in place. The same requests stay planned."""
    limit = limit_of(budget, own=settings.effort * len(work.planned) * budget.multiple)
    work.improve(limit, stream, settings.parameters, settings.cooling)

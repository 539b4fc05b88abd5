"""A plan to work on, for any kind of day. It is the one place that picks the kind of kernels."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.goods.building import Surcharges
from dvrp.kernels.insertion import cheapest_insertion, insert_each
from dvrp.kernels.limit import Limit
from dvrp.kernels.routes import UNPLANNED, cloned, plan_of, planned, remove, routes_of
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import Stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.goods import GoodsPlan
from dvrp.solvers.stability import ChangePrices, charges_of

_FREE_CHANGES = ChangePrices()


class PlainPlan:
    """The snapshot's current plan on a day without needs, as the `Routes` that kernels work on.

    `GoodsPlan` has the same methods for the other days, and describes them.
    """

    def __init__(self, snapshot: Snapshot, prices: ChangePrices) -> None:
        self.snapshot, self.prices, self.routes = snapshot, prices, routes_of(snapshot)

    @property
    def cost(self) -> float:
        return float(self.routes.cost.sum()) if self.routes.feasible.all() else np.inf

    @property
    def planned(self) -> Ints:
        return planned(self.routes)

    def is_planned(self, request: int) -> bool:
        return bool(self.routes.vehicle_of[request] != UNPLANNED)

    def insertion_cost(self, request: int) -> float:
        return cheapest_insertion(self.snapshot.problem, self.routes, request)[0]

    def insert(self, requests: Iterable[int]) -> int:
        return insert_each(self.snapshot.problem, self.routes, np.fromiter(requests, np.int64))

    def remove(self, request: int) -> None:
        remove(self.snapshot.problem, self.routes, request)

    def admit(self, requests: Sequence[int], budget: Budget, stream: Stream) -> None:
        snapshot = self.snapshot
        if requests is not snapshot.new:
            snapshot = replace(snapshot, new=tuple(requests))
        admit(snapshot, self.routes, budget, stream)

    def improve(
        self, limit: Limit, stream: Stream, parameters: StepParameters, cooling: Cooling
    ) -> None:
        anneal_routes(
            self.snapshot.problem, self.routes, self.planned, limit, stream, parameters, cooling,
            charges=charges_of(self.snapshot, self.prices),
        )  # fmt: skip

    def follow(self, other: "PlainPlan") -> None:
        """Take over the routes of another plan for the same snapshot."""
        self.routes = cloned(other.routes)

    def copy(self) -> "PlainPlan":
        twin = copy.copy(self)
        twin.routes = cloned(self.routes)
        return twin

    def plan(self) -> Plan:
        return plan_of(self.routes)


Workplan = PlainPlan | GoodsPlan


def workplan(snapshot: Snapshot, prices: ChangePrices = _FREE_CHANGES) -> Workplan:
    """Return the snapshot's current plan, without the new requests, in the day's kind of route."""
    if not snapshot.needs:
        return PlainPlan(snapshot, prices)
    return GoodsPlan(
        snapshot, Surcharges(switch=prices.reassign_price, shift=prices.reschedule_price)
    )

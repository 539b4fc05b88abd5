"""A plan with goods to work on, which `greedy`, `sisr`, `lookahead` and `Draft` share."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.goods.building import Surcharges, build
from dvrp.kernels.goods.insertion import cheapest_insertion, insert_each, is_in_reach
from dvrp.kernels.goods.search import anneal_tours
from dvrp.kernels.goods.tours import ABOARD, COST, TIME, UNPLANNED, remove, restore, write_down
from dvrp.kernels.limit import Limit
from dvrp.kernels.stream import Stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot

_RESCUE_ITERATIONS = 1000
_RESCUE_COOLING = Cooling(hot=3.0, cold=0.5)
_STATIC_RESCUES = 500
"""So many times more is spent on static orders, whose refusal would end the day."""
_NO_ORDERS = np.empty(0, np.int64)
_NO_SURCHARGES = Surcharges()
_UNUSED_STREAM = np.ones(1, np.uint64)


class GoodsPlan:
    """The snapshot's current plan on a day with needs, as the `Tours` that kernels work on.

    Its methods take and give the snapshot's requests. The tours number them anew, as orders.
    """

    def __init__(self, snapshot: Snapshot, surcharges: Surcharges = _NO_SURCHARGES) -> None:
        self.snapshot, self.surcharges = snapshot, surcharges
        self.tours, self.queues, self.requests, self.nodes = build(snapshot, surcharges)
        self._order_of = {request: order for order, request in enumerate(self.requests.tolist())}

    @property
    def cost(self) -> float:
        """What is left to pay from now on. Infinity if a removal has made a tour late."""
        vehicles = self.tours.vehicles
        return float(vehicles["cost"].sum()) if vehicles["feasible"].all() else np.inf

    @property
    def planned(self) -> Ints:
        planned: Ints = self.requests[self.tours.orders["vehicle"] != UNPLANNED]
        return planned

    @property
    def mean_leg(self) -> float:
        """What a typical leg costs, with the delay that it causes: the unit of temperature."""
        vehicles, terms = self.tours.vehicles, self.snapshot.terms
        busy = np.flatnonzero(vehicles["size"])
        sizes = vehicles["size"][busy]
        tours = self.tours.positions[busy, : sizes.max(initial=0) + 1]
        within = np.arange(1, tours.shape[1]) <= sizes[:, None]
        here, there = tours["site"][:, :-1][within], tours["site"][:, 1:][within]
        legs = self.tours.legs[here[here != there], there[here != there]]
        if not len(legs):
            return 1e-9
        time, cost = legs[:, TIME].mean(), legs[:, COST].mean()
        return max(
            float(cost + time * ((terms.response_price or 0) + self.surcharges.finish)), 1e-9
        )

    def orders(self, requests: Iterable[int]) -> Ints:
        """Return the numbers that these requests have in the tours."""
        return np.array([self._order_of[request] for request in requests], np.int64)

    def is_planned(self, request: int) -> bool:
        return bool(self.tours.orders["vehicle"][self._order_of[request]] != UNPLANNED)

    def insertion_cost(self, request: int) -> float:
        order = self._order_of[request]
        return cheapest_insertion(self.tours, order, np.inf, 0.0, _UNUSED_STREAM)[0]

    def insert(self, requests: Iterable[int]) -> int:
        """Put each request, in turn, where it is cheapest. Returns how many fit nowhere."""
        return insert_each(self.tours, self.orders(requests), _UNUSED_STREAM)

    def remove(self, request: int) -> None:
        """Take a request out. Goods aboard stay if their place in the stack is fixed."""
        order = self._order_of[request]
        if not (self.tours.rules.last_in_first_out and self.tours.orders["kind"][order] == ABOARD):
            remove(self.tours, order)

    def by_urgency(self, requests: Iterable[int]) -> list[int]:
        return sorted(requests, key=self.snapshot.problem.due.item)

    def admit(self, requests: Sequence[int], budget: Budget, stream: Stream) -> None:
        """Add as many of the requests as a search of fixed length can make room for."""
        if not self.insert(self.by_urgency(requests)):
            return
        new, vehicle_of = self.orders(requests), self.tours.orders["vehicle"]
        left = new[vehicle_of[new] == UNPLANNED]
        if len(left := left[[is_in_reach(self.tours, order) for order in left]]):
            static = (self.snapshot.called[self.requests[left]] < 0).any()
            iterations = _RESCUE_ITERATIONS * (_STATIC_RESCUES if static else budget.multiple)
            anneal_tours(
                self.tours, self.queues, Limit(round(iterations), 0.0, 0.0), stream,
                StepParameters(), _RESCUE_COOLING.scaled(self.mean_leg), left, new,
                np.union1d(left, np.flatnonzero(vehicle_of != UNPLANNED)),
            )  # fmt: skip

    def improve(
        self, limit: Limit, stream: Stream, parameters: StepParameters, cooling: Cooling
    ) -> None:
        """Lower the cost with the search of `sisr`. The same requests stay planned."""
        seeds = np.flatnonzero(self.tours.orders["vehicle"] != UNPLANNED)
        anneal_tours(
            self.tours, self.queues, limit, stream, parameters, cooling.scaled(self.mean_leg),
            _NO_ORDERS, _NO_ORDERS, seeds,
        )  # fmt: skip

    def follow(self, other: "GoodsPlan") -> None:
        """Take over the routes of another plan for the same snapshot."""
        row = np.empty(self.tours.positions.shape[1], np.int64)
        self.tours.orders["vehicle"] = UNPLANNED
        for v in range(len(self.tours.vehicles)):
            write_down(other.tours, v, row)
            restore(self.tours, v, row)

    def copy(self) -> "GoodsPlan":
        twin, tours = copy.copy(self), self.tours
        twin.tours = tours._replace(
            orders=tours.orders.copy(),
            vehicles=tours.vehicles.copy(),
            positions=tours.positions.copy(),
        )
        return twin

    def routes(self) -> list[list[int]]:
        """Each vehicle's stops, as the snapshot numbers them."""
        names = np.column_stack([-self.requests, self.requests]).ravel()
        stops, sizes = self.tours.positions["stop"], self.tours.vehicles["size"].tolist()
        return [
            names[stops[v, 1 : size + 1]].tolist() if size else [] for v, size in enumerate(sizes)
        ]

    def plan(self) -> Plan:
        return Plan(self.routes())

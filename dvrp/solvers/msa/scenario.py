"""How `msa` makes a new plan: it solves the open requests together with a drawn future."""

from collections.abc import Callable

import numpy as np

from dvrp.kernels.insertion import insert_each
from dvrp.kernels.limit import Limit
from dvrp.kernels.routes import planned
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import Stream
from dvrp.model.arrays import Floats, frozen
from dvrp.model.forecast import Future
from dvrp.model.problem import Vehicles
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.msa.pool import Member
from dvrp.solvers.scenario import Scenario


def new_scenario(snapshot: Snapshot, start: Member, future: Future, notice: float) -> Scenario:
    """Set up a scenario from a member's routes and the drawn requests that could be served.

    Under waves, only the requests of the next wave are used.
    """
    usable = future.known_at <= future.due
    if snapshot.protocol != "waves" or snapshot.dispatch_windows is not None:
        return Scenario(snapshot, start.routes, future.take(np.flatnonzero(usable)), notice)
    can_wait = len(snapshot.must) < len(snapshot.new)
    usable &= can_wait & (future.known_at == snapshot.next_decision)
    return _WaveScenario(snapshot, start.routes, future.take(np.flatnonzero(usable)), -np.inf)


def solve(scenario: Scenario, next_limit: Callable[[int], Limit], stream: Stream) -> Member:
    """Serve as many of the drawn requests as possible, shorten the routes, and take those out.

    `next_limit` gives each of the two searches its limit, from its number of requests.
    """
    problem, routes, drawn = scenario.problem, scenario.routes, scenario.drawn
    admitting = insert_each(problem, routes, drawn) > 0
    requests = np.union1d(planned(routes), drawn)
    limit = next_limit(len(requests))
    anneal_routes(problem, routes, requests, limit, stream, optional=drawn, admitting=admitting)
    requests = planned(routes)
    anneal_routes(problem, routes, requests, next_limit(len(requests)), stream)
    return Member(*scenario.projected(), cost=0.0)


class _WaveScenario(Scenario):
    """A scenario under waves, whose routes leave now or with the next wave.

    Each drawn request brings a vehicle of its own.
    """

    def _fleet(self, vehicles: Vehicles, future: Future) -> tuple[Vehicles, Floats]:
        snapshot, count = self.snapshot, len(vehicles.place)
        sent = [*snapshot.must, *(stop for route in snapshot.routes for stop in route)]
        windows = np.full((len(self.problem.due), 2), (snapshot.now, np.inf))
        windows[self.nodes.searchsorted(sent), 1] = snapshot.now
        windows[self.drawn, 0] = future.known_at
        rows = np.minimum(np.arange(count + len(future)), count - 1)
        return Vehicles._make(frozen(column[rows], column.dtype) for column in vehicles), windows

    def projected(self) -> tuple[list[list[int]], dict[int, float]]:
        """Project as any scenario does, but keep only the routes that cannot leave later."""
        whole, starts = super().projected()
        plan = [route for v, route in enumerate(whole) if self._leaves_now(v)]
        return plan + [[] for _ in range(len(self.snapshot.routes) - len(plan))], starts

    def _leaves_now(self, v: int) -> bool:
        routes, following = self.routes, self.snapshot.next_decision or np.inf
        if not routes.size[v] or routes.earliest_leave[v, 0] > self.snapshot.now:
            return False
        return bool(routes.latest_start[v, 0] < following)

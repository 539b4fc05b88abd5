"""A decision under waves: send or hold each open request, or give each a prize."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from dvrp.errors import InputError
from dvrp.gym.decision import (
    NOTHING,
    REQUEST,
    Features,
    Observation,
    features,
    units_of,
    write,
    write_request,
)
from dvrp.kernels.jit import jitted
from dvrp.kernels.limit import limit_of
from dvrp.kernels.rules import last_departures
from dvrp.kernels.stream import new_stream
from dvrp.model.arrays import Floats, Ints
from dvrp.model.budget import Budget
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.prizes.routing import Router, Wave, plan_for

MAX_REQUESTS = 512
PADDING, MUST, FREE = range(3)
"""The values of the mask, as Gymnasium's `MultiBinary.sample` reads them."""

COLUMNS = {
    "day": ("now", "last_call", "mean_trip", "next_wave", "open", "must"),
    "requests": (*REQUEST, "must", "slack", "nearest_must", "nearest_free"),
}
_DAY, _REQUEST = map(len, COLUMNS.values())
_SHARED = len(REQUEST)


def spaces_for(requests: int, prizes: bool) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    """The spaces of observations and of actions, with so many rows for requests."""
    observations: dict[str, spaces.Space[Any]] = {
        "day": features(_DAY),
        "requests": features(requests, _REQUEST),
        "action_mask": spaces.Box(PADDING, FREE, (requests,), np.int8),
    }
    shares = spaces.Box(0.0, 1.0, (requests,), np.float32)
    return spaces.Dict(observations), shares if prizes else spaces.MultiBinary(requests)


class Dispatch:
    """The `Decision` at one wave, in which a single action covers all open requests.

    If more are open than there are rows, the most urgent are sent without being shown.
    """

    def __init__(self, snapshot: Snapshot, rows: int, prizes: bool) -> None:
        self.snapshot, self._rows, self._by_prizes = snapshot, rows, prizes
        self.added, self.routed = NOTHING, True
        self._wave, self._open = Wave.of(snapshot), np.array(snapshot.new, np.int64)
        self._must = np.zeros(len(snapshot.xy), np.bool_)
        self._must[list(snapshot.must)] = True
        self._latest = last_departures(snapshot.problem, np.arange(len(snapshot.xy)))
        patient_first = np.lexsort((-self._latest[self._open], self._must[self._open]))
        self._shown = np.sort(self._open[patient_first[:rows]])
        self._prizes = np.full(len(snapshot.xy), np.inf)
        """Each request's prize: infinity to send it, and 0 or less to hold it."""
        self.pending = bool(snapshot.new)

    def observation(self) -> Observation:
        snapshot, wave = self.snapshot, self._wave
        day, requests, mask = _observe(
            snapshot.problem, snapshot.xy, self._open, self._shown, self._must, self._latest,
            snapshot.now, wave.following or snapshot.now, snapshot.last_call, wave.capacity,
            self._rows,
        )  # fmt: skip
        return {"day": day, "requests": requests, "action_mask": mask}

    def act(self, action: Any) -> bool:
        """Give each shown request its prize, and return whether the action was allowed.

        What must go is sent anyway, values are clipped to between 0 and 1, and padding is ignored.
        """
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError(f"an action is {self._rows} numbers, not {action!r}") from None
        if values.shape != (self._rows,):
            raise InputError(f"an action has the shape ({self._rows},), not {values.shape}")
        shown, given = self._shown, values[: len(self._shown)]
        shares, must = np.nan_to_num(given).clip(0, 1), self._must[shown]
        if self._by_prizes:
            distance = self.snapshot.problem.distance
            trip = distance[0, shown] + distance[shown, 0] + self._wave.fixed_cost
            prizes, allowed = shares * trip, shares == given
        else:
            shares = shares.round()
            prizes, allowed = -np.inf, (shares == given) & ~(must & (shares == 0))
        self._prizes[shown] = np.where(must | (shares == 1), np.inf, prizes)
        self.pending = False
        return bool(allowed.all())

    def plan(self, budget: Budget, rng: Callable[[], np.random.Generator]) -> Plan:
        """Route the requests that are sent, and those whose prize is worth collecting."""
        snapshot, requests = self.snapshot, np.array(self.snapshot.open, np.int64)
        problem, start = snapshot.problem, [route for route in snapshot.routes if route]
        requests = requests[self._prizes[requests] > 0]
        routes = Router(self._wave, new_stream(rng()), fleet=len(snapshot.routes)).route(
            problem, requests, self._prizes[requests], limit_of(budget, own=0), start,
            snapshot.dispatch_windows,
        )  # fmt: skip
        return plan_for(snapshot, routes)


@jitted
def _observe(
    problem: Problem,
    xy: Floats,
    open_requests: Ints,
    shown: Ints,
    must: NDArray[np.bool_],
    latest: Floats,
    now: float,
    following: float,
    last_call: float,
    capacity: float,
    rows: int,
) -> tuple[Features, Features, NDArray[np.int8]]:
    """The parts of the observation at a wave, in the order of `COLUMNS`, then the mask."""
    units, day = units_of(problem, xy), np.zeros(_DAY, np.float32)
    requests, mask = np.zeros((rows, _REQUEST), np.float32), np.zeros(rows, np.int8)
    for k, node in enumerate(shown):
        mask[k] = MUST if must[node] else FREE
        to_must = to_free = problem.distance[node, 0]
        for other in open_requests:
            if other != node and must[other]:
                to_must = min(to_must, problem.distance[node, other])
            elif other != node:
                to_free = min(to_free, problem.distance[node, other])
        write_request(requests[k], problem, xy, units, now, capacity, node)
        urgency = 1.0 if must[node] else 0.0, (latest[node] - now) / units.day
        nearest = to_must / units.distance, to_free / units.distance
        write(requests[k], _SHARED, urgency + nearest)
    values = (
        (now - problem.ready[0]) / units.day,
        (last_call - now) / units.day,
        units.duration / units.day,
        (following - now) / units.day,
        np.log1p(len(open_requests)),
        np.log1p(np.count_nonzero(must)),
    )
    write(day, 0, values)
    return day, requests, mask

"""What a request's prize is learnt from. No feature depends on the units of a case.

Most say how near the request is to partners: requests with which it could share a later route.
A change to any of them needs a new version of the weights' format.
"""

import time
from typing import NamedTuple, Self

import numpy as np

from dvrp.kernels.jit import jitted, variable
from dvrp.kernels.rules import fits_between, last_departures, service_end
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Forecast
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.prizes.routing import Wave, subproblem

COUNT = 42
_DRAWS = 8
_MOST_DRAWN = 600
"""Of one future, only the first so many calls count."""
_MOST_PAIRS = 3_000_000
"""No further future is drawn once the matrices have had so many entries."""
_USUAL_STOPS = 12
"""How many requests are taken to share a trip from the depot, until the weights say better."""


class Features(NamedTuple):
    """The network's input, with a row for each request.

    A request's prize is a learnt multiple of its `estimate`.
    """

    values: Floats
    estimate: Floats


class _Partners(NamedTuple):
    """By [request, partner], the distance if the two fit one route in that order, else infinity."""

    before: Floats
    after: Floats
    is_next: Floats
    """By partner, 1 if it is known by the next wave."""

    @property
    def either(self) -> Floats:
        return np.minimum(self.before, self.after)


class Prospects:
    """The partners that these requests would have if they waited, in several drawn futures."""

    def __init__(
        self, snapshot: Snapshot, wave: Wave, requests: Ints, futures: list[_Partners]
    ) -> None:
        self._snapshot, self._wave, self._requests = snapshot, wave, requests
        self._drawn = _Partners(*map(np.hstack, zip(*futures, strict=True)))
        self._either, self._draws = self._drawn.either, len(futures)
        problem = snapshot.problem
        trips = problem.distance[0] + problem.distance[:, 0]
        self._usual_trip = max(trips[1:].mean(), 1e-9)
        self._trip = trips[requests] + wave.fixed_cost + 0.01 * self._usual_trip
        self._to_drawn = self._nearest(self._either, (0.5, 1, 2, 5, 12, 30), self._draws)
        load = np.maximum(problem.demand[requests] / wave.capacity, 1 / _USUAL_STOPS)
        self.estimate: Floats = (self._to_drawn[:, 2] + (1 / _USUAL_STOPS + load) * self._trip) / 2
        """A rough prize: a detour, and a share of the trip from the depot."""

    @classmethod
    def draw(
        cls,
        snapshot: Snapshot,
        wave: Wave,
        requests: Ints,
        rng: np.random.Generator,
        deadline: float = np.inf,
    ) -> Self | None:
        """Draw futures, and find the requests' partners in them. None if no call is expected.

        Once the CPU time is past `deadline`, no further future is drawn.
        """
        if wave.following is None or not len(requests):
            return None
        futures = _drawn_partners(snapshot.forecast, requests, wave.following, rng, deadline)
        expected = any(len(each.is_next) for each in futures)
        return cls(snapshot, wave, requests, futures) if expected else None

    def features(self, held: Ints) -> Features:
        """Compute the features of each request.

        `held` are the requests that a first plan holds back. They count as partners too.
        """
        snapshot, wave, requests = self._snapshot, self._wave, self._requests
        problem, new = snapshot.problem, np.array(snapshot.new, np.int64)
        others, drawn, draws = new[wave.may_wait(problem, new)], self._drawn, self._draws
        waiting = _waiting_partners(problem, requests, others, wave.following or wave.now)
        to_held, to_next = (
            waiting.either[:, np.isin(others, held)],
            self._either[:, drawn.is_next > 0],
        )
        lengths = [
            self._to_drawn,
            self._nearest(drawn.before, (1, 3, 10), draws),
            self._nearest(drawn.after, (1, 3, 10), draws),
            self._nearest(to_next, (1, 3, 10), draws),
            self._nearest(waiting.either, (1, 3, 10), 1),
            self._nearest(to_held, (1, 2, 5), 1),
            self._nearest(np.hstack([to_next, *[to_held] * draws]), (1, 2, 4, 10), draws),
            self._trip,
        ]
        fitting = np.isfinite(self._either).sum(axis=1) / draws
        columns = [
            *np.log(np.column_stack(lengths) / self.estimate[:, None]).T,
            *self._own_columns(),
            np.log1p(fitting) - 4,
            np.log1p(to_next.shape[1] / draws) - 4,
            np.log1p(len(others)) - 4,
            np.log1p(len(held)) - 3.5,
        ]
        return Features(np.column_stack(np.broadcast_arrays(*columns)).clip(-4, 4), self.estimate)

    def _own_columns(self) -> list[Floats]:
        """The features of a request's own trip, load and times. Offsets bring each near 0."""
        problem, wave, requests = self._snapshot.problem, self._wave, self._requests
        assert wave.following is not None
        length, load = wave.following - wave.now, problem.demand / wave.capacity
        slack = np.maximum(last_departures(problem, requests) - wave.following, 0) / length
        outward = problem.duration[0, requests]
        early = np.maximum(problem.ready[requests] - outward - wave.following, 0) / length
        left = (self._snapshot.last_call - wave.following) / length
        pace = problem.duration[0].sum() / max(problem.distance[0].sum(), 1e-9)
        stop = problem.service[1:].mean() + pace * np.median(self._to_drawn[:, 3]) + 1e-3 * length
        return [
            np.log(self._trip / self._usual_trip),
            np.log(load[requests] + 0.01) + 3,
            np.log(load[1:].mean() + 0.01) + 3,
            np.log(problem.service[requests] / stop + 0.1),
            np.log(stop / length) + 1,
            np.log(outward / length + 0.05),
            np.log(slack * length / stop + 0.3) - 1,
            np.minimum(slack, 1),
            np.log1p(np.minimum(np.floor(slack + 1e-9), left)),
            np.log1p(early),
            np.log1p(np.maximum(slack - early, 0)),
            np.log1p(max(left, 0.0)),
        ]

    def _nearest(self, distances: Floats, ranks: tuple[float, ...], draws: int) -> Floats:
        """The distance to the partner of each rank in a typical draw, and at most a trip."""
        columns = np.ceil(np.array(ranks) * draws).astype(np.int64) - 1
        ordered = np.sort(distances, axis=1)[:, : columns[-1] + 1]
        found = np.full((len(distances), columns[-1] + 1), np.inf)
        found[:, : ordered.shape[1]] = ordered
        far = np.maximum(self._trip, self._usual_trip)[:, None]
        clipped: Floats = np.minimum(found[:, columns], far) + 0.01 * self._usual_trip
        return clipped


def _waiting_partners(problem: Problem, requests: Ints, others: Ints, release: float) -> _Partners:
    """Find the requests' partners among the known `others`, for trips that leave at `release`."""
    both = subproblem(problem, np.concatenate([[0], requests, others]))
    partners = _partners(both, len(requests), np.full(len(others), release), release)
    itself = requests[:, None] == others
    partners.before[itself] = partners.after[itself] = np.inf
    return partners


def _drawn_partners(
    forecast: Forecast, requests: Ints, following: float, rng: np.random.Generator, deadline: float
) -> list[_Partners]:
    """Find the requests' partners in each of several drawn futures."""
    found, pairs, nodes = list[_Partners](), 0, np.append(0, requests)
    while len(found) < _DRAWS and pairs < _MOST_PAIRS:
        future = forecast.draw(rng).take(slice(_MOST_DRAWN))
        found.append(_partners(future.problem(nodes), len(requests), future.known_at, following))
        pairs += (len(nodes) + len(future)) ** 2
        if time.process_time() > deadline:
            break
    return found


def _partners(problem: Problem, count: int, release: Floats, following: float) -> _Partners:
    """Find which partners can share a trip with each request.

    The problem holds the depot, then `count` requests, and then the partners.
    """
    before, after = _shared_trips(problem, count, np.array(release, np.float64))
    return _Partners(before, after, (release <= following).astype(np.float64))


@jitted
def _shared_trips(problem: Problem, count: int, release: Floats) -> tuple[Floats, Floats]:
    """`_Partners.before` and `after`, for trips that leave the depot at the partner's release."""
    before, after = np.empty((count, len(release))), np.empty((count, len(release)))
    depot, closes = variable(0), problem.due[0]
    for own in range(1, count + 1):
        for k, leave in enumerate(release):
            other = count + 1 + k
            own_end = service_end(problem, depot, leave, own)
            other_end = service_end(problem, depot, leave, other)
            direct = fits_between(problem, depot, leave, own, depot, closes)
            direct &= fits_between(problem, depot, leave, other, depot, closes)
            leads = direct and fits_between(problem, other, other_end, own, depot, closes)
            follows = direct and fits_between(problem, own, own_end, other, depot, closes)
            before[own - 1, k] = problem.distance[other, own] if leads else np.inf
            after[own - 1, k] = problem.distance[own, other] if follows else np.inf
    return before, after

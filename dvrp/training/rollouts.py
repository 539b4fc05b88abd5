"""Plays one day several times with noisy prizes, to see what holding a request back costs."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.limit import Limit
from dvrp.kernels.stream import new_stream
from dvrp.model.arrays import Floats, Ints
from dvrp.model.instance import Instance
from dvrp.model.problem import Problem
from dvrp.simulation.setup import Resolved
from dvrp.simulation.simulate import arrivals_under, day_of
from dvrp.solvers.prizes.features import COUNT, Features, Prospects
from dvrp.solvers.prizes.routing import Route, Router, Wave, is_on_time, left_out, plan_for
from dvrp.solvers.prizes.weights import Weights

ROLLOUTS = 20
_FIRST_EFFORT, _LEAD_EFFORT, _EFFORT = 8, 25, 4
"""Iterations for each request: of the first plan, of the leading plan and of each rollout's."""
_WARM = Cooling(hot=0.2)
_OWN_NOISE, _SHARED_NOISE = 0.3, 0.12
"""The deviations of a prize's logarithm: for each request, and for all of one decision."""

Singles = NDArray[Any]
"""Of single precision, which halves the stored days and the time of a fit."""


class Sample(NamedTuple):
    """One wave in all rollouts of a day. Its requests are those that only some held back."""

    values: Singles
    estimate: Singles
    held: Singles
    """By [rollout, request], 1 if it was held back, less the mean of the rollouts."""
    cost: Singles
    """By rollout, the cost of the routes sent, less the mean."""


def roll_out(
    case: Instance, setup: Resolved, weights: Weights, rng: np.random.Generator
) -> list[Sample]:
    """Play a day many times with noisy prizes, and give a sample for each wave.

    A plan without noise leads the day, and the rollouts start from it. That is cheaper than
    planning anew, and they differ less by the luck of the search.
    """
    day, stream, samples = day_of(case, setup), new_stream(rng), []
    held = [np.empty(0, np.int64)] * ROLLOUTS
    for arrival in arrivals_under(case, setup.protocol):
        day.advance(arrival.time)
        snapshot = day.observe(arrival.requests)
        problem, wave = snapshot.problem, Wave.of(snapshot, setup.fleet[0])
        new = np.array(snapshot.new, np.int64)
        waiting = [np.union1d(each, new[new >= day.answered_nodes]) for each in held]
        requests = np.unique(np.concatenate([new, *waiting]))
        # Static requests have a decision of their own, just before the first wave's.
        sent = [list(route) for route in snapshot.routes if route]
        if not len(requests):
            day.apply(plan_for(snapshot, sent))
            continue
        router, optional = Router(wave, stream), requests[wave.may_wait(problem, requests)]
        prizes, lead = np.full(len(problem.due), np.inf), list[Route]()
        if prospects := Prospects.draw(snapshot, wave, optional, rng):
            prizes[optional] = prospects.estimate
            lead = router.route(problem, new, prizes[new], _limit(_FIRST_EFFORT, new))
            features = prospects.features(left_out(new, wave.to_send(snapshot, lead)))
            prizes[optional] = weights.prizes(features)
        else:
            optional, features = optional[:0], Features(np.empty((0, COUNT)), np.empty(0))
        lead = router.route(problem, new, prizes[new], _limit(_LEAD_EFFORT, new), lead)
        plans = [
            _noisy_plan(replace(router, cooling=_WARM), problem, each, prizes, lead, rng)
            for each in waiting
        ]
        if prospects:
            lead, *plans = (wave.to_send(snapshot, plan) for plan in (lead, *plans))
        held = [left_out(each, plan) for each, plan in zip(waiting, plans, strict=True)]
        costs = np.array([wave.cost(problem, plan) for plan in plans])
        samples.append(_sample(features, [np.isin(optional, each) for each in held], costs))
        day.apply(plan_for(snapshot, sent + lead))
    return samples


def _limit(effort: int, requests: Ints) -> Limit:
    return Limit(effort * len(requests), 0.0, 0.0)


def _noisy_plan(
    router: Router,
    problem: Problem,
    requests: Ints,
    prizes: Floats,
    lead: list[Route],
    rng: np.random.Generator,
) -> list[Route]:
    noise = np.exp(rng.normal(rng.normal(0, _SHARED_NOISE), _OWN_NOISE, len(requests)))
    own = set(requests.tolist())
    start = [[stop for stop in route if stop in own] for route in lead]
    start = [route for route in start if is_on_time(problem, route, router.wave.now)]
    return router.route(
        problem, requests, prizes[requests] * noise, _limit(_EFFORT, requests), start
    )


def _sample(features: Features, held: list[NDArray[np.bool_]], costs: Floats) -> Sample:
    centred = np.array(held) - np.mean(held, axis=0)
    varies = centred.any(axis=0)
    parts = features.values[varies], features.estimate[varies], centred[:, varies]
    return Sample(*(part.astype(np.float32) for part in (*parts, costs - costs.mean())))

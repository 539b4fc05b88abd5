"""The population, and its update by quality and diversity (section III-D)."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.population import Population, new_population, store
from dvrp.kernels.routes import Routes
from dvrp.model.arrays import Floats, Ints


class Pool(NamedTuple):
    """The population of plans, with what decides which of them stay.

    It has one place more than it can have members, for the plan that is on offer.
    """

    plans: Population
    members: Ints
    """Element 0 is the number of members."""
    age: Ints
    distance: Floats
    diversity: Floats
    """The sum of a member's distances to the others."""
    best: Population
    """The best plan so far, member or not."""


def new_pool(routes: Routes, size: int) -> Pool:
    return Pool(
        plans=new_population(routes, size + 1),
        members=np.zeros(1, np.int64),
        age=np.zeros(size + 1, np.int64),
        distance=np.zeros((size + 1, size + 1)),
        diversity=np.zeros(size + 1),
        best=new_population(routes, 1),
    )


@kernel
def edge_distance(plans: Population, a: int, b: int, requests: Ints) -> float:
    """Eq. 6: the share of two plans' edges that only one of them has, in either direction."""
    halves = 0  # an edge between two requests is met from both ends
    for request in requests:
        before, after = plans.before[a, request], plans.after[a, request]
        one, other = plans.before[b, request], plans.after[b, request]
        if before == other or after == one:
            one, other = other, one
        halves += (before == one) * (1 + (before <= 0)) + (after == other) * (1 + (after <= 0))
    union = 2 * len(requests) + plans.used[a] + plans.used[b] - halves / 2
    return float(1.0 - halves / 2 / union)


@kernel
def update(pool: Pool, routes: Routes, requests: Ints, selective: bool) -> None:
    """Add the plan unless it is a copy. If the pool is then too large, one member leaves.

    That is the one that most others dominate (eq. 9), or else the oldest other than the best.
    Without `selective`, it is simply the oldest.
    """
    plans, new = pool.plans, pool.members[0]
    store(plans, new, routes)
    for member in range(new):
        distance = edge_distance(plans, new, member, requests)
        if distance == 0.0 and plans.cost[new] >= plans.cost[member] * (1.0 - 1e-12):
            return
        pool.distance[new, member] = pool.distance[member, new] = distance
    for member in range(new + 1):
        pool.age[member] = pool.age[member] + 1 if member < new else 0
    is_full = new + 1 == len(plans.cost)
    leaver = _leaver(pool, selective) if is_full else new
    pool.members[0] += not is_full
    if leaver != new:
        store(plans, leaver, routes)
        pool.age[leaver] = 0
        for member in range(new):
            distance = pool.distance[new, member] if member != leaver else 0.0
            pool.distance[leaver, member] = pool.distance[member, leaver] = distance
    _sum_distances(pool, pool.members[0])


@inlined
def _leaver(pool: Pool, selective: bool) -> int:
    """Choose the plan that leaves a full pool, by the rule that `update` describes."""
    cost, diversity, count = pool.plans.cost, pool.diversity, len(pool.age)
    _sum_distances(pool, count)
    leaver, worst = 0, (-1, False, 0)
    for a in range(count):
        dominated, beaten = 0, False
        for b in range(count if selective else 0):
            beaten |= cost[b] < cost[a]
            dominated += cost[b] < cost[a] and diversity[b] >= diversity[a]
        if (dominated, beaten, pool.age[a]) > worst:
            leaver, worst = a, (dominated, beaten, pool.age[a])
    return leaver


@inlined
def _sum_distances(pool: Pool, count: int) -> None:
    for a in range(count):
        pool.diversity[a] = 0.0
        for b in range(count):
            pool.diversity[a] += pool.distance[a, b]

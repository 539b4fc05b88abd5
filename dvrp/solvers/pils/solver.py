"""The settings of `pils`, and one decision of it."""

from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field

from dvrp.kernels.limit import limit_of
from dvrp.kernels.population import Population, new_population
from dvrp.kernels.routes import Routes, plan_of, routes_of
from dvrp.kernels.scan_cache import new_scan_cache
from dvrp.kernels.stream import new_stream
from dvrp.model.arrays import Ints
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import Admission, admit
from dvrp.solvers.conditions import UNBUDGETED
from dvrp.solvers.pils.descent import new_descent
from dvrp.solvers.pils.neighbourhoods import new_vicinity
from dvrp.solvers.pils.perturbation import new_tally
from dvrp.solvers.pils.pool import Pool, new_pool
from dvrp.solvers.pils.search import Parameters, search

Neighbourhood = Literal["all", "ns1", "ns2", "ns3", "ns4", "ns5", "ns6", "ns7"]
Member = list[tuple[int, list[int]]]
"""A plan between two decisions: the number of each vehicle that has stops, and those stops."""


class PilsSettings(Settings):
    admission: Admission = "rearrange"
    """How a new request gets into the plan: `direct`, after a `split`, or by `rearrange`."""
    max_iter: Annotated[int, Field(ge=0, le=10**12), Tunable(100, 2000, log=True), UNBUDGETED] = (
        1000
    )
    """Without a budget, the iterations of a decision."""
    population: Annotated[int, Field(ge=1, le=1000), Tunable(2, 50)] = 10
    """The number of plans kept (PS)."""
    removal: Annotated[float, Field(gt=0, le=1), Tunable(0.01, 0.5, log=True)] = 0.07
    """The share of the open requests that rule R3 moves to other routes (RC)."""
    alpha: Annotated[float, Field(ge=0), Tunable(0, 2)] = 0.05
    """The cost that the descent would pay for a plan with all edges new."""
    nearest: Annotated[int, Field(ge=1)] = 10
    """Two routes are near if one holds any of so many requests nearest to a stop of the other."""
    variant: Literal["ils", "ils1", "ils2", "ils3", "ils4"] = "ils"
    """The whole algorithm, or plain iterated local search (ils1), alone or with one part: the
    skewed descent (ils2), the population (ils3) or the perturbation rules (ils4)."""
    neighbourhood: Neighbourhood = "all"
    """The neighbourhoods of the descent: all seven, or a single one."""


class Pils:
    """Admits the new requests, brings the population up to date, and searches on from it."""

    Settings = PilsSettings
    defaults: ClassVar[dict[str, Any]] = {"slices": {"waiting": "late"}}
    compiled = True

    def __init__(self, settings: PilsSettings) -> None:
        self.settings = settings
        self.memory: list[Member] = []

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        settings, stream, routes = self.settings, new_stream(rng), routes_of(snapshot)
        requests = admit(snapshot, routes, budget, stream, settings.admission)
        if not len(requests):
            return plan_of(routes)
        parameters = Parameters(
            skewed=settings.variant in ("ils", "ils2"),
            selective=settings.variant in ("ils", "ils3"),
            rules=settings.variant in ("ils", "ils4"),
            removal=settings.removal,
        )
        size = settings.population if parameters.selective or parameters.rules else 1
        chosen = get_args(Neighbourhood).index(settings.neighbourhood)
        order = np.array([chosen - 1] if chosen else range(7), np.int64)
        cache = new_scan_cache(routes, len(requests))
        vicinity = new_vicinity(snapshot.problem, routes, requests, settings.nearest)
        descent, pool = new_descent(routes, order, settings.alpha, vicinity), new_pool(routes, size)
        earlier = _recalled(self.memory, snapshot, routes, requests)
        limit = limit_of(budget, settings.max_iter)
        search(
            snapshot.problem, routes, requests, earlier, pool, descent, cache, new_tally(),
            parameters, limit, stream,
        )  # fmt: skip
        self.memory = _remembered(pool, snapshot)
        return plan_of(routes)


def _remembered(pool: Pool, snapshot: Snapshot) -> list[Member]:
    """List the members to keep for the next decision, the cheapest first.

    The best is left out, since it comes back as the current plan.
    """
    plans, members = pool.plans, []
    for m in np.argsort(plans.cost[: pool.members[0]], kind="stable")[1:]:
        after, member = plans.after[m].tolist(), []
        for v in np.flatnonzero(plans.first[m]):
            stops = [int(plans.first[m, v])]
            while after[stops[-1]]:
                stops.append(after[stops[-1]])
            member.append((int(snapshot.vehicles.number[v]), stops))
        members.append(member)
    return members


def _recalled(
    members: list[Member], snapshot: Snapshot, routes: Routes, requests: Ints
) -> Population:
    """Rebuild the remembered members, as far as `load` needs them: the links between stops.

    Requests that have closed since, and vehicles that went home, are left out.
    """
    plans, still_open = new_population(routes, len(members)), set(requests.tolist())
    position = {number: v for v, number in enumerate(snapshot.vehicles.number.tolist())}
    for m, member in enumerate(members):
        for number, stops in member:
            left = [stop for stop in stops if stop in still_open]
            if left and number in position:
                plans.first[m, position[number]] = left[0]
                plans.after[m, left[:-1]] = left[1:]
    return plans

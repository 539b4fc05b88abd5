"""The opening plan: the savings of Clarke and Wright (1964), and then route elimination."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.insertion import insert_each
from dvrp.kernels.jit import inlined, jitted, kernel, variable
from dvrp.kernels.routes import Routes, new_routes
from dvrp.kernels.rules import arrives_by, can_carry, latest_start, serves_directly, service_start
from dvrp.model.arrays import Floats, Ints
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem, Vehicles


class _Chains(NamedTuple):
    """Routes without a vehicle yet, as linked lists. Arrays by request, with 0 for none."""

    before: Ints
    behind: Ints
    other_end: Ints
    """For a chain's first and last stop."""
    load: Floats
    """Up to and with this stop."""
    earliest_leave: Floats
    latest_start: Floats


def savings_plan(problem: Problem, vehicles: Vehicles, requests: Ints) -> Routes:
    """Routes for a fleet that is still at the depot. Requests that fit nowhere stay unplanned.

    The routes with the most stops get a vehicle first, the cheapest that can carry them. The
    rest are eliminated, the shortest first: each of their stops goes where it adds least.
    """
    chains = savings_routes(problem, requests, vehicles.capacity.max(), vehicles.free.max())
    plan: list[list[int]] = [[] for _ in vehicles.place]
    free, eliminated = np.lexsort((vehicles.capacity, vehicles.fixed_cost)), list[int]()
    for chain in sorted(chains, key=len, reverse=True):
        able = free[vehicles.capacity[free] + TOLERANCE >= problem.demand[chain].sum()]
        if len(able):
            plan[able[0]], free = chain, free[free != able[0]]
        else:
            eliminated = chain + eliminated
    routes = new_routes(problem, vehicles, plan, len(requests))
    insert_each(problem, routes, np.array(eliminated, np.int64))
    return routes


def savings_routes(
    problem: Problem, requests: Ints, capacity: float, start: float
) -> list[list[int]]:
    """Join one route's end to another's start, the greatest saving first, where that is feasible.

    Requests that cannot be served by a trip of their own are left out.
    """
    nodes = len(problem.demand)
    chains = _Chains(
        before=np.zeros(nodes, np.int64),
        behind=np.zeros(nodes, np.int64),
        other_end=np.arange(nodes),
        load=problem.demand.copy(),
        earliest_leave=np.zeros(nodes),
        latest_start=np.zeros(nodes),
    )
    requests = _start_chains(problem, chains, requests, float(capacity), float(start))
    _join_all(problem, chains, *_ranked_links(problem, chains, requests), float(capacity))
    routes = [[first] for first in requests[chains.before[requests] == 0].tolist()]
    for route in routes:
        while following := int(chains.behind[route[-1]]):
            route.append(following)
    return routes


@jitted
def _start_chains(
    problem: Problem, chains: _Chains, requests: Ints, capacity: float, start: float
) -> Ints:
    """Time a trip for each request alone. Returns those for which it is feasible."""
    possible, depot = np.zeros(len(requests), np.bool_), variable(0)
    for k, stop in enumerate(requests):
        begins = service_start(problem, depot, start, stop)
        chains.earliest_leave[stop] = begins + problem.service[stop]
        chains.latest_start[stop] = latest_start(problem, stop, depot, problem.due[0])
        light = can_carry(capacity, problem.demand[stop])
        possible[k] = light and serves_directly(problem, depot, start, stop)
    return requests[possible]


def _ranked_links(problem: Problem, chains: _Chains, requests: Ints) -> tuple[Ints, Ints]:
    """The pairs of requests that can follow each other at no loss, the greatest saving first."""
    saving = _savings(problem, chains, requests)
    last, first = np.nonzero(saving >= 0)
    order = np.argsort(-saving[last, first], kind="stable")
    return requests[last[order]], requests[first[order]]


@jitted
def _savings(problem: Problem, chains: _Chains, requests: Ints) -> Floats:
    """By [last, first], what it saves to join their trips. -1 where the second would be late."""
    saving, distance = np.full((len(requests), len(requests)), -1.0), problem.distance
    for i, last in enumerate(requests):
        for j, first in enumerate(requests):
            leave, deadline = chains.earliest_leave[last], chains.latest_start[first]
            if arrives_by(problem, last, leave, first, deadline):
                saving[i, j] = distance[last, 0] + distance[0, first] - distance[last, first]
    return saving


@kernel
def _join_all(
    problem: Problem, chains: _Chains, lasts: Ints, firsts: Ints, capacity: float
) -> None:
    """Go through the ranked links, and make each one that joins two chains feasibly."""
    for link in range(len(lasts)):
        last, first = lasts[link], firsts[link]
        if chains.behind[last] or chains.before[first] or chains.other_end[last] == first:
            continue
        load = chains.load[last] + chains.load[chains.other_end[first]]
        leave, deadline = chains.earliest_leave[last], chains.latest_start[first]
        if can_carry(capacity, load) and arrives_by(problem, last, leave, first, deadline):
            _join(problem, chains, last, first)


@inlined
def _join(problem: Problem, chains: _Chains, last: int, first: int) -> None:
    """Link `last` to `first`, and bring the joined chain's times and loads up to date."""
    head, end = chains.other_end[last], chains.other_end[first]
    chains.behind[last], chains.before[first] = first, last
    chains.other_end[head], chains.other_end[end] = end, head
    here = last
    while chains.behind[here]:
        stop = chains.behind[here]
        begins = service_start(problem, here, chains.earliest_leave[here], stop)
        chains.earliest_leave[stop] = begins + problem.service[stop]
        chains.load[stop] = chains.load[here] + problem.demand[stop]
        here = stop
    here = first
    while chains.before[here]:
        stop = chains.before[here]
        chains.latest_start[stop] = latest_start(problem, stop, here, chains.latest_start[here])
        here = stop

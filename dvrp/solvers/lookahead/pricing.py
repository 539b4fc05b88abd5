"""When a route's legs would begin, and what the route costs in view of the requests to come."""

from typing import NamedTuple

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import Routes
from dvrp.kernels.rules import arrival, latest_departure, service_start
from dvrp.model.arrays import Floats
from dvrp.model.problem import Problem

_MOST_FILLERS = 3.0
"""Idle time before a leg counts for this many stops at most."""


class Outlook(NamedTuple):
    """The settings and the forecast in the units of this decision: times and distances."""

    now: float
    bins_per_time: float
    unknown: Floats
    """By bin of time, the share of the day's requests that is then unknown."""
    growth: Floats
    """By request, how many to come are expected to join a route beside it."""
    leg_time: float
    """The time that a mean leg takes."""
    work: float
    """The time that one more stop takes."""
    stretch: float
    reserve: float
    until: float
    """No vehicle waits past this time for news."""
    swell: float
    """The delay that each expected request causes the stops behind it."""
    leg_price: float
    stop_price: float
    squeeze_price: float
    gap_rebate: float
    vehicle_rebate: float
    probe_price: float
    """What each probe costs that no vehicle could take."""


@kernel
def schedule(problem: Problem, routes: Routes, v: int, outlook: Outlook, depart: Floats) -> float:
    """Fill in each leg's departure: as late as leaves time for the route to grow as expected.

    Returns the time that the route lacks for that growth even if the vehicle leaves at once.
    """
    size, latest = routes.size[v], problem.due[0]
    for k in range(size, -1, -1):
        here = routes.stops[v, k]
        depart[k] = latest_departure(problem, here, routes.stops[v, k + 1], latest)
        stay = problem.service[here] + outlook.stretch * outlook.growth[here]
        latest = min(problem.due[here], depart[k] - stay)
    free = routes.earliest_leave[v, 0]
    lacking = max(free - depart[0], 0.0) if size else 0.0
    for k in range(size):
        here, stop = routes.stops[v, k], routes.stops[v, k + 1]
        wish = min(depart[k] - outlook.reserve, outlook.until)
        depart[k] = max(free, latest_departure(problem, here, stop, problem.ready[stop]), wish)
        free = arrival(problem, here, depart[k], stop) + problem.service[stop]
    return lacking


@kernel
def schedule_all(problem: Problem, routes: Routes, outlook: Outlook, depart: Floats) -> None:
    for v in range(len(routes.size)):
        schedule(problem, routes, v, outlook, depart[v])


@inlined
def surcharge(problem: Problem, routes: Routes, v: int, outlook: Outlook, depart: Floats) -> float:
    """What the search adds to the route's distance. It leaves the route's schedule in `depart`."""
    lacking, total = schedule(problem, routes, v, outlook, depart), 0.0
    free = delayed = routes.earliest_leave[v, 0]
    for k in range(routes.size[v] + 1):
        here, stop, leg = routes.stops[v, k], routes.stops[v, k + 1], routes.arc[v, k]
        delayed = service_start(problem, here, delayed + outlook.swell * outlook.growth[stop], stop)
        lacking += max(delayed - problem.due[stop], 0.0)
        delayed = min(delayed, problem.due[stop]) + problem.service[stop]
        if stop:
            # A leg that begins while much is unknown is driven for sure. A later one may change.
            moment = int((depart[k] - outlook.now) * outlook.bins_per_time)
            unknown = outlook.unknown[min(moment, len(outlook.unknown) - 1)]
            total += unknown * (outlook.leg_price * leg + outlook.stop_price)
            # A leg with idle time before it is likely to be split by requests to come.
            fillers = min((depart[k] - free) / outlook.work, _MOST_FILLERS) * outlook.growth[stop]
            total -= outlook.gap_rebate * leg * fillers / (1.0 + fillers)
            free = arrival(problem, here, depart[k], stop) + problem.service[stop]
    return float(total + outlook.squeeze_price * lacking)

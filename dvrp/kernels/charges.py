"""What a route costs beyond its distance: the promises that it breaks, and its risk of lateness.

Both depend on the whole route, so a search prices them after each step, for the changed routes.
"""

import math
from typing import NamedTuple

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import UNPLANNED, Routes
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem

_CERTAIN = 3.5
"""A time whose mean is this many standard deviations from a bound is taken never to cross it."""


class Promises(NamedTuple):
    """What the plan before this decision says of each request, and the prices of changing it."""

    carrier: Ints
    """Its vehicle, or `UNPLANNED`."""
    start: Floats
    """Its promised start, or NaN."""
    lead: Floats
    """Where the vehicle puts a stop off, how long before the latest start. Otherwise infinity."""
    reassign_price: float
    reschedule_price: float


class Risk(NamedTuple):
    """What is known of the delays to come, and the price of each unit of expected lateness."""

    due: Floats
    """By request, the time after which it is late."""
    periods: Floats
    """The traffic: rows of a time and the speed from then on. The first time is -infinity."""
    travel_noise: float
    service_noise: float
    now: float
    leg_time: float
    """A typical leg's duration, which bounds the doubt about a vehicle on its way."""
    price: float


NO_PROMISES = Promises(np.empty(0, np.int64), np.empty(0), np.empty(0), 0.0, 0.0)
NO_RISK = Risk(np.empty(0), np.empty((0, 2)), 0.0, 0.0, 0.0, 0.0, 0.0)


class Charges(NamedTuple):
    """All that a route pays beyond its distance and fixed cost.

    Requests beyond the end of the arrays, such as drawn ones, are charged nothing.
    """

    promises: Promises = NO_PROMISES
    risk: Risk = NO_RISK

    def among(self, nodes: Ints) -> "Charges":
        """Renumber the charges for a smaller problem, whose first nodes are these."""
        promises, risk = self
        if len(promises.carrier):
            carrier, start, lead = promises.carrier, promises.start, promises.lead
            promises = promises._replace(
                carrier=carrier[nodes], start=start[nodes], lead=lead[nodes]
            )
        return Charges(promises, risk._replace(due=risk.due[nodes]) if risk.price else risk)


class Ledger(NamedTuple):
    """The charges of each route in a search's accepted plan, and in its working one."""

    charges: Charges
    accepted: Floats
    working: Floats


def new_ledger(problem: Problem, routes: Routes, charges: Charges) -> Ledger:
    """Start a ledger with the charges of these routes as they stand."""
    fleet = len(routes.size)
    ledger = Ledger(charges, np.zeros(fleet), np.zeros(fleet))
    reprice(problem, routes, np.append(fleet, np.arange(fleet)), ledger)
    ledger.accepted[:] = ledger.working
    return ledger


@kernel
def reprice(problem: Problem, routes: Routes, changed: Ints, ledger: Ledger) -> float:
    """Price the changed routes anew, and return what that adds to the accepted charges.

    `changed` is a list with its length in element 0, as in `Step`.
    """
    added, (promises, risk) = 0.0, ledger.charges
    for i in range(1, changed[0] + 1):
        v, charge = changed[i], 0.0
        if len(promises.carrier):
            charge += _broken_promises(problem, routes, v, promises)
        if risk.price:
            charge += risk.price * _expected_lateness(problem, routes, v, risk)
        ledger.working[v] = charge
        added += charge - ledger.accepted[v]
    return added


@inlined
def settle(ledger: Ledger, changed: Ints) -> None:
    """Make the working plan's charges those of the accepted one."""
    for i in range(1, changed[0] + 1):
        ledger.accepted[changed[i]] = ledger.working[changed[i]]


@inlined
def _broken_promises(problem: Problem, routes: Routes, v: int, promises: Promises) -> float:
    """Price a route's requests that have changed their vehicle or their promised start."""
    moved, shifted = 0, 0.0
    for k in range(1, routes.size[v] + 1):
        stop = routes.stops[v, k]
        if stop >= len(promises.carrier) or promises.carrier[stop] == UNPLANNED:
            continue
        moved += promises.carrier[stop] != v
        earliest = routes.earliest_leave[v, k] - problem.service[stop]
        start = max(earliest, routes.latest_start[v, k] - promises.lead[stop])
        if not math.isnan(promises.start[stop]):
            shifted += abs(start - promises.start[stop])
    return promises.reassign_price * moved + promises.reschedule_price * shifted


@inlined
def _expected_lateness(problem: Problem, routes: Routes, v: int, risk: Risk) -> float:
    """Sum the expected lateness of a route's stops, if the vehicle never puts one off.

    Each time is taken to be normally distributed.
    """
    here, time, lateness = routes.stops[v, 0], routes.earliest_leave[v, 0], 0.0
    variance = (risk.travel_noise * min(time - risk.now, risk.leg_time)) ** 2 if here else 0.0
    for k in range(1, routes.size[v] + 1):
        stop = routes.stops[v, k]
        taken = _travel_time(risk.periods, time, problem.duration[here, stop])
        time, variance = time + taken, variance + (risk.travel_noise * taken) ** 2
        if stop < len(risk.due):
            lateness += _excess(time - risk.due[stop], variance)[0]
        late_for_window, variance = _excess(time - problem.ready[stop], variance)
        here, time = stop, problem.ready[stop] + late_for_window + problem.service[stop]
        variance += (risk.service_noise * problem.service[stop]) ** 2
    return lateness


@inlined
def _excess(mean: float, variance: float) -> tuple[float, float]:
    """The mean and the variance of max(X, 0), for a normal X (Clark 1961)."""
    if mean * mean >= _CERTAIN * _CERTAIN * variance:
        return (mean, variance) if mean > 0.0 else (0.0, 0.0)
    deviation = math.sqrt(variance)
    above = 0.5 * math.erfc(-mean / deviation / math.sqrt(2.0))
    density = math.exp(-0.5 * mean * mean / variance) / math.sqrt(2.0 * math.pi)
    first = mean * above + deviation * density
    second = (mean * mean + variance) * above + mean * deviation * density
    return first, max(second - first * first, 0.0)


@inlined
def _travel_time(periods: Floats, depart: float, duration: float) -> float:
    """How long a leg takes in traffic, which changes the speed on its way."""
    time = depart
    for p in range(len(periods) - 1):
        reach = (periods[p + 1, 0] - time) * periods[p, 1]
        if duration <= reach:
            return float(time - depart + duration / periods[p, 1])
        if reach > 0.0:
            time, duration = periods[p + 1, 0], duration - reach
    return float(time - depart + duration / periods[len(periods) - 1, 1])

"""The policy for a fleet with vehicles to spare: search on prices that reflect what is to come.

It is the search of `sisr`, on distance plus each route's surcharge and the probes left uncovered.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.annealing import Proposal, anneal
from dvrp.kernels.charges import Ledger
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import Routes, mean_leg, refresh_all
from dvrp.kernels.sisr import (
    Search,
    charged,
    keep_step,
    make_step,
    new_search,
    register_charged,
    register_sisr,
)
from dvrp.kernels.step import differs, new_step
from dvrp.kernels.stream import Stream
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import NO_CALLS
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan
from dvrp.solvers.lookahead.decision import Decision
from dvrp.solvers.lookahead.pricing import Outlook, surcharge
from dvrp.solvers.lookahead.probes import DRAWS, Flags, Probes, mark_covered, probes_among

ACCEPTED, WORKING = 0, 1
_FULL_MARGIN = 5
"""From this many expected requests on, a step is priced even if it is a whole leg too long."""


class Appraisal(NamedTuple):
    """The prices of each route, in the accepted plan and in the working one."""

    surcharge: Floats
    """By [plan, vehicle]."""
    covered: Flags
    """By [plan, vehicle, probe]."""
    coverers: NDArray[np.int16]
    """By [plan, probe], how many routes cover it."""
    depart: Floats
    """Space for one route's departures."""


def new_appraisal(routes: Routes, probes: Probes) -> Appraisal:
    fleet, count = len(routes.size), len(probes.due)
    return Appraisal(
        surcharge=np.zeros((2, fleet)),
        covered=np.zeros((2, fleet, count), np.uint8),
        coverers=np.zeros((2, count), np.int16),
        depart=np.empty(routes.stops.shape[1]),
    )


class PricedSearch(NamedTuple):
    """The state of the annealer under this policy."""

    search: Search
    outlook: Outlook
    probes: Probes
    appraisal: Appraisal
    margin: float
    """A step is priced unless its distance alone is this much too long to pass."""


class ChargedPricedSearch(NamedTuple):
    """A `PricedSearch` that also counts what routes pay for lateness and broken promises."""

    search: Search
    inner: PricedSearch
    ledger: Ledger


def plan_by_prices(decision: Decision) -> Plan:
    """The plan after a search on distance, surcharges and the probes left uncovered."""
    snapshot, settings, expected = decision.snapshot, decision.settings, decision.expected
    problem, leg, seeds = snapshot.problem, mean_leg(decision.routes), decision.focus.seeds
    limit, at_depot = decision.take_limit(), snapshot.vehicles.place == 0
    decision.routes.fixed_cost[at_depot] -= decision.outlook.vehicle_rebate * expected.unknown[0]
    refresh_all(problem, decision.routes)

    calls = expected.sample(DRAWS) if settings.refusal_price else NO_CALLS
    probes = probes_among(snapshot, calls, decision.stream)
    probe_price = settings.refusal_price * leg * expected.total / max(len(calls.due), 1)
    outlook = decision.outlook._replace(probe_price=probe_price)
    margin = leg * min(expected.total / _FULL_MARGIN, 1.0)

    with decision.routes_to_search() as (routes, requests):
        step = new_step(problem, routes, requests, seeds)
        search = new_search(problem, routes, step, decision.parameters)
        appraisal = new_appraisal(routes, probes)
        everything = np.append(len(routes.size), np.arange(len(routes.size)))
        appraise(problem, routes, everything, outlook, probes, appraisal)
        adopt(appraisal, everything)
        state = PricedSearch(search, outlook, probes, appraisal, margin)
        state = charged(ChargedPricedSearch, state, decision.charges)
        anneal(state, decision.focus.cooling.scaled(leg), limit, decision.stream)
    return decision.timed_plan()


@kernel
def appraise(
    problem: Problem,
    routes: Routes,
    changed: Ints,
    outlook: Outlook,
    probes: Probes,
    appraisal: Appraisal,
) -> float:
    """What a list of changed routes adds to the surcharges and to the price of uncovered probes."""
    added, covered, coverers = 0.0, appraisal.covered, appraisal.coverers
    for m in range(len(probes.due)):
        coverers[WORKING, m] = coverers[ACCEPTED, m]
    for i in range(1, changed[0] + 1):
        v = changed[i]
        appraisal.surcharge[WORKING, v] = surcharge(problem, routes, v, outlook, appraisal.depart)
        added += appraisal.surcharge[WORKING, v] - appraisal.surcharge[ACCEPTED, v]
        mark_covered(routes, v, appraisal.depart, probes, covered[WORKING, v])
        for m in range(len(probes.due)):
            coverers[WORKING, m] += int(covered[WORKING, v, m]) - int(covered[ACCEPTED, v, m])
    lost = 0
    for m in range(len(probes.due)):
        lost += int(coverers[WORKING, m] == 0) - int(coverers[ACCEPTED, m] == 0)
    return added + outlook.probe_price * lost


@kernel
def adopt(appraisal: Appraisal, changed: Ints) -> None:
    """Make the working plan's prices those of the accepted one."""
    for m in range(appraisal.coverers.shape[1]):
        appraisal.coverers[ACCEPTED, m] = appraisal.coverers[WORKING, m]
    for i in range(1, changed[0] + 1):
        v = changed[i]
        appraisal.surcharge[ACCEPTED, v] = appraisal.surcharge[WORKING, v]
        for m in range(appraisal.coverers.shape[1]):
            appraisal.covered[ACCEPTED, v, m] = appraisal.covered[WORKING, v, m]


@inlined
def _propose(state: PricedSearch, threshold: float, stream: Stream) -> Proposal:
    search, outlook, probes, appraisal, margin = state
    added = make_step(search, threshold + margin, stream)
    if added < np.inf and differs(search.step, search.working, search.accepted):
        changed = search.step.touched
        added += appraise(search.problem, search.working, changed, outlook, probes, appraisal)
    else:
        added = np.inf
    return Proposal(added, 0, True)


@inlined
def _keep(state: PricedSearch) -> None:
    adopt(state.appraisal, state.search.step.touched)
    keep_step(state.search)


register_sisr(PricedSearch, _propose, _keep)
register_charged(ChargedPricedSearch, _propose, _keep)

"""What a plan leaves for the calls to come on an overloaded day, and the search for the most of it.

A plan's *potential* is counted in units of time. It is the vehicles' spare time, each further unit
of which is worth less, plus the time that drawn calls would save by lying close to a route.
"""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import Proposal
from dvrp.kernels.charges import Ledger
from dvrp.kernels.insertion import cheapest_position
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.routes import UNPLANNED, Routes, insert, remove, repeats_spare
from dvrp.kernels.rules import start_after
from dvrp.kernels.sisr import Search, keep_step, register_charged, register_sisr, try_long_move
from dvrp.kernels.step import change, differs, find_neighbours, touch
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.kernels.strings import order_loose, ruin
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.solvers.lookahead.priced import ACCEPTED, WORKING
from dvrp.solvers.lookahead.probes import Probes, Singles

DETOUR_SHARE = 0.7
"""The share of a drawn call's detour that counts, since other calls will lie on its way."""
CURVATURE = 0.75
"""The power by which the price of a vehicle's time falls with its spare time."""
_BLINK_RATE = 0.05
"""The share of the routes that an insertion overlooks."""


class Prices(NamedTuple):
    """What time is worth at one decision."""

    horizon: float
    """Time after this is of no use to any call."""
    outing: float
    """The time that a vehicle loses by staying at the depot."""
    worth: float = 0.0
    """The time that the fleet can afford for one more request."""
    weight: float = 0.0
    """How much the time that one probe would save counts."""
    usual: float = 1.0
    """The spare time, with the cushion, at which a vehicle's time has the price 1."""
    cushion: float = 0.0
    """It is added to each vehicle's spare time, so that the last unit has a finite price."""


class Potential(NamedTuple):
    """The parts of the potential, in the accepted plan and in the working one."""

    prices: Prices
    probes: Probes
    spare: Floats
    """By [plan, vehicle]."""
    savings: Singles
    """By [plan, vehicle, probe], the square of what the route would serve it for below `worth`."""
    totals: Singles
    """By [plan, probe], their sums."""
    listed: Ints
    """Space for a list of routes."""


def new_potential(routes: Routes, prices: Prices, probes: Probes) -> Potential:
    """Make the arrays for a potential. They stay empty until a plan is given to `reckon`."""
    fleet, count = len(routes.size), len(probes.due)
    savings, totals = np.zeros((2, fleet, count), np.float32), np.zeros((2, count), np.float32)
    listed = np.zeros(fleet + 1, np.int64)
    return Potential(prices, probes, np.zeros((2, fleet)), savings, totals, listed)


class PotentialSearch(NamedTuple):
    """The state of the annealer that looks for the plan with the most potential."""

    search: Search
    potential: Potential
    margin: float
    """The probes are looked at unless a step loses this much more spare time than it may."""
    pace: float
    """The time that a unit of distance takes. The annealer counts in distance."""
    rates: Floats
    """Space for the price of each vehicle's time."""


class ChargedPotentialSearch(NamedTuple):
    """A `PotentialSearch` that also counts what routes pay for lateness and broken promises."""

    search: Search
    inner: PotentialSearch
    ledger: Ledger


@kernel
def survey(
    problem: Problem, routes: Routes, prices: Prices, probes: Probes, spare: Floats, costs: Singles
) -> None:
    """Find each vehicle's spare time, and lower each probe's cost to the least in any route."""
    for v in range(len(routes.size)):
        spare[v] = _spare_time(problem, routes, v, prices)
        _lower_costs(problem, routes, v, prices, probes, costs)


@kernel
def reckon(problem: Problem, routes: Routes, potential: Potential) -> float:
    """Make these routes the accepted plan. Returns how much potential that loses."""
    everything = potential.listed
    everything[0] = len(routes.size)
    for v in range(len(routes.size)):
        everything[v + 1] = v
    lost = _time_lost(problem, routes, everything, potential)
    lost += _savings_lost(problem, routes, everything, potential)
    _adopt(potential, everything)
    return lost


@kernel
def insert_if_worth(
    problem: Problem, routes: Routes, request: int, most: float, potential: Potential
) -> float:
    """Put a request where it takes the least potential, unless that is above `most`.

    Returns that least, which is infinity if it fits nowhere.
    """
    least, vehicle, where, one = np.inf, UNPLANNED, UNPLANNED, potential.listed
    one[0] = 1
    for v in range(len(routes.size)):
        after = cheapest_position(problem, routes, request, v)[1]
        if after != UNPLANNED and not repeats_spare(routes, v):
            insert(problem, routes, request, v, after)
            one[1] = v
            lost = _time_lost(problem, routes, one, potential)
            lost += _savings_lost(problem, routes, one, potential)
            remove(problem, routes, request)
            if lost < least:
                least, vehicle, where = lost, v, after
    if vehicle != UNPLANNED and least <= most:
        insert(problem, routes, request, vehicle, where)
        reckon(problem, routes, potential)
    return least


@inlined
def _spare_time(problem: Problem, routes: Routes, v: int, prices: Prices) -> float:
    """The time up to the horizon in which the vehicle neither drives nor serves."""
    spare = prices.horizon - routes.free[v]
    for k in range(routes.size[v] + 1):
        if routes.earliest_leave[v, k] >= prices.horizon:
            break
        stop = routes.stops[v, k + 1]
        spare -= problem.duration[routes.stops[v, k], stop] + problem.service[stop]
    if not (routes.size[v] or routes.stops[v, 0]):
        spare -= min(prices.outing, 0.5 * max(spare, 0.0))
    return float(spare)


@inlined
def _rate(spare: float, prices: Prices) -> float:
    """The price of a unit of time, for a vehicle that has so much to spare."""
    return float(((max(spare, 0.0) + prices.cushion) / prices.usual) ** -CURVATURE)


@inlined
def _value(spare: float, prices: Prices) -> float:
    """What a vehicle's spare time is worth: the integral of its price."""
    above = (max(spare, 0.0) + prices.cushion) / (1.0 - CURVATURE)
    return float(_rate(spare, prices) * (above + min(spare, 0.0)))


@kernel
def _lower_costs(
    problem: Problem, routes: Routes, v: int, prices: Prices, probes: Probes, costs: Singles
) -> None:
    """Lower each probe's cost to the time that it would add to the route, if it fits in there.

    It fits only into a leg that is still ahead at its call. The calls that are accepted until
    then put the legs off, so the route is stretched to the horizon for that.
    """
    size, start = routes.size[v], routes.free[v]
    length = max(routes.earliest_leave[v, size + 1] - start, 1e-9)
    stretch = max(prices.horizon - start, length) / length
    room, share, nothing = np.float32(routes.room[v]), np.float32(DETOUR_SHARE), np.float32(0.0)
    for k in range(size + 1):
        before, after = routes.stops[v, k], routes.stops[v, k + 1]
        middle = 0.5 * (routes.earliest_leave[v, k] + routes.earliest_leave[v, k + 1])
        gone = np.float32(start + (middle - start) * stretch if k < size else prices.horizon)
        free = np.float32(routes.earliest_leave[v, k])
        latest = np.float32(routes.latest_start[v, k + 1])
        direct = np.float32(problem.duration[before, after])
        for m in range(len(costs)):
            there, back = probes.duration[before, m], probes.duration[after, m]
            begin = start_after(max(free, probes.called[m]) + there, probes.ready[m])
            fits = (
                (probes.called[m] <= gone)
                & (begin <= probes.due[m])
                & (begin + probes.service[m] + back <= latest)
                & (probes.demand[m] <= room)
            )
            cost = probes.service[m] + share * max(there + back - direct, nothing)
            costs[m] = cost if fits & (cost < costs[m]) else costs[m]


@kernel
def _time_lost(problem: Problem, routes: Routes, changed: Ints, potential: Potential) -> float:
    """The worth of the spare time that a list of changed routes has lost."""
    lost, prices, spare = 0.0, potential.prices, potential.spare
    for i in range(1, changed[0] + 1):
        v = changed[i]
        spare[WORKING, v] = _spare_time(problem, routes, v, prices)
        lost += _value(spare[ACCEPTED, v], prices) - _value(spare[WORKING, v], prices)
    return lost


@kernel
def _savings_lost(problem: Problem, routes: Routes, changed: Ints, potential: Potential) -> float:
    """How much less the probes save after a list of routes has changed.

    A probe's savings in several routes add up like the sides of a right angle: a second route
    near it is of some use, since the first may have no time left.
    """
    prices, totals = potential.prices, potential.totals
    worth, count = np.float32(prices.worth), totals.shape[1]
    for m in range(count):
        totals[WORKING, m] = totals[ACCEPTED, m]
    for i in range(1, changed[0] + 1):
        v = changed[i]
        savings, before = potential.savings[WORKING, v], potential.savings[ACCEPTED, v]
        for m in range(count):
            savings[m] = worth
        _lower_costs(problem, routes, v, prices, potential.probes, savings)
        for m in range(count):
            savings[m] = (worth - savings[m]) * (worth - savings[m])
            totals[WORKING, m] += savings[m] - before[m]
    lost = 0.0
    for m in range(count):
        lost += np.sqrt(abs(totals[ACCEPTED, m])) - np.sqrt(abs(totals[WORKING, m]))
    return prices.weight * lost


@kernel
def _adopt(potential: Potential, changed: Ints) -> None:
    """Make the working plan's entries those of the accepted one."""
    for m in range(potential.totals.shape[1]):
        potential.totals[ACCEPTED, m] = potential.totals[WORKING, m]
    for i in range(1, changed[0] + 1):
        v = changed[i]
        potential.spare[ACCEPTED, v] = potential.spare[WORKING, v]
        for m in range(potential.totals.shape[1]):
            potential.savings[ACCEPTED, v, m] = potential.savings[WORKING, v, m]


@inlined
def _recreate(state: PotentialSearch, stream: Stream) -> bool:
    """Put each loose request where its time is cheapest. False if one fits nowhere."""
    problem, routes, step = state.search.problem, state.search.working, state.search.step
    prices, rates = state.potential.prices, state.rates
    for j in range(1, step.nearby[0] + 1):
        v = step.nearby[j]
        spare = state.potential.spare[ACCEPTED, v]
        rates[v] = _rate(
            _spare_time(problem, routes, v, prices) if step.is_touched[v] else spare, prices
        )
    order_loose(problem, step, stream)
    for i in range(1, step.loose[0] + 1):
        request, least, vehicle, where = step.loose[i], np.inf, UNPLANNED, UNPLANNED
        for j in range(1, step.nearby[0] + 1):
            v = step.nearby[j]
            if uniform(stream) >= _BLINK_RATE:
                detour, after = cheapest_position(problem, routes, request, v)
                if after != UNPLANNED and not routes.size[v]:
                    detour -= routes.fixed_cost[v]
                cost = rates[v] * (problem.service[request] + state.pace * detour)
                if cost < least:
                    least, vehicle, where = cost, v, after
        if vehicle == UNPLANNED:
            return False
        touch(step, vehicle)
        insert(problem, routes, request, vehicle, where)
        rates[vehicle] = _rate(_spare_time(problem, routes, vehicle, prices), prices)
    step.loose[0] = 0
    return True


@inlined
def _propose(state: PotentialSearch, threshold: float, stream: Stream) -> Proposal:
    search, potential, margin, pace, _ = state
    problem, routes, step = search.problem, search.working, search.step
    seed, bound = step.seeds[below(stream, len(step.seeds))], threshold + margin / pace
    find_neighbours(problem, step, seed)
    trades = uniform(stream) < search.parameters.trade_rate
    if not (trades and try_long_move(search, seed, bound, stream)):
        ruin(problem, routes, step, search.parameters, seed, stream)
        if not _recreate(state, stream):
            return Proposal(np.inf, 0, True)
    lost = np.inf
    if change(step, routes, search.accepted) < np.inf and differs(step, routes, search.accepted):
        lost = _time_lost(problem, routes, step.touched, potential) / pace
    if not lost < bound:
        return Proposal(np.inf, 0, True)
    return Proposal(lost + _savings_lost(problem, routes, step.touched, potential) / pace, 0, True)


@inlined
def _keep(state: PotentialSearch) -> None:
    _adopt(state.potential, state.search.step.touched)
    keep_step(state.search)


register_sisr(PotentialSearch, _propose, _keep)
register_charged(ChargedPotentialSearch, _propose, _keep)

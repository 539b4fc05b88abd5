"""Plays a case, telling the day of each request only when the rules allow."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dvrp.errors import InfeasibleError, InputError
from dvrp.forecasts.history import History
from dvrp.forecasts.sources import Prior
from dvrp.model.instance import Instance
from dvrp.model.protocol import Protocol
from dvrp.model.request import DEPOT, Depot, Pickup, Request
from dvrp.model.terms import NO_TERMS, Terms
from dvrp.model.trace import Trace
from dvrp.simulation import record
from dvrp.simulation.day import Arrival, Day
from dvrp.simulation.planner import Planner
from dvrp.simulation.plans.refusals import Reason
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Resolved, Setup
from dvrp.simulation.warmup import warm_up
from dvrp.simulation.waves import new_day
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.travel import Travel

_Stop = TypeVar("_Stop", Request, Pickup)


class Played(NamedTuple):
    """A day that is over: its trace, and what no trace shows."""

    trace: Trace
    reassigned: int
    """How often a planned order moved to another vehicle."""
    rescheduled: float
    """By how much the planned starts of orders moved, in all."""
    reasons: dict[int, Reason]
    """Why each refused request was refused, by its customer's number."""


def simulate(
    case: Instance, setup: Setup, seed: int, progress: Callable[[int, int], None] | None = None
) -> Trace:
    """Run one day, and return its trace.

    Raises `InfeasibleError` if a static request gets no route, and `IllegalPlanError` if the solver
    breaks a rule. `progress` is told how many of the case's times of decision have passed, and of
    how many.
    """
    return play(case, setup, seed, progress, explain=False).trace


def play(
    case: Instance,
    setup: Setup,
    seed: int,
    progress: Callable[[int, int], None] | None = None,
    explain: bool = True,
) -> Played:
    """Do what `simulate` does, and also say how much the plan changed, and why it refused."""
    resolved, seed = setup.resolve(case), checked_seed(seed)
    warm_up(resolved)
    day, planner = day_of(case, resolved, seed), Planner(resolved, seed)
    day.explains = explain
    arrivals = arrivals_under(case, resolved.protocol, resolved.terms)
    times = [arrival.time for arrival in arrivals]
    with planner:
        for requests in day.decisions(arrivals):
            try:
                planner.decide(day, requests)
            except InfeasibleError as error:
                rows = sorted(case.numbers.index(int(number)) for number in error.customers)
                error.customers = tuple(case.label(row) for row in rows)
                found = {row: error.reasons.get(case.numbers[row]) for row in rows}
                error.reasons = {case.label(row): why for row, why in found.items() if why}
                error.args = (error.customers,)
                raise
            if progress:
                progress(bisect_right(times, day.now), len(times))
    reasons = {
        int(day.network.request(node).id): day.reasons[node] for node in day.refused if explain
    }
    return Played(planner.noted(record.trace(day, case, seed)), *day.timetable.changes(), reasons)


def day_of(case: Instance, setup: Resolved, seed: int = 1) -> Day:
    """Make the case's day with its cancellations on the agenda, but no request yet."""
    day = empty_day(case, setup, Chance(setup.terms, case.name, seed))
    for number, time in cancellations_of(case, day):
        day.expect_cancellation(number, time)
    return day


def empty_day(case: Instance, setup: Resolved, chance: Chance) -> Day:
    """Make a day with the case's depot, roads and sources of forecasts, and no cancellations."""
    depot = Depot(x=case.xy[0, 0], y=case.xy[0, 1], opens=case.opens, closes=case.closes)
    travel = Travel(case.speed, case.distance, case.duration, case.sites)
    history = History.of(case.history, case.roads, case) if case.history else None
    prior = Prior(case.distribution, history, case.roads, case.name)
    return new_day(depot, travel, setup, prior, chance)


def cancellations_of(case: Instance, day: Day) -> Iterator[tuple[int | str, float]]:
    """Yield who tries to cancel, and when: first as the case says, then as the day draws."""
    setup = day.setup
    for number, time in zip(case.numbers, case.cancellations, strict=False):
        if number and time is not None:
            yield number, time
    # The draws are about the requests as they are made, and so the same in hindsight.
    as_made = replace(setup.protocol, hindsight=False)
    for arrival in arrivals_under(case, as_made) if setup.terms.cancel_share else ():
        for request in arrival.requests:
            made = case.opens if request.called is None else request.called
            if (time := day.fleet.chance.cancellation(request, made, case.closes)) is not None:
                yield request.id, time


def checked_seed(seed: int) -> int:
    """The seed as an `int`, or an `InputError` if it can be none."""
    if not isinstance(seed, Real) or seed < 0 or seed % 1 != 0:
        raise InputError(f"a seed is a whole number, 0 or more, not {seed!r}")
    return int(seed)


def arrivals(case: Instance, **settings: Any) -> list[Arrival]:
    """The decisions of a case in order, under its protocol as changed by these day settings."""
    day = DaySettings.parse(settings)
    protocol = day.protocol_for(case.protocol, case.origin.is_own)
    return arrivals_under(case, protocol, day.terms_for(case.terms, protocol))


def arrivals_under(case: Instance, protocol: Protocol, terms: Terms = NO_TERMS) -> list[Arrival]:
    """The decisions of a case in order, each with the requests that the protocol tells it of."""
    day = opens, closes = case.opens, case.closes
    static: list[Request] = []
    dynamic = defaultdict[float, list[Request]](list, {t: [] for t in protocol.boundaries(*day)})
    table = np.column_stack(
        [case.request, case.xy, case.demand, case.ready, case.due, case.service]
    )
    pickups, sites = case.pickups or (None,) * len(table), case.served_at or (None,) * len(table)
    for row, (made, x, y, demand, ready, due, service) in enumerate(table[1:].tolist(), start=1):
        called = None if made < 0 else protocol.called_at(made, *day)
        number, pickup, site = case.numbers[row], pickups[row], sites[row]
        request = Request(number, x, y, demand, ready, due, service, row, called, pickup, site)
        if protocol.hindsight and not protocol.in_waves and called is not None:
            request = _foreseen(request, called, opens, closes, terms)
        (static if made < 0 else dynamic[protocol.known_at(made, *day)]).append(request)
    opening = [Arrival(opens, static, static=True)] if static else []
    return opening + [Arrival(time, dynamic[time]) for time in sorted(dynamic)]


def _foreseen(request: Request, made: float, opens: float, closes: float, terms: Terms) -> Request:
    """The request as it is in hindsight: known at the opening, but not ready before it is made."""

    def delayed(stop: _Stop) -> _Stop:
        if made <= stop.due:
            return replace(stop, ready=max(stop.ready, made))
        # Its window has closed by then. A service longer than the day keeps it from any plan.
        return replace(stop, ready=stop.due, service=closes + 1.0)

    pickup = request.pickup or (Pickup(site=DEPOT) if terms.loading else None)
    request = delayed(request)
    return replace(request, called=opens, pickup=pickup and delayed(pickup))

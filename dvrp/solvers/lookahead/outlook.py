"""Turns the settings and the forecast into one decision's times and prices."""

from typing import NamedTuple

import numpy as np

from dvrp.kernels.routes import Routes, mean_leg, planned, spares_of
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.lookahead.expectation import BINS, Expectation, is_guess, trust
from dvrp.solvers.lookahead.pricing import Outlook
from dvrp.solvers.lookahead.settings import LookaheadSettings

_DETOUR = 0.5
"""What one more stop adds to a route, in mean legs."""
_MOST_GROWTH = 3.0
"""The most by which the open requests' growth is scaled up for those that are served already."""
_SWELL = 0.7
"""The time by which each expected request delays the stops behind it, in stops."""
_PEAK = 3.0
"""The day so far foresees no peak. Without spare vehicles, time is kept for so many times more."""
_BUSY = 0.55
"""On a guess, a fleet is busy once the work takes this share of its time. Then no vehicle
waits for news, and the rebate for one more is counted in stops if those are longer than legs."""


class Workload(NamedTuple):
    """A rough balance of the fleet's time for the rest of the day."""

    supply: float
    planned: float
    expected: float

    @property
    def share(self) -> float:
        """How much of the fleet's time the planned and the expected work take."""
        return (self.planned + self.expected) / max(self.supply, 1e-9)


def pace_of(problem: Problem) -> float:
    """The time that a unit of distance takes."""
    return max(float(problem.duration[0].sum() / max(problem.distance[0].sum(), 1e-9)), 1e-9)


def workload_of(snapshot: Snapshot, routes: Routes, expected: Expectation) -> Workload:
    """The time that the fleet has left, and what the planned and the expected stops take."""
    problem = snapshot.problem
    leg_time = mean_leg(routes) * pace_of(problem)
    # Legs get shorter with the root of the density of the stops.
    shorter = ((routes.size.sum() + 1) / (routes.size.sum() + 1 + expected.total)) ** 0.5
    each = problem.service[1:].mean() + (1.0 + _DETOUR) * leg_time * shorter
    return Workload(
        supply=(problem.due[0] - routes.free).sum(),
        planned=problem.service[planned(routes)].sum() + routes.size.sum() * leg_time,
        expected=trust(snapshot) * expected.total * each,
    )


def outlook_of(
    snapshot: Snapshot, routes: Routes, expected: Expectation, settings: LookaheadSettings
) -> Outlook:
    """What the search needs to time this decision's routes, and to price them."""
    problem, leg = snapshot.problem, mean_leg(routes)
    opens, closes = problem.ready[0], problem.due[0]
    pace = pace_of(problem)
    work = max(problem.service[1:].mean() + _DETOUR * leg * pace, 1e-9)
    # Requests to come that resemble served ones must join the open ones too.
    beside_open = max(float(expected.unseen[routes.vehicle_of >= 0].sum()), 1e-9)
    expected_each = expected.total / max(int(np.count_nonzero(routes.cost)), 1)
    until = closes if snapshot.next_decision else expected.until
    guessed = is_guess(snapshot)
    if guessed and (snapshot.called < 0).all():
        expected_each, until = 1.0, opens + settings.rush * (closes - opens)
    busy = guessed and workload_of(snapshot, routes, expected).share > _BUSY
    exposed = guessed and len(spares_of(routes)) <= 1
    return Outlook(
        now=float(snapshot.now),
        bins_per_time=BINS / max(closes - snapshot.now, 1e-9),
        unknown=expected.unknown,
        growth=expected.unseen * min(expected.total / beside_open, _MOST_GROWTH),
        leg_time=float(leg * pace),
        work=work,
        stretch=settings.stretch * work * (_PEAK if exposed else 1.0),
        reserve=settings.reserve * work * min(expected_each, 1.0),
        until=snapshot.now if busy else until,
        swell=_SWELL * work,
        leg_price=settings.leg_price,
        stop_price=settings.stop_price * leg,
        squeeze_price=settings.squeeze_price * leg / work,
        gap_rebate=settings.gap_rebate,
        vehicle_rebate=settings.vehicle_rebate * (max(leg, work / pace) if busy else leg),
        probe_price=0.0,
    )

"""Where the effort goes: on a large day to the new request, under slices to what cannot wait."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.routes import (
    UNPLANNED,
    Routes,
    first_spares,
    new_routes,
    planned,
    refresh_all,
    stops_of,
)
from dvrp.model.arrays import Ints, frozen
from dvrp.model.budget import Budget
from dvrp.model.problem import Vehicles
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.lookahead.settings import LookaheadSettings

_LARGE_PLAN = 120
"""With more open requests than this, an event is worked on near its request alone."""
_NEAR = 56
"""The nearest requests that are worked on then, beside those of the route that took it."""
_NEAR_EFFORT, _NEAR_REHEAT = 0.36, 0.6
"""The shares of the usual effort and temperature that they get."""
_LARGE_FLEET, _FEWEST_SPARES, _SPARE_SHARE = 300, 4, 0.1
"""Of a larger fleet, the search gets the nearby vehicles, and some spares of each type."""
_ITERATIONS_A_SECOND = 100_000
"""A rough speed, which tells how far a budget in seconds reaches."""
_HASTIEST = 0.75
"""Under a budget, a scenario gets at least this share of its usual iterations."""
_MOST_COUNTED = 1500
"""The solver's own effort grows with the requests up to this many."""

_SPENT = -1.0
"""Stands for the saved budget once the last call has spent it."""
_MOST_SLICES = 12
"""The most slices that are counted ahead. Their width is only known from the time to the next
boundary, and a live day may decide just before one."""


class Focus(NamedTuple):
    """Where a decision searches, for how long and how boldly."""

    seeds: Ints
    """The requests around which steps are made."""
    iterations: float
    """The length of the search if there is no budget."""
    cooling: Cooling
    fresh: bool
    """Whether most of the plan is new."""


def focus_of(
    snapshot: Snapshot, routes: Routes, budget: Budget, settings: LookaheadSettings
) -> Focus:
    """Choose what a decision searches: all requests, or in a large plan those near the new ones."""
    seeds = requests = planned(routes)
    fresh = 2 * len(snapshot.new) > len(requests)
    effort, hot = settings.effort, settings.hot * (1.0 if fresh else settings.reheat)
    if not fresh and snapshot.next_decision is None and len(requests) > _LARGE_PLAN:
        effort, hot = effort * _NEAR_EFFORT, settings.hot * min(settings.reheat, _NEAR_REHEAT)
        count = max(_NEAR, int(_affordable(budget) / max(effort, 1.0)))
        if 0 < count * len(snapshot.new) < len(requests):
            seeds = _near(snapshot, routes, requests, count)
    iterations = effort * min(len(seeds), _MOST_COUNTED) * budget.multiple
    return Focus(seeds, iterations, Cooling(hot, min(settings.cold, hot)), fresh)


def scenario_count(budget: Budget, settings: LookaheadSettings) -> int:
    """How many scenarios the budget allows. A hasty one would leave no room for its future."""
    if budget.iterations is None and budget.seconds is None:
        return settings.scenarios
    least = _HASTIEST * settings.scenario_effort
    return min(settings.scenarios, max(int(_affordable(budget) / least), 1))


def _affordable(budget: Budget) -> float:
    """The iterations that the budget pays for. 0 without a budget."""
    return budget.iterations or (budget.seconds or 0.0) * _ITERATIONS_A_SECOND


def _near(snapshot: Snapshot, routes: Routes, requests: Ints, count: int) -> Ints:
    chosen = []
    for new in snapshot.new:
        away = snapshot.problem.distance[new, requests]
        chosen.append(requests[np.argpartition(away, count)[:count]])
        if (v := routes.vehicle_of[new]) != UNPLANNED:
            chosen.append(routes.stops[v, 1 : routes.size[v] + 1])
    return np.unique(np.concatenate(chosen))


@contextmanager
def routes_near(
    snapshot: Snapshot, routes: Routes, seeds: Ints, whole: bool = False
) -> Iterator[tuple[Routes, Ints]]:
    """The routes to search and their requests. What changes in them changes in `routes`.

    Each step looks at every vehicle, so of a large fleet only those near the seeds take part.
    That renumbers the vehicles, so a search that must know them asks for the `whole` fleet.
    """
    if whole or len(routes.size) <= _LARGE_FLEET:
        yield routes, planned(routes)
        return
    problem, near = snapshot.problem, np.unique(routes.vehicle_of[seeds])
    rows = np.union1d(near, first_spares(routes, _FEWEST_SPARES + int(_SPARE_SHARE * len(near))))
    vehicles = snapshot.vehicles._replace(fixed_cost=routes.fixed_cost)
    vehicles = Vehicles._make(frozen(column[rows], column.dtype) for column in vehicles)
    plan = [stops_of(routes, v) for v in rows]
    part = new_routes(problem, vehicles, plan, routes.stops.shape[1] - 2, None, snapshot.symmetric)
    yield part, planned(part)
    for k, v in enumerate(rows.tolist()):
        size = routes.size[v] = part.size[k]
        routes.stops[v, : size + 1] = part.stops[k, : size + 1]
    refresh_all(problem, routes)


def share_of_budget(
    snapshot: Snapshot, plan: Plan, budget: Budget, idle: float, saved: float
) -> tuple[float, float]:
    """The share of its budget that this decision uses, and what is saved after it.

    If no vehicle leaves before the next slice, it uses the `idle` share and saves the rest.
    The last call spends the savings, which are counted in budgets of one ordinary decision.

    A budget in seconds is to be spent in full. So an idle opening saves its whole multiple,
    departures draw on the savings, and the last call also spends what later slices would save.
    """
    assert snapshot.next_decision is not None
    timed = budget.seconds is not None
    if snapshot.now >= snapshot.last_call:
        if saved == _SPENT:
            return idle, _SPENT
        later = _slices_until(snapshot, snapshot.problem.due[0]) - 1 if timed else 0
        return 1.0 + (saved + (1.0 - idle) * max(later, 0)) / budget.multiple, _SPENT
    if any(times and times[0] < snapshot.next_decision for times in plan.departures or ()):
        drawn = saved / (_slices_until(snapshot, snapshot.last_call) + 1) if timed else 0.0
        return 1.0 + drawn / budget.multiple, saved - drawn
    unused = budget.multiple if timed else min(budget.multiple, 1.0)
    return idle / max(budget.multiple, 1.0), saved + (1.0 - idle) * unused


def _slices_until(snapshot: Snapshot, time: float) -> int:
    assert snapshot.next_decision is not None
    width = max(snapshot.next_decision - snapshot.now, 1e-9)
    return min(round((time - snapshot.now) / width), _MOST_SLICES)

"""The policy for a tight fleet, where refusals come before distance: consensus of scenarios."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.insertion import insert_each, is_in_reach
from dvrp.kernels.jit import jitted
from dvrp.kernels.limit import Limit, limit_of
from dvrp.kernels.routes import UNPLANNED, Routes, new_routes, plan_of, spares_of
from dvrp.kernels.sisr import anneal_routes
from dvrp.kernels.stream import Stream, new_stream
from dvrp.model.arrays import Ints
from dvrp.model.forecast import Future
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.lookahead.decision import Decision
from dvrp.solvers.lookahead.effort import scenario_count
from dvrp.solvers.lookahead.expectation import is_guess, trust
from dvrp.solvers.scenario import Scenario

_COOLING = Cooling(hot=0.5, cold=0.05)
_LARGEST_SCENARIO = 400
"""With more open and expected requests than this, scenarios take too long."""
_AMPLE = 1.5
"""A fleet needs no closer look if it is this many times what the day needs at the present rate."""
_FILL = 0.95
"""A scenario fills at most this share of the capacity that is left."""
_MEMORY = 0.7
"""The weight of the earlier decisions in the running share of scenarios that were full."""
_TIGHT = 0.4
"""From this share on, the fleet is tight."""
_FLEXIBLE = 0.5
"""The work is flexible if this share of the open requests could be served at once."""
_SWAMPED, _FEWEST_SWAMPING = 0.15, 5
"""The fleet is swamped if a search leaves out this share of a future, and so many requests."""
_CALM, _CHECK_PERIOD = 0.05, 3
"""Below this share, only one decision in so many looks at a scenario."""
_MOST_DECLINED = 4
"""More new requests than this at one decision are not weighed for declining."""
_SOON = 1.5
"""The scenarios vote on the legs that begin within this many stops' time."""


def plan_by_consensus(decision: Decision) -> Plan | None:
    """The most typical of several scenarios' plans. None if the fleet is not tight."""
    if not _may_be_tight(decision):
        return None
    snapshot, settings, budget, rng = (
        decision.snapshot,
        decision.settings,
        decision.budget,
        decision.rng,
    )
    current, stream = plan_of(decision.routes).routes, new_stream(rng)
    optional = _declinable(snapshot, decision.routes) if settings.decline else []
    plans, count = [], scenario_count(budget, settings)
    for left in range(count, 0, -1):
        future = snapshot.forecast.draw(rng)
        if first := left == count:
            future = future.take(np.flatnonzero(rng.random(len(future)) < trust(snapshot)))
        future = _carried(future, decision.routes)
        scenario = Scenario(snapshot, current, future, settings.notice * decision.outlook.leg_time)
        scenario.charges = decision.charges and decision.charges.among(scenario.nodes)
        scenario.drawn = _within_reach(scenario.problem, scenario.routes, scenario.drawn)
        insert_each(scenario.problem, scenario.routes, scenario.drawn)
        limit = limit_of(budget, settings.scenario_effort * left * budget.multiple**0.5, 1 / left)
        if not first:
            _improve(scenario, limit, stream, optional)
        elif not _is_tight(scenario, limit, stream, optional, decision.memory):
            return None
        if plan := _timed_plan(scenario):
            plans.append(plan)
    if not (plans := _serving_most(plans, optional)):
        return None
    snapshot.log(tight=1)
    return most_typical(snapshot, plans, snapshot.now + _SOON * decision.outlook.work)


def _carried(future: Future, routes: Routes) -> Future:
    """The first calls of a future, as far as the fleet could easily carry them.

    No plan makes more room for loads, so planning around the rest would only lengthen the routes.
    """
    fitting = np.searchsorted(future.demand.cumsum(), _FILL * routes.room.sum(), "right")
    return future.take(slice(fitting))


def _may_be_tight(decision: Decision) -> bool:
    """Whether this decision should look at a scenario to find out."""
    snapshot, routes, memory = decision.snapshot, decision.routes, decision.memory
    expected = decision.expected.total
    if not decision.settings.scenarios or routes.size.sum() + expected > _LARGEST_SCENARIO:
        return False
    if is_guess(snapshot) and not memory.get("has_refused"):
        return False  # Planning around a guess pays only where the fleet has proved too small.
    if memory.get("full"):
        return False  # An overloaded day has left too little room to plan around.
    if decision.expected.kept and memory.get("tightness", 0.0) < _TIGHT:
        return False
    growth = trust(snapshot) * expected / (len(snapshot.xy) - 1)
    if _AMPLE * (np.count_nonzero(routes.cost) * (1.0 + growth) + 1) < len(routes.size):
        memory["tightness"] = 0.0
        return False
    memory["unchecked"] = (memory.get("unchecked", -1) + 1) % _CHECK_PERIOD
    return memory.get("tightness", 1.0) >= _CALM or not memory["unchecked"]


def _is_tight(
    scenario: Scenario, limit: Limit, stream: Stream, optional: list[int], memory: dict[str, float]
) -> bool:
    """Whether scenarios are mostly full. If so, this one has been improved.

    One is full if its future cannot simply be inserted, and no search frees a vehicle. Where
    windows fix the times anyway, scenarios only lengthen the routes. So the first time, the work
    must also be flexible, or the fleet swamped.
    """
    eligible = bool(memory.get("was_tight")) or _flexible_share(scenario) >= _FLEXIBLE
    swamped = max(_SWAMPED * len(scenario.drawn), _FEWEST_SWAMPING)
    full = _left_out(scenario) >= (1 if eligible else swamped)
    before = memory.get("tightness", float(full and eligible))
    if full or _MEMORY * before >= _TIGHT:
        _improve(scenario, limit, stream, optional)
    full = full and not len(spares_of(scenario.routes))
    full = full and (eligible or _left_out(scenario) >= swamped)
    memory["tightness"] = _MEMORY * before + (1 - _MEMORY) * full
    if tight := memory["tightness"] >= _TIGHT:
        memory["was_tight"] = 1.0
    return tight


@jitted
def _within_reach(problem: Problem, routes: Routes, drawn: Ints) -> Ints:
    return drawn[np.array([is_in_reach(problem, routes, int(c)) for c in drawn], np.bool_)]


def _left_out(scenario: Scenario) -> int:
    return int(np.count_nonzero(scenario.routes.vehicle_of[scenario.drawn] == UNPLANNED))


def _flexible_share(scenario: Scenario) -> float:
    """The share of the planned requests whose windows would let them be served at once."""
    known, problem = scenario.known, scenario.problem
    at_once = problem.ready[known] <= scenario.snapshot.now + problem.duration[0, known]
    return float(at_once.mean()) if len(known) else 1.0


def _improve(scenario: Scenario, limit: Limit, stream: Stream, optional: Sequence[int]) -> None:
    """Serve more, then drive less. Of the known requests, only `optional` ones may be left out."""
    anneal_routes(
        scenario.problem, scenario.routes, np.append(scenario.known, scenario.drawn), limit, stream,
        cooling=_COOLING, optional=np.append(scenario.nodes.searchsorted(optional), scenario.drawn),
        charges=scenario.charges,
    )  # fmt: skip


def _timed_plan(scenario: Scenario) -> Plan | None:
    """The known requests alone, each served when the scenario serves it. None if that is late."""
    problem, vehicles = scenario.snapshot.problem, scenario.snapshot.vehicles
    routes, starts = scenario.projected()
    if not new_routes(problem, vehicles, routes, len(starts)).feasible.all():
        return None
    paths = ([at, *route] for at, route in zip(vehicles.place.tolist(), routes, strict=True))
    legs = map(pairwise, paths)
    return Plan(routes, [[starts[b] - problem.duration.item(a, b) for a, b in of] for of in legs])


def _declinable(snapshot: Snapshot, routes: Routes) -> list[int]:
    """The new requests that have found room, but may still be refused."""
    if len(snapshot.new) > _MOST_DECLINED:
        return []
    dynamic = (c for c in snapshot.new if snapshot.called[c] >= 0)
    return [c for c in dynamic if routes.vehicle_of[c] != UNPLANNED]


def _serving_most(plans: Sequence[Plan], optional: Sequence[int]) -> list[Plan]:
    """The plans that serve the most of these requests: one scenario suffices to accept one."""
    served = [sum(stop in optional for route in plan.routes for stop in route) for plan in plans]
    return [plan for plan, count in zip(plans, served, strict=True) if count == max(served)]


def most_typical(snapshot: Snapshot, plans: Sequence[Plan], soon: float) -> Plan:
    """The plan that most agrees with the others on the legs that begin by this time."""
    places, choices = snapshot.vehicles.place.tolist(), []
    for plan in plans:
        assert plan.departures is not None
        moves = zip(places, plan.routes, plan.departures, strict=True)
        choices.append({(at, route[0]) for at, route, times in moves if route and times[0] <= soon})
    votes = Counter(choice for each in choices for choice in each)
    agreement = [sum(2 * votes[choice] - len(plans) - 1 for choice in each) for each in choices]
    return plans[int(np.argmax(agreement))]

"""Holds a solver's plan to the rules before any vehicle follows it. Only changes are looked at."""

import math
import operator
from collections import Counter
from collections.abc import Sequence
from itertools import compress, count
from numbers import Real
from typing import Any

from dvrp.errors import IllegalPlanError
from dvrp.model.problem import NOWHERE
from dvrp.model.snapshot import Plan
from dvrp.model.walk import goods_aboard, loading_fault
from dvrp.simulation.plans.timetable import Fault
from dvrp.simulation.plans.timing import AFTER_SHIFT, MISSES_WAVE, OVERLOADED
from dvrp.simulation.world.fleet import LOADING, PLACE, Fleet
from dvrp.simulation.world.network import Network

Route = tuple[int, ...]


def error_of(fault: Fault, position: int, network: Network) -> IllegalPlanError:
    """Explain which bound the route at this position of the plan passes."""
    who, value, bound = f"vehicle {position}", f"{fault.value:g}", f"{fault.bound:g}"
    where = network.name(fault.stop)
    if fault.rule == OVERLOADED:
        cause = f"capacity is hard: {who} would carry {value}, over its capacity of {bound}"
    elif fault.rule == MISSES_WAVE:
        cause = f"{who} would leave at {value}, but {where} must go by {bound}"
    elif fault.rule == AFTER_SHIFT:
        cause = f"shifts are hard: {who} would reach {where} at {value}, but is off at {bound}"
    elif not fault.stop and fault.bound < network.depot.closes:
        cause = f"shifts are hard: {who} would end its day at {value}, but must by {bound}"
    else:
        cause = (
            f"time windows are hard: {who} would reach {where} at {value}, "
            f"after its {'due' if fault.stop else 'closing'} time {bound}"
        )
    return IllegalPlanError(cause)


def changed_routes(plan: object, current: Sequence[Route]) -> dict[int, Route]:
    """The plan's routes that differ from the current ones, by their position."""
    if not isinstance(plan, Plan):
        raise IllegalPlanError(f"plan() must return a Plan, not {type(plan).__name__}")
    try:
        routes = [*plan.routes]
        if len(routes) != len(current):
            raise IllegalPlanError(
                f"the plan has {len(routes)} routes for {len(current)} vehicles: "
                "give each vehicle of the snapshot one route, which may be empty"
            )
        return {
            k: route
            for k in compress(count(), map(operator.is_not, routes, current))
            if (route := tuple(map(operator.index, routes[k]))) != current[k]
        }
    except (TypeError, ValueError) as error:
        raise IllegalPlanError("a plan's routes must be lists of whole numbers") from error


def newly_served(
    changed: dict[int, Route], current: Sequence[Route], new: Sequence[int], network: Network
) -> tuple[set[int], list[int]]:
    """Check which stops the plan holds, and return those it adds and the requests it gives up.

    It may add only stops of the `new` requests, and hold none twice. It may give up a request only
    with the term `answer`, and never a static one or one whose goods are aboard.
    """
    before: set[int] = set().union(*map(current.__getitem__, changed))
    after: set[int] = set().union(*changed.values())
    served, name = after - before, network.name
    dropped = sorted(before - after) if len(after) - len(served) < len(before) else []
    offered = {*new, *(-r for r in new if -r in network.facts)} if network.stores else set(new)
    if len(after) < sum(map(len, changed.values())) or not served <= offered:
        allowed = offered.union(*current)
        for stop, times in Counter(
            s for k, r in enumerate(current) for s in changed.get(k, r)
        ).items():
            if stop == 0:
                cause = "a route must not hold the depot, 0"
                raise IllegalPlanError(
                    cause if network.stores else f"a vehicle makes one trip: {cause}"
                )
            if stop not in network.facts:
                raise IllegalPlanError(f"only known requests can be planned, and {stop} is not one")
            if stop not in allowed:
                raise IllegalPlanError(
                    f"only open requests can be planned: {name(stop)} is already served, "
                    "under way, refused or cancelled"
                )
            if times > 1:
                raise IllegalPlanError(
                    f"a request is served once: {name(stop)} is in the plan twice"
                )
    for stop in dropped:
        aboard = stop > 0 and -stop in network.facts and -stop not in before
        if not network.terms.answer or aboard or network.called[abs(stop)] < 0:
            cause = f"an accepted request is always served: the plan drops {name(stop)}"
            raise IllegalPlanError(cause)
    return served, [stop for stop in dropped if stop > 0]


def check_loading(fleet: Fleet, v: int, route: Route, position: int) -> None:
    """Hold a vehicle's new route to the rules on how goods are loaded and unloaded."""
    network, marks = fleet.network, fleet.standing.marks
    aboard = goods_aboard(network.stops, fleet[v].route)
    loading_at = marks[PLACE, v] if marks[LOADING, v] else NOWHERE
    if fault := loading_fault(network.stops, network.terms, aboard, loading_at, route):
        raise IllegalPlanError(f"on vehicle {position}, {network.name(fault[0])} {fault[1]}")


def moves_of(plan: Plan, vehicles: Sequence[int], network: Network) -> dict[int, int]:
    """Check the plan's moves, and return the site of each by its vehicle's number."""
    if plan.moves is None:
        return {}
    try:
        moves = {operator.index(k): operator.index(node) for k, node in plan.moves.items()}
    except (AttributeError, TypeError) as error:
        raise IllegalPlanError("a plan's moves must map vehicles' positions to nodes") from error
    for k, node in moves.items():
        if not 0 <= k < len(vehicles):
            raise IllegalPlanError(f"the plan moves a vehicle at position {k}, but there is none")
        if not 0 <= node < len(network.nodes):
            raise IllegalPlanError(f"vehicle {k} can move only to a known node, and not to {node}")
    return {vehicles[k]: network.stops.site.item(node) for k, node in moves.items()}


def next_call(plan: Plan, now: float) -> float | None:
    """The time at which the plan asks for another decision."""
    if plan.again is not None and not (isinstance(plan.again, Real) and plan.again > now):
        raise IllegalPlanError(f"a plan's `again` must be a time after now, not {plan.again!r}")
    return None if plan.again is None else float(plan.again)


def wished_departures(
    departures: Any, changed: dict[int, Route], current: Sequence[Route]
) -> list[tuple[float, ...]]:
    """Check that the plan's departures give a time for each stop, and return them by route."""
    try:
        wishes = [*map(tuple, departures)]
        sizes = [*map(len, current)]
        for k, route in changed.items():
            sizes[k] = len(route)
        if [*map(len, wishes)] == sizes and not any(any(map(math.isnan, w)) for w in wishes if w):
            return wishes
    except TypeError:
        pass
    raise IllegalPlanError("a plan's departures must give one time for each stop of each route")

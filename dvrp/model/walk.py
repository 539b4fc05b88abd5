"""The rules of a route with goods, in plain Python: for solvers, and as the kernels' slow twin."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from dvrp.model.limits import TOLERANCE
from dvrp.model.objective import cost_of
from dvrp.model.problem import NOWHERE, Stops
from dvrp.model.terms import Terms

if TYPE_CHECKING:
    from dvrp.model.snapshot import Snapshot


class Walk(NamedTuple):
    """Whether a route keeps all rules, and what it costs."""

    feasible: bool
    cost: float


def walk(snapshot: "Snapshot", vehicle: int, route: Sequence[int]) -> Walk:
    """Check and price a route, by driving it as early as can be with no queue at any dock."""
    stops, shifts, terms = snapshot.stops, snapshot.shifts, snapshot.terms
    assert stops is not None and shifts is not None
    vehicles, (distance, duration, *_) = snapshot.vehicles, snapshot.problem
    here, time, load = vehicles.place[vehicle], vehicles.free[vehicle], vehicles.load[vehicle]
    loading_at = here if shifts.loading[vehicle] else NOWHERE
    aboard = goods_aboard(stops, snapshot.routes[vehicle])
    feasible = loading_fault(stops, terms, aboard, loading_at, route) is None
    if not (len(route) or shifts.used[vehicle]):
        return Walk(feasible, 0.0)
    arrival, length, lateness, response = time, 0.0, 0.0, 0.0
    if shifts.must_dock[vehicle] or (len(route) and stops.site[route[0]] == here):
        time += shifts.setup[vehicle]
    for stop in route:
        if (site := stops.site[stop]) != here:
            arrival, length = time + duration[here, site], length + distance[here, site]
            here, time = site, arrival + stops.setup[stop]
        start, load = max(time, stops.ready[stop]), load + stops.load[stop]
        due = min(stops.due[stop], shifts.last_pickup[vehicle]) if stop < 0 else stops.due[stop]
        feasible &= start <= due + TOLERANCE and load <= vehicles.capacity[vehicle] + TOLERANCE
        judged_at = arrival if terms.late_from == "arrival" else start
        lateness += max(judged_at - stops.soft_due[stop], 0.0)
        if stop > 0 and snapshot.called[stop] >= 0:
            response += start - snapshot.called[stop]
        time = start + stops.service[stop]
    if (end := shifts.end[vehicle]) != NOWHERE:
        time, length = time + duration[here, end], length + distance[here, end]
    feasible &= time <= shifts.until[vehicle] + TOLERANCE
    cost = cost_of(terms, length, vehicles.fixed_cost[vehicle], lateness, response)
    return Walk(bool(feasible), float(cost))


def goods_aboard(stops: Stops, route: Sequence[int]) -> list[int]:
    """The requests whose goods are aboard when a feasible route begins, in the order of a stack.

    They are those that it delivers but does not pick up. The one to be delivered first comes last.
    """
    held = set(route)
    return [r for r in reversed(route) if r > 0 and stops.site[-r] != NOWHERE and -r not in held]


def loading_fault(
    stops: Stops, terms: Terms, aboard: Sequence[int], loading_at: int, route: Sequence[int]
) -> tuple[int, str] | None:
    """The first request whose goods the route handles against the rules, and what is wrong.

    `loading_at` is the site at which the vehicle is still taking on its present load.
    """
    stack = list(aboard)
    for stop in route:
        if stop < 0:
            if terms.one_pickup_site and stack and stops.site[stop] != loading_at:
                return -stop, "is picked up before the last load is delivered"
            stack.append(-stop)
        elif stops.site[-stop] != NOWHERE:
            if stop not in stack:
                return stop, "is delivered by a vehicle that has not picked it up before"
            if terms.unloading == "last-in-first-out" and stack[-1] != stop:
                return stop, "is unloaded, but is not the last that was loaded"
            stack.remove(stop)
        loading_at = stops.site[stop] if stop < 0 else NOWHERE
    return (stack[0], "is picked up, but not delivered by the same vehicle") if stack else None

"""The pool of plans: which of them the day has overtaken, and which agrees most with the rest."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from dvrp.model.snapshot import Snapshot

Kept = list[tuple[list[int], list[float], float]]
"""A plan between two decisions. Each route has its path from the vehicle's place on, the starts
of service at its stops, and the vehicle's capacity."""


class Member(NamedTuple):
    """A plan of the pool. It holds known requests only: the drawn ones have been taken out."""

    routes: Sequence[Sequence[int]]
    starts: dict[int, float]
    """When service starts in the plan's scenario, which leaves time for the drawn requests."""
    cost: float


def distinguished(pool: Sequence[Member], snapshot: Snapshot) -> Member:
    """The plan whose next actions most other plans share. Of equals, the cheapest."""
    actions = [_next_actions(member, snapshot) for member in pool]
    votes = Counter(action for each in actions for action in each)
    consensus = [sum(votes[action] for action in each) for each in actions]
    return pool[min(range(len(pool)), key=lambda m: (-consensus[m], pool[m].cost))]


def _next_actions(member: Member, snapshot: Snapshot) -> list[tuple[int, int]]:
    """Each vehicle's next leg. Under waves, whether each request goes."""
    if snapshot.protocol == "waves":
        sent = {stop for route in member.routes for stop in route}
        return [(request, request in sent) for request in snapshot.new]
    places = snapshot.vehicles.place.tolist()
    legs = [
        (place, route[0] if route else 0)
        for place, route in zip(places, member.routes, strict=True)
        if place or route
    ]
    # Spares have no identity, so those that stay at the depot are simply counted.
    return legs + [(0, -idle) for idle in range(len(places) - len(legs))]


def kept(member: Member, snapshot: Snapshot) -> Kept:
    """Turn a member into the JSON values that are remembered until the next decision."""
    places, capacities = snapshot.vehicles.place.tolist(), snapshot.vehicles.capacity.tolist()
    return [
        ([places[v], *route], [member.starts.get(stop, 0.0) for stop in route], capacities[v])
        for v, route in enumerate(member.routes)
        if route
    ]


def compatible(plans: Sequence[Kept], snapshot: Snapshot) -> list[Member]:
    """Return what is left of the remembered plans that agree with every leg driven since.

    The first of `plans` is the one that was followed. In the answer, the current plan comes first.
    Costs are not set, and the other plans may have become late.
    """
    followed = plans[0] if plans else []
    remaining = {stop for route in snapshot.routes for stop in route}
    driven = {leg for path, *_ in followed for leg in pairwise(path) if leg[1] not in remaining}
    pool = [Member(snapshot.routes, _starts(followed), 0.0)]
    for plan in plans[1:]:
        if driven <= {leg for path, *_ in plan for leg in pairwise(path)}:
            routes = _routes_left(plan, remaining, snapshot)
            if routes is not None and sum(map(len, routes)) == len(remaining):
                pool.append(Member(routes, _starts(plan), 0.0))
    return pool


def _starts(plan: Kept) -> dict[int, float]:
    return {stop: at for path, starts, _ in plan for stop, at in zip(path[1:], starts, strict=True)}


def _routes_left(plan: Kept, remaining: set[int], snapshot: Snapshot) -> list[list[int]] | None:
    """Give the rest of each route to a vehicle that stands where that rest begins.

    Returns None if some route finds no such vehicle.
    """
    vehicles = snapshot.vehicles
    waiting = defaultdict[tuple[int, float], list[int]](list)
    for v, (place, capacity) in enumerate(zip(vehicles.place, vehicles.capacity, strict=True)):
        waiting[int(place), 0.0 if place else float(capacity)].append(v)
    routes: list[list[int]] = [[] for _ in snapshot.routes]
    for path, _, capacity in plan:
        here = max(k for k, stop in enumerate(path) if stop not in remaining)
        if rest := path[here + 1 :]:
            if not (able := waiting[path[here], 0.0 if path[here] else capacity]):
                return None
            routes[able.pop(0)] = rest
    return routes

"""Adds up how late a day's stops were, and how long its customers waited."""

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

from dvrp.simulation.world.network import Network
from dvrp.simulation.world.vehicle import Action

_ON_TIME = 1e-6
"""A stop that is no later than this is on time."""


class Tally(NamedTuple):
    """The number of late stops, the sum of their lateness, and the sum of the response times."""

    late: int
    lateness: float
    response: float


def tally(
    network: Network,
    routes: Iterable[Iterable[Action]],
    made: Mapping[int, float] | None = None,
    orders: Mapping[int, Hashable] | None = None,
) -> Tally:
    """The totals of these actions. An order in parts is as late as its last part.

    By node, `made` gives the time of a call where the day was told otherwise, and `orders` the
    order that a request is a part of.
    """
    late: dict[tuple[bool, Hashable], float] = {}
    response = 0.0
    for action in (action for route in routes for action in route if action.stop):
        node = abs(action.stop)
        counts = action.arrive if network.terms.late_from else action.start
        if (excess := counts - network.facts[action.stop].soft_due) > _ON_TIME:
            key = action.stop > 0, orders[node] if orders else node
            late[key] = max(excess, late.get(key, 0.0))
        if action.stop > 0 and (called := network.request(node).called) is not None:
            response += action.start - (made[node] if made else called)
    return Tally(len(late), sum(late.values(), 0.0), response)

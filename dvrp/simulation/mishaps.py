"""What a day does about a delay, a cancellation or a breakdown, whether drawn or reported."""

from typing import TYPE_CHECKING

import numpy as np

from dvrp.model.arrays import Floats
from dvrp.model.snapshot import News
from dvrp.simulation.plans.legality import error_of
from dvrp.simulation.plans.refusals import Reason
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.vehicle import Vehicle

if TYPE_CHECKING:
    from dvrp.simulation.day import Day

NOTICED = 1e-6
"""A smaller delay is rounding."""


def notice_delay(day: "Day", vehicle: Vehicle) -> None:
    """Tell the solver of a delay, and call a decision if it has made the plan late."""
    day.news.append(News("delay", day.now, vehicle.number))
    if vehicle.route and not day.boundaries and _runs_late(day, vehicle):
        day.wake(day.now)


def cancel(day: "Day", id: int | str, strict: bool = False) -> None:
    """Cancel a request, unless it was refused or its service or pickup has started.

    If `strict`, raise an `IllegalPlanError` if its route would be late without it. That can happen
    where a detour is faster than the direct way.
    """
    day.withdraw()
    node = day.network.node_of.get(id)
    if id in day.cancelled:
        return
    if node in day.held:
        day.held.remove(node)
    elif node is not None:
        if not (vehicle := day.fleet.carrier(node)):
            return
        _unplan(day, vehicle, node, strict)
    day.cancelled.append(id)
    if node is not None and day.disturbed:
        day.news.append(News("cancellation", day.now, request=node))
        day.wake(day.now)


def break_down(day: "Day", vehicle: Vehicle) -> None:
    """Stop a vehicle for the day. Its open orders are offered again; goods aboard are lost."""
    day.withdraw()
    if vehicle.retired and vehicle.next is None:
        return
    stops = list(vehicle.stops_to_come())
    for node in (stop for stop in stops if stop > 0):
        aboard = -node in day.network.facts and -node not in stops
        (day.refused if aboard else day.held).append(node)
        day.reasons[node] = Reason.BREAKDOWN
    if vehicle.route:
        day.note_plan(vehicle, ())
    day.fleet.break_down(vehicle, day.now)
    day.breakdowns.append((vehicle.number, day.now))
    day.news.append(News("breakdown", day.now, vehicle.number))
    day.wake(day.now)


def _runs_late(day: "Day", vehicle: Vehicle) -> bool:
    """Whether a stop of the route is expected to start after both its due time and its promise."""
    network, route = day.network, np.array(vehicle.route)
    allowed = np.fmax(network.stops.soft_due[route], day.timetable.promised()[route]) + NOTICED
    position = 0
    for action in vehicle.actions_ahead(network, day.now):
        if action.stop != vehicle.route[position]:
            continue
        if action.start > allowed[position]:
            return True
        if position == 0 and (_worst_starts(network, vehicle, action.finish) < allowed[1:]).all():
            return False  # This spares a long route the slow look at each of its stops.
        if (position := position + 1) == len(route):
            break
    return False


def _worst_starts(network: Network, vehicle: Vehicle, first_finish: float) -> Floats:
    """The latest that each stop of the route but the first can be expected to start.

    It supposes the day's worst traffic on each leg, and a set-up for each stop.
    """
    stops, route = network.stops, np.array(vehicle.route)
    sites, rest = stops.site[route], route[1:]
    slowest = min([1.0, *(factor for _, factor in network.terms.traffic or ())])
    lead = network.problem.duration[sites[:-1], sites[1:]] / slowest + stops.setup[rest]
    earliest = np.maximum(stops.ready[rest], lead + vehicle.leaves[1:])
    without_waits = first_finish + np.cumsum(lead + stops.service[rest]) - stops.service[rest]
    waited = np.maximum.accumulate(np.maximum(earliest - without_waits, 0.0))
    return np.asarray(without_waits + waited)


def _unplan(day: "Day", vehicle: Vehicle, node: int, strict: bool) -> None:
    """Take a request from a vehicle, which leaves for its other stops no later than planned."""
    route = tuple(stop for stop in vehicle.route if abs(stop) != node)
    leaves = tuple(t for s, t in zip(vehicle.route, vehicle.leaves, strict=True) if abs(s) != node)
    if not strict:
        day.fleet.drop(vehicle, node, day.now)
    day.fleet.take_stock(day.now)
    bounds = day.timetable.bounds(day.dispatch_windows())
    if fault := day.timetable.follow([(vehicle.number, route, leaves)], bounds, day.now, strict):
        raise error_of(fault, vehicle.number, day.network)
    if route == vehicle.route:  # Otherwise `give_route` notes it.
        day.note_plan(vehicle, route)
    day.give_route(vehicle, route, leaves, max(day.now, vehicle.planned_from))

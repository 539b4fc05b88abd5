"""The jitted rules of time along a route: whether it keeps its bounds, and when each leg begins."""

from typing import NamedTuple, get_args

import numpy as np

from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Floats, Ints
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import NOWHERE, Stops
from dvrp.simulation.settings import DaySettings, Waiting
from dvrp.simulation.world.fleet import (
    BEHIND,
    CAPACITY,
    END,
    FREE,
    LOAD,
    MUST_DOCK,
    PLACE,
    SETUP,
    USED,
    Standing,
)

DRIVE, WAIT, LATE, PLANNED = range(4)
OVERLOADED, TOO_LATE, MISSES_WAVE, AFTER_SHIFT = range(1, 5)
"""The rules that a route can break."""
PROMISED, CARRIER, LEAVE = range(3)
"""The rows of the table of promises, which goes by stop: its planned start, the number of its
vehicle, and when that turns to it."""
LENGTH, REASSIGNED, SHIFTED = range(3)
"""The rows of the table of totals, which goes by vehicle: the distance of its whole day, how
many orders it took over from others, and by how much it moved their promised starts."""

_LENIENCY = 4 * TOLERANCE
"""On top of the kernels' tolerance. Together they stay below the checker's."""


class Policy(NamedTuple):
    """The rule by which vehicles leave. They never leave later than is safe for their route."""

    waiting: int
    buffer: float
    """In units of time."""

    @classmethod
    def of(cls, settings: DaySettings, day: float) -> "Policy":
        """The policy that the settings choose, for a day of this length."""
        return cls(get_args(Waiting).index(settings.waiting), settings.buffer * day)


class Bounds(NamedTuple):
    """What a plan is held to, and what it is timed with."""

    distance: Floats
    duration: Floats
    stops: Stops
    until: Floats
    """By vehicle, the time by which it is at its end."""
    last_pickup: Floats
    dispatch_windows: Floats
    """Empty, but for waves in hindsight."""


@kernel
def time_routes(
    bounds: Bounds,
    standing: Standing,
    policy: Policy,
    effective: float,
    packed: Ints,
    wishes: Floats,
    promises: Floats,
    totals: Floats,
    strict: bool,
) -> tuple[int, int, int, float, float]:
    """Time changed routes. If `strict`, one that breaks a rule stops all, and is returned.

    `packed` holds their count, their vehicles, their sizes, and then all stops. A fault is the
    vehicle, the rule, the stop, and the value that passes its bound.
    """
    count = packed[0]
    stops = packed[1 + 2 * count :]
    for timing in (False, True):
        end = 0
        for i in range(count):
            v, first, end = packed[1 + i], end, end + packed[1 + count + i]
            route, free = stops[first:end], max(standing.amounts[FREE, v], effective)
            if len(bounds.dispatch_windows):
                for stop in route:
                    free = max(free, bounds.dispatch_windows[stop, 0])
            if timing:
                _find_latest(bounds, standing, v, route, promises[LEAVE])
                soonest = free if len(bounds.dispatch_windows) else effective
                own = wishes[first:end]
                _time(bounds, standing, policy, v, route, own, soonest, promises, totals)
            elif strict:
                rule, stop, value, bound = first_fault(bounds, standing, v, free, route)
                if rule:
                    return v, rule, stop, value, bound
    return -1, 0, 0, 0.0, 0.0


@kernel
def raise_bounds(
    bounds: Bounds, standing: Standing, v: int, effective: float, route: Ints, due: Floats
) -> None:
    """Raise the `due` times, and the vehicle's own bounds, to what the route can keep."""
    here, time = standing.marks[PLACE, v], max(standing.amounts[FREE, v], effective)
    for k in range(len(route)):
        stop = route[k]
        time = max(time + _lead(bounds, standing, v, route, k), bounds.stops.ready[stop])
        due[stop] = max(due[stop], time)
        if stop < 0:
            bounds.last_pickup[v] = max(bounds.last_pickup[v], time)
        here, time = bounds.stops.site[stop], time + bounds.stops.service[stop]
    bounds.until[v] = max(bounds.until[v], time + _way_home(bounds, standing, v, here, len(route)))


@inlined
def _lead(bounds: Bounds, standing: Standing, v: int, route: Ints, k: int) -> float:
    """The time from being free before the route's stop `k` until it can start, if it is ready."""
    site = bounds.stops.site[route[k]]
    here = bounds.stops.site[route[k - 1]] if k else standing.marks[PLACE, v]
    stays = k == 0 and (site == here or standing.marks[MUST_DOCK, v] != 0)
    lead = standing.amounts[SETUP, v] if stays else 0.0
    if site != here:
        lead += bounds.duration[here, site] + bounds.stops.setup[route[k]]
    return float(lead)


@inlined
def _way_home(bounds: Bounds, standing: Standing, v: int, here: int, size: int) -> float:
    end, docks = standing.marks[END, v], size == 0 and standing.marks[MUST_DOCK, v] != 0
    way = 0.0 if end == NOWHERE else bounds.duration[here, end]
    if docks:
        way += standing.amounts[SETUP, v]
    return float(way)


@inlined
def _due(bounds: Bounds, v: int, stop: int) -> float:
    due = bounds.stops.due[stop]
    if stop < 0:
        due = min(due, bounds.last_pickup[v])
    return float(due)


@inlined
def first_fault(
    bounds: Bounds, standing: Standing, v: int, time: float, route: Ints
) -> tuple[int, int, float, float]:
    """The first rule that the route breaks, or 0."""
    stops, windows, capacity = bounds.stops, bounds.dispatch_windows, standing.amounts[CAPACITY, v]
    load = most = standing.amounts[LOAD, v]
    for stop in route:
        load += stops.load[stop]
        most = max(most, load)
        if len(windows) and time > windows[stop, 1] + _LENIENCY:
            return MISSES_WAVE, stop, time, windows[stop, 1]
    if most > capacity + _LENIENCY + TOLERANCE:
        return OVERLOADED, 0, most, capacity
    here = standing.marks[PLACE, v]
    for k in range(len(route)):
        stop = route[k]
        time = max(time + _lead(bounds, standing, v, route, k), stops.ready[stop])
        due = _due(bounds, v, stop)
        if time > due + _LENIENCY + TOLERANCE:
            rule = TOO_LATE if due == stops.due[stop] else AFTER_SHIFT
            return rule, stop, time, due
        here, time = stops.site[stop], time + stops.service[stop]
    time += _way_home(bounds, standing, v, here, len(route))
    if (len(route) or standing.marks[USED, v]) and time > bounds.until[v] + _LENIENCY + TOLERANCE:
        return TOO_LATE, 0, time, bounds.until[v]
    return 0, 0, 0.0, 0.0


@inlined
def _find_latest(bounds: Bounds, standing: Standing, v: int, route: Ints, latest: Floats) -> None:
    """Enter each stop's latest start that keeps the rest of the route within its bounds."""
    deadline = bounds.until[v]
    for k in range(len(route) - 1, -1, -1):
        stop = route[k]
        if k + 1 < len(route):
            onward = _lead(bounds, standing, v, route, k + 1)
        else:
            onward = _way_home(bounds, standing, v, bounds.stops.site[stop], len(route))
        deadline -= onward + bounds.stops.service[stop]
        deadline = latest[stop] = min(deadline, _due(bounds, v, stop))


@inlined
def _time(
    bounds: Bounds,
    standing: Standing,
    policy: Policy,
    v: int,
    route: Ints,
    wishes: Floats,
    soonest: float,
    promises: Floats,
    totals: Floats,
) -> None:
    """Turn the latest starts in the row `LEAVE` into departures, and make new promises."""
    stops, here = bounds.stops, standing.marks[PLACE, v]
    free, length = standing.amounts[FREE, v], standing.amounts[BEHIND, v]
    for k in range(len(route)):
        stop, lead = route[k], _lead(bounds, standing, v, route, k)
        safe, wish = promises[LEAVE, stop] - lead, stops.ready[stop] - lead
        if policy.waiting == DRIVE:
            wish = soonest
        elif policy.waiting == LATE:
            wish = max(wish, min(safe, stops.soft_due[stop] - lead) - policy.buffer)
        elif policy.waiting == PLANNED and len(wishes) and not np.isnan(wishes[k]):
            wish = wishes[k]
        leave = promises[LEAVE, stop] = max(soonest, min(wish, safe))
        start = max(max(free, leave) + lead, stops.ready[stop])
        if stop > 0 and not np.isnan(promises[PROMISED, stop]):
            totals[REASSIGNED, v] += promises[CARRIER, stop] != v
            totals[SHIFTED, v] += abs(start - promises[PROMISED, stop])
        promises[PROMISED, stop], promises[CARRIER, stop] = start, v
        length += bounds.distance[here, stops.site[stop]]
        here, free = stops.site[stop], start + stops.service[stop]
    if (len(route) or standing.marks[USED, v]) and standing.marks[END, v] != NOWHERE:
        length += bounds.distance[here, standing.marks[END, v]]
    totals[LENGTH, v] = length

"""Generated towns with a tight fleet, and any number of days drawn from each one's distribution.

A name must give the same day for ever: see `FixedRandom`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dvrp.instances.generators.layouts import FixedRandom
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Calls
from dvrp.model.instance import STATIC, Instance
from dvrp.model.vehicles import VehicleType


class Kind(NamedTuple):
    """A kind of day under the events protocol. Times are minutes."""

    closes: float
    last_call: float
    static: float
    """The share of the requests that are known before the day."""
    service: float
    """The usual mean. A town's own makes up for the rounding of its fleet."""
    travel: float
    """Among 100 requests, the travel to each, as a share of their mean distance from the depot."""
    busy: float
    """The service and travel for which the fleet has one vehicle, in a very large town."""
    reserve: float
    """In a town of size n, a vehicle gets less by the share `reserve` / sqrt(n)."""


KINDS = {
    "urgent": Kind(480, 380, static=0.1, service=12, travel=0.65, busy=505, reserve=1.25),
    "slots": Kind(600, 360, static=0.3, service=15, travel=0.55, busy=435, reserve=0.35),
    "visits": Kind(480, 300, static=0.2, service=45, travel=0.7, busy=382, reserve=0.0),
}
"""The last three numbers are fitted so that `sisr` refuses about 5 % of the requests."""
SIDE = 40.0
_DISTRICT_RADIUS = 7.0
_SCATTERED = 0.25
"""The share of the requests that come from anywhere, and not from a district."""
_CHANCES = 8
"""A day has this many chances of a call for each request that it has on average."""
SLOTS, FIRST_SLOT, SLOT_LENGTH, NOTICE = 4, 60.0, 120.0, 30.0
_PEAK_SHARE, _PEAK_LENGTH = 0.5, 60.0
_LARGEST_DEMAND = 9


@dataclass(frozen=True, eq=False, kw_only=True)
class EventTown:
    """The distribution from which the days of one town are drawn.

    By each of `times`, the matching one of `shares` of a day's requests is known on average. Calls
    are independent of each other, so a day so far says nothing of its rest.
    """

    kind: str
    size: int
    districts: Floats
    shares: Floats
    times: Floats
    service: float
    deadline: float

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        return self.calls(after, lambda *shape: rng.random(shape))

    def calls(self, after: float, random: Callable[..., Floats]) -> Calls:
        """Draw the calls that are later than `after`. `random(*shape)` gives uniform numbers."""
        called = call_times(self.size, self.shares, self.times, after, random)
        load, stay, choice = random(3, len(called))
        ready, due = self._windows(called, choice)
        demand = 1 + np.floor(load * _LARGEST_DEMAND)
        service = (self.service * (2 + 2 * stay) / 3).round()
        xy = addresses(self.districts, random(6, len(called)))
        return Calls(called, xy, demand, ready, due, service)

    def _windows(self, called: Floats, choice: Floats) -> tuple[Floats, Floats]:
        closes, static = KINDS[self.kind].closes, called < 0
        if self.kind == "urgent":
            return np.maximum(called, 0), np.where(static, closes, called + self.deadline)
        if self.kind == "slots":
            soonest = np.ceil((called + NOTICE - FIRST_SLOT) / SLOT_LENGTH).clip(0)
            lateness = np.where(static, choice, choice * choice)
            slot = soonest + np.floor(lateness * (SLOTS - soonest))
            ready = FIRST_SLOT + slot * SLOT_LENGTH
            return ready, ready + SLOT_LENGTH
        return np.zeros(len(called)), np.full(len(called), float(closes))


def event_day(kind: str, size: int, town: int, day: int) -> Instance:
    """Generate a day of `size` requests on average, with a fleet that can only just serve them."""
    distribution, vehicles = _event_town(kind, size, town)
    calls = distribution.calls(-math.inf, FixedRandom(f"day {kind} {size} {town} {day}"))
    case = town_day(
        calls,
        centre=SIDE / 2,
        closes=KINDS[kind].closes,
        fleet=(VehicleType(vehicles, _LARGEST_DEMAND * math.ceil(size / vehicles)),),
        distribution=distribution,
    )
    request = case.request.copy()
    request[overbooked(case)] = 0
    return replace(case, request=request)


def town_day(calls: Calls, centre: float, closes: float, **rest: Any) -> Instance:
    """A case with these calls and a depot in the town's centre. `rest` are its other fields."""
    return Instance(
        name="town",
        xy=np.vstack([(centre, centre), calls.xy]),
        demand=np.append(0, calls.demand),
        ready=np.append(0, calls.ready),
        due=np.append(closes, calls.due),
        service=np.append(0, calls.service),
        request=np.append(STATIC, calls.called),
        **rest,
    )


def overbooked(case: Instance) -> list[int]:
    """Return the rows of the static requests that a first-fit plan has no room for.

    A static request may not be refused, so `event_day` lets these call at the opening instead.
    """
    fleet, left = case.fleet[0], []
    at, (free, load) = np.zeros(fleet.count, int), np.zeros((2, fleet.count))

    def travel(rows: Ints, row: int) -> Floats:
        lengths: Floats = np.sqrt(np.square(case.xy[rows] - case.xy[row]).sum(axis=1))
        return lengths

    for row in sorted(np.flatnonzero(case.request < 0)[1:], key=lambda row: case.ready[row]):
        start = np.maximum(free + travel(at, row), case.ready[row])
        back = start + case.service[row] + travel(np.zeros(1, int), row)
        fits = (start <= case.due[row]) & (back <= case.closes)
        if len(vehicles := np.flatnonzero(fits & (load + case.demand[row] <= fleet.capacity))):
            first = vehicles[0]
            at[first], free[first] = row, start[first] + case.service[row]
            load[first] += case.demand[row]
        else:
            left.append(row)
    return left


def _event_town(name: str, size: int, town: int) -> tuple[EventTown, int]:
    """A town's distribution of calls, and the number of its vehicles."""
    kind, stream = KINDS[name], FixedRandom(f"town {name} {town}")
    districts, reach = town_plan(stream)
    travel = kind.travel * reach * math.sqrt(math.sqrt(100 / size))
    busy = kind.busy * max(0.5, 1 - kind.reserve / math.sqrt(size))
    vehicles = max(1, round(size * (kind.service + travel) / busy))
    service = min(max(vehicles * busy / size - travel, kind.service / 2), 1.5 * kind.service)

    peak = round(stream.between(0.15, 0.6) * kind.last_call)
    times = np.array([0, peak, peak + _PEAK_LENGTH, kind.last_call])
    in_peak = _PEAK_SHARE if name == "slots" else 0.0
    dynamic = (1 - in_peak) * times / kind.last_call + in_peak * np.array([0, 0, 1, 1])
    distribution = EventTown(
        kind=name,
        size=size,
        districts=districts,
        shares=kind.static + (1 - kind.static) * dynamic,
        times=times,
        service=round(service, 2),
        deadline=round(stream.between(50, 80)),
    )
    return distribution, vehicles


def town_plan(stream: FixedRandom) -> tuple[Floats, float]:
    """The centres of a new town's districts, and the mean distance from its middle to a call."""
    span = SIDE - 2 * _DISTRICT_RADIUS
    districts = _DISTRICT_RADIUS + span * stream(int(stream.between(3, 7)), 2)
    offsets = addresses(districts, stream(6, 200)) - SIDE / 2
    return districts, math.fsum(np.sqrt((offsets * offsets).sum(axis=1))) / len(offsets)


def call_times(
    size: int, shares: Floats, times: Floats, after: float, random: Callable[..., Floats]
) -> Floats:
    """Draw the times of a day's calls, `size` on average, and return those later than `after`.

    By each of `times`, the matching one of `shares` has called. The first share is static.
    """
    chances = _CHANCES * size
    luck = random(chances) * _CHANCES
    share = (np.flatnonzero(luck < 1) + luck[luck < 1]) / chances
    called: Floats = np.interp(share, shares, times).round(2)
    called[share < shares[0]] = STATIC
    return called[called > after]


def addresses(districts: Floats, random: Floats) -> Floats:
    """Turn random numbers into places in a town, most of them near the centre of a district.

    `random` has six rows of uniform numbers, and a column for each place.
    """
    first, second = random[2:4].T, random[4:6].T
    centres = districts[(random[1] * len(districts)).astype(int)]
    near = centres + _DISTRICT_RADIUS * (first - second)
    return np.where(random[0, :, None] < _SCATTERED, SIDE * first, near).round(2)

"""Generated towns in which goods travel: same-day delivery from a store, and couriers.

Times are minutes, and a unit of distance takes one. A name must give the same day for ever:
see `FixedRandom`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dvrp.instances.generators.event_towns import (
    FIRST_SLOT,
    NOTICE,
    SIDE,
    SLOT_LENGTH,
    SLOTS,
    addresses,
    call_times,
    town_day,
    town_plan,
)
from dvrp.instances.generators.layouts import FixedRandom
from dvrp.model.arrays import Floats
from dvrp.model.forecast import Calls, pickup_table
from dvrp.model.instance import Instance
from dvrp.model.request import Pickup, Site
from dvrp.model.terms import Terms
from dvrp.model.vehicles import ANYWHERE, Spot, VehicleType

_CLOSES, _LAST_CALL = 600.0, 450.0
_OVERNIGHT = 0.1
"""The share of a store's orders that are known before the day."""
_VAN = 40
_VAN_TRAVEL, _VAN_TIME = 0.95, 520.0
"""Among 100 orders, the travel to each as a share of their mean distance from the store, and the
minutes of work that a van is planned for. Both are fitted to what `greedy` refuses."""
_BAG, _COURIER_SCALE, _ORDERS_A_SHIFT = 6, 0.5, 14.0
_SHIFTS = ((0.0, 300.0), (240.0, _CLOSES), (60.0, 420.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class StoreTown:
    """The distribution of a store's orders. Each is due `deadline` after its call, or in a slot.

    By each of `times`, the matching one of `shares` of a day's orders is known on average.
    """

    size: int
    districts: Floats
    scale: float
    shares: Floats
    times: Floats
    service: float
    deadline: float | None

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        return self.calls(after, lambda *shape: rng.random(shape))

    def calls(self, after: float, random: Callable[..., Floats]) -> Calls:
        """Draw the calls that are later than `after`. `random(*shape)` gives uniform numbers."""
        called = call_times(self.size, self.shares, self.times, after, random)
        load, stay, choice = random(3, len(called))
        if self.deadline:
            ready, due = np.zeros(len(called)), called + self.deadline
        else:
            soonest = np.ceil((called + NOTICE - FIRST_SLOT) / SLOT_LENGTH).clip(0, SLOTS - 1)
            slot = soonest + np.floor(choice * choice * (SLOTS - soonest))
            ready = np.where(called < 0, 0, FIRST_SLOT + slot * SLOT_LENGTH)
            due = ready + SLOT_LENGTH + NOTICE * (slot == SLOTS - 1)
        xy = (self.scale * addresses(self.districts, random(6, len(called)))).round(2)
        service = (self.service * (2 + 2 * stay) / 3).round()
        due = np.where(called < 0, _CLOSES, due.round(2))
        return Calls(called, xy, 1 + np.floor(3 * load), ready, due, service)


@dataclass(frozen=True, eq=False, kw_only=True)
class CourierTown:
    """The distribution of orders that are picked up at `restaurants` or, without any, anywhere."""

    size: int
    districts: Floats
    restaurants: tuple[Site, ...]
    shares: Floats
    times: Floats
    deadline: float

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        calls, pickups = self.orders(after, lambda *shape: rng.random(shape))
        spots = {site.id: (site.x, site.y) for site in self.restaurants}
        return calls._replace(pickup=pickup_table(pickups, spots))

    def orders(self, after: float, random: Callable[..., Floats]) -> tuple[Calls, list[Pickup]]:
        """Draw a day's calls that are later than `after`, and the pickup of each."""
        called = call_times(self.size, self.shares, self.times, after, random)
        count = len(called)
        load, choice, preparation = random(3, count)
        xy = (_COURIER_SCALE * addresses(self.districts, random(6, count))).round(2)
        if self.restaurants:
            chosen = (choice * choice * len(self.restaurants)).astype(int)
            cooked = (called + 5 + 15 * preparation).round(2)
            pickups = [
                Pickup(site=self.restaurants[k].id, ready=ready, service=1)
                for k, ready in zip(chosen, cooked, strict=True)
            ]
        else:
            senders = (_COURIER_SCALE * addresses(self.districts, random(6, count))).round(2)
            pickups = [Pickup(x=x, y=y, service=1) for x, y in senders]
        due, demand = (called + self.deadline).round(2), 1 + np.floor(2 * load)
        return Calls(called, xy, demand, np.zeros(count), due, np.full(count, 3.0)), pickups


def sameday_day(size: int, town: int, day: int) -> Instance:
    """Generate a day of deliveries from one store, with `size` orders on average.

    Towns with odd numbers have deadlines, and the others slots.
    """
    stream = FixedRandom(f"town sameday {town}")
    districts, reach = town_plan(stream)
    service, loading_time = round(stream.between(3, 6)), round(stream.between(5, 15))
    deadline = round(stream.between(90, 150))
    work = _VAN_TIME * stream.between(0.85, 1.3)
    travel = _VAN_TRAVEL * reach * math.sqrt(math.sqrt(100 / size))
    vans = max(1, round(size * (service + travel) / work))
    # The town grows or shrinks to make up for the rounding of its fleet.
    scale = round(min(max((vans * work / size - service) / travel, 0.6), 1.4), 2)
    shares, times = _rushes(stream, _OVERNIGHT)
    distribution = StoreTown(
        size=size, districts=districts, scale=scale, shares=shares, times=times,
        service=service, deadline=deadline if town % 2 else None,
    )  # fmt: skip
    return town_day(
        distribution.calls(-math.inf, FixedRandom(f"day sameday {size} {town} {day}")),
        centre=round(scale * SIDE / 2, 2),
        closes=_CLOSES,
        fleet=(VehicleType(vans, _VAN),),
        terms=Terms(loading="depot", loading_time=loading_time),
        distribution=distribution,
    )


def couriers_day(size: int, town: int, day: int) -> Instance:
    """Generate a day of `size` orders on average, for couriers who start at home and end anywhere.

    Odd towns have restaurants. Towns 1, 2, 5, 6 and so on have soft due times, and the others
    hard ones and a price on the response time.
    """
    stream = FixedRandom(f"town couriers {town}")
    districts, _ = town_plan(stream)
    is_soft, deadline = town % 4 in (1, 2), round(stream.between(40, 60))
    count = max(2, round(size / _ORDERS_A_SHIFT * stream.between(0.85, 1.25)))
    shares, times = _rushes(stream, 0.0)
    kitchens = (2 + round(math.sqrt(size))) * (town % 2)
    spots = (_COURIER_SCALE * addresses(districts, stream(6, kitchens + count))).round(2)
    restaurants = tuple(Site(f"R{k + 1}", x, y) for k, (x, y) in enumerate(spots[:kitchens]))
    distribution = CourierTown(
        size=size, districts=districts, restaurants=restaurants, shares=shares, times=times,
        deadline=deadline if is_soft else 1.5 * deadline,
    )  # fmt: skip
    calls, pickups = distribution.orders(
        -math.inf, FixedRandom(f"day couriers {size} {town} {day}")
    )
    return town_day(
        calls,
        centre=_COURIER_SCALE * SIDE / 2,
        closes=_CLOSES,
        fleet=tuple(
            VehicleType(1, _BAG, start=Spot(x, y), end=ANYWHERE, shift=_SHIFTS[k % len(_SHIFTS)])
            for k, (x, y) in enumerate(spots[kitchens:])
        ),
        terms=Terms(loading_time=2, **{"lateness_price" if is_soft else "response_price": 1}),  # type: ignore[arg-type]
        distribution=distribution,
        known_sites=restaurants,
        pickups=(None, *pickups),
    )


def _rushes(stream: FixedRandom, static: float) -> tuple[Floats, Floats]:
    """The shares of the orders that are known by some times, for a day with one busy spell."""
    peak, in_peak = round(stream.between(0.15, 0.6) * _LAST_CALL), stream.between(0, 0.25)
    times = np.array([0, peak, peak + 90, _LAST_CALL])
    dynamic = (1 - in_peak) * times / _LAST_CALL + in_peak * np.array([0, 0, 1, 1])
    return static + (1 - static) * dynamic, times

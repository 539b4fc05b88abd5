"""Gathers the orders of one pickup site into bundles, each a round for one courier."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dvrp.model.snapshot import Snapshot


class Bundle(NamedTuple):
    """Orders that are picked up in one visit, in the order of their delivery."""

    orders: tuple[int, ...]
    site: int
    ready: float
    """When the last of them can be picked up."""
    duration: float
    """The time from the pickup until the last delivery is finished."""
    delay: float
    """By how much later the orders arrive, in all, than each would if it went alone."""

    @classmethod
    def of(cls, snapshot: Snapshot, orders: tuple[int, ...]) -> "Bundle":
        """Time a bundle of these orders, which share a pickup site and are delivered in turn."""
        stops, travel = snapshot.stops, snapshot.problem.duration
        assert stops is not None
        here = site = stops.site.item(-orders[0])
        earliest = [max(stops.ready.item(-order), snapshot.now) for order in orders]
        ready, delay = max(earliest), 0.0
        time = ready + sum(stops.service.item(-order) for order in orders)
        for order, alone in zip(orders, earliest, strict=True):
            door, setup = stops.site.item(order), stops.setup.item(order)
            time += travel.item(here, door) + setup * (door != here)
            delay += time - (alone + travel.item(site, door) + setup)
            here, time = door, max(time, stops.ready.item(order)) + stops.service.item(order)
        return cls(orders, site, ready, time - ready, delay)

    @property
    def route(self) -> tuple[int, ...]:
        """Its stops. What is delivered first is loaded last, which suits any rule of unloading."""
        return (*(-order for order in reversed(self.orders)), *self.orders)


def bundles_of(
    snapshot: Snapshot, orders: Sequence[int], size: int, delay_weight: float
) -> list[Bundle]:
    """Bundle one site's orders by parallel insertion, and then put each order in once more.

    There are as many bundles as the target `size` asks for, or fewer. A bundle grows beyond that
    size only if its time for each order falls.
    """
    stops, capacity = snapshot.stops, snapshot.vehicles.capacity.max()
    assert stops is not None
    count, bundles = math.ceil(len(orders) / size), list[Bundle]()

    def cost(bundle: Bundle) -> float:
        return bundle.duration + delay_weight * bundle.delay

    def insert(order: int) -> None:
        alone = Bundle.of(snapshot, (order,))
        ways = [(cost(alone) if len(bundles) < count else math.inf, len(bundles), alone)]
        for k, old in enumerate(bundles):
            held = old.orders
            if sum(stops.load.item(-each) for each in (*held, order)) > capacity:
                continue
            for place in range(len(held) + 1):
                new = Bundle.of(snapshot, (*held[:place], order, *held[place:]))
                if len(held) < size or new.duration / (len(held) + 1) < old.duration / len(held):
                    ways.append((cost(new) - cost(old), k, new))
        _, k, best = min(ways)
        bundles[k : k + 1] = [best]

    by_readiness = sorted(orders, key=lambda order: (stops.ready[-order], order))
    for order in by_readiness:
        insert(order)
    for order in by_readiness if len(orders) > 2 else ():
        k = next(k for k, bundle in enumerate(bundles) if order in bundle.orders)
        rest = tuple(each for each in bundles[k].orders if each != order)
        bundles[k : k + 1] = [Bundle.of(snapshot, rest)] if rest else []
        insert(order)
    return bundles

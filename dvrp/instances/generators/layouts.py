"""Seeded cases of any size, and request times for any static case.

A generated case's name is all that a trace keeps of it, so these draws must never change. They
use only `random.Random.random`, whose sequence Python keeps from one version to the next.
"""

import math
from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.model.arrays import Floats
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS
from dvrp.model.protocol import EVENTS, SLICES
from dvrp.model.vehicles import VehicleType

LAYOUTS = {"random": 0.0, "clustered": 1.0, "mixed": 0.5}
"""The share of the customers that lie in clusters."""


class Style(NamedTuple):
    """The length of the day, the capacity and the time windows of a generated case.

    `day` counts in sides of the square. `widths` are those of the narrowest and the widest window,
    as shares of the day, or None for a case without windows.
    """

    day: float
    capacity: float
    widths: tuple[float, float] | None


STYLES = {
    "short": Style(2.5, 200.0, (0.1, 0.3)),
    "long": Style(10.0, 1000.0, (0.1, 0.3)),
    "slices": Style(4.5, 200.0, None),
}
_SERVICE = 10.0
_CLUSTER_SIZE = 12


class FixedRandom:
    """Arrays of random numbers from a sequence that never changes.

    Apply only arithmetic and square roots to them, which all machines round alike.
    """

    def __init__(self, seed: str) -> None:
        self.random = Random(seed).random

    def __call__(self, *shape: int) -> Floats:
        return np.array([self.random() for _ in range(math.prod(shape))]).reshape(shape)

    def between(self, low: float, high: float) -> float:
        return low + self.random() * (high - low)

    def bell(self, *shape: int) -> Floats:
        """Nearly normal, with mean 0 and deviation 1."""
        return 2 * (self(*shape) + self(*shape) + self(*shape)) - 3


def generate(layout: str, customers: int, seed: int, style: str = "short") -> Instance:
    """Generate a static case on a square that grows with it, with the depot in the middle."""
    if not 1 <= customers <= MAX_CUSTOMERS:
        raise InputError(f"a case has 1 to {MAX_CUSTOMERS} customers, not {customers}")
    rng, chosen = Random(f"{layout} {customers} {seed}"), STYLES[style]
    side = 2 * round(5 * math.sqrt(max(customers, 100)))
    day, depot = round(chosen.day * side), (side // 2, side // 2)
    places = _places(rng, customers, round(LAYOUTS[layout] * customers), side)
    demand = [1 + _below(rng, 30) for _ in places]
    windows = [_window(rng, math.dist(depot, place), day, chosen) for place in places]
    ready, due = np.array([(0, day), *windows]).T
    return Instance(
        name=f"{layout}-{customers}",
        xy=np.array([depot, *places]),
        demand=np.array([0, *demand]),
        ready=ready,
        due=due,
        service=np.array([0.0] + [_SERVICE] * customers),
        request=np.full(customers + 1, STATIC),
        fleet=(VehicleType(max(25 if chosen.widths else 50, customers // 4), chosen.capacity),),
        protocol=EVENTS if chosen.widths else SLICES,
    )


def with_requests(case: Instance, dod: int, seed: int) -> Instance:
    """The case with `dod` per cent of its customers dynamic, and the others static.

    A customer's time does not depend on `dod`, and one who is dynamic stays so at a higher one.
    """
    if not 0 <= dod <= 100:
        raise InputError(f"the degree of dynamism is 0 to 100 per cent, not {dod}")
    if case.protocol.in_waves:
        raise InputError(f"{case.name}: a day of waves gets new requests from its seed or its day")
    if case.pickups or case.cancellations:
        what = "pickups" if case.pickups else "cancellations"
        raise InputError(f"{case.name}: request times cannot be drawn for a day with {what}")
    rng, day = Random(f"requests {seed}"), case.closes - case.opens
    draws = [(rng.random(), rng.random(), row) for row in range(1, case.customers + 1)]
    request = np.full(case.customers + 1, STATIC)
    for _, share, row in sorted(draws)[: (case.customers * dod + 50) // 100]:
        if case.protocol.slices:
            span = day
        else:
            span = case.ready[row] - case.opens if case.ready[row] > case.opens else day / 8
        request[row] = case.opens + (math.floor(share * span) if day >= 100 else share * span)
    return replace(case, request=request, distribution=None)


def _below(rng: Random, bound: int) -> int:
    return int(rng.random() * bound)


def _places(rng: Random, customers: int, clustered: int, side: int) -> list[tuple[int, int]]:
    def anywhere(margin: int) -> tuple[int, int]:
        span = side - 2 * margin + 1
        return margin + _below(rng, span), margin + _below(rng, span)

    def offset() -> int:
        return sum(_below(rng, 7) - 3 for _ in range(3))

    centres = [anywhere(9) for _ in range(math.ceil(clustered / _CLUSTER_SIZE))]
    around = [centres[_below(rng, len(centres))] for _ in range(clustered)]
    near = [(x + offset(), y + offset()) for x, y in around]
    return near + [anywhere(0) for _ in range(customers - clustered)]


def _window(rng: Random, reach: float, day: int, style: Style) -> tuple[int, int]:
    """A window in which a vehicle from the depot can serve the customer and get home."""
    if style.widths is None:
        return 0, day
    first, last = math.ceil(reach), math.floor(day - reach - _SERVICE)
    middle = first + _below(rng, last - first + 1)
    narrow, wide = style.widths
    half = round(day * (narrow + rng.random() * (wide - narrow)) / 2)
    return max(0, middle - half), min(last, middle + half)

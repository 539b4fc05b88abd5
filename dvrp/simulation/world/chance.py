"""What really happens on a day that goes wrong. No solver can reach any of it.

Each draw is a hash of the case's name, the run's seed and what it is about. So all solvers meet
the same day, in whichever order they come upon its parts.
"""

import hashlib
import math
from bisect import bisect_right
from dataclasses import dataclass
from statistics import NormalDist

from dvrp.model.request import Request
from dvrp.model.terms import Terms
from dvrp.simulation.world.network import Network, Node


def arrival(terms: Terms, depart: float, duration: float) -> float:
    """When a leg ends that takes `duration` at full speed. Traffic changes the speed on its way."""
    if not (periods := terms.traffic):
        return depart + duration
    passed = bisect_right(periods, (depart, math.inf))
    time, speed = depart, periods[passed - 1][1] if passed else 1.0
    for begins, factor in periods[passed:]:
        if duration <= (begins - time) * speed:
            break
        time, duration, speed = begins, duration - (begins - time) * speed, factor
    return time + duration / speed


@dataclass(frozen=True)
class Chance:
    """Says how long a leg or a stop really takes, and who cancels or breaks down when."""

    terms: Terms
    case: str = "live"
    seed: int = 1

    def arrival(self, network: Network, origin: int, site: int, depart: float) -> float:
        """When a leg from `origin` to `site` really ends, with its noise and the traffic."""
        duration = network.problem.duration.item(origin, site)
        if noise := self.terms.travel_noise:
            ends = _spot(network.nodes[origin]), _spot(network.nodes[site])
            duration *= self._factor(noise, "travel", *ends)
        return arrival(self.terms, depart, duration)

    def finish(self, network: Network, stop: int, start: float) -> float:
        """When a stop that starts at this time really ends."""
        service = network.facts[stop].service
        if noise := self.terms.service_noise:
            kind = "pickup" if stop < 0 else "service"
            service *= self._factor(noise, kind, network.request(abs(stop)).id)
        return start + service

    def cancellation(self, request: Request, made: float, closes: float) -> float | None:
        """When the customer cancels, if at all: before the window opens, or else within it."""
        if not self._uniform("cancels", request.id) < (self.terms.cancel_share or 0.0):
            return None
        first = request.pickup or request
        last = first.ready if first.ready > made else min(first.due, request.due)
        return made + self._uniform("cancels at", request.id) * max(min(last, closes) - made, 0.0)

    def breakdown(self, vehicle: int, begins: float, ends: float) -> float | None:
        """When a vehicle with this shift breaks down, if at all."""
        if not self._uniform("breaks", vehicle) < (self.terms.breakdown_share or 0.0):
            return None
        return begins + self._uniform("breaks at", vehicle) * (ends - begins)

    def _factor(self, variation: float, *about: object) -> float:
        """A lognormal factor of mean 1."""
        variance = math.log1p(variation * variation)
        normal = NormalDist().inv_cdf(self._uniform(*about))
        return math.exp(math.sqrt(variance) * normal - variance / 2)

    def _uniform(self, *about: object) -> float:
        text = "|".join(map(str, (self.case, self.seed, *about)))
        return (int.from_bytes(hashlib.sha256(text.encode()).digest()[:6]) + 0.5) / 2**48


def _spot(node: Node) -> str:
    """The text by which a draw knows a node's place."""
    return f"{node.x + 0.0!r},{node.y + 0.0!r}" if node.place is None else str(node.place)

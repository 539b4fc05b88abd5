"""Days of waves that are drawn from a town's customers, as at EURO Meets NeurIPS 2022."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Calls, Roads
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_VEHICLES
from dvrp.model.protocol import Waves
from dvrp.model.vehicles import VehicleType

WAVE = 3600.0
"""Times are seconds."""


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveTown:
    """A town's customers, from which days of waves are drawn. Row 0 is the depot.

    Each wave has `draws` draws, and is known when its vehicles leave. A draw borrows its place, its
    window, its demand and its service time from four customers. It is dropped if a vehicle of that
    wave could not serve it directly and be back by closing.
    """

    xy: Floats
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    travel: Floats
    capacity: float
    draws: int

    @cached_property
    def departures(self) -> Floats:
        """The times at which the waves leave, one each hour and none before hour 1.

        They run from the hour in which the earliest window opens to that in which the latest does.
        """
        first, last = (max(1, pick(self.ready[1:]) // WAVE) for pick in (np.min, np.max))
        return WAVE * np.arange(first, last + 1.0)

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        called = np.repeat(self.departures[self.departures > after], self.draws)
        return self._calls(called, rng.integers(1, len(self.xy), (4, len(called))))

    def day(self, pick: Callable[[int, int], Ints]) -> Instance:
        """Draw a whole day as a case.

        `pick(n, count)` gives `count` random numbers below n. It is called four times for each
        wave.
        """
        customers = len(self.xy) - 1
        lenders = np.hstack(
            [[pick(customers, self.draws) + 1 for _ in range(4)] for _ in self.departures]
        )
        calls = self._calls(np.repeat(self.departures, self.draws), lenders)
        assert calls.site is not None
        sites, (first, last) = np.append(0, calls.site), self.departures[[0, -1]].tolist()
        return Instance(
            name="waves",
            xy=self.xy[sites],
            demand=np.append(0, calls.demand),
            ready=np.append(self.ready[0], calls.ready),
            due=np.append(self.due[0], calls.due),
            service=np.append(0, calls.service),
            request=np.append(STATIC, calls.called),
            fleet=(VehicleType(min(len(sites), MAX_VEHICLES), self.capacity),),
            distance=self.travel[np.ix_(sites, sites)],
            protocol=Waves(wave=WAVE, first=first, last=last),
            distribution=self,
            roads=Roads(self.travel, None),
            sites=sites,
        )

    def _calls(self, called: Floats, lenders: Ints) -> Calls:
        """Build the calls that can be served. `lenders` has the four customers of each draw."""
        site, window, load, stay = lenders
        ready, due, service = self.ready[window], self.due[window], self.service[stay]
        start = np.maximum(called + self.travel[0, site], ready)
        served = (start <= due) & (start + service + self.travel[site, 0] <= self.due[0])
        calls = Calls(called, self.xy[site], self.demand[load], ready, due, service, site)
        return calls.take(np.flatnonzero(served))

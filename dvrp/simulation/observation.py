"""Draws up the snapshot of a decision. All that a solver learns of its day passes through here."""

from bisect import bisect_right

import numpy as np

from dvrp.forecasts.sources import Prior, Sampler
from dvrp.model.arrays import frozen, sealed
from dvrp.model.forecast import Forecast, Known
from dvrp.model.problem import Problem
from dvrp.model.request import Depot
from dvrp.model.snapshot import Snapshot
from dvrp.simulation.offer import Offer
from dvrp.simulation.setup import Resolved
from dvrp.simulation.world.network import Network


class Observer:
    """Shows one day's offers as snapshots, with a forecast of the requests that are to come."""

    def __init__(self, depot: Depot, setup: Resolved, prior: Prior) -> None:
        self.source, self._distribution = prior.choose(setup.day.forecast)
        self._roads = prior.roads_for(self.source)
        self._last_call = setup.protocol.last_call(depot.opens, depot.closes)
        boundaries = setup.protocol.boundaries(depot.opens, depot.closes)
        self._boundaries = sealed(np.array(boundaries, float))
        self._ends = [*boundaries, depot.closes]

    def snapshot(self, offer: Offer) -> Snapshot:
        """The read-only picture of the day that the solver gets for this offer."""
        day, vehicles, bounds = offer.day, offer.vehicles, offer.bounds
        network, fleet, now, needs = day.network, day.fleet, day.now, day.needs
        next_decision = self._ends[bisect_right(day.boundaries, now)] if day.boundaries else None
        return Snapshot(
            now=now,
            problem=_keepable(offer) if day.disturbed else network.problem,
            vehicles=fleet.view(vehicles, offer.effective),
            routes=offer.routes,
            new=offer.new,
            xy=network.xy,
            called=network.called,
            last_call=self._last_call,
            next_decision=next_decision,
            protocol=day.setup.protocol.name,
            symmetric=network.travel.distance is None,
            must=offer.must,
            dispatch_windows=offer.dispatch_windows,
            forecast=self._forecast(network, now, bool(needs)),
            log=offer.logged.log,
            terms=day.terms,
            needs=needs,
            stops=bounds.stops,
            shifts=fleet.shifts(vehicles, bounds.until, bounds.last_pickup) if needs else None,
            sites=fleet.sites(now) if needs else None,
            promised=day.timetable.promised(),
            news=tuple(day.news),
        )

    def _forecast(self, network: Network, now: float, with_stops: bool) -> Forecast:
        travel, roads = network.travel, self._roads
        known = Known(
            network.problem,
            network.xy,
            travel.speed,
            (travel.distance is not None, travel.duration is not None),
            roads,
            network.road_rows if roads else None,
            network.stops if with_stops else None,
            bool(network.terms.loading),
        )
        sampler = Sampler(
            self.source, self._distribution, known, network.called,
            now, self._last_call, self._boundaries,
        )  # fmt: skip
        return Forecast(self.source, sampler.draw)


def _keepable(offer: Offer) -> Problem:
    """The problem, with each hard due time raised to what the current plan can keep.

    So that plan is always feasible, and any solver can take part in a day that goes wrong.
    """
    problem, bounds = offer.day.network.problem, offer.bounds
    if "soft-due" in offer.day.needs:
        return problem
    closes = bounds.until.max(initial=problem.due[0])
    return problem._replace(due=frozen(np.append(closes, bounds.stops.due[1 : len(problem.due)])))

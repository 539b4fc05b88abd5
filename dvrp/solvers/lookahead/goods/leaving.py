"""When vehicles leave: a thin load waits while that costs nothing, so that more orders join it."""

import numpy as np

from dvrp.kernels.goods.tours import TIME, Tours
from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Floats
from dvrp.solvers.goods import GoodsPlan


def departures_of(goods: GoodsPlan, pace: float, spare: float) -> list[list[float]]:
    """A departure for each stop.

    A trip that makes fewer than `pace` deliveries in a unit of time waits for as long as no stop
    costs more, and all keep the time `spare` in hand.
    """
    leave = np.empty(goods.tours.positions.shape)
    _schedule(goods.tours, pace, spare, leave)
    sizes, now = goods.tours.vehicles["size"].tolist(), goods.snapshot.now
    return [(leave[v, :size] + now).tolist() if size else [] for v, size in enumerate(sizes)]


@kernel
def _schedule(tours: Tours, pace: float, spare: float, leave: Floats) -> None:
    """Fill in `leave`, the departure for each stop of each tour.

    Going backwards, it carries the last start at which no stop costs more than it does now.
    """
    for v in range(len(tours.vehicles)):
        tour, size = tours.positions[v], tours.vehicles[v].size
        free_until, waits = tour[size + 1].latest - spare, False
        deliveries, back = 0, tour[size + 1].arrival
        for k in range(size, 0, -1):
            before, at, stop = tour[k - 1], tour[k], tours.stops[tour[k].stop]
            start, lead = at.leave - stop.service, tours.legs[before.site, at.site, TIME]
            free_until -= tours.legs[at.site, tour[k + 1].site, TIME] + stop.service
            free_until = max(min(free_until, _free_until(tours, v, k, spare)), start)
            if stop.depth <= 0:
                deliveries += 1
                begins_trip = (
                    tours.stops[before.stop].depth > 0
                    if k > 1
                    else tours.vehicles[v].loading_at >= 0
                )
                waits = begins_trip and deliveries < pace * (back - start + lead)
            elif before.site != at.site:
                deliveries, back = 0, at.leave - stop.service
                # A van waits at its own store, and not in the field.
                waits &= lead == 0 or not _is_home(tours, v, at.site)
            leave[v, k - 1] = (free_until if waits else start) - lead


@inlined
def _is_home(tours: Tours, v: int, site: int) -> bool:
    """Whether the vehicle's day ends at this site, and not just anywhere."""
    tour, size = tours.positions[v], tours.vehicles[v].size
    way_home = tours.legs[tour[size].site, tour[size + 1].site, TIME]
    return bool(way_home > 0 and tours.legs[site, tour[size + 1].site, TIME] == 0)


@inlined
def _free_until(tours: Tours, v: int, k: int, spare: float) -> float:
    """The last start at which the stop at this position costs no more."""
    at, stop = tours.positions[v, k], tours.stops[tours.positions[v, k].stop]
    start = at.leave - stop.service
    handling = start - at.arrival if tours.rules.by_arrival else 0.0
    last = min(at.latest, stop.soft_due + handling) - spare
    if stop.warning_price:
        last = min(last, stop.warning + handling)
    if stop.shift_price:
        last = min(last, stop.promised)
    return float(start if stop.time_price else last)

"""Moves on whole trips, which removing and reinserting single orders would hardly find."""

from dvrp.kernels.goods.tours import Tours, refresh
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.arrays import Ints


@kernel
def exchange_trips(tours: Tours, one: int, other: int, before: Ints, stream: Stream) -> None:
    """Let two vehicles exchange a trip, or all their trips, from about the same time on.

    A trip lies between two moments with no goods aboard, and may be empty. `before` has the
    tours as they stand, as `write_down` notes them.
    """
    cut = _next_empty(tours, one, below(stream, tours.vehicles[one].size + 1), -1)
    if cut < 0:
        return
    time, k = tours.positions[one, cut].leave, 0
    while k < tours.vehicles[other].size and tours.positions[other, k + 1].leave <= time:
        k += 1
    near = _next_empty(tours, other, k, -1 if uniform(stream) < 0.5 else 1)
    if near < 0:
        return
    end, far, draw = tours.vehicles[one].size, tours.vehicles[other].size, uniform(stream)
    if draw < 0.6:
        end = _next_empty(tours, one, min(cut + 1, end), 1)
        far = near if draw < 0.3 else _next_empty(tours, other, min(near + 1, far), 1)
    growth = (far - near) - (end - cut)
    if max(before[one, 0] + growth, before[other, 0] - growth) + 4 <= tours.positions.shape[1]:
        _splice(tours, one, before[one], cut, end, before[other], near, far)
        _splice(tours, other, before[other], near, far, before[one], cut, end)


@kernel
def load_later(tours: Tours, v: int, visit: int, marks: Ints) -> None:
    """Put off earlier pickups at a site until the tour's visit there at position `visit`.

    Only goods that are delivered after that visit are moved, which leaves room and time on the trip
    before. `marks` is working space by order, and must be all 0.
    """
    tour, size, site = tours.positions[v], tours.vehicles[v].size, tours.positions[v, visit].site
    for k in range(visit + 1, size + 1):
        marks[tour[k].stop >> 1] = 1
    moved = 0
    for k in range(visit - 1, 0, -1):
        stop, facts = tour[k].stop, tours.stops[tour[k].stop]
        is_free = facts.service == 0.0 and facts.due >= tour[visit].leave
        if facts.depth > 0 and facts.site == site and marks[stop >> 1] and is_free:
            moved += 1
            for later in range(k, visit - moved):
                tour[later].stop = tour[later + 1].stop
            tour[visit - moved].stop = stop
    for k in range(visit + 1, size + 1):
        marks[tour[k].stop >> 1] = 0
    if moved:
        refresh(tours, v)


@inlined
def _next_empty(tours: Tours, v: int, k: int, direction: int) -> int:
    """The nearest position in a direction behind which no goods are aboard, or -1."""
    while k >= 0 and tours.positions[v, k].depth:
        k += direction
    return k


@inlined
def _splice(
    tours: Tours, v: int, own: Ints, cut: int, end: int, theirs: Ints, first: int, last: int
) -> None:
    """Replace the stops behind `cut` up to `end` by the other's behind `first` up to `last`."""
    tour, size = tours.positions[v], cut
    for k in range(first + 1, last + 1):
        size += 1
        tour[size].stop = theirs[k]
    for k in range(end + 1, own[0] + 1):
        size += 1
        tour[size].stop = own[k]
    tours.vehicles[v].size = size
    refresh(tours, v)

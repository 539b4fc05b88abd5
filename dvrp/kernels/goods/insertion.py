"""The cheapest place for an order in a tour with goods.

With hard windows, each pair of positions is judged in constant time. Few pairs are looked at: a
pickup that joins a visit has one place in it, and a bound on the delivery rules out most others.
"""

import numpy as np

from dvrp.kernels.goods.tours import (
    ABOARD,
    COST,
    NO_SITE,
    PAIRED,
    SERVED,
    TIME,
    UNPLANNED,
    Tours,
    due_of,
    insert,
    price_of,
    reach,
)
from dvrp.kernels.jit import inlined, kernel, unsigned
from dvrp.kernels.stream import Stream, uniform
from dvrp.model.arrays import Ints
from dvrp.model.limits import TOLERANCE


@kernel
def cheapest_insertion(
    tours: Tours, order: int, best: float, blink_rate: float, stream: Stream
) -> tuple[float, int, int, int]:
    """Find the cheapest place for an order in any tour, if it adds less than `best`.

    Returns the added cost, the vehicle and the two positions for `insert`. The vehicle is
    `UNPLANNED` if there is no such place. The share `blink_rate` of the positions is overlooked.
    """
    facts, chosen, first, second = tours.orders[order], UNPLANNED, 0, 0
    low, high = 0, len(tours.vehicles)
    if facts.kind == ABOARD:
        low, high = facts.holder, facts.holder + 1
    for v in range(low, high):
        vehicle = tours.vehicles[v]
        if v > low and vehicle.size == 0:
            other = tours.vehicles[v - 1]
            if other.size == 0 and other.kind == vehicle.kind:
                continue
        if (
            vehicle.size + 4 > tours.positions.shape[1]
            or facts.demand > vehicle.capacity + TOLERANCE
        ):
            continue
        extra = vehicle.opening + facts.switch_price * (facts.holder != v)
        if blink_rate and not (vehicle.size or vehicle.used):
            # Later insertions share a fixed cost. Charged in full, it would bar large vehicles.
            extra -= vehicle.fixed_cost and uniform(stream) * vehicle.fixed_cost
        cost, i, j = _cheapest_positions(tours, order, v, best - extra, blink_rate, stream)
        if j != UNPLANNED:
            best, chosen, first, second = cost + extra, v, i, j
    return best, chosen, first, second


@kernel
def insert_each(tours: Tours, orders: Ints, stream: Stream) -> int:
    """Put each unplanned order, in turn, where it is cheapest. Returns how many did not fit."""
    left = 0
    for order in orders:
        if tours.orders[order].vehicle == UNPLANNED:
            _, v, first, second = cheapest_insertion(tours, order, np.inf, 0.0, stream)
            if v == UNPLANNED:
                left += 1
            else:
                insert(tours, order, v, first, second)
    return left


@kernel
def is_in_reach(tours: Tours, order: int) -> bool:
    """Whether some vehicle could serve the order if it had nothing else to do."""
    for v in range(len(tours.vehicles)):
        vehicle, place = tours.vehicles[v], tours.positions[v, 0]
        here, leave = place.site, place.leave
        fits = tours.orders[order].demand <= vehicle.capacity + TOLERANCE
        for stop in (2 * order, 2 * order + 1, vehicle.end):
            if tours.stops[stop].site != NO_SITE:
                _, start = reach(tours, here, leave, leave, stop)
                fits &= start <= due_of(tours, v, stop) + TOLERANCE
                here, leave = tours.stops[stop].site, start + tours.stops[stop].service
        if fits:
            return True
    return False


@inlined
def _cheapest_positions(
    tours: Tours, order: int, v: int, best: float, blink_rate: float, stream: Stream
) -> tuple[float, int, int]:
    """The cheapest two positions in one tour, if they cost less than `best`."""
    vehicle, tour, rules, legs = tours.vehicles[v], tours.positions[v], tours.rules, tours.legs
    facts, size, first, second = tours.orders[order], unsigned(vehicle.size), UNPLANNED, UNPLANNED
    pickup, delivery = unsigned(2 * order), unsigned(2 * order + 1)
    store, door = tours.stops[pickup], tours.stops[delivery]
    room, loaded_by = vehicle.capacity - facts.demand + TOLERANCE, due_of(tours, v, pickup)
    if tour[0].leave > min(door.due, loaded_by) + TOLERANCE and facts.kind == PAIRED:
        return best, first, second
    if rules.priced and price_of(tours, delivery, tour[0].leave, tour[0].leave) >= best + _slack(
        door
    ):
        return best, first, second
    last = _bound_deliveries(tours, delivery, v, store.ready)
    for i in range(last if facts.kind != ABOARD else min(last, 0), -1, -1):
        at = tour[unsigned(i)]
        here, arrival, leave, cost, loading_at = at.site, at.arrival, at.leave, -at.arc, NO_SITE
        if rules.one_pickup_site:
            loading_at = at.site if i and not at.stop & 1 else NO_SITE
            loading_at = vehicle.loading_at if i == 0 else loading_at
        if facts.kind == SERVED:
            if at.peak > room or tours.scratch[i] >= best:
                continue
        elif at.load > room:
            continue
        if facts.kind == PAIRED:
            site, following = unsigned(store.site), tour[i + 1]
            cost += legs[unsigned(here), site, COST]
            onward = min(
                legs[site, unsigned(following.site), COST] + tours.scratch[i + 1],
                legs[site, unsigned(door.site), COST]
                + legs[unsigned(door.site), unsigned(following.site), COST],
            )
            if cost + onward >= best or _has_better_neighbour(tours, v, i, pickup, loaded_by):
                continue
            if rules.one_pickup_site and at.depth and loading_at != site:
                continue
            arrival, start = reach(tours, here, arrival, leave, pickup)
            if start > loaded_by + TOLERANCE:
                continue
            if rules.priced:
                cost += price_of(tours, pickup, arrival, start)
            here, leave, loading_at = site, start + store.service, site
        # Carry the goods along the tour, and try to deliver them behind each position.
        for j in range(i, size + 1):
            now, following = tour[unsigned(j)], tour[unsigned(j + 1)]
            loads_next = j < size and not following.stop & 1
            total = cost + legs[unsigned(here), unsigned(door.site), COST]
            total += legs[unsigned(door.site), unsigned(following.site), COST]
            allowed = not (rules.last_in_first_out and now.depth != at.depth)
            if (
                total < best
                and allowed
                and not (rules.one_pickup_site and loads_next and now.depth)
            ):
                total += _deliver(tours, v, j, delivery, here, arrival, leave, best - total)
                if total < best and not (blink_rate and uniform(stream) < blink_rate):
                    best, first, second = total, i, j
            if j == size or facts.kind == SERVED or following.load > room:
                break
            if rules.last_in_first_out and following.depth < at.depth:
                break
            if rules.one_pickup_site and loads_next and loading_at != following.site:
                break
            arrival, start = reach(tours, here, arrival, leave, following.stop)
            cost += legs[unsigned(here), unsigned(following.site), COST]
            if rules.priced:
                cost += price_of(tours, following.stop, arrival, start) - following.price
            if start > following.latest + TOLERANCE or cost + tours.scratch[j + 1] >= best:
                break
            cost -= following.arc
            here, leave = following.site, start + tours.stops[unsigned(following.stop)].service
            loading_at = here if loads_next else NO_SITE
    return best, first, second


@inlined
def _slack(stop: np.void) -> float:
    """By how much a stop may cost less at a later time."""
    return np.inf if stop["shift_price"] else 0.0


@inlined
def _bound_deliveries(tours: Tours, delivery: int, v: int, loaded: float) -> int:
    """Enter in `scratch`, by position, the least that the delivery adds there or further on.

    Returns the last position behind which it is not too late, or -1.
    """
    tour, door, legs = tours.positions[v], tours.stops[delivery], tours.legs
    size, site, least, last = tours.vehicles[v].size, unsigned(door.site), np.inf, -1
    tours.scratch[size + 1] = least
    for k in range(size, -1, -1):
        at, following = tour[unsigned(k)], tour[unsigned(k + 1)]
        if at.leave <= door.due + TOLERANCE:
            last = max(last, k)
            arrival, start = reach(tours, at.site, at.arrival, max(at.leave, loaded), delivery)
            onward = start + door.service + legs[site, unsigned(following.site), TIME]
            if start <= door.due + TOLERANCE and onward <= following.latest + TOLERANCE:
                cost = legs[unsigned(at.site), site, COST] - at.arc
                cost += legs[site, unsigned(following.site), COST]
                if tours.rules.priced and not door.shift_price:
                    cost += price_of(tours, delivery, arrival, start)
                least = min(least, cost)
        tours.scratch[k] = least
    return last


@inlined
def _has_better_neighbour(tours: Tours, v: int, i: int, pickup: int, due: float) -> bool:
    """Whether a pickup behind position `i` would split a visit, or could come later in it."""
    at, following, store = tours.positions[v, i], tours.positions[v, i + 1], tours.stops[pickup]
    if at.site != following.site or i == tours.vehicles[v].size:
        return False
    if store.site != at.site:
        return True
    in_order = store.service == 0.0 or tours.stops[following.stop].ready <= store.ready
    return bool(in_order and following.leave <= due and not tours.rules.last_in_first_out)


@inlined
def _deliver(
    tours: Tours, v: int, j: int, stop: int, here: int, arrival: float, leave: float, most: float
) -> float:
    """The prices of a stop behind position `j`, and of the delay that it causes further on.

    Infinity if a bound is broken. The sum may be cut short once it passes `most`.
    """
    tour, door = tours.positions[v], tours.stops[stop]
    arrival, start = reach(tours, here, arrival, leave, stop)
    here, leave = door.site, start + door.service
    onward = leave + tours.legs[unsigned(here), unsigned(tour[j + 1].site), TIME]
    if start > door.due + TOLERANCE or onward > tour[j + 1].latest + TOLERANCE:
        return np.inf
    if not tours.rules.priced:
        return 0.0
    prices = price_of(tours, stop, arrival, start)
    for k in range(j + 1, tours.vehicles[v].size + 2):
        at = tour[unsigned(k)]
        arrival, start = reach(tours, here, arrival, leave, at.stop)
        here, leave = at.site, start + tours.stops[unsigned(at.stop)].service
        prices += price_of(tours, at.stop, arrival, start) - at.price
        if prices >= most or (leave == at.leave and not tours.rules.by_arrival):
            break
    return prices

"""Reads a day of Grubhub's meal deliveries, in minutes and metres, and states its rules as terms.

Grubhub puts a pickup or a drop-off in the middle of its service time. Here the whole time at a
restaurant is the visit's set-up, so a pickup starts as the courier leaves: half a service later
than Grubhub's. Ready times and the ends of shifts move by as much. At the door the first half is
the set-up, so a delivery starts at Grubhub's drop-off.
"""

from pathlib import Path

import numpy as np

from dvrp.instances.formats.records import read_records
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_CUSTOMERS, MAX_TIME
from dvrp.model.request import Pickup, Site
from dvrp.model.terms import Terms
from dvrp.model.vehicles import ANYWHERE, Spot, VehicleType

FILES = ("orders.txt", "restaurants.txt", "couriers.txt", "instance_parameters.txt")
_LAST_ROUND = 180.0
"""The minutes that the day goes on after the last shift, for the meals that are then aboard."""
_PARAMETERS = ("meters_per_minute", "pickup service minutes", "dropoff service minutes")


def read_grubhub(orders: Path, restaurants: Path, couriers: Path, parameters: Path) -> Instance:
    """Read a day from its four files. The first restaurant stands in for the depot."""
    speed, at_restaurant, at_door = read_records(
        parameters, dict.fromkeys(_PARAMETERS, float), "\t"
    )[0]
    spot, lag = {"x": float, "y": float}, at_restaurant / 2
    sites = [Site(*row) for row in read_records(restaurants, {"restaurant": str, **spot}, "\t")]
    shifts = read_records(
        couriers, {"courier": str, **spot, "on_time": float, "off_time": float}, "\t"
    )
    fleet = tuple(
        VehicleType(1, MAX_CUSTOMERS, 0.0, Spot(x, y), ANYWHERE, (on, off + lag), id)
        for id, x, y, on, off in shifts
    )
    known = {site.id: site.id for site in sites}.__getitem__
    columns = {"order": str, **spot, "placement_time": float, "restaurant": known}
    ids, xs, ys, placed, origins, ready = zip(
        *read_records(orders, columns | {"ready_time": float}, "\t"), strict=True
    )
    closes = max(off for *_, off in shifts) + _LAST_ROUND
    is_order = np.append(0.0, np.ones(len(ids)))
    pickups = (Pickup(site=at, ready=time + lag) for at, time in zip(origins, ready, strict=True))
    return Instance(
        name=orders.parent.name,
        xy=np.column_stack([(sites[0].x, *xs), (sites[0].y, *ys)]),
        demand=is_order,
        ready=0.0 * is_order,
        due=np.where(is_order, MAX_TIME, closes),
        service=is_order * at_door / 2,
        request=np.array([STATIC, *placed]),
        fleet=fleet,
        speed=speed,
        labels=(sites[0].id, *ids),
        known_sites=tuple(sites),
        pickups=(None, *pickups),
        terms=Terms(
            loading_time=at_restaurant,
            setup_time=at_door / 2,
            one_pickup_site=True,
            shift_ends="pickups",
            round_travel=1,
            answer="late",
            distance_price=0,
            response_price=1,
        ),
    )

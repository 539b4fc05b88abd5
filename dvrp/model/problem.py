"""The arrays in which a solver sees the requests and the vehicles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.model.arrays import Floats, Ints

NOWHERE = -1
"""In place of a node: a request has no pickup, or a vehicle no end."""


class Problem(NamedTuple):
    """The depot (0) and every request known so far, served ones too, as read-only arrays.

    These are the day's *nodes*. They are numbered as they become known, and keep their number.
    On a day with further sites, those are nodes too, with no demand and the day as their window.
    The matrices need be neither symmetric nor metric, and are views into larger ones.
    """

    distance: Floats
    duration: Floats
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats


class Vehicles(NamedTuple):
    """The vehicles that can still take work, as read-only arrays with an entry for each."""

    place: Ints
    """The node where it is or is bound to go next. A spare is still at its start."""
    free: Floats
    """The earliest time at which it can leave that place."""
    load: Floats
    """The demand that it has served or has aboard, with all stops that are fixed."""
    capacity: Floats
    fixed_cost: Floats
    """What it costs to give it work. 0 once it has set off."""
    number: Ints
    """Its number in the fleet. Positions in these arrays shift as vehicles go home."""


class Stops(NamedTuple):
    """What a vehicle can do, as read-only arrays by *stop*.

    Stop `r` serves or delivers request `r`, and stop `-r` is its pickup, which a negative index
    finds. Entries that belong to no known request mean nothing.
    """

    site: Ints
    """The node at which it takes place. `NOWHERE` for the pickup of a request that has none."""
    load: Floats
    """What it adds to the vehicle's load. A delivery's is negative."""
    ready: Floats
    due: Floats
    """The latest start that a plan may give it."""
    service: Floats
    setup: Floats
    """The time that a visit to its site takes before the first stop."""
    soft_due: Floats
    """The time after which it counts as late."""


class Shifts(NamedTuple):
    """What `Vehicles` leaves out on a day with goods or shifts, with an entry for each vehicle."""

    end: Ints
    """The node at which its day ends, or `NOWHERE`."""
    until: Floats
    """The time by which it must be at its end, or have finished."""
    last_pickup: Floats
    """The latest start of a pickup."""
    setup: Floats
    """The set-up time that is left before a stop at its present place can start."""
    must_dock: NDArray[np.bool_]
    """Whether it spends that time even if it does nothing there."""
    loading: NDArray[np.bool_]
    """Whether it is in the visit in which it has picked up what it has aboard."""
    used: NDArray[np.bool_]
    """Whether it has set off. A spare without work stays at its start, whatever its end."""


class Sites(NamedTuple):
    """The depot and the other sites that are known before the day, with an entry for each."""

    node: Ints
    docks: Ints
    """How many vehicles it can handle at once, or 0 if there is room for all."""
    waited: Floats
    """The mean time that the latest vehicles have queued there."""
    docks_free: Floats
    """By [site, dock], when the vehicles that have arrived are expected to have left it."""

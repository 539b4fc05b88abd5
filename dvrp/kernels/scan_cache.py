"""Remembers the best change that a scan found for a pair of routes.

A move leaves most routes as they were, and a population meets the same routes again and again.
So most scans need not be repeated. A cache serves one decision.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.routes import Routes, is_spare
from dvrp.model.arrays import Floats, Ints

_MOST_SLOTS = 2**16
_NO_STOP = 2**40
"""Keeps the number of a scan from being hashed like one more stop of its route."""
_WORK_BETWEEN_CLOCK_READINGS = 10_000


class ScanCache(NamedTuple):
    """A hash table of the scans' results. A new entry overwrites the one in its slot."""

    active: Ints
    """The vehicles that `survey` found worth a scan."""
    fingerprint: NDArray[np.uint64]
    """By vehicle: a hash of its kind and its stops."""
    key: NDArray[np.uint64]
    change: Floats
    """By slot, like `key`: the best change that the scan found."""
    work: Ints
    """Element 0 counts the pairs of positions scanned since the clock was read."""


def new_scan_cache(routes: Routes, requests: int) -> ScanCache:
    slots = min(2 ** (8 * requests**2).bit_length(), _MOST_SLOTS)
    return ScanCache(
        active=np.zeros_like(routes.size),
        fingerprint=np.zeros(len(routes.size), np.uint64),
        key=np.zeros(slots, np.uint64),
        change=np.zeros(slots),
        work=np.zeros(1, np.int64),
    )


@inlined
def _mixed(key: np.uint64, value: int | np.uint64) -> np.uint64:
    """Hash one more value into a key."""
    key = np.multiply(key ^ np.uint64(value), np.uint64(0x9E3779B97F4A7C15))
    return np.uint64(key ^ (key >> np.uint64(29)))


@inlined
def note(cache: ScanCache, routes: Routes, v: int) -> None:
    """Renew a route's fingerprint. This or `survey` must follow each change to the route."""
    key = _mixed(np.uint64(0), routes.kind[v] + 1)
    for k in range(1, routes.size[v] + 1):
        key = _mixed(key, routes.stops[v, k])
    cache.fingerprint[v] = key


@kernel
def survey(cache: ScanCache, routes: Routes) -> int:
    """Renew the fingerprints, and list the routes to scan in `active`. Returns their number.

    A spare is left out if it is of the same kind as the spare before it.
    """
    count, last_spare = 0, -1
    for v in range(len(routes.size)):
        if is_spare(routes, v):
            if routes.kind[v] == last_spare:
                continue
            last_spare = routes.kind[v]
        note(cache, routes, v)
        cache.active[count] = v
        count += 1
    return count


@inlined
def look_up(cache: ScanCache, routes: Routes, scan: int, u: int, v: int) -> tuple[int, bool]:
    """Find a scan's slot in `change`, and say whether it holds the result for these routes.

    If it does not, the caller must fill it. `scan` is a number that tells the kinds of scan apart.
    """
    key = _mixed(cache.fingerprint[u], _NO_STOP + scan)
    key = _mixed(key, cache.fingerprint[v])
    slot = int(np.int64(key & np.uint64(len(cache.key) - 1)))
    if cache.key[slot] == key:
        return slot, True
    cache.key[slot] = key
    cache.work[0] += (routes.size[u] + 2) * (routes.size[v] + 2)
    return slot, False


@inlined
def out_of_time(cache: ScanCache, limit: Limit) -> bool:
    """Whether a limit in seconds has passed. It reads the clock only after enough scanning."""
    if limit.seconds == 0.0 or cache.work[0] < _WORK_BETWEEN_CLOCK_READINGS:
        return False
    if progress(limit, cache.work[0]) >= 1.0:
        return True
    cache.work[0] = 0
    return False

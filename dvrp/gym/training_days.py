"""New days like a given case, to train on."""

from dataclasses import replace
from typing import Any

import numpy as np

from dvrp.instances.generators.layouts import generate, with_requests
from dvrp.instances.generators.wave_days import WaveTown
from dvrp.instances.names import CaseName
from dvrp.model.arrays import Floats, Ints
from dvrp.model.forecast import Calls
from dvrp.model.instance import Instance, Origin

_COLUMNS = ("demand", "ready", "due", "service", "request")
_OF_ORDERS = ("orders", "cancellations")
_BEYOND_NAMES = 10**40
"""A case's name holds a seed of at most 40 digits, so no named case has one from here on."""


def training_day(case: Instance, rng: np.random.Generator) -> Instance:
    """Draw a new day that differs from the case only in its requests.

    It keeps the fleet, the speed, the protocol, the past days and the distribution. The requests
    come from the case's distribution, else from its name's generator, else from resampling.
    """
    name, town = CaseName.parse(case.name), case.distribution
    seed = _BEYOND_NAMES + int(rng.integers(2**63))
    straight = case.distance is None and case.duration is None
    if isinstance(town, WaveTown):
        drawn = town.day(lambda customers, count: rng.integers(customers, size=count))
        day = _with_rows_of(drawn, case)
    elif town and straight:
        day = _with_calls(case, town.draw(-np.inf, rng))
    elif name and not case.protocol.in_waves:
        dod = round(100 * np.count_nonzero(case.request[1:] >= 0) / case.customers)
        if name.size and straight:
            case = _with_rows_of(generate(name.base, name.size, seed, name.style or "short"), case)
        day = with_requests(case, dod, seed)
    else:
        day = _resampled(case, rng)
    origin = Origin(case.origin.suite)
    return replace(day, name=f"a training day like {name or case.name}", origin=origin)


def _with_rows_of(drawn: Instance, case: Instance) -> Instance:
    """The case with the depot and the requests of another day, and the travel between them."""
    rows = ("xy", *_COLUMNS, "distance", "duration", "roads", "sites", "numbers", "labels")
    return replace(case, **{name: getattr(drawn, name) for name in (*rows, *_OF_ORDERS)})


def _with_calls(case: Instance, calls: Calls) -> Instance:
    """The case with these calls as its requests."""
    drawn = calls._asdict() | {"request": calls.called}
    rows: dict[str, Any] = {
        name: np.concatenate([getattr(case, name)[:1], drawn[name]]) for name in ("xy", *_COLUMNS)
    }
    return _with_rows_of(Instance(name=case.name, **rows), case)


def _resampled(case: Instance, rng: np.random.Generator) -> Instance:
    """The case with its dynamic requests drawn anew from its own customers.

    Each borrows its place from any customer, and all else from a dynamic one.
    """
    dynamic = 1 + np.flatnonzero(case.request[1:] >= 0)
    places, rows = np.arange(len(case.xy)), np.arange(len(case.xy))
    places[dynamic] = rng.integers(1, len(case.xy), len(dynamic))
    rows[dynamic] = rng.choice(dynamic, len(dynamic))
    return replace(
        case,
        **{name: getattr(case, name)[rows] for name in _COLUMNS},
        xy=case.xy[places],
        distance=_submatrix(case.distance, places),
        duration=_submatrix(case.duration, places),
        sites=None if case.sites is None else case.sites[places],
        numbers=(),
        labels=(),
        orders=(),
        cancellations=tuple(case.cancellations[row] for row in rows if case.cancellations),
    )


def _submatrix(matrix: Floats | None, places: Ints) -> Floats | None:
    return None if matrix is None else matrix[np.ix_(places, places)]

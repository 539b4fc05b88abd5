"""The cases of a sweep of `speed` or `orders`: each case once for each value, under a new name."""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from dvrp.errors import SettingError
from dvrp.files.text import warn
from dvrp.instances.catalogue import is_named
from dvrp.model.instance import Instance
from dvrp.model.units import units_of
from dvrp.runner.experiments.conditions import NOTE, named

_ARRAYS = ("xy", "demand", "ready", "due", "service", "request", "sites")
_TUPLES = ("numbers", "labels", "pickups", "served_at", "orders", "cancellations")


def check_values(key: str, values: Iterable[Any]) -> None:
    """Raise a `SettingError` unless each value can be swept as this key, `speed` or `orders`."""
    for value in values:
        if type(value) not in (int, float) or not 0 < value < np.inf:
            raise SettingError(f"each '{key}' must be a number above 0, not {value!r}", key)
        if key == "orders" and isinstance(value, float) and value > 1:
            cause = "'orders' is a whole number of them, or a share up to 1.0"
            raise SettingError(f"{cause}, not {value}", key)


def variants(
    cases: Mapping[str, Instance], sweep: Mapping[str, list[Any]], history: Iterable[Instance]
) -> dict[str, Instance]:
    """Every case at every point of the sweep. `history` holds the past days of all cases."""
    if not sweep:
        return dict(cases)
    if "orders" in sweep and (days := tuple(history)):
        for case in cases.values():
            if len(case.with_history(days).history) < len(days):
                cause = f"with fewer orders, {case.name} would be forecast from its own whole day"
                raise SettingError(f"{cause}: take it out of 'history'", "orders")
        warn("the days of 'history' keep all their orders, whatever 'orders' leaves of a case")
    found = {}
    for case, values in product(cases.values(), product(*sweep.values())):
        point, changed = dict(zip(sweep, values, strict=True)), case
        if "speed" in point:
            changed = _at_speed(changed, point["speed"])
        if "orders" in point:
            changed = _with_orders(changed, point["orders"])
        name, origin = (
            named(case.name, point),
            replace(case.origin, base=case.origin.base or case.name),
        )
        notes = changed.notes | {NOTE: json.dumps(point)}
        found[name] = replace(changed, name=name, origin=origin, notes=notes)
    return found


def _at_speed(case: Instance, speed: float) -> Instance:
    """Give the case at another speed.

    For a file, the speed has the unit of the reading option: per hour if its times are in minutes.
    """
    if case.duration is not None:
        raise SettingError(f"{case.name} has its own travel times, so it has no 'speed'", "speed")
    hourly = not is_named(case.name) and units_of(case).time == "min"
    notes = case.notes | {
        "speed": f"{speed:g} {case.notes.get('speed', '').partition(' ')[2]}".strip()
    }
    return replace(case, speed=speed / 60 if hourly else float(speed), notes=notes)


def _with_orders(case: Instance, wanted: float) -> Instance:
    """The case with so many of its orders, or that share. A smaller choice lies within a larger.

    Its own past days keep the same share. Its distribution no longer holds, and is dropped.
    """
    orders = np.array(case.orders[1:] or range(case.customers))
    distinct = np.unique(orders)
    count = wanted if isinstance(wanted, int) else round(wanted * len(distinct))
    if count > len(distinct):
        cause = f"{case.name} has only {len(distinct):,} orders, and a sweep cannot add any"
        raise SettingError(f"{cause}. For days of different sizes, give shares, like 0.8", "orders")
    if count == len(distinct):
        return case
    matrices = {k: m for k in ("distance", "duration") if (m := getattr(case, k)) is not None}
    if matrices and (case.has_pairs or case.known_sites or any(k.has_own_day for k in case.fleet)):
        cause = f"{case.name} has matrices of sites, so it cannot be given fewer 'orders'"
        raise SettingError(cause, "orders")
    rng = np.random.default_rng(zlib.crc32(case.xy.tobytes()))
    rows = np.append(0, 1 + np.flatnonzero(np.isin(orders, rng.permutation(distinct)[:count])))
    kept: dict[str, Any] = {k: m[np.ix_(rows, rows)] for k, m in matrices.items()}
    kept |= {k: values[rows] for k in _ARRAYS if (values := getattr(case, k)) is not None}
    kept |= {k: tuple(values[r] for r in rows) for k in _TUPLES if (values := getattr(case, k))}
    history = tuple(_with_orders(day, count / len(distinct)) for day in case.history)
    return replace(case, **kept, distribution=None, history=history)

"""What a day meant for its customers and its drivers: waiting, work, and the use of the fleet."""

import json
from collections import Counter
from itertools import accumulate

import numpy as np

from dvrp.instances.suites.benchmarks import suite_measures
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.model.units import hours, units_of
from dvrp.simulation.plans.refusals import Reason
from dvrp.simulation.simulate import Played
from dvrp.simulation.stops import StopRow, routes_of_stops

Measures = dict[str, float | str | None]
"""A run's measures, by the names of their columns. None where the day gives no value."""


def measures_of(case: Instance, played: Played) -> Measures:
    """The measures of a day that obeys the rules, besides its score."""
    trace, reasons = played.trace, Counter(played.reasons.values())
    routes = [route for route in routes_of_stops(case, trace) if route]
    wanted, units = case.customers - len(trace.cancelled or ()), units_of(case)
    return {
        "served_percent": 100 - 100 * len(trace.refused) / wanted if wanted else 100.0,
        **{f"refused_{reason.name.lower()}": reasons[reason] for reason in Reason},
        **_response(case, trace, routes),
        **_work(case, trace, routes),
        "reassigned": played.reassigned,
        "rescheduled": played.rescheduled,
        "suite_measures": json.dumps(own) if (own := suite_measures(case, trace)) else None,
        "distance_unit": units.distance,
        "time_unit": units.time,
    }


def _response(case: Instance, trace: Trace, routes: list[list[StopRow]]) -> Measures:
    """The mean and the 90th percentile of the time from a call to its service or delivery."""
    made, timing = case.request.tolist(), trace.protocol.timing
    waits = sorted(
        stop.start - timing.called_at(made[stop.row], case.opens, case.closes)
        for route in routes
        for stop in route
        if stop.action in ("serve", "deliver") and made[stop.row] >= 0
    )
    if not waits:
        return {"response_mean": None, "response_p90": None}
    ninetieth = np.interp(0.9 * (len(waits) - 1), np.arange(len(waits)), waits)
    return {"response_mean": sum(waits) / len(waits), "response_p90": float(ninetieth)}


def _work(case: Instance, trace: Trace, routes: list[list[StopRow]]) -> Measures:
    """The measures of how long the vehicles drove and worked, and how many were out at once."""
    driving = serving = 0.0
    for route in routes:
        driving += sum({stop.visit: stop.arrive - stop.depart for stop in route}.values())
        serving += sum(stop.finish - stop.start for stop in route)
    spans = [(route[0].depart, route[-1].finish) for route in routes]
    working = [end - begin for begin, end in spans]
    # At equal times, the vehicle that comes back is counted before the one that leaves.
    changes = sorted([*((end, -1) for _, end in spans), *((begin, 1) for begin, _ in spans)])
    shifts = _time_on_shift(case, trace)
    return {
        "driving_time": driving,
        "working_time": sum(working, 0.0),
        "driving_hours": hours(driving, case),
        "working_hours": hours(sum(working), case),
        "fleet_use_percent": 100 * (driving + serving) / shifts if shifts else None,
        "imbalance": max(working) - min(working) if working else 0.0,
        "peak_vehicles": max(accumulate(step for _, step in changes), default=0),
    }


def _time_on_shift(case: Instance, trace: Trace) -> float:
    """The time that all vehicles could work. Under waves, that is of those that were used."""
    kinds, opens, closes = trace.protocol.vehicle_types or case.fleet, case.opens, case.closes
    shifts = [kind.shift or (opens, closes) for kind in kinds] or [(opens, closes)]
    lengths = [max(0.0, min(ends, closes) - max(begins, opens)) for begins, ends in shifts]
    counts = [kind.count for kind in kinds] if len(kinds) > 1 else [trace.protocol.fleet]
    return sum(count * length for count, length in zip(counts, lengths, strict=True))

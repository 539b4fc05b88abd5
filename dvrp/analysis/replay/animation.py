"""A replay as one SVG picture that plays by itself, without a script, as a README can show it."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dvrp.analysis.figures.coordinates import lengths_along
from dvrp.analysis.figures.style import COLOURS, short
from dvrp.analysis.page import render_page
from dvrp.analysis.replay.scene import Played, Scene, Side, Spot, Vehicle, features, scene
from dvrp.analysis.tables.plain import one_line
from dvrp.model.instance import Instance

_SECONDS, _PLAYING = 24, 0.9
"""The length of one loop, and its share before the picture rests on the finished day."""
_PLAN_STEPS, _COUNT_STEPS = 200, 50
"""So often in a day, at most, plans and counts are redrawn. That bounds the file's size."""
_NEW = 0.03
"""The share of the day for which a request is shown as new."""


class Track(NamedTuple):
    """The values of an attribute, and the shares of the loop at which it takes them."""

    values: list[Any]
    times: list[float]


def replay_animation(case: Instance, days: list[Played]) -> str:
    drawn = scene(case, days)
    sides = [
        {
            "name": short(one_line(day.name)),
            "requests": list(_requests(drawn, side)),
            "vehicles": [_vehicle(drawn, side, vehicle) for vehicle in side["vehicles"]],
            "counts": _counts(drawn, side),
        }
        for day, side in zip(days, drawn["sides"], strict=True)
    ]
    return render_page(
        "replay.svg",
        "dvrp.analysis.replay",
        title=one_line(days[0].trace.case),
        size=drawn["size"],
        streets=drawn["streets"],
        sites=[site | {"at": _whole(site["at"])} for site in drawn["sites"]],
        radius=round(float(np.clip(80 / math.sqrt(case.customers + 1), 3, 10)), 1),
        colours=COLOURS[:6],
        sides=sides,
        features=features(drawn),
        seconds=_SECONDS,
        playing=_PLAYING,
    )


def _whole(spot: Spot) -> list[int]:
    return [round(value) for value in spot]


def _text(spot: Spot) -> str:
    return "{} {}".format(*_whole(spot))


def _share(drawn: Scene, time: float) -> float:
    share = (time - drawn["opens"]) / (drawn["closes"] - drawn["opens"] or 1)
    return round(_PLAYING * min(1, max(0, share)), 4)


def _moments(drawn: Scene, steps: int) -> list[float]:
    moments: list[float] = np.linspace(drawn["opens"], drawn["closes"], steps + 1).tolist()
    return moments


def _steps(drawn: Scene, first: Any, changes: Iterable[tuple[float, Any]]) -> Track:
    """The track of a value that jumps. Of several changes at one moment, the last counts."""
    track = Track([], [])
    for share, value in ({0.0: first} | {_share(drawn, t): v for t, v in changes}).items():
        if [value] != track.values[-1:]:
            track.values.append(value)
            track.times.append(share)
    return track


def _glide(drawn: Scene, legs: list[dict[str, Any]], values: list[Any]) -> Track:
    """The track of a value that moves smoothly on to the next during each leg."""
    shares = [_share(drawn, leg[end]) for leg in legs for end in ("depart", "arrive")]
    times = np.maximum.accumulate([0, *shares, 1]).tolist()
    return Track([value for value in values for _ in range(2)], times)


def _requests(drawn: Scene, side: Side) -> Iterator[dict[str, Any]]:
    made = {leg["stop"]: leg for vehicle in side["vehicles"] for leg in vehicle["legs"]}
    fresh = _NEW * (drawn["closes"] - drawn["opens"])
    for row, customer in list(enumerate(drawn["customers"]))[1:]:
        known, sent = side["known"][row], side["sent"][row]
        ends = [(side["refused"][row], "refused"), (side["cancelled"][row], "cancelled")]
        if leg := made.get(row):
            ends = [(leg["start"], "late" if "late" in leg else "served")]
        end, fate = next(((max(t, known), w) for t, w in ends if t is not None), (math.inf, ""))
        settled = sent if sent > known else known + fresh * (known > drawn["opens"])
        loaded = made[-row]["start"] if -row in made else math.inf
        states = [(known, "held" if sent > known else "new"), (min(settled, loaded), "open")]
        states = [each for each in [*states, (loaded, "aboard")] if each[0] < end]
        request = {"at": _whole(customer["at"]), "fate": fate}
        request["state"] = _steps(drawn, "unknown", states + [(end, fate)] * bool(fate))
        if pickup := side["pickups"][row]:
            waits = _steps(drawn, 0, [(known, 1), (min(loaded, end), 0)])
            request |= {"pickup": _whole(pickup), "waits": waits}
        yield request


def _stretches(vehicle: Vehicle) -> tuple[list[dict[str, Any]], list[Spot]]:
    """The times of the straight parts of a vehicle's legs, and the points that they join."""
    stretches, points = [], vehicle["path"][:1]
    for leg, there in zip(vehicle["legs"], vehicle["path"][1:], strict=True):
        line = [points[-1], *leg.get("via", ()), there]
        along = lengths_along(np.array(line))
        between = leg["depart"] + along[1:-1] / (along[-1] or 1.0) * (leg["arrive"] - leg["depart"])
        times = pairwise([leg["depart"], *between.tolist(), leg["arrive"]])
        stretches += [{"depart": depart, "arrive": arrive} for depart, arrive in times]
        points += line[1:]
    return stretches, points


def _vehicle(drawn: Scene, side: Side, vehicle: Vehicle) -> dict[str, Any]:
    legs, path, breaks = vehicle["legs"], vehicle["path"], vehicle["breaks"]
    stretches, points = _stretches(vehicle)
    driven = lengths_along(np.array(points))
    out = [(legs[0]["depart"], 1), (breaks or legs[-1]["finish"], 0)] if legs else []
    delays = (zip(delay, (1, 0), strict=True) for leg in legs for delay in leg.get("delays", ()))

    def way(time: float) -> str:
        reached = sum(leg["arrive"] <= time for leg in legs)
        bound = [leg["depart"] <= time for leg in legs[reached : reached + 1]] == [True]
        spots = [
            drawn["customers"][stop]["at"] if stop > 0 else side["pickups"][-stop] or vehicle["end"]
            for stop in ahead(vehicle, time)[1 + bound :]
        ]
        return "M" + " ".join(
            map(_text, [*path[reached : reached + 1 + bound], *filter(None, spots)])
        )

    plans = [(time, way(time)) for time in _moments(drawn, _PLAN_STEPS)]
    return {
        "route": "M" + " ".join(map(_text, points)),
        "length": math.ceil(driven[-1]) + 1,
        "left": _glide(drawn, stretches, (math.ceil(driven[-1]) + 1 - driven).round().tolist()),
        "place": _glide(drawn, stretches, list(map(_text, points))),
        "out": _steps(drawn, 0, out),
        "delayed": _steps(drawn, 0, (change for delay in delays for change in delay)),
        "plan": _steps(drawn, f"M{_text(path[0])}", plans),
        "start": _whole(path[0]),
        "wreck": breaks and {"at": _whole(path[-1]), "shown": _steps(drawn, 0, [(breaks, 1)])},
    }


def ahead(vehicle: Vehicle, time: float) -> list[int]:
    """The stops of a vehicle's way at this time: the last that it reached, its plan, and home."""
    begun = [leg for leg in vehicle["legs"] if leg["start" if "joins" in leg else "depart"] <= time]
    stops = [0, *(leg["stop"] for leg in begun)]
    way = stops[-2:] if begun and time < begun[-1]["arrive"] else stops[-1:]
    position = bisect_right(vehicle["plans"], time, key=lambda plan: plan[0])
    if position and time < (vehicle["breaks"] or math.inf):
        way += [stop for stop in vehicle["plans"][position - 1][1] if stop not in stops]
        way += [0] * (way[-1] != 0)
    return way


def _counts(drawn: Scene, side: Side) -> dict[str, Track]:
    """Each line of running totals, and when it shows."""
    legs = [leg for vehicle in side["vehicles"] for leg in vehicle["legs"]]
    served = [leg for leg in legs if leg["stop"] > 0]

    def totals(time: float) -> str:
        made = [leg for leg in served if leg["start"] <= time]
        late = f" ({count} late)" if (count := sum("late" in leg for leg in made)) else ""
        driven = sum(leg["distance"] for leg in legs if leg["arrive"] <= time)
        refused = sum(each is not None and each <= time for each in side["refused"])
        return f"{len(made)} served{late}, {refused} refused, distance {driven:,.0f}{drawn['unit']}"

    lines = [(time, totals(time)) for time in _moments(drawn, _COUNT_STEPS)]
    return {
        text: _steps(drawn, 0, [(time, int(line == text)) for time, line in lines])
        for _, text in lines
    }

"""The units of a case's distances and times, as far as the case says."""

from typing import NamedTuple

from dvrp.model.instance import Instance


class Units(NamedTuple):
    """The units of distance and of time. Each is None where the case has plain numbers."""

    distance: str | None = None
    time: str | None = None


_OF_SUITES = {"grubhub": Units("m", "min"), "huawei": Units("km", "s"), "vienna": Units(time="min")}
_IN_AN_HOUR = {"min": 60.0, "s": 3600.0}


def units_of(case: Instance) -> Units:
    """Find a case's units from its suite, or else from its notes and its clock."""
    if case.origin.suite in _OF_SUITES:
        return _OF_SUITES[case.origin.suite]
    speed, distances = case.notes.get("speed", ""), case.notes.get("distances", "")
    in_km = distances.startswith("km") or (speed.endswith(" km an hour") and not distances)
    in_minutes = case.clock or speed.endswith("an hour")
    return Units("km" if in_km else None, "min" if in_minutes else None)


def hours(time: float, case: Instance) -> float | None:
    """Convert a duration from the case's unit into hours. None if that unit is unknown."""
    unit = units_of(case).time
    return time / _IN_AN_HOUR[unit] if unit else None

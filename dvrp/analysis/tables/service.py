"""The measures of a report that say what a day meant for the customers and for the drivers."""

from collections.abc import Sequence

from dvrp.analysis.comparison.measures import MEASURES, Measure
from dvrp.analysis.comparison.suites import SuiteRuns

_TABLES = {
    "Refusals and their reasons": (
        *("refused_unreachable", "refused_no_room", "refused_declined", "refused_breakdown"),
    ),
    "Service": (
        *("response_mean", "response_p90", "late", "lateness", "cancelled"),
        *("reassigned", "rescheduled"),
    ),
    "Work of the fleet": (
        *("driving_hours", "working_hours", "driving_time", "working_time"),
        *("fleet_use_percent", "imbalance", "peak_vehicles"),
    ),
}

SERVICE = [name for names in _TABLES.values() for name in names]
"""The columns that these tables need."""


def service_measures(suites: Sequence[SuiteRuns]) -> dict[str, list[Measure]]:
    """The measures to show in each table, by its title.

    One that is 0 or missing in all runs is left out, and so is a time that is also given in hours.
    """
    found = {name for name in SERVICE if any(suite.runs[name].any() for suite in suites)}
    found -= {name.replace("_hours", "_time") for name in found if name.endswith("_hours")}
    tables = {title: [MEASURES[m] for m in names if m in found] for title, names in _TABLES.items()}
    return {title: measures for title, measures in tables.items() if measures}

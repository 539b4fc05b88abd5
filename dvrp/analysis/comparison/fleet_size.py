"""Answers "how many vehicles?": the fewest that serve a chosen share of the orders."""

import math
from typing import Any, NamedTuple

import pandas as pd

from dvrp.analysis.comparison.conditions import Condition, number_in
from dvrp.analysis.comparison.curves import Sweep
from dvrp.analysis.formatting import counted
from dvrp.errors import InputError

USUAL_SHARE = 95.0
SERVED, FLEET = "served_percent", "vehicles"


class FleetSize(NamedTuple):
    """The answer as a sentence, and the place in the sweep of the fleet that it names."""

    sentence: str
    place: int


def checked_share(percent: float | None) -> float:
    if percent is not None and not 1 < percent <= 100:
        raise InputError(f"the share to serve is in per cent, such as 95, not {percent:g}")
    return percent or USUAL_SHARE


def fleet_sizes(sweep: Sweep, percent: float) -> list[FleetSize]:
    """The smallest fleet that serves `percent` of the orders, if `vehicles` was swept.

    There is an answer for each value of the other conditions. A fleet counts only where a contender
    has finished every case with it.
    """
    lines = sweep.lines(SERVED, FLEET) if FLEET in sweep.keys else {}
    answers = []
    for rest in dict.fromkeys(rest for _, rest in lines):
        points = pd.concat(line for (_, own), line in lines.items() if own == rest)
        points = points.assign(fleet=points.value.map(number_in)).dropna(subset="fleet")
        best = points[points.complete].sort_values("mean", ascending=False, kind="stable")
        if len(best := best.drop_duplicates("fleet").sort_values("fleet")):
            answers.append(_answer(sweep, rest, list(best.itertuples()), percent))
    return answers


def _answer(sweep: Sweep, rest: Condition, fleets: list[Any], percent: float) -> FleetSize:
    """Say which is the smallest fleet that serves enough, or that none does.

    `fleets` has the best contender's point for each size, from the smallest on.
    """
    goal = f"{percent:g} % of the orders" + f" with {rest}" * bool(rest.keys)
    enough = [point for point in fleets if point.mean >= percent - 1e-9]
    if not enough:
        most = max(fleets, key=lambda point: point.mean)
        with_them = f"with {counted(int(most.fleet), 'vehicle')}, {_service(sweep, most)}"
        return FleetSize(f"No fleet that was tried serves {goal}: {with_them}.", most.place)
    least = enough[0]
    sentence = f"To serve {goal}, it takes {counted(int(least.fleet), 'vehicle')}"
    sentence += f": {_service(sweep, least)}"
    tried = (number_in(s.condition.value(FLEET)) or math.inf for s in sweep.suites)
    below = max((size for size in tried if size < least.fleet), default=None)
    if below is None:
        sentence += "; fewer were not tried" * (least.fleet > 1)
    elif point := next((point for point in fleets if point.fleet == below), None):
        sentence += (
            f"; {counted(int(below), 'vehicle')} would serve {_percent(point.mean, percent)} %"
        )
    else:
        sentence += f"; with {below:g}, some days have no result"
    return FleetSize(sentence + ".", least.place)


def _service(sweep: Sweep, point: Any) -> str:
    text = f"{point.solver} then serves {_percent(point.mean)} %"
    if sweep.cases == 1:
        return text
    return f"{text} on an average day, and {_percent(point.worst)} % on the worst of {sweep.cases}"


def _percent(value: float, goal: float = 100.0) -> str:
    """A share as text, with one decimal. One that misses the goal is never rounded up to it."""
    return f"{min(value, goal - 0.1) if value < goal - 1e-9 else value:.1f}"

"""A sweep in MLflow: for each contender a run whose curves go by a condition, not by steps."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import cycle

from dvrp.analysis.comparison.conditions import number_in
from dvrp.analysis.comparison.curves import Sweep
from dvrp.dashboard.content.runs import COLOURS
from dvrp.dashboard.tracking.sink import COLOUR_TAG, DESCRIPTION_TAG, Curve, MlflowRun, key_of

BY = "by_"
"""A curve's key is this, its condition, a slash and its measure: `by_vehicles/distance`."""
_ENDS = {"mean": "", "low": "_low", "high": "_high"}


def sweep_runs(
    sweeps: Iterable[Sweep], prefixes: dict[str, str], measures: Sequence[str]
) -> list[MlflowRun]:
    """The MLflow runs that show each contender's measures against each swept condition.

    A curve holds the points that have all cases. The ends of their intervals are the curves `_low`
    and `_high`.
    """
    curves = defaultdict[str, dict[str, Curve]](dict)
    remarks = defaultdict[str, dict[str, None]](dict)
    for sweep in sweeps:
        for key in sweep.keys:
            steps, remark = _steps(sweep, key)
            for measure in measures:
                stem = f"{prefixes.get(sweep.name, '')}{BY}{key}/{key_of(measure)}"
                for (solver, rest), line in sweep.lines(measure, key).items():
                    name, whole = f"{solver} {rest}".strip() + f" by {key}", line[line.complete]
                    remarks[name][f"{remark} The ends are those of {sweep.intervals}."] = None
                    for column, ending in _ENDS.items():
                        points = zip(whole.value.map(steps), whole[column], strict=True)
                        curves[name][stem + ending] = [p for p in points if math.isfinite(p[1])]
    now = round(time.time() * 1000)
    return [
        MlflowRun(
            kind="sweep",
            name=name,
            start=now,
            end=now,
            curves=own,
            tags={"solver": name, COLOUR_TAG: colour, DESCRIPTION_TAG: "\n\n".join(remarks[name])},
        )
        for (name, own), colour in zip(curves.items(), cycle(COLOURS))
    ]


def _steps(sweep: Sweep, key: str) -> tuple[dict[str, int], str]:
    """The step that stands for each value of a condition, and a sentence that explains them.

    MLflow's steps must be whole numbers.
    """
    values = sweep.values(key)
    numbers = [number for value in values if (number := number_in(value)) is not None]
    for scale, unit in ((1, ""), (100, ", in hundredths")):
        scaled = [round(scale * number, 6) for number in numbers]
        if len(numbers) == len(values) and all(number.is_integer() for number in scaled):
            return dict(zip(values, map(int, scaled), strict=True)), f"A step is `{key}`{unit}."
    places = {value: place for place, value in enumerate(values, start=1)}
    return (
        places,
        f"The steps are `{key}`: {', '.join(f'{k} is `{v}`' for v, k in places.items())}.",
    )

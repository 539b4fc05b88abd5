"""A measure against a condition, such as the share served against the size of the fleet."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dvrp.analysis.comparison.conditions import number_in
from dvrp.analysis.figures.looks import Looks
from dvrp.analysis.figures.quality import panels_over_legend
from dvrp.analysis.figures.style import MUTED, house_style, short

_MOST_TICKS = 14
_SHIFT = 0.012
"""Lines lie this share of the axis apart, so that their intervals do not hide each other."""


@house_style()
def curve_figure(
    lines: dict[str, pd.DataFrame],
    looks: Looks,
    values: Sequence[str],
    labels: tuple[str, str],
    goal: float | None = None,
) -> Figure:
    """Draw a measure against a condition, as a line of means and intervals for each contender.

    Each line has `value`, `mean`, `low`, `high` and `complete`. `values` are the axis's. A point
    that lacks some cases is hollow, and has neither bar nor line. Words are not joined.
    """
    figure, (axes,) = panels_over_legend(looks, 1)
    numbers = [number_in(value) for value in values]
    numeric = None not in numbers
    at = dict(zip(values, np.array(numbers if numeric else range(len(values)), float), strict=True))
    step = min(_SHIFT, 0.05 / len(lines)) * np.ptp(list(at.values()))
    for k, (name, line) in enumerate(lines.items()):
        x = line.value.map(at).to_numpy(float) + step * (k - (len(lines) - 1) / 2)
        look, whole, means = looks[name], line.complete.to_numpy(bool), line["mean"].to_numpy(float)
        axes.vlines(
            x[whole],
            line.low[whole],
            line.high[whole],
            color=look["color"],
            linewidth=0.8,
            alpha=0.7,
        )
        axes.plot(x[whole], means[whole], **look | ({} if numeric else {"linestyle": ""}))
        axes.plot(x[~whole], means[~whole], **look | {"linestyle": "", "mfc": "white"})
    if goal is not None:
        axes.axhline(goal, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)
    if not numeric or len(values) <= _MOST_TICKS:
        axes.set_xticks(
            list(at.values()), [short(value, 100 // len(values) + 6) for value in values]
        )
    axes.set(xlabel=labels[0], ylabel=short(labels[1], 44))
    axes.margins(x=0.05, y=0.08)
    return figure

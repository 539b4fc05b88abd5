"""Demšar's critical-difference diagram."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from dvrp.analysis.figures.style import INK, MUTED, WIDTH, house_style, short

_ROW_INCHES = 0.2
_ROWS_ABOVE = 3.2


@house_style()
def critical_difference_figure(ranks: dict[str, float], methods: int, critical: float) -> Figure:
    """Draw the mean ranks on one axis, with bars that join those that do not differ.

    `ranks` holds the best of `methods` methods, in order. Each label has a row of its own.
    """
    values = list(ranks.values())
    bars, left = cliques(values, critical), math.ceil(len(ranks) / 2)
    last = methods if len(ranks) == methods else math.ceil(values[-1] + 0.01)
    first_row, margin = 1 + 0.45 * len(bars), 0.04 * (last - 1)
    depth = first_row + left - 0.3
    labels = [
        f"{short(name)}  {rank:.2f} " if k < left else f" {rank:.2f}  {short(name)}"
        for k, (name, rank) in enumerate(ranks.items())
    ]
    before, after = (_room(side) for side in (labels[:left], labels[left:]))
    height = depth + _ROWS_ABOVE
    figure = Figure(figsize=(WIDTH, _ROW_INCHES * height))
    figure.set_layout_engine("none")
    axes = figure.add_axes((before, 0, 1 - before - after, depth / height))
    axes.set(xlim=(1, last), ylim=(depth, 0), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    for position, (label, rank) in enumerate(zip(labels, values, strict=True)):
        on_left = position < left
        y = first_row + (position if on_left else len(ranks) - 1 - position)
        edge = 1 - margin if on_left else last + margin
        axes.plot([rank, rank, edge], [0, y, y], color=MUTED, linewidth=0.7, clip_on=False)
        axes.text(edge, y, label, ha="right" if on_left else "left", va="center")
    for row, (low, high) in enumerate(bars):
        ends = np.array([low, high]) + margin / 4 * np.array([-1, 1])
        axes.plot(ends, [0.55 + 0.45 * row] * 2, color=INK, linewidth=2.5, clip_on=False)
    if fits := critical <= last - 1:
        axes.plot([1, 1 + critical], [-1.7, -1.7], "|-", color=INK, linewidth=0.9, clip_on=False)
    text = f"Critical difference {critical:.2f}{'' if fits else ', longer than the axis'}"
    axes.text(1, -2.1, text, va="bottom")
    return figure


def cliques(ranks: list[float], critical: float) -> list[tuple[float, float]]:
    """The first and last rank of each largest run of ascending ranks that do not differ."""
    bars, reached = [], 0
    for first, rank in enumerate(ranks):
        last = max(k for k, other in enumerate(ranks) if other - rank < critical)
        if last > max(first, reached):
            bars.append((rank, ranks[last]))
            reached = last
    return bars


def _room(labels: list[str]) -> float:
    """The share of the figure's width that the labels of one side take."""
    measure = text_to_path.get_text_width_height_descent
    points = max(measure(label, FontProperties(), False)[0] for label in labels)
    return min(0.4, points / 72 / WIDTH + 0.045)

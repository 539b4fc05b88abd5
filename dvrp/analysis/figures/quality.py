"""Figures of quality. Refusals stand beside distance if there are any, as they shorten routes.

Contenders that are far behind the rest do not set the scale. Their values are written out.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dvrp.analysis.figures.looks import Looks
from dvrp.analysis.figures.style import INK, MUTED, WIDTH, house_style, plain_log_ticks, short
from dvrp.analysis.formatting import listed, significant

Curves = dict[str, pd.DataFrame]
"""The points of each line: measures by the value on the horizontal axis."""

_REFUSED = "Refused a day"
_FAR = 2.5
"""An outlier lies so many times further behind the others than these are apart."""
_LEAST_LAG = {"gap": 10.0, "refused": 1.0}
_FENCE = 3.0
"""Tukey's for far outliers, in interquartile ranges."""
_LEAST_TIME_RANGE = 3.0
_WRITTEN: Any = {"fontsize": 7.5, "color": MUTED}


def outliers(means: pd.Series, least_lag: float) -> list[str]:
    """The few contenders whose means lie far above the rest, by more than `least_lag`."""
    ordered = means.sort_values(kind="stable")
    values = ordered.to_numpy()
    for k in range(len(values) // 2 + 1, len(values)):
        if values[k] - values[k - 1] > max(least_lag, _FAR * (values[k - 1] - values[0])):
            return list(ordered.index[k:])
    return []


@house_style()
def spread_figure(results: pd.DataFrame, measure: str, looks: Looks, label: str) -> Figure:
    """Each contender's values of any measure. `results` has a row for each case and solver."""
    figure = Figure(figsize=(WIDTH, 0.7 + 0.32 * len(looks)))
    axes, jitter = figure.subplots(), np.random.default_rng(0)
    for y, (solver, look) in enumerate(looks.items()):
        if len(values := results[measure][results.solver == solver].dropna().to_numpy()):
            heights = y + jitter.uniform(-0.22, 0.22, len(values))
            axes.plot(values, heights, "o", color=look["color"], mew=0, alpha=0.6, ms=3)
            _box(axes, values, y)
    axes.set_yticks(range(len(looks)), [short(solver) for solver in looks])
    axes.set(xlabel=label, ylim=(len(looks) - 0.45, -0.55))
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)
    return figure


@house_style()
def gaps_figure(gaps: pd.DataFrame, means: pd.DataFrame, looks: Looks, label: str) -> Figure:
    """Draw each contender's gaps as dots and a box, with any refusals as a bar beside them.

    `gaps` has a row for each case and solver, and `means` one for each solver.
    """
    figure, means = Figure(figsize=(WIDTH, 0.7 + 0.32 * len(looks))), means.loc[list(looks)]
    ratios = (4, 1.2)[: 1 + bool(means.refused.any())]
    spread, *beside = figure.subplots(
        1, len(ratios), sharey=True, width_ratios=ratios, squeeze=False
    )[0]
    by_solver = {solver: gaps.gap[gaps.solver == solver].to_numpy() for solver in looks}
    far = outliers(means.gap, _LEAST_LAG["gap"])
    low, high = _fenced([values for solver, values in by_solver.items() if solver not in far])
    jitter = np.random.default_rng(0)
    for y, (solver, values) in enumerate(by_solver.items()):
        heights = y + jitter.uniform(-0.22, 0.22, len(values))
        dots = {"color": looks[solver]["color"], "mew": 0, "alpha": 0.7, "ms": 3.5}
        dots |= {"alpha": 0.4, "ms": 2.2} if len(values) > 50 else {}
        spread.plot(values, heights, "o", **dots)
        for beyond, edge, arrow in ((values < low, low, "<"), (values > high, high, ">")):
            if beyond.any():
                spread.plot(edge, y, arrow, color=dots["color"], clip_on=False, zorder=4)
        if np.median(values) > high:
            text = f"mean {significant(means.gap[solver])} %   "
            spread.text(
                high,
                y,
                text,
                ha="right",
                va="center",
                backgroundcolor="white",
                zorder=3,
                **_WRITTEN,
            )
        else:
            _box(spread, values, y)
    spread.axvline(0, color=MUTED, linewidth=0.6, zorder=0)
    spread.set_yticks(range(len(looks)), [short(solver) for solver in looks])
    spread.set(xlabel=f"{label}, %", xlim=(low, high))
    spread.set_ylim(len(looks) - 0.45, -0.55)
    spread.grid(axis="x")
    for axes in beside:
        colours = [look["color"] for look in looks.values()]
        bars = axes.barh(range(len(looks)), means.refused, 0.45, color=colours)
        axes.bar_label(bars, fmt="%.2f", padding=3)
        axes.set(xlabel=_REFUSED, xlim=(0, 1.5 * means.refused.max()))
    for axes in figure.axes:
        axes.tick_params(axis="y", length=0)
    return figure


@house_style()
def dod_figure(curves: Curves, looks: Looks, measure: str) -> Figure:
    figure = _curves_figure(curves, looks, measure, measure.capitalize())
    dods = sorted({dod for curve in curves.values() for dod in curve.index})
    for axes in figure.axes:
        axes.set_xlabel("Degree of dynamism, %")
        if np.diff(dods).min() >= (dods[-1] - dods[0]) / 10:
            axes.set_xticks(dods)
    return figure


@house_style()
def effort_figure(curves: Curves, looks: Looks, label: str) -> Figure:
    """Draw the gap against the CPU time that it took.

    The curves are by CPU seconds a day. A contender with one budget is a point.
    """
    points = {
        name: look | {"ms": 6, "ls": ""} if len(curves[name]) == 1 else look
        for name, look in looks.items()
    }
    figure = _curves_figure(curves, points, "gap", f"{label}, %", apart=True)
    for axes in figure.axes:
        times = np.concatenate([np.asarray(line.get_xdata()) for line in axes.lines])
        room = max(1.3, np.sqrt(_LEAST_TIME_RANGE * times.min() / times.max()))
        axes.set(xlabel="CPU seconds a day", xscale="log")
        axes.set_xlim(times.min() / room, times.max() * room)
        plain_log_ticks(axes.xaxis)
    return figure


@house_style()
def profile_figure(excess: pd.DataFrame, looks: Looks, measure: str) -> Figure:
    """Draw the performance profile: on how many cases each solver is so near to the best.

    `excess` has each solver's per cent above the best on each case, which may be infinite.
    """
    figure, (axes,) = panels_over_legend(looks, 1)
    finite = excess[list(looks)].replace(np.inf, np.nan)
    near = finite.drop(columns=outliers(finite.mean().dropna(), _LEAST_LAG["gap"]))
    limit = 1.05 * near.quantile(0.95).max()
    limit = limit if limit > 0 else 1.0
    for position, (solver, look) in enumerate(looks.items()):
        ordered = np.sort(excess[solver].to_numpy())
        marked = limit * ((np.arange(4) + (position + 0.5) / len(looks)) / 4) ** 2
        steps = np.unique([0, *ordered[ordered < limit], *marked, limit])
        shares = 100 * np.searchsorted(ordered, steps, "right") / len(ordered)
        at = np.searchsorted(steps, marked).tolist()
        order = 2 + 1 / (2 + position)
        axes.plot(steps, shares, drawstyle="steps-post", markevery=at, zorder=order, **look)
    axes.set_xlim(0, limit)
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks = [step * 10.0**power for power in range(-6, 7) for step in (1, 2, 5)]
    ticks = [0, *(tick for tick in ticks if limit / 60 < tick <= limit)]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xlabel(f"{measure.capitalize()} above the best contender's, % (square-root scale)")
    axes.set(ylabel="Cases, %", xlim=(0, limit), ylim=(-2, 102))
    return figure


def _box(axes: Axes, values: Any, y: int) -> None:
    """Draw a box of quartiles and median, with whiskers to the last values within 1.5 boxes."""
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75])
    near = values[abs(values - (first + third) / 2) <= 2 * (third - first) + 1e-9]
    xs = [near.min(), first, first, third, third, first, first, np.nan, third, near.max()]
    ys = y + 0.3 * np.array([0, 0, 1, 1, -1, -1, 0, 0, 0, 0])
    axes.plot(xs, ys, color=INK, linewidth=0.8)
    axes.plot([median] * 2, [y - 0.3, y + 0.3], color=INK, linewidth=1.6, solid_capstyle="butt")


def _fenced(samples: Sequence[Any]) -> tuple[float, float]:
    """A range that holds 0, and all but the values that are far out for every sample."""
    values = np.concatenate(samples)
    first, third = np.array([np.quantile(sample, [0.25, 0.75]) for sample in samples]).T
    reach = _FENCE * (third - first).max()
    kept = values[(first.min() - reach <= values) & (values <= third.max() + reach)]
    low, high = kept.min(initial=0), kept.max(initial=0)
    margin = 0.04 * (high - low) or 1.0
    return low - margin, high + margin


def _curves_figure(
    curves: Curves, looks: Looks, measure: str, label: str, apart: bool = False
) -> Figure:
    """Draw the curves of a measure, with a second panel for any refusals.

    With `apart`, each curve has a range of its own. It then counts at its best, and an outlier
    stays out of the second panel too, lest it stretch the horizontal axis there.
    """
    labels = {measure: label}
    if any(curves[name].refused.any() for name in looks):
        labels["refused"] = _REFUSED
    figure, panels = panels_over_legend(looks, len(labels))
    far: list[str] = []
    for axes, (column, text) in zip(panels, labels.items(), strict=True):
        values = {name: curves[name][column] for name in looks}
        levels = pd.Series({k: v.min() if apart else v.mean() for k, v in values.items()})
        lag, far = _LEAST_LAG.get(column, _LEAST_LAG["gap"] / 100 * levels.min()), far * apart
        far += outliers(levels.drop(far), lag)
        for position, name in enumerate(name for name in looks if name not in far):
            axes.plot(values[name], zorder=2 + 1 / (2 + position), **looks[name])
        axes.set_ylabel(text)
        axes.margins(y=0.1)
        if far:
            spans = [f"{short(name, 20)} at {_span(values[name])}" for name in far]
            text = listed(spans, 1 if len(labels) > 1 else 2)
            axes.set_title(f"Not drawn: {text}", loc="right", **_WRITTEN)
    return figure


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(map(significant, (values.min(), values.max()))))


def panels_over_legend(looks: Looks, count: int) -> tuple[Figure, Any]:
    """An empty figure with `count` panels side by side, over a legend of the contenders."""
    labels = [short(name) for name in looks]
    columns = max(1, min(5, 120 // (8 + max(map(len, labels)))))
    figure = Figure(figsize=(WIDTH, 2.6 + 0.18 * np.ceil(len(looks) / columns)))
    panels = figure.subplots(1, count, squeeze=False, gridspec_kw={"wspace": 0.06})[0]
    for axes in panels:
        axes.grid(axis="y")
    keys = [Line2D([], [], **look) for look in looks.values()]
    figure.legend(keys, labels, loc="outside lower center", ncols=columns)
    return figure, panels

"""The pictures of a study's page. Draw them inside `house_style`."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dvrp.analysis.figures.looks import looks
from dvrp.analysis.figures.style import COLOURS, INK, MUTED, WIDTH, plain_log_ticks, short
from dvrp.tuning.evaluations import Trial
from dvrp.tuning.race import Race
from dvrp.tuning.space import Space

_LOOKS: dict[str, dict[str, Any]] = {
    "dropped": {"color": COLOURS[-1], "s": 9, "linewidth": 0},
    "complete": {"color": COLOURS[0], "s": 16, "linewidth": 0},
    "winner": {"color": COLOURS[1], "s": 70, "marker": "*", "linewidth": 0},
}
_COLUMNS = 3


def history_figure(trials: Sequence[Trial], winner: Trial, races: Sequence[Race]) -> Figure:
    figure = Figure(figsize=(WIDTH, 3))
    axes = figure.subplots()
    _scatter(axes, {trial: trial.number for trial in trials[1:]}, winner)
    for before, race in pairwise(races):
        axes.axvline(race.entrants[len(before.elites)].number - 0.5, color=MUTED, linewidth=0.4)
    axes.set_xlabel("trial (each line starts a race)" if races else "trial")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.set_ylabel("score (lower is better)")
    figure.legend(loc="outside upper right", ncols=4)
    return figure


def settings_figure(trials: Sequence[Trial], winner: Trial, space: Space) -> Figure:
    """The score against each parameter."""
    count = len(space.parameters)
    rows = math.ceil(count / _COLUMNS)
    figure = Figure(figsize=(WIDTH, 1.8 * rows))
    grid = figure.subplots(rows, min(count, _COLUMNS), sharey=True, squeeze=False)
    for axes, parameter in zip(grid.flat, space.parameters, strict=False):
        values = {t: t.point[parameter.name] for t in trials[1:] if parameter.name in t.point}
        if choices := parameter.choices:
            fanned = {t: choices.index(v) + (t.number % 9 - 4) / 20 for t, v in values.items()}
            _scatter(axes, fanned, winner)
            axes.set_xticks(range(len(choices)), [short(str(choice), 12) for choice in choices])
        else:
            _scatter(axes, values, winner)
        if parameter.log and values:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        axes.set_xlabel(short(parameter.name))
        axes.tick_params(labelsize=7)
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel("score")
    return figure


def importance_figure(shares: Mapping[str, float]) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.5 + 0.22 * len(shares)))
    axes = figure.subplots()
    bars = axes.barh(range(len(shares)), [100 * share for share in shares.values()], height=0.6)
    labels = [f"{100 * share:.0f}" if share else "no clear effect" for share in shares.values()]
    axes.bar_label(bars, labels, padding=3)
    axes.set_yticks(range(len(shares)), [short(name) for name in shares])
    axes.invert_yaxis()
    axes.set_xlabel("variance explained, %")
    return figure


def survival_figure(trials: Sequence[Trial], races: Sequence[Race]) -> Figure:
    """How many candidates are left after each pair: in each race, or else in the whole study."""
    if races:
        curves = {
            f"race {race.number}": [
                sum(race.left.get(trial, math.inf) > step for trial in race.entrants)
                for step in range(race.steps + 1)
            ]
            for race in races
        }
    else:
        steps = range(len(trials[0].scores) + 1)
        curves = {
            "all": [sum(t.state == "complete" or len(t.scores) > k for t in trials) for k in steps]
        }
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = figure.subplots()
    for name, look in looks(list(curves)).items():
        axes.plot(curves[name], drawstyle="steps-post", markevery=[-1], label=name, **look)
    axes.set(xlabel="(case, seed) pairs met", ylabel="candidates left", ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(integer=True))
    if races:
        figure.legend(loc="outside right upper", ncols=math.ceil(len(races) / 12))
    return figure


def _scatter(axes: Axes, places: Mapping[Trial, float], winner: Trial) -> None:
    """Plot each trial's score at its place on the horizontal axis.

    The scale is linear within a point of the defaults, and logarithmic beyond.
    """
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    label = "defaults" if winner.number else "defaults (winner)"
    axes.axhline(0, color=INK, linewidth=0.7, linestyle="--", label=label)
    for kind, look in _LOOKS.items():
        if shown := [t for t in places if kind == ("winner" if t is winner else t.state)]:
            axes.scatter([places[t] for t in shown], [t.score for t in shown], label=kind, **look)

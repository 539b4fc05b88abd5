"""The table of a sweep: a row for each condition, with every contender's means there."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dvrp.analysis.comparison.curves import Sweep
from dvrp.analysis.comparison.measures import Measure
from dvrp.analysis.formatting import counted, fixed, listed
from dvrp.analysis.tables.entries import best_in_rows
from dvrp.analysis.tables.findings import SIGNS
from dvrp.analysis.tables.results import aligned
from dvrp.analysis.tables.table import EMPTY, Cell, Column, Table, number
from dvrp.errors import InputError
from dvrp.model.arrays import Floats


def usual_by_condition(sweep: Sweep) -> list[str]:
    """The measures that a sweep's table shows by default.

    They are the objective's, with the unavoidable refusals apart where there are any.
    """
    unreachable = any(suite.runs.refused_unreachable.any() for suite in sweep.suites)
    priced = any(suite.cost_column == "cost" for suite in sweep.suites)
    return ["refused", *["refused_unreachable"] * unreachable, "cost" if priced else "distance"]


def conditions_table(
    sweep: Sweep,
    measures: Sequence[Measure],
    name: str,
    key: str | None = None,
    solvers: Sequence[str] = (),
    statistic: str = "mean",
) -> Table:
    """Build a sweep's table, with a group of columns for each measure.

    The rows are sorted by the setting `key` first. The signs of the tests stand beside the last
    measure that ranks the runs.
    """
    keys = list(dict.fromkeys([key or sweep.keys[0], *sweep.keys]))
    solvers = [solver for solver in solvers or sweep.solvers if solver in sweep.solvers]
    grids = {m: _Grid(sweep, m.name, solvers, statistic) for m in measures}
    if not (grids := {m: grid for m, grid in grids.items() if grid.points}):
        raise InputError(f"these runs have no figures for {listed(m.name for m in measures)}")
    refused = _Grid(sweep, "refused", solvers, statistic).complete_means
    criteria = {name for suite in sweep.suites for name in suite.criteria[:2]}
    signed = [m for m in grids if m.name in criteria and statistic == "mean"][-1:]
    control = sweep.options.control or sweep.solvers[0]
    signs = [found.signs_against(control) if found.friedman else {} for found in sweep.findings]
    signs = signs if signed and control in solvers else [{} for _ in signs]

    columns = [Column(key, text=True) for key in keys]
    shown = [[Cell(suite.condition.value(key)) for key in keys] for suite in sweep.suites]
    headings, data = columns.copy(), [row.copy() for row in shown]
    for measure, grid in grids.items():
        best = best_in_rows(grid.complete_means, refused, measure)
        best &= np.isfinite(grid.complete_means).sum(axis=1, keepdims=True) > 1
        places = measure.places(float(np.median([abs(p.mean) for p in grid.points.values()])))
        for k, solver in enumerate(solvers):
            columns.append(Column(solver, measure.heading))
            headings += [Column(measure.heading + end, solver) for end in ("", " low", " high")]
            for place, (row, values) in enumerate(zip(shown, data, strict=True)):
                point = grid.points.get((place, solver))
                sign = signs[place].get(solver, "") if measure in signed else ""
                cell = _cell(point, places, sweep.cases) if point else EMPTY
                row.append(cell._replace(strong=bool(best[place, k]), sign=sign))
                values += [cell, *(number(getattr(point, end, None)) for end in ("low", "high"))]
    for solver in (solver for solver in solvers if any(solver in own for own in signs)):
        headings.append(Column("Sign", solver))
        for values, own in zip(data, signs, strict=True):
            values.append(Cell(SIGNS.get(own.get(solver, ""), "")))

    ranks = [suite.condition.order[sweep.keys.index(keys[0])] for suite in sweep.suites]
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
    title = f"Results on {sweep.title}, by {listed(keys)}"
    what = "Mean" if statistic == "mean" else f"Mean of each case's {statistic} run"
    caption = f"{what} ± half of {sweep.intervals}."
    legend = _legend(sweep, list(grids), len(solvers) > 1, control if any(signs) else None)
    rows = aligned([shown[place] for place in order])
    table = Table(name, title, caption, columns, rows, len(keys), {len(rows)}, legend)
    return replace(table, data=Table(name, title, caption, headings, [data[p] for p in order]))


class _Grid:
    """The points of one measure, by the condition's place and the contender."""

    def __init__(self, sweep: Sweep, measure: str, solvers: list[str], statistic: str) -> None:
        points = sweep.points(measure, statistic)
        self.points = {(p.place, p.solver): p for p in points.itertuples() if p.solver in solvers}
        whole = pd.MultiIndex.from_product([range(len(sweep.suites)), solvers])
        means = points[points.complete.astype(bool)].set_index(["place", "solver"])["mean"]
        self.complete_means: Floats = means.reindex(whole).to_numpy(float).reshape(whole.levshape)


def _cell(point: Any, places: int, cases: int) -> Cell:
    lacking = f"It has no result for {cases - point.cases:,} of the {counted(cases, 'case')}."
    lacking = lacking if point.cases < cases else "Some of its runs failed."
    margin = f"{point.margin:.{places}f}" if math.isfinite(point.margin) else ""
    notes = () if point.complete else (lacking,)
    return Cell(fixed(point.mean, places), point.mean, notes, deviation=margin)


def _legend(sweep: Sweep, measures: list[Measure], rivals: bool, control: str | None) -> str:
    first = next((suite for suite in sweep.suites if len(suite.runs)), sweep.suites[0])
    parts = ["Bold marks the best in its row."] * rivals
    if rivals and any(measure.kind == "length" for measure in measures):
        parts = ["Bold marks the best in its row; for lengths, among those that refuse fewest."]
    if control:
        parts.append(
            f"+ / - / ~: significantly better than {control} under that condition, worse, or "
            f"neither, by {', then '.join(first.criteria)}, at the {sweep.options.alpha:g} level "
            "(the signed-rank test over the cases, with Holm's correction within the row)."
        )
    parts += [*dict.fromkeys(measure.about for measure in measures), first.units_of(measures)]
    return " ".join(filter(None, [*parts, first.averaging]))

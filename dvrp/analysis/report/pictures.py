"""Which figures a suite gets, what they show, and their captions."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dvrp.analysis.comparison.fairness import settings_of
from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.gaps import best_runs, case_gaps, reference_name
from dvrp.analysis.comparison.measures import Measure
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.figures import quality
from dvrp.analysis.figures.looks import Looks, apart
from dvrp.analysis.figures.ranks import critical_difference_figure
from dvrp.analysis.figures.style import MUTED, render
from dvrp.analysis.formatting import counted, listed, slug
from dvrp.analysis.statistics.order import denoise
from dvrp.model.objective import gap

MOST_DRAWN = 16
_BUDGETS = ("iterations", "seconds")
_DOTS = "A dot is one case's mean over its seeds, and a box holds the middle half of the cases."
_BOXES = f"{_DOTS} An arrowhead stands for dots beyond the axis."


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    files: dict[str, bytes]
    """By ending."""


def pictures(
    suite: SuiteRuns, found: Findings, all_looks: Looks, asked: Sequence[Measure] = ()
) -> Iterator[Picture]:
    """Draw the figures of a suite, each with its title and caption.

    Only contenders with a look are drawn. A single case gets none: its tables say it all.
    """
    ranked = list(found.ranks.solver) if len(suite.shared) > 1 else []
    if not (shown := [solver for solver in ranked if solver in all_looks]):
        return
    looks = apart({solver: all_looks[solver] for solver in shown[:MOST_DRAWN]})
    hidden = listed(solver for solver in ranked if solver not in all_looks)

    def picture(name: str, title: str, caption: str, figure: Figure, of: int = 0) -> Picture:
        caption += f" Not drawn: {hidden}." * bool(hidden)
        caption += f" Only the {MOST_DRAWN} best-ranked are drawn." * (
            (of or len(shown)) > MOST_DRAWN
        )
        return Picture(name, title, caption, files_of(figure))

    results = suite.means.loc[suite.shared].reset_index()
    for measure in (m for m in asked if m.name in results and results[m.name].notna().any()):
        caption = f"{_DOTS} {'Right' if measure.higher_is_better else 'Left'} is better."
        figure = quality.spread_figure(results, measure.name, looks, axis_label(suite, measure))
        yield picture(slug(measure.name), measure.heading, f"{caption} {measure.about}", figure)

    reference, cost = reference_name(suite), suite.cost_column.capitalize()
    if len(spread := case_gaps(suite)):
        means = suite.average(spread)
        negative = spread.gap.min() < 0 and spread.refused.any()
        caption = _BOXES + " Refusing can make a gap negative." * bool(negative)
        figure = quality.gaps_figure(spread, means, looks, f"{cost} above {reference}")
        yield picture("gaps", f"Gap to {reference}", caption, figure)
        if len(shown) > 1 and (means.cpu_seconds[shown] > 0).all():
            sweeps = budget_sweeps(suite.runs, shown)
            drawn = dict(list(sweeps.items())[:MOST_DRAWN])
            curves = {
                k: means.loc[v].set_index("cpu_seconds").sort_index() for k, v in drawn.items()
            }
            own = apart({name: all_looks[min(members)] for name, members in drawn.items()})
            caption = "The lower left is better."
            caption += " A line joins the budgets of one solver." * (len(sweeps) < len(shown))
            figure = quality.effort_figure(curves, own, f"{cost} above\n{reference}")
            yield picture("cpu-time", "Quality against CPU time", caption, figure, len(sweeps))

    if len(looks) > 1:
        caption = "The share of cases on which a contender's mean is within so much of the best"
        caption += "; higher is better."
        if suite.runs.refused.any():
            caption += " A case never counts for a contender that refuses more than another."
        figure = quality.profile_figure(excess_over_best(suite), looks, suite.cost_column)
        yield picture("profile", "Performance profile", caption, figure)

    if found.critical_difference and len(looks) > 1:
        ranks = found.ranks.set_index("solver").mean_rank[list(looks)].to_dict()
        figure = critical_difference_figure(ranks, len(ranked), found.critical_difference)
        caption = (
            f"Over {counted(found.scores.units, found.scores.unit)}; left is better. A bar joins "
            f"contenders that Nemenyi's test cannot tell apart at the {found.alpha:g} level. It "
            "looks at ranks alone, so it may find less than Wilcoxon's test."
        )
        yield picture("critical-difference", "Mean ranks", caption, figure)

    cases = suite.cases.loc[suite.shared]
    if cases.dod.nunique() > 1:
        caption = "Dod, the degree of dynamism, is the share of requests that come during the day."
        if cases.groupby("base").dod.nunique().min() < cases.dod.nunique():
            caption += " The Dods have different base instances, which bends the lines too."
        yield picture("dod", "Quality against Dod", caption, _by_dod(suite, looks))

    if len(spread := hindsight_gaps(suite)):
        means = suite.average(spread)
        refusals = f", which refuses {means.fewest.iloc[0]:.2f} a day" * bool(means.fewest.any())
        caption = f"From each case's best run with hindsight{refusals}. {_BOXES}"
        figure = quality.gaps_figure(spread, means, looks, f"{cost} above hindsight")
        yield picture("hindsight-gaps", "Gap to hindsight", caption, figure)


def files_of(figure: Figure) -> dict[str, bytes]:
    return {kind: render(figure, kind) for kind in ("png", "pdf")}


def axis_label(suite: SuiteRuns, measure: Measure) -> str:
    """The measure's heading, with its unit if the cases state one."""
    return ", ".join(filter(None, [measure.heading, suite.unit(measure.unit)]))


def hindsight_gaps(suite: SuiteRuns) -> pd.DataFrame:
    best = best_runs(suite.hindsight)
    spread = case_gaps(suite, best[suite.cost_column])
    return spread.assign(fewest=spread.case.map(best.refused))


def excess_over_best(suite: SuiteRuns) -> pd.DataFrame:
    """How far each solver is above the best on each case, in per cent.

    These are the ratios of Dolan and Moré's performance profile. The best is the shortest of those
    that refuse fewest. Refusing more is infinitely worse.
    """
    refused, lengths = (suite.means[m].unstack().loc[suite.shared] for m in suite.criteria[:2])
    counts = denoise(refused.to_numpy())
    own = np.where(counts == counts.min(axis=1, keepdims=True), denoise(lengths.to_numpy()), np.inf)
    best = own.min(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.DataFrame(np.where(own == best, 0, gap(own, best)), lengths.index, list(lengths))


def budget_sweeps(runs: pd.DataFrame, solvers: list[str]) -> dict[str, list[str]]:
    """The contenders, with those that differ in nothing but their budget under one name."""
    first = runs.drop_duplicates("solver").set_index("solver")
    alike: dict[str, dict[str, str]] = {}
    for solver in solvers:
        settings = settings_of(first.settings[solver])
        budget = str([settings.pop(key, None) for key in _BUDGETS])
        method = [first.algorithm[solver], first.solver_checksum[solver], settings]
        alike.setdefault(json.dumps(method, sort_keys=True, default=str), {})[solver] = budget
    sweeps: dict[str, list[str]] = {}
    for budgets in alike.values():
        swept = len(set(budgets.values())) == len(budgets) > 1
        for members in [list(budgets)] if swept else [[solver] for solver in budgets]:
            name = min(members, key=len)
            stem = re.sub(rf" ({'|'.join(_BUDGETS)})=\S+", "", name)
            sweeps[stem if swept and stem not in [*sweeps, *solvers] else name] = members
    return sweeps


def _by_dod(suite: SuiteRuns, looks: Looks) -> Figure:
    def by_dod(results: pd.DataFrame) -> pd.DataFrame:
        shared = results.loc[suite.shared, list(suite.criteria)].join(suite.cases.dod)
        return suite.average(shared.reset_index(), "dod").sort_index()

    curves = {solver: by_dod(suite.means.xs(solver, level="solver")) for solver in looks}
    if suite.shared.isin((best := best_runs(suite.hindsight)).index).all():
        name = "best with hindsight"
        name += " " * (name in looks)
        curves[name], looks = by_dod(best), looks | {name: {"color": MUTED, "linestyle": "--"}}
    return quality.dod_figure(curves, looks, suite.cost_column)

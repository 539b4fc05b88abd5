"""Saved views of the dashboard. Left to itself, it shows no scores, and charts by the alphabet."""

import json
import time
from collections.abc import Collection, Iterable
from typing import Any

from dvrp.dashboard.content.curves import DAY, FIGURES, SOLVER
from dvrp.dashboard.content.study import BEST_SCORE, EARLY_SCORE
from dvrp.dashboard.tracking.sink import KIND_TAG, MlflowRun
from dvrp.model.objective import CRITERIA

VIEW_TAG = "mlflow.sharedViewState."
FIRST_VIEW = "overview"

_SCORES = (*CRITERIA, "distance", "cpu_seconds")
_FIRST_CHARTS = ("gap", "refused", "mean_rank", "cost", "vehicles", "cpu_seconds")
_FIRST_CURVES = ("served_percent", "refused", "cost", "response_mean", "lateness", "vehicles")
_RUN_COLUMNS = ("solver", "case_name", "suite", "group", "dod", "seed")
LONGEST_VIEWS = 20_000, 5_000
"""The characters that MLflow takes for one, and that a server of 3.15 or older does."""


def views(
    parents: Collection[MlflowRun],
    prefixes: Iterable[str],
    study: MlflowRun | None,
    sweeps: Collection[MlflowRun] = (),
    longest: int = LONGEST_VIEWS[0],
) -> dict[str, str]:
    """The saved views of the overview, the contenders and the runs, as tags of the experiment."""
    prefixes = list(prefixes)
    keys = {key for parent in parents for key in parent.series()}
    columns = [p + name for p in prefixes for name in ("rank", "gap", *_SCORES) if p + name in keys]
    ranks = [p + "rank" for p in prefixes if p + "rank" in keys]
    contenders = _table(_without("run", "sweep"), [*columns, "runs", "failed"])
    if ranks:
        contenders |= {"orderByKey": f"metrics.`{ranks[0]}`", "orderByAsc": True}
    sections: dict[str, list[dict[str, Any]]] = {}
    for prefix in prefixes:
        sections |= _contender_charts(parents, prefix, keys)
    runs = _table(f"tags.`{KIND_TAG}` = 'run'", _SCORES, _RUN_COLUMNS)
    # Sorted by date, MLflow would add each run's parent, whose means no filter narrows.
    runs |= {"orderByKey": "params.`case`", "orderByAsc": True}
    overview = _study_view(study) if study else contenders | _charts(sections)
    overview = _sweep_view(sweeps) if sweeps else overview
    while len(_saved(FIRST_VIEW, overview)) > longest and overview["compareRunCharts"]:
        overview["compareRunCharts"].pop()  # MLflow then adds the rest in its own order.
    states = {FIRST_VIEW: overview, "contenders": contenders, "runs": runs}
    saved = {VIEW_TAG + name: _saved(name, state) for name, state in states.items()}
    return {tag: text for tag, text in saved.items() if len(text) <= longest}


def view_address(experiment_id: str, view: str) -> str:
    """The address of a saved view, without the server's part."""
    query = f"viewStateShareKey={view}&workflowType=machine_learning"
    charts = "&compareRunsMode=CHART" * (view == FIRST_VIEW)
    return f"/#/experiments/{experiment_id}/runs?{query}{charts}"


def _saved(name: str, state: dict[str, Any]) -> str:
    """A view as the text of its tag, in the form that the menu "Views" lists."""
    text = json.dumps(state, separators=(",", ":"))
    return json.dumps({"name": name, "createdAt": round(time.time() * 1000), "state": text})


def _contender_charts(
    parents: Collection[MlflowRun], prefix: str, keys: set[str]
) -> dict[str, list[dict[str, Any]]]:
    """The charts that compare the contenders on one suite, by section.

    A score that is 0 for everyone makes an empty chart, so it is left for MLflow's own list.
    """
    suite = f"{prefix[:-1]}: " if prefix else ""
    scores = [name for name in _FIRST_CHARTS if any(p.metrics.get(prefix + name) for p in parents)]
    day = [prefix + DAY + name for name in FIGURES]
    day = [key for key in day if any(v for p in parents for _, v in p.curves.get(key, ()))]
    own = sorted(key for key in keys if key.startswith(prefix + SOLVER))
    return {
        f"{suite}Results": [_chart("BAR", prefix + name) for name in scores],
        f"{suite}By per cent of the day": [_chart("LINE", key) for key in day],
        f"{suite}Solvers' own figures": [_chart("LINE", key) for key in own],
    }


def _without(*kinds: str) -> str:
    return " and ".join(f"tags.`{KIND_TAG}` != '{kind}'" for kind in kinds)


def _sweep_view(sweeps: Collection[MlflowRun]) -> dict[str, Any]:
    """The curves that are not 0 throughout, in a section for each condition."""
    keys = {key for run in sweeps for key, curve in run.curves.items() if any(v for _, v in curve)}
    sections = {
        f"{stem.replace('by_', 'By ', 1)}": [
            _chart("LINE", key) | {"displayPoints": True}
            for name in _FIRST_CURVES
            if (key := f"{stem}/{name}") in keys
        ]
        for stem in sorted({key.partition("/")[0] for key in keys})
    }
    return _table(f"tags.`{KIND_TAG}` = 'sweep'", []) | _charts(sections)


def _study_view(study: MlflowRun) -> dict[str, Any]:
    search = _without("run", "contender", "report")
    charts = [_chart("LINE", BEST_SCORE), _chart("BAR", "score"), _chart("BAR", "cpu_ratio")]
    order = {"orderByKey": "metrics.`score`", "orderByAsc": True}
    table = _table(search, ["score", EARLY_SCORE, "pairs", "cpu_ratio"])
    return table | order | _charts({study.name: charts})


def _table(search: str, metrics: Iterable[str], params: Iterable[str] = ()) -> dict[str, Any]:
    columns = [*(f"metrics.`{name}`" for name in metrics), *(f"params.`{name}`" for name in params)]
    return {"searchFilter": search, "selectedColumns": columns[:60]}


def _charts(sections: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
    filled = {name: charts for name, charts in sections.items() if charts}
    return {
        "runsHiddenMode": "FIRST_20_RUNS",
        "isAccordionReordered": True,
        "compareRunSections": [
            {"uuid": f"s{k}", "name": name, "display": True, "isReordered": True}
            for k, name in enumerate(filled)
        ],
        "compareRunCharts": [
            chart | {"metricSectionId": f"s{k}"}
            for k, charts in enumerate(filled.values())
            for chart in charts
        ],
    }


def _chart(kind: str, key: str) -> dict[str, Any]:
    chart = {"uuid": key, "type": kind, "metricKey": key}
    line = {"xAxisKey": "step", "lineSmoothness": 0, "scaleType": "linear", "displayPoints": False}
    return chart | line if kind == "LINE" else chart

"""A finished study in MLflow: a run for the study, and under it one for each trial."""

import json
from itertools import accumulate
from pathlib import Path
from typing import Any

from dvrp.dashboard.content.runs import params_of
from dvrp.dashboard.tracking.sink import DESCRIPTION_TAG, LONGEST_VALUE, Curve, MlflowRun, Sink
from dvrp.store.schema import STUDY

BEST_SCORE = "best_score_so_far"
EARLY_SCORE = "score_when_dropped"
"""A dropped trial has met fewer cases, so its score may be luck, and is kept apart."""

_FILES = ("best.toml", "study.html", STUDY)


def log_study(folder: Path, sink: Sink) -> MlflowRun | None:
    """Log the folder's study if it is finished, and give its run, which is named by the verdict."""
    path = folder / STUDY
    stored = json.loads(path.read_bytes()) if path.exists() else {}
    if not (result := stored.get("result")):
        return None
    plan, end = stored["plan"], round(path.stat().st_mtime * 1000)
    about = {"algorithm": plan["solver"], "method": plan["method"], "budget": plan["budget"]}
    about["winner"] = result["winner"]
    verdict = " ".join(result["verdict"])[:LONGEST_VALUE]
    study = MlflowRun(
        kind="study",
        name=result["verdict"][0],
        start=end,
        end=end,
        params=params_of(about) | params_of(result["settings"], taken=about),
        metrics={key: value for key, value in result["metrics"].items() if value is not None},
        curves={BEST_SCORE: best_so_far(result["trials"])},
        tags={"solver": "study", "helped": json.dumps(result["helped"]), DESCRIPTION_TAG: verdict},
        artifacts={name: folder / name for name in _FILES if (folder / name).exists()},
    )
    (parent,) = sink.put("study", [study])
    sink.put("trial", [_trial(trial, result, parent, end) for trial in result["trials"]])
    return study


def best_so_far(trials: list[dict[str, Any]]) -> Curve:
    """The best score of a complete trial after each trial. The defaults are first, and score 0."""
    scores = [t["score"] if t["state"] == "complete" else 0.0 for t in trials]
    return list(enumerate(accumulate(scores, min)))


def _trial(trial: dict[str, Any], result: dict[str, Any], parent: str, end: int) -> MlflowRun:
    """A trial as an MLflow run.

    MLflow has no status for a trial that was dropped, which is no fault. So its name says so.
    """
    figures, fate = {key: trial[key] for key in ("pairs", "cpu_ratio")}, trial["state"]
    if fate != "failed":
        figures["score" if fate == "complete" else EARLY_SCORE] = trial["score"]
    if trial["name"] == result["winner"]:
        test = ", passed the test" if result["helped"] else ", did not pass the test"
        fate = "won the search" + test * (trial["name"] != "default")
    return MlflowRun(
        kind="trial",
        name=trial["name"] if fate == "complete" else f"{trial['name']} ({fate})",
        status="FAILED" if fate == "failed" else "FINISHED",
        start=end,
        end=end,
        parent=parent,
        params=params_of(trial["settings"]),
        metrics={key: float(value) for key, value in figures.items() if value is not None},
        tags={
            "solver": trial["name"],
            "state": trial["state"],
            "note": trial["note"][:LONGEST_VALUE],
        },
    )

"""A finished study in MLflow: a run for the study, and under it one for each trial."""

import time
from collections.abc import Callable
from pathlib import Path

from dvrp.store.mlflow.sinks import log
from dvrp.store.mlflow.tracking import Tracking, open_tracking
from dvrp.tuning.best import BEST
from dvrp.tuning.findings import Findings
from dvrp.tuning.ledger import Trial
from dvrp.tuning.page import PAGE
from dvrp.tuning.record import RECORD
from dvrp.tuning.space import Point, show

_STATUS = {"complete": "FINISHED", "dropped": "KILLED", "failed": "FAILED"}
_LONGEST_VALUE = 5_000


def log_study(folder: Path, findings: Findings, notify: Callable[[str], None]) -> None:
    """A failure is told, never raised. What an earlier attempt left half done is replaced."""
    try:
        tracking = open_tracking(folder)
        earlier = tracking.find("study")
        if any(run.info.status == "FINISHED" for run in earlier):
            return
        for run in (*tracking.find("trial"), *earlier):
            tracking.client.delete_run(run.info.run_id)
        _log_study(tracking, folder, findings)
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        notify(f"MLflow lacks the study: {cause}\nNo result is lost. The same command tries again.")


def _log_study(tracking: Tracking, folder: Path, findings: Findings) -> None:
    client, terms = tracking.client, findings.study.terms
    tags = tracking.tags("study") | {
        "helped": show(findings.helped),
        "mlflow.note.content": " ".join(findings.verdict()[:3])[:_LONGEST_VALUE],
    }
    study = client.create_run(tracking.experiment_id, None, tags, "study").info.run_id
    for trial in findings.ledger.trials:
        _log_trial(tracking, study, trial, findings)
    params = {"algorithm": terms.solver, "method": terms.method, "budget": terms.budget}
    params["winner"] = findings.winner.name
    tuned = findings.winner.settings.items()
    params |= {f"settings.{key}" if key in params else key: value for key, value in tuned}
    log(tracking, study, _texts(params), findings.metrics(), _now())
    for name in (BEST, PAGE, RECORD):
        client.log_artifact(study, str(folder / name))
    client.set_terminated(study)


def _log_trial(tracking: Tracking, study: str, trial: Trial, findings: Findings) -> None:
    client = tracking.client
    tags = tracking.tags("trial") | {"mlflow.parentRunId": study, "solver": trial.name}
    tags |= {"state": trial.state, "note": trial.note[:_LONGEST_VALUE]}
    run = client.create_run(tracking.experiment_id, None, tags, trial.name).info.run_id
    metrics = {"pairs": float(len(trial.scores))}
    if trial.state != "failed":
        metrics["score"] = trial.score
    if (ratio := findings.ledger.cpu_ratio(trial)) is not None:
        metrics["cpu_ratio"] = ratio
    log(tracking, run, _texts(trial.point), metrics, _now())
    client.set_terminated(run, _STATUS[trial.state])


def _texts(values: Point) -> dict[str, str]:
    return {k: (v if isinstance(v, str) else show(v))[:_LONGEST_VALUE] for k, v in values.items()}


def _now() -> int:
    return round(time.time() * 1000)

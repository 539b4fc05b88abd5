"""A search's trials as an Optuna study, for optuna-dashboard."""

import tempfile
from datetime import datetime
from itertools import accumulate
from pathlib import Path

import optuna
from optuna.trial import FrozenTrial, TrialState

from dvrp.files.atomic import write_atomically
from dvrp.tuning.evaluations import Evaluations, Trial
from dvrp.tuning.space import Space, show

_STATES = {
    "running": TrialState.RUNNING,
    "complete": TrialState.COMPLETE,
    "dropped": TrialState.PRUNED,
    "failed": TrialState.FAIL,
}


def write_database(path: Path, name: str, evaluations: Evaluations, space: Space) -> None:
    """Write all trials so far into an Optuna database.

    The file is replaced whole. It is built on the local disk, where SQLite's locks work.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / path.name
        storage = optuna.storages.RDBStorage(f"sqlite:///{draft}")
        study = optuna.create_study(storage=storage, study_name=name, direction="minimize")
        study.add_trials([_frozen(trial, evaluations, space) for trial in evaluations.trials])
        storage.remove_session()
        storage.engine.dispose()
        write_atomically(path, draft.read_bytes())


def _frozen(trial: Trial, evaluations: Evaluations, space: Space) -> FrozenTrial:
    """A trial as Optuna stores it.

    The intermediate values are the mean score after each pair that the trial met.
    """
    params, distributions = space.for_optuna(trial.point)
    sums = enumerate(accumulate(trial.scores.values()), start=1)
    frozen = optuna.create_trial(
        state=_STATES[trial.state],
        value=trial.score if trial.state in ("complete", "dropped") else None,
        params=params,
        distributions=distributions,
        intermediate_values={count: total / count for count, total in sums},
        user_attrs={
            "contender": trial.name,
            "settings": show(trial.point),
            "pairs": len(trial.scores),
            "cpu_ratio": evaluations.cpu_ratio(trial),
            "note": trial.note,
        },
    )
    if times := [datetime.fromtimestamp(run.ended) for run in trial.runs.values()]:
        frozen.datetime_start = min(times)
        frozen.datetime_complete = None if trial.state == "running" else max(times)
    return frozen

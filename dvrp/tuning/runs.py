"""Evaluates trials as ordinary runs: on Ray, through the checker, into the result folder."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from dvrp.analysis.comparison.measures import Measure, unknown_measure
from dvrp.errors import SettingError
from dvrp.model.instance import Instance
from dvrp.model.objective import Score
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.sessions.session import Session
from dvrp.store.figures import figure_columns
from dvrp.store.parts import keys_of
from dvrp.store.reading import read_rows
from dvrp.store.schema import MAX_TEST_SEEDS, OK, SCHEMA, Key, Row
from dvrp.tuning.evaluations import Pair, RunResult, Trial
from dvrp.tuning.space import Point, Space


class Runs:
    """Queues the runs of trials in a session, and hands their results to the search.

    A run that the folder already has is answered from its row. `arrived` sees every row.
    """

    def __init__(
        self,
        session: Session,
        default: Contender,
        cases: Mapping[str, Instance],
        arrived: Callable[[Row], None],
        objective: Measure | None = None,
    ) -> None:
        self._session, self._default, self._cases, self._arrived = session, default, cases, arrived
        self._objective, self._measured = objective, False
        self._contenders: dict[str, Contender] = {}
        self._results: dict[Key, RunResult] = {}
        stored = keys_of(read_rows(session.folder, Key._fields))
        self._unmet = {key for key in stored if key.seed > MAX_TEST_SEEDS}

    @property
    def replaying(self) -> bool:
        """Whether the folder holds training runs that the search has not come to yet."""
        return bool(self._unmet)

    def start(self, trial: Trial, pair: Pair) -> None:
        """Queue a trial's run on a pair.

        Settings that are each in range may still clash. Then the trial fails without a run.
        """
        case = self._cases[pair.case]
        self._unmet.discard(Key(case.name, trial.name, pair.seed))
        try:
            if trial.name not in self._contenders:
                self._contenders[trial.name] = self._default.variant(trial.name, trial.settings)
            self._contenders[trial.name].setup.resolve(case)
        except SettingError as error:
            self._results[Key(case.name, trial.name, pair.seed)] = RunResult(failure=error.cause)
        else:
            self._session.submit(case, self._contenders[trial.name], pair.seed)

    def result(self, trial: Trial, pair: Pair) -> RunResult:
        key = Key(self._cases[pair.case].name, trial.name, pair.seed)
        while key not in self._results:
            row = next(self._session.results())
            self._results[Key.of(row)] = self._with_objective(result_of(row), row)
            self._arrived(row)
        return self._results[key]

    def _with_objective(self, result: RunResult, row: Row) -> RunResult:
        """The result with the value of the study's objective in place of its cost.

        A run without a value fails. If that is the first run, the objective's name is wrong.
        """
        if not (objective := self._objective) or result.failure:
            return result
        logged = figure_columns([row["figures"]], SCHEMA.names)
        values = {name: value for name, (value,) in logged.items()} | row
        value = values.get(objective.name, values.get(f"{objective.name}_mean"))
        if isinstance(value, int | float):
            self._measured = True
            return replace(result, cost=value, objective=objective)
        if (
            objective.kind == "figure"
            and row["solver"] == self._default.name
            and not self._measured
        ):
            raise unknown_measure(objective.name, logged)
        return RunResult(failure=f"it has no {objective.name}", ended=result.ended)


def stored_points(folder: Path, space: Space) -> dict[str, Point]:
    """The points of the trials that have runs in the folder, by the trials' names."""
    rows = read_rows(folder, ["solver", "settings"])
    settings = dict(zip(rows["solver"].to_pylist(), rows["settings"].to_pylist(), strict=True))

    def point(values: Point) -> Point:
        return space.point(lambda parameter: values.get(parameter.name))

    return {name: point(json.loads(text)) for name, text in settings.items()}


def result_of(row: Row) -> RunResult:
    ended = row["finished"].timestamp()
    if row["status"] != OK:
        return RunResult(failure=row["error"] or row["status"], ended=ended)
    return RunResult(**Score.of(row)._asdict(), cpu_seconds=row["cpu_seconds"], ended=ended)

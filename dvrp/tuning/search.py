"""One pass through a study: the search on the training cases, then the test."""

import time
from functools import partial

from dvrp.errors import DvrpError
from dvrp.runner.options import say
from dvrp.runner.sessions.session import Session
from dvrp.store.schema import OK, Row
from dvrp.tuning.evaluations import Evaluations, Trial
from dvrp.tuning.findings import StudyFindings
from dvrp.tuning.holdout import Holdout, PairedRuns, judge
from dvrp.tuning.optuna_view import write_database
from dvrp.tuning.parallel import Parallel, parallel_for
from dvrp.tuning.race import Race, Racing
from dvrp.tuning.ranges import default_point
from dvrp.tuning.record import StudyRecord, write_record
from dvrp.tuning.runs import Runs, stored_points
from dvrp.tuning.study import Study
from dvrp.tuning.tpe import Tpe

DATABASE = "optuna.db"

_DATABASE_SECONDS = 60.0


class Search:
    def __init__(self, study: Study, session: Session, record: StudyRecord) -> None:
        self._study, self._session, self._record = study, session, record
        self._folder = session.folder
        self._runs = Runs(session, study.contender, study.cases, self._arrived, study.objective)
        self._evaluations = Evaluations(
            self._runs,
            study.split.training_pair,
            study.training_budget,
            default_point(study.space, study.declared.values),
            stored=stored_points(session.folder, study.space),
            cpu_limit=study.terms.cpu_limit,
            refusal=study.terms.refusal_points,
            notify=say,
        )
        self._meter = session.meter(0, study.terms.budget, self._seconds_left)
        self._done, self._seconds = 0, 0.0
        self._database_due = time.monotonic() + _DATABASE_SECONDS

    def run(self) -> StudyFindings:
        with self._meter:
            races = self._train()
            winner = self._evaluations.close()
            self._write_database()
            self._check_any_result()
            holdout = None if winner is self._evaluations.default else self._test(winner)
        return StudyFindings(self._study, self._evaluations, races, winner, holdout)

    def _train(self) -> list[Race]:
        study, record = self._study, self._record
        save = partial(write_record, self._folder, record)
        parallel = Parallel(record.parallel, record.parallel_changes, self._parallel_now, save)
        terms = self._evaluations, study.space, study.terms.seed, parallel.at
        method = Tpe(*terms, study.pairs) if study.terms.method == "tpe" else Racing(*terms)
        for budget in study.stages:
            self._evaluations.budget = budget
            method.search()
        return method.races if isinstance(method, Racing) else []

    def _parallel_now(self) -> int | None:
        if self._study.terms.parallel or self._record.result or self._runs.replaying:
            return None
        return parallel_for(self._session.cores, self._evaluations.budget)

    def _test(self, winner: Trial) -> Holdout:
        study, runs, sides = self._study, self._runs, (self._evaluations.default, winner)
        pairs = study.split.test_pairs
        say(f"Testing {winner.name} against the defaults, on {len(pairs)} new pairs.")
        for pair in pairs:
            for trial in sides:
                runs.start(trial, pair)
        results = [
            PairedRuns(pair, *(runs.result(trial, pair) for trial in sides)) for pair in pairs
        ]
        return judge(results, {case: study.base_of(case) for case in study.split.test})

    def _check_any_result(self) -> None:
        if all(run.failure for trial in self._evaluations.trials for run in trial.runs.values()):
            example = (
                f"{self._evaluations.pair(0).case}: {self._evaluations.default.runs[0].failure}"
            )
            raise DvrpError(
                f"every run of the study failed, the defaults too. The first: {example}"
            )

    def _arrived(self, row: Row) -> None:
        self._done += 1
        self._seconds += row["wall_seconds"] or 0.0
        self._meter.advance(row["status"] == OK)
        if time.monotonic() > self._database_due:
            self._write_database()

    def _seconds_left(self) -> float:
        left = self._study.terms.budget - self._done
        return left * self._seconds / self._done / self._session.cores

    def _write_database(self) -> None:
        """Write the trials for optuna-dashboard, and set when that is next due.

        Cores may idle meanwhile, so a database that is slow to write is written less often.
        """
        started = time.monotonic()
        name = self._study.terms.name
        write_database(self._folder / DATABASE, name, self._evaluations, self._study.space)
        now = time.monotonic()
        self._database_due = now + max(_DATABASE_SECONDS, 50 * (now - started))

"""`study.json`: which study a result folder belongs to, and in the end what it found."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dvrp.errors import InputError, SettingError
from dvrp.files.atomic import write_atomically
from dvrp.files.text import some, warn
from dvrp.runner.experiments.experiment import default_folder
from dvrp.runner.sessions.changes import stored_changes
from dvrp.runner.sessions.roster import Roster
from dvrp.store.first_release import first_defaults, first_ranges
from dvrp.store.reading import read_rows
from dvrp.store.schema import RUNS, STUDY
from dvrp.tuning.ranges import Declared
from dvrp.tuning.study import Study, read_study

FORMAT = 1

_ADVICE = "Choose another folder with --out"


class StudyRecord(BaseModel):
    format: int = FORMAT
    plan: dict[str, Any]
    """All that the study file decides about the search."""
    parallel: int
    """At the start. It steers the search too, and by default follows the cores."""
    parallel_changes: dict[int, int] = {}
    """Its later values, by the runs that had been spent."""
    earlier_budgets: list[int] = []
    declared: Declared | None = None
    """As they were when the study began. dvrp 0.1.0 did not record them."""
    result: dict[str, Any] | None = None

    @property
    def budgets(self) -> list[int]:
        return [*self.earlier_budgets, int(self.plan["budget"])]


def plan_of(study: Study) -> dict[str, Any]:
    """All that decides a study's search, as JSON values, to tell later whether it has changed.

    Changes to a case's data, or to a solver's defaults or code, are the runner's to find.
    """
    apart = {"name", "timeout", "calibrate", "mlflow", "test_share", "test_seeds"}
    plan = study.terms.model_dump(exclude=apart)
    plan["settings"] = json.loads(study.contender.public(json.dumps(study.contender.setup.values)))
    plan["space"] = [asdict(parameter) for parameter in study.space.parameters]
    plan["cases"] = asdict(study.split)
    return dict(json.loads(json.dumps(plan)))


def resume(folder: Path, study: Study) -> tuple[Study, StudyRecord | None]:
    """The study as it goes on here, with the ranges that it began with, and its record.

    This only reads. A folder with runs of anything else is refused.
    """
    record, changed = _read(folder / STUDY), []
    if record:
        declared, budgets = record.declared or _first_declared(study), record.budgets
        try:
            begun = study.under(declared)
        except SettingError:
            begun = study
        as_stored = plan_of(begun.with_budgets(budgets))
        changed = [key for key, value in as_stored.items() if record.plan.get(key) != value]
        if study.terms.budget < budgets[-1]:
            changed.append(f"budget, which can grow from {budgets[-1]:,} but not shrink")
        if not changed:
            roster = Roster(study.cases.values(), [study.contender], study.history)
            stored_changes(folder, roster).refuse(folder, _ADVICE)
            record = record.model_copy(update={"declared": declared})
            if study.terms.budget > budgets[-1]:
                record.plan = plan_of(begun.with_budgets([*budgets, study.terms.budget]))
                record.earlier_budgets, record.result = budgets, None
            return begun.with_budgets(record.budgets), record
    if not (folder / RUNS).is_dir() or not len(read_rows(folder, ["seed"])):
        return study, None
    cause = "the folder holds runs that are not a study's"
    if changed:
        cause = f"the folder holds a study that differs from this one in: {', '.join(changed)}"
    raise InputError(f"{cause}. {_ADVICE}", folder)


def study_for(path: str | Path, out: Path | None) -> tuple[Study, Path]:
    """A study file as it runs in its folder, and that folder. Raises what would refuse it there.

    dvrp 0.1.0 kept cases that repeat another. A study that began so goes on with its split.
    """

    def read(keep_twins: bool) -> tuple[Study, Path, StudyRecord | None]:
        study = read_study(path, keep_twins)
        folder = out or default_folder(study.terms.name)
        return study, folder, resume(folder, study)[1]

    try:
        return read(keep_twins=False)[:2]
    except InputError:
        with suppress(InputError):
            study, folder, record = read(keep_twins=True)
            if record and study.twins:
                twins = some([f"{twin} as {case}" for twin, case in study.twins.items()], 3)
                warn(
                    f"the study goes on with its stored split, which has the same day twice "
                    f"({twins}), so its test may flatter the winner",
                    folder,
                )
                return study, folder
        raise


def _first_declared(study: Study) -> Declared:
    """The ranges and defaults of dvrp 0.1.0, for a record of that release, which lacks them.

    A user's solver is as it was, or else it is refused.
    """
    setup = study.contender.setup
    if (ranges := first_ranges(setup.solver)) is None:
        return study.declared
    values = [first_defaults(setup.solver, each.protocol.name) for each in study.defaults]
    return Declared(**ranges, values=[each | setup.values for each in values])


def write_record(folder: Path, record: StudyRecord) -> None:
    write_atomically(folder / STUDY, record.model_dump_json(indent=1).encode())


def _read(path: Path) -> StudyRecord | None:
    if not path.is_file():
        return None
    try:
        data = json.loads(path.read_bytes())
        if (found := int(data["format"])) <= FORMAT:
            return StudyRecord.model_validate(data)
    except (KeyError, TypeError, ValueError):
        raise InputError("the file is damaged, so the study cannot go on here", path) from None
    cause = f"study format {found} is newer than this dvrp, which reads format {FORMAT}: upgrade"
    raise InputError(cause, path)

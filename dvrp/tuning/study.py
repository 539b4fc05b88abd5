"""A study file. Reading one checks all of it, before anything is run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from dvrp.analysis.comparison.measures import NOT_STORED, Measure, measures_of
from dvrp.errors import InputError, SettingError
from dvrp.files.text import warn
from dvrp.files.toml import TomlFile, read_toml
from dvrp.files.warnings import each_warning_once
from dvrp.instances.catalogue import is_named
from dvrp.model.instance import Instance, Origin
from dvrp.model.settings import setting_hint
from dvrp.runner.contenders.bundle import Bundle
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.cases import (
    CASE_KEYS,
    READING_KEYS,
    case_names,
    load_cases,
    load_history,
)
from dvrp.runner.experiments.experiment import MAX_RUNS, RunsHeader
from dvrp.simulation.preview import preview
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import FileSettings, Resolved
from dvrp.solvers.program.settings import ProgramSettings, placeholders_in
from dvrp.solvers.registry import BUILT_IN, PROGRAM, implied_solver
from dvrp.store.schema import MAX_TEST_SEEDS
from dvrp.tuning.evaluations import REFUSAL
from dvrp.tuning.ranges import Declared, build_space
from dvrp.tuning.space import Space, show
from dvrp.tuning.split import Split, split_cases
from dvrp.tuning.tpe import pairs_for

FEWEST_TRAINING_RUNS = 12
"""Enough for the defaults and one other candidate to meet six pairs."""


class Terms(RunsHeader):
    """The top-level keys that are about the study itself."""

    solver: str
    method: Annotated[Literal["race", "tpe"], BeforeValidator(lambda v: str(v).lower())] = "race"
    budget: Annotated[int, Field(ge=20, le=MAX_RUNS)] = 1000
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    test_share: Annotated[float, Field(gt=0, lt=1)] = 1 / 3
    test_seeds: Annotated[int, Field(ge=1, le=MAX_TEST_SEEDS)] | None = None
    pairs: Annotated[int, Field(ge=1)] | None = None
    cpu_limit: Annotated[float, Field(ge=1)] | None = None
    refusal_points: Annotated[float, Field(gt=0, le=REFUSAL)] = REFUSAL
    objective: Annotated[str, Field(min_length=1)] | None = None
    """The measure or logged figure that takes the place of the cost."""
    higher_is_better: Annotated[bool | None, AfterValidator(lambda v: v or None)] = None
    parallel: Annotated[int, Field(ge=1, le=100_000)] | None = None


_CONTENDER_KEYS = ProgramSettings.model_fields | FileSettings.model_fields
_KEYS = (*Terms.model_fields, *CASE_KEYS, *_CONTENDER_KEYS, "space", "fixed")
_KEYS += (*DaySettings.model_fields, *READING_KEYS)


@dataclass(frozen=True)
class Study:
    file: TomlFile
    terms: Terms
    contender: Contender
    """The solver with the fixed settings: the defaults that the candidates have to beat."""
    cases: dict[str, Instance]
    defaults: list[Resolved]
    """The contender on each kind of case."""
    declared: Declared
    space: Space
    split: Split
    stages: tuple[int, ...]
    """The runs for training in all, under each budget that the study has had."""
    history: tuple[Instance, ...]
    twins: dict[str, str]
    """The cases that repeat another, each with that one. Only older studies keep them."""

    @property
    def objective(self) -> Measure | None:
        """What is tuned for besides refusals, unless that is the cost."""
        return _objective(self.terms)

    @property
    def training_budget(self) -> int:
        return self.stages[-1]

    @property
    def pairs(self) -> int:
        """How many pairs a TPE trial meets unless it is pruned."""
        return self.terms.pairs or pairs_for(self.stages[0])

    def with_budgets(self, budgets: Sequence[int]) -> "Study":
        """The study after it has had these budgets in turn. Earlier winners' tests are paid for.

        A rise that leaves nothing more for training changes nothing.
        """
        stages, split, tested = list[int](), self.split, 0
        for budget in budgets:
            new = _split(self.file, self.cases, self.terms, budget)
            training = budget - 2 * len(new.test_pairs) - tested
            if not stages or training > stages[-1]:
                stages, split, tested = [*stages, training], new, tested + len(new.test_pairs)
        terms = self.terms.model_copy(update={"budget": budgets[-1]})
        return replace(self, terms=terms, split=split, stages=tuple(stages))

    def under(self, declared: Declared) -> "Study":
        """The study as a release with these ranges and defaults reads it. Raises `SettingError`."""
        table = self.file.data.get("space") or None
        space = build_space(table, self.contender.setup, self.defaults, declared)
        return replace(self, declared=declared, space=space)

    def bundles(self) -> tuple[Bundle, ...]:
        """The bundles of files that candidates may need: a choice in the space can name one."""
        default = self.contender

        def bundle(values: dict[str, Any]) -> Bundle | None:
            with suppress(SettingError):
                return default.variant("", values).bundle
            return default.bundle

        axes = [
            [{}, *({each.name: choice} for choice in each.choices)]
            for each in self.space.parameters
            if any(bundle({each.name: choice}) is not default.bundle for choice in each.choices)
        ]
        points = ({k: v for part in parts for k, v in part.items()} for parts in product(*axes))
        return tuple(filter(None, map(bundle, points)))

    def base_of(self, case: str) -> str:
        return _origin(self.cases[case]).base


@each_warning_once()
def read_study(path: str | Path, keep_twins: bool = False) -> Study:
    file = read_toml(path)
    _check_keys(file)
    try:
        study = _study(file, keep_twins)
    except SettingError as error:
        tables = [name for name in ("space", "fixed") if error.key in file.data.get(name, {})]
        raise file.error(error.cause, *tables[:1], error.key or "solver") from None
    _check_budget(study)
    _warn_of_idle_entries(study)
    return study


def own_settings(data: dict[str, Any]) -> dict[str, Any]:
    """What a study file sets for its solver. A program's defaults stand beside their ranges."""
    ranges = {k: entry for k, entry in data.get("space", {}).items() if isinstance(entry, dict)}
    defaults = {key: entry["default"] for key, entry in ranges.items() if "default" in entry}
    return defaults | _among(data, _CONTENDER_KEYS) | dict(data.get("fixed", {}))


def _study(file: TomlFile, keep_twins: bool) -> Study:
    data = file.data
    day, own = _among(data, DaySettings.model_fields), own_settings(data)
    implied = {"name": file.path.stem} | ({"solver": PROGRAM} if "command" in own else {})
    terms = Terms.parse(implied | _among(data, Terms.model_fields))
    _objective(terms)
    solver = terms.solver if terms.solver in BUILT_IN else implied_solver(terms.solver, own)
    contender = terms.applied(Contender.parse("default", solver, day | own, [file.path.parent]))
    _check_placeholders(contender, data.get("space", {}))
    cases = load_cases(file, dict.fromkeys([*case_names(file), *_test_cases(file)]))
    twins = _twins(cases, _test_cases(file))
    cases = {name: case for name, case in cases.items() if keep_twins or name not in twins}
    kinds = {(case.protocol, len(case.fleet)): case for case in cases.values()}
    defaults = [contender.setup.resolve(case) for case in kinds.values()]
    terms.warn_if_idle(defaults, file.path)
    preview(cases.values(), [contender.setup], tell_notes=True)
    declared = Declared.today(contender.setup, defaults)
    space = build_space(data.get("space") or None, contender.setup, defaults, declared)
    split = _split(file, cases, terms, terms.budget)
    stages = (terms.budget - 2 * len(split.test_pairs),)
    history = load_history(file, cases.values())
    return Study(
        file, terms, contender, cases, defaults, declared, space, split, stages, history, twins
    )


def _objective(terms: Terms) -> Measure | None:
    if terms.objective in NOT_STORED:
        raise SettingError(f"'{terms.objective}' is no measure of a run; use cost", "objective")
    try:
        (measure,) = measures_of([terms.objective or "cost"], bool(terms.higher_is_better))
    except InputError as error:
        raise SettingError(error.cause, "higher_is_better") from None
    return None if measure.name == "cost" else measure


def _check_placeholders(contender: Contender, space: dict[str, Any]) -> None:
    """Refuse a program's command with a placeholder that is tuned but has no default.

    The defaults would get that word in its braces, and most likely fail.
    """
    for word in contender.setup.command() if contender.setup.solver == PROGRAM else ():
        for name in placeholders_in([word.replace("${", "")]) & space.keys():
            cause = f"the command has {{{name}}}, so '{name}' needs a default beside its range"
            raise SettingError(f"{cause}: {name} = {{ ..., default = VALUE }}", name)


def _twins(cases: dict[str, Instance], test_cases: list[str]) -> dict[str, str]:
    """The cases that repeat another, each with the one that stays. A test case stays first.

    Else a file under two paths, or its copy, could be trained on and then tested on.
    """
    first, twins = dict[str, str](), {}
    for name in dict.fromkeys([*test_cases, *cases]):
        kept = first.setdefault(cases[name].checksum(), name)
        if kept != name and not (is_named(kept) and is_named(name)):
            twins[name] = kept
    return twins


def _split(file: TomlFile, cases: dict[str, Instance], terms: Terms, budget: int) -> Split:
    origins = {name: _origin(case) for name, case in cases.items()}
    named = [name for name in _test_cases(file) if name in cases]
    return split_cases(origins, named, terms.test_share, terms.test_seeds, budget, terms.seed)


def _test_cases(file: TomlFile) -> list[str]:
    return case_names(file, "test_cases") if "test_cases" in file.data else []


def _check_keys(file: TomlFile) -> None:
    data = file.data
    if "solvers" in data:
        cause = (
            'a study names one solver: solver = "sisr". If this is an experiment, use `dvrp run`'
        )
        raise file.error(cause, "solvers")
    for key in data:
        if key == "seeds":
            raise file.error("a study has no 'seeds': give it a 'budget' of runs", key)
        if key not in _KEYS:
            hint = setting_hint(key, _KEYS, " A solver's settings go under [space] or [fixed].")
            raise file.error(f"unknown key '{key}'.{hint}", key)
    for name in ("space", "fixed"):
        if not isinstance(data.get(name, {}), dict):
            raise file.error(f"'{name}' must be a table: [{name}]", name)
    for key in (
        data.get("fixed", {}).keys() & data.keys() & {*DaySettings.model_fields, *_CONTENDER_KEYS}
    ):
        raise file.error(f"'{key}' is also set at the top of the file", "fixed", key)
    for key in data.get("fixed", {}).keys() & data.get("space", {}).keys():
        raise file.error(f"'{key}' is both fixed and in the space", "space", key)
    if "test_cases" in data and "test_share" in data:
        raise file.error("give either 'test_cases' or 'test_share'", "test_share")


def _check_budget(study: Study) -> None:
    file, terms, split = study.file, study.terms, study.split
    if study.training_budget < FEWEST_TRAINING_RUNS:
        runs = 2 * len(split.test_pairs)
        cause = (
            f"a budget of {terms.budget} runs is too small: the test takes {runs} "
            f"({len(split.test)} cases x {split.test_seeds} seeds, tuned and default), and "
            f"training needs at least {FEWEST_TRAINING_RUNS} more"
        )
        raise file.error(cause, "budget")
    if terms.pairs and terms.method != "tpe":
        raise file.error("'pairs' applies to method = \"tpe\" only", "pairs")
    if 2 * study.pairs > study.training_budget:
        cause = f"the {study.training_budget} runs for training are too few for two trials"
        raise file.error(f"{cause} of {study.pairs} pairs each", "pairs")


def _warn_of_idle_entries(study: Study) -> None:
    """Name what the space holds to no effect."""
    file, parameters = study.file, {each.name: each for each in study.space.parameters}
    only_waves = all(each.protocol.name == "waves" for each in study.defaults)
    for name, parameter in parameters.items():
        line = file.line_of("space", name)
        if only_waves and name in ("waiting", "buffer", "linger"):
            warn(f"tuning '{name}' has no effect: under waves no vehicle waits", file.path, line)
        parent, values = parameter.when or (name, ())
        for value in values:
            if not parameters[parent].holds(value):
                cause = f"'{parent}' is never {show(value)}, so that condition of '{name}' is idle"
                warn(cause, file.path, line)


def _among(data: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key in keys}


def _origin(case: Instance) -> Origin:
    """Where a case comes from, which decides its side of the split.

    Each file is a base of its own, also `monday/orders.csv` beside `friday/orders.csv`.
    """
    return case.origin if is_named(case.name) else Origin(base=case.name)

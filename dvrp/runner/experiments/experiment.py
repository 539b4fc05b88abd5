"""An experiment: cases x contenders x seeds. Reading one checks all of it."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from dvrp.errors import InputError, SettingError, suggestion
from dvrp.files.text import warn
from dvrp.files.toml import TomlFile, read_toml
from dvrp.files.warnings import each_warning_once
from dvrp.model.instance import Instance
from dvrp.model.settings import Settings, setting_hint
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.cases import READING_KEYS, case_names, load_cases, load_history
from dvrp.runner.experiments.sweeps import MAX_NAME_LENGTH, Entry, case_sweep, read_entries
from dvrp.runner.experiments.variants import variants
from dvrp.runner.options import DEFAULT_TIMEOUT
from dvrp.runner.sessions.roster import Roster
from dvrp.simulation.preview import preview
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Resolved
from dvrp.store.manifest import Grid, Tracking

MAX_RUNS = 1_000_000


class Header(Settings):
    """The top-level keys that are about the experiment itself."""

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]
    timeout: Annotated[float, Field(gt=0, le=2e6)] = DEFAULT_TIMEOUT
    mlflow: Annotated[
        Tracking, BeforeValidator(lambda v: ("auto" if v else "off") if type(v) is bool else v)
    ] = "auto"


class RunsHeader(Header):
    """The header of an experiment or a study, all of whose work is done as runs."""

    calibrate: bool = False

    def applied(self, contender: Contender) -> Contender:
        """Give the contender with this header's `calibrate`."""
        return replace(contender, calibrate=self.calibrate)

    def warn_if_idle(self, setups: Iterable[Resolved], path: Path) -> None:
        """Warn if `calibrate` is set, though no contender has a budget in seconds."""
        if self.calibrate and not any(setup.day.seconds for setup in setups):
            warn("'calibrate' has no effect, as no contender has a budget in seconds", path)


_OWN_KEYS = (*RunsHeader.model_fields, "cases", "history", "seeds", "solvers", "sweep", "labels")
_STUDY_KEYS = ("solver", "command", "space", "fixed")
_KEYS = (*_OWN_KEYS, *DaySettings.model_fields, *READING_KEYS)


@dataclass(frozen=True)
class Experiment:
    """An experiment that has been read and checked, with its cases loaded."""

    header: RunsHeader
    cases: dict[str, Instance]
    contenders: list[Contender]
    seeds: list[int]
    content: dict[str, Any]
    """The file's keys, as JSON values."""
    history: tuple[Instance, ...]
    as_read: dict[str, Instance]
    """The cases before a sweep has changed them."""

    @property
    def grid(self) -> Grid:
        solvers = [contender.name for contender in self.contenders]
        return Grid(cases=list(self.cases), solvers=solvers, seeds=self.seeds)

    def roster(self) -> Roster:
        return Roster(self.cases.values(), self.contenders, self.history)

    def first_seeds(self, count: int | None) -> "Experiment":
        """The same with only so many of its seeds, or with all for None."""
        if count and count > len(self.seeds):
            warn(
                f"it has only {len(self.seeds):,} seed(s), so --seeds {count} adds none",
                self.header.name,
            )
        if count is None or count >= len(self.seeds):
            return self
        seeds = self.seeds[:count]
        written = seeds if isinstance(self.content["seeds"], list) else count
        return replace(self, seeds=seeds, content=self.content | {"seeds": written})


def default_folder(name: str) -> Path:
    return Path("out") / (re.sub(r"[^\w.-]+", "-", name).strip(".-") or "experiment")


@each_warning_once()
def read_experiment(
    source: str | Path | Mapping[str, Any], budget: Mapping[str, float] | None = None
) -> Experiment:
    """Read and check an experiment file, or a dictionary like one.

    A dictionary's paths start at the working folder. A `budget`, such as `{"iterations": 10}`,
    takes the place of every budget in the file. It becomes part of the name, so that the trial has
    a default folder of its own.
    """
    if isinstance(source, Mapping):
        content = json.loads(json.dumps(dict(source), default=_json_value))
        file = TomlFile(Path("experiment"), content, "")
    else:
        file = read_toml(source)
    _check_keys(file)
    if budget:
        file = _with_budget(file, budget)
    try:
        given = {key: value for key, value in file.data.items() if key in RunsHeader.model_fields}
        header = RunsHeader.parse({"name": file.path.stem} | given)
    except SettingError as error:
        raise file.error(error.cause, error.key) from None
    names, entries, seeds = case_names(file), read_entries(file), _seeds(file)
    sweep = case_sweep(file)
    sizes = (
        len(names) * math.prod(map(len, sweep.values())),
        sum(entry.size for entry in entries),
        len(seeds),
    )
    if math.prod(sizes) > MAX_RUNS:
        factors = "{:,} cases x {:,} contenders x {:,} seeds".format(*sizes)
        raise file.error(f"{factors} are more than the limit of {MAX_RUNS:,} runs", "seeds")
    pairs = [(entry, header.applied(each)) for entry in entries for each in entry.contenders()]
    cases = load_cases(file, names)
    _check_contenders(pairs, cases)
    _check_labels(file, pairs)
    contenders, text = [contender for _, contender in pairs], json.dumps(file.data, default=str)
    for contender in contenders:
        text = contender.public(text)
    content = json.loads(text)
    sources = {contender.setup.values.get("forecast", "auto") for contender in contenders}
    if file.data.get("history") and sources.isdisjoint({"auto", "history"}):
        warn("'history' has no effect, as no contender's 'forecast' uses it", file.path)
    any_case = next(iter(cases.values()))
    header.warn_if_idle((each.setup.resolve(any_case) for each in contenders), file.path)
    history = load_history(file, cases.values())
    try:
        fastest = {"speed": [max(sweep["speed"])]} if "speed" in sweep else {}
        setups = [contender.setup for contender in contenders]
        preview(variants(cases, fastest, ()).values(), setups, tell_notes=True)
        swept = variants(cases, sweep, history)
    except SettingError as error:
        raise file.error(error.cause, *["sweep"] * (error.key in sweep), error.key) from None
    if "speed" in sweep and "speed" in file.data:
        warn("'speed' has no effect here, as it is swept", file.path, file.line_of("speed"))
    return Experiment(header, swept, contenders, list(seeds), content, history, cases)


def is_study(file: TomlFile) -> bool:
    return "solvers" not in file.data and not file.data.keys().isdisjoint(_STUDY_KEYS)


def _with_budget(file: TomlFile, budget: Mapping[str, float]) -> TomlFile:
    """Give the file with this budget in place of all its own, and added to its name."""

    def without(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        kept = {key: value for key, value in table.items() if key not in ("iterations", "seconds")}
        return kept | {key: without(value) for key, value in kept.items() if key == "sweep"}

    DaySettings.parse(budget)
    data = without(file.data) | dict(budget)
    if isinstance(tables := data.get("solvers"), dict):
        data["solvers"] = {name: without(table) for name, table in tables.items()}
    words = [data.get("name", file.path.stem), *(f"{k}={v:g}" for k, v in budget.items())]
    return replace(file, data=data | {"name": " ".join(map(str, words))})


def _check_keys(file: TomlFile) -> None:
    if is_study(file):
        key = "solver" if "solver" in file.data else "command"
        cause = "an experiment names its contenders in tables such as [solvers.sisr]"
        raise file.error(f"{cause}. If this is a study, run it with `dvrp tune`", key)
    for key in file.data:
        if key not in _KEYS:
            valid = _OWN_KEYS if f"{key}s" in _OWN_KEYS else _KEYS
            hint = setting_hint(key, valid, " A solver's own settings go under [solvers.NAME].")
            raise file.error(f"unknown key '{key}'.{hint}", key)
    tables = file.data.get("solvers")
    for name, table in tables.items() if isinstance(tables, dict) else ():
        for key, value in table.items() if isinstance(table, dict) else ():
            # A solver may have a number called `history` among its own settings.
            paths = isinstance(value, list) and any(isinstance(item, str) for item in value)
            if key in ("cases", "seeds") or (key == "history" and paths):
                cause = f"'{key}' holds for all contenders: move it above the first [table]"
                raise file.error(cause, "solvers", name, key)


def _seeds(file: TomlFile) -> range | list[int]:
    seeds = file.data.get("seeds", 1)
    if type(seeds) is int and seeds > 0:
        return range(1, seeds + 1) if seeds < 2**63 - 1 else range(2**62)
    listed = isinstance(seeds, list) and all(type(s) is int and 0 <= s < 2**63 for s in seeds)
    if listed and seeds:
        return list(dict.fromkeys(seeds))
    cause = f"'seeds' is a count, such as 10, or a list, such as [11, 12]; not {seeds!r}"
    raise file.error(cause, "seeds")


def _check_contenders(pairs: list[tuple[Entry, Contender]], cases: dict[str, Instance]) -> None:
    """Check that the contenders' names differ, and that their settings suit each kind of case.

    Whether a setting applies can depend on a case's protocol and fleet.
    """
    kinds = {
        (case.protocol, len(case.fleet), type(case.distribution)): case
        for case in reversed(cases.values())
    }
    names: set[str] = set()
    for entry, contender in pairs:
        try:
            if contender.name in names:
                raise SettingError(f"two contenders are called '{contender.name}'")
            names.add(contender.name)
            for case in kinds.values():
                contender.setup.resolve(case)
        except SettingError as error:
            raise entry.error(error) from None


def _check_labels(file: TomlFile, pairs: list[tuple[Entry, Contender]]) -> None:
    labels = file.data.get("labels", {})
    if not isinstance(labels, dict):
        raise file.error("'labels' must be a table, with lines like sisr = \"SISR\"", "labels")
    names = dict.fromkeys(name for entry, each in pairs for name in (entry.name, each.name))
    taken = set(names) - labels.keys()
    for name, label in labels.items():
        if name not in names:
            cause = f"there is no contender '{name}' to label.{suggestion(name, names)}"
        elif not (isinstance(label, str) and label.strip() and label.isprintable()):
            cause = "a label is one line of text, in quotes"
        elif len(label) > MAX_NAME_LENGTH:
            cause = f"a label has at most {MAX_NAME_LENGTH} characters"
        elif label in taken:
            cause = f"two contenders would be printed as '{label}'"
        else:
            taken.add(label)
            continue
        raise file.error(cause, "labels", name)


def _json_value(value: Any) -> Any:
    """What a notebook is likely to put into a dictionary, as JSON values."""
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, type):
        return f"{value.__module__}:{value.__name__}"
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"an experiment cannot hold a value of type {type(value).__name__}")

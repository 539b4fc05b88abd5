"""Whether stored runs were made from other data, settings or code than today's.

What the user changed is a conflict. What a release of dvrp changed is only noted.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from dvrp.errors import InputError, SettingError
from dvrp.model.protocol import EVENTS, PROTOCOLS
from dvrp.model.vehicles import VehicleType
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.sessions.roster import Roster, recipe_of
from dvrp.store.provenance import COLUMNS, Provenance, Recipe
from dvrp.store.reading import read_rows
from dvrp.store.schema import OK, RUNS, Key, Row
from dvrp.store.writing import Writer

REPLACE_ADVICE = "Choose another folder or name, or let --replace delete those {count:,} runs"

_NEW_DEFAULTS = (
    "Note: dvrp has new defaults since runs were stored. New runs take them, and the columns "
    "settings and chosen tell the rows apart."
)
_ANY_FLEET = (VehicleType(1, 1.0),)


@dataclass(frozen=True)
class Conflict:
    """A change by the user that makes stored runs of one case or contender out of date."""

    cause: str
    concerns: Callable[[Row], bool]
    """Whether a successful run of this case or contender is one of those in conflict."""


@dataclass
class Changes:
    """What has changed since a folder's runs were stored.

    The conflicts are found under their column and name, such as `("solver", "sisr")`.
    """

    conflicts: dict[tuple[str, str], Conflict] = field(default_factory=dict)
    defaults: list[tuple[str, str]] = field(default_factory=list)
    """A solver, and how a default of it has changed."""

    def notes(self, told: Collection[tuple[str, str]] = ()) -> list[str]:
        """Give a note on the changed defaults, if any are not yet `told`.

        The contenders of a sweep or study share them, and each is to be told once.
        """
        texts = defaultdict[str, list[str]](list)
        for solver, text in dict.fromkeys(each for each in self.defaults if each not in told):
            texts[solver].append(text)
        lines = [f"{solver}: {'; '.join(own)}" for solver, own in texts.items()]
        return ["\n  ".join([_NEW_DEFAULTS, *lines])] if lines else []

    def runs(self, folder: Path) -> tuple[set[Key], list[str]]:
        """All runs in conflict, and a line for each conflict with the number of its runs."""
        if not self.conflicts:
            return set(), []
        found: dict[tuple[str, str], list[Key]] = {place: [] for place in self.conflicts}
        for batch in read_rows(folder, COLUMNS).to_batches():
            for row in batch.to_pylist():
                for place in found.keys() & {("case", row["case"]), ("solver", row["solver"])}:
                    if row["status"] == OK and self.conflicts[place].concerns(row):
                        found[place].append(Key.of(row))
        lines = [
            f"{self.conflicts[place].cause} ({len(keys):,} run{'s' * (len(keys) != 1)})"
            for place, keys in found.items()
        ]
        return {key for keys in found.values() for key in keys}, lines

    def refuse(self, folder: Path, advice: str = REPLACE_ADVICE) -> None:
        """Raise an `InputError` that names every conflict, if there is any."""
        keys, lines = self.runs(folder)
        if lines:
            text = "\n  ".join(["since its runs were stored,", *lines])
            raise InputError(f"{text}\n{advice.format(count=len(keys))}", folder)

    def replace(self, writer: Writer, notify: Callable[[str], None]) -> None:
        """Delete the runs in conflict."""
        keys, lines = self.runs(writer.folder)
        writer.remove(keys)
        notify("\n  ".join([f"Deleted {len(keys):,} runs, because", *lines]))


def stored_changes(folder: Path, roster: Roster) -> Changes:
    """Compare all of the roster's cases and contenders with the folder's runs.

    This only reads, and the folder need not exist.
    """
    stored = Provenance()
    if (folder / RUNS).is_dir():
        stored.add(read_rows(folder, COLUMNS))
    return find_changes(stored, roster, roster.cases, roster.contenders)


def find_changes(
    stored: Provenance, roster: Roster, cases: Iterable[str], contenders: Iterable[str]
) -> Changes:
    """Compare the named cases and contenders with what the stored runs were made from."""
    changes = Changes()
    for name in cases:
        if conflict := _case_conflict(stored, name, roster):
            changes.conflicts["case", name] = conflict
    for name in contenders:
        _compare_contender(stored.recipes.get(name, set()), roster.contenders[name], changes)
    return changes


def _case_conflict(stored: Provenance, case: str, roster: Roster) -> Conflict | None:
    if stored.checksums.get(case, set()) - {roster.checksum(case)}:
        return Conflict(f"the data of the case '{case}' have changed", lambda _: True)
    if stored.histories.get(case, set()) - {roster.history_checksum(case)}:
        return Conflict(f"the history of the case '{case}' has changed", lambda _: True)
    return None


def _compare_contender(recipes: set[Recipe], contender: Contender, changes: Changes) -> None:
    """Add to `changes` how the contender differs from each of its stored recipes.

    Runs on cases that the experiment does not ask for count too.
    """
    causes, defaults = dict[Recipe, list[str]](), list[str]()
    for recipe in sorted(recipes, key=str):
        try:
            protocol = PROTOCOLS[recipe.protocol or EVENTS.name]
            today = recipe_of(contender, contender.setup.resolve_for(protocol, _ANY_FLEET))
        except SettingError as error:
            causes[recipe] = [error.cause]
            continue
        if difference := recipe.changed_choices(today):
            causes[recipe] = difference
        else:
            defaults += recipe.changed_defaults(today)
    if causes:
        what = "; ".join(dict.fromkeys(cause for each in causes.values() for cause in each))
        changes.conflicts["solver", contender.name] = Conflict(
            f"'{contender.name}' has changed: {what}", lambda row: Recipe.of(row) in causes
        )
    changes.defaults += [(contender.setup.solver, text) for text in defaults]

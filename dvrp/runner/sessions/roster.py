"""The cases and contenders of a session, and what is known of a run before it is run."""

import hashlib
import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.model.instance import Instance
from dvrp.model.protocol import Protocol
from dvrp.model.vehicles import VehicleType
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.contenders.sources import code_version
from dvrp.runner.experiments.conditions import NOTE
from dvrp.simulation.setup import Resolved
from dvrp.store.provenance import Recipe
from dvrp.store.schema import Key, Row


class _Applied(NamedTuple):
    """A contender as it applies to all cases with one protocol and fleet."""

    resolved: Resolved
    columns: Row


def recipe_of(contender: Contender, resolved: Resolved) -> Recipe:
    """Give what the contender's name stands for with these resolved settings, as rows store it."""
    return Recipe(
        algorithm=resolved.solver,
        solver_checksum=contender.checksum or None,
        protocol=resolved.protocol.name,
        settings=contender.public(json.dumps(resolved.values(), sort_keys=True)),
        chosen=contender.public(json.dumps(contender.setup.values, sort_keys=True)),
        calibrated=(contender.calibrate and resolved.day.seconds is not None) or None,
    )


class Roster:
    """Holds a session's cases and contenders by name, and refuses two meanings for one name."""

    def __init__(
        self,
        cases: Iterable[Instance] = (),
        contenders: Iterable[Contender] = (),
        history: Iterable[Instance] = (),
    ) -> None:
        self.history = tuple(history)
        """The past days of all cases. They are kept apart, so that they travel once."""
        self._day_checksums = {day: _day_checksum(day) for day in self.history}
        self.cases: dict[str, Instance] = {}
        self.contenders: dict[str, Contender] = {}
        self.code_version = code_version()
        self._case_columns: dict[str, Row] = {}
        self._request_times: dict[str, int] = {}
        self._applied: dict[tuple[str, Protocol, tuple[VehicleType, ...], bool], _Applied] = {}
        for case in cases:
            self.add_case(case)
        for contender in contenders:
            self.add_contender(contender)

    def add_case(self, case: Instance) -> bool:
        """Add a case, and say whether it is new."""
        if (known := self.cases.get(case.name)) is not None:
            if known is not case and case.checksum() != self.checksum(case.name):
                raise InputError(f"two different cases are both called '{case.name}'")
            return False
        self.cases[case.name] = case
        self._request_times[case.name] = len(np.unique(case.request[case.request >= 0]))
        self._case_columns[case.name] = {
            "case": case.name,
            "suite": case.origin.suite,
            "base": case.origin.base or case.name,
            "group": case.origin.group,
            "dod": case.origin.dod,
            "customers": case.customers,
            "instance_checksum": case.checksum(),
            "history_checksum": self._digest_history(case),
        }
        return True

    def add_contender(self, contender: Contender) -> bool:
        """Add a contender, and say whether it is new."""
        known = self.contenders.get(contender.name)
        if known is not None and known is not contender and known != contender:
            raise InputError(f"two different contenders are both called '{contender.name}'")
        self.contenders[contender.name] = contender
        return known is None

    def checksum(self, case: str) -> str:
        return str(self._case_columns[case]["instance_checksum"])

    def history_checksum(self, case: str) -> str | None:
        checksum: str | None = self._case_columns[case]["history_checksum"]
        return checksum

    def columns(self, key: Key) -> Row:
        """Give the columns of a run's row that are known before it is run."""
        applied, case = self._apply(key.case, key.solver), self.cases[key.case]
        rules = applied.resolved.protocol.parameters(case.opens, case.closes)
        swept = {**self.contenders[key.solver].conditions, **json.loads(case.notes.get(NOTE, "{}"))}
        own = {"seed": key.seed, "conditions": json.dumps(swept, default=str)}
        return self._case_columns[key.case] | applied.columns | rules | own

    def weight(self, case: str, solver: str) -> float:
        """How long a run takes, up to a factor of the contender's. Raises `SettingError`."""
        resolved = self._apply(case, solver).resolved
        protocol, day = resolved.protocol, self.cases[case]
        regular = len(protocol.boundaries(day.opens, day.closes))
        decisions = 0 if protocol.hindsight else regular or self._request_times[case]
        size = 1 if resolved.day.seconds else day.customers + 1
        return (decisions + resolved.opening_multiple) * size

    def _digest_history(self, case: Instance) -> str | None:
        days = case.with_history(self.history).history if self.history else case.history
        text = " ".join(self._day_checksums.get(day) or _day_checksum(day) for day in days)
        return hashlib.sha256(text.encode()).hexdigest()[:16] if days else None

    def _apply(self, name: str, solver: str) -> _Applied:
        case = self.cases[name]
        key = solver, case.protocol, case.fleet, case.origin.is_own
        if (applied := self._applied.get(key)) is None:
            contender = self.contenders[solver]
            resolved = contender.setup.resolve(case)
            columns = {
                "solver": solver,
                **recipe_of(contender, resolved)._asdict(),
                "fleet": sum(kind.count for kind in resolved.fleet),
                "code_version": self.code_version,
            }
            applied = self._applied[key] = _Applied(resolved, columns)
        return applied


def _day_checksum(day: Instance) -> str:
    """Compute a digest of a past day, with its sites and roads.

    Travel between a past day's sites and today's is in neither day's own matrices.
    """
    digest = hashlib.sha256(day.checksum().encode())
    if streets := day.roads and day.roads.streets:
        digest.update(streets.digest.encode())
    for values in (day.sites, *(() if streets else day.roads or ())):
        if values is not None:
            digest.update(np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()

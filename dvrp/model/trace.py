"""The record of one day: every leg of every vehicle. It is all that a check needs."""

import json
from html import escape
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dvrp.errors import InputError
from dvrp.model.instance import Instance
from dvrp.model.objective import Score, cost_of
from dvrp.model.protocol import Protocol, protocol_of
from dvrp.model.settings import Share
from dvrp.model.terms import NO_TERMS, Terms
from dvrp.model.vehicles import Spot, VehicleType

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TRACE_FORMATS = (1, 2)
"""Format 2 is for days with rules that a reader of format 1 would overlook."""


class _Record(BaseModel):
    """The base of a trace's parts. Keys that it does not know are kept."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


class Leg(_Record):
    """A drive to the customer with the number `to`, or home to the depot, 0.

    In format 2 it is one action with all its times. A move and the drive home have `to` 0.
    """

    to: int
    depart: float
    id: str | None = None
    """The user's own id, for cases that have them."""
    clock: str | None = None
    """The departure as a clock time, for cases that use them."""
    action: Literal["serve", "pickup", "deliver", "move", "home"] | None = None
    arrive: float | None = None
    start: float | None = None
    finish: float | None = None
    joins: bool | None = None
    """True if it belongs to the visit of the action before, and so shares that one's leg."""
    site: str | None = None
    """For a move to the depot or a known site, its id."""
    spot: Spot | None = None
    """For any other move, where it leads."""
    share: Share | None = None
    """For a leg that a breakdown has cut short, how much of it was driven."""


class Rules(_Record):
    """The protocol and the size of the fleet that the day was run with."""

    slices: Annotated[int, Field(ge=1, le=10**9)] | None = None
    cutoff: Share | None = None
    wave: Annotated[float, Field(gt=0)] | None = None
    """The time between waves, under that protocol."""
    fleet: Annotated[int, Field(ge=0)]
    """Under waves, where vehicles are unlimited, the number used."""
    commitment: float = 0.0
    hindsight: bool = False
    vehicle_types: list[VehicleType] | None = None
    """Given only where capacities or fixed costs are not the case's own."""
    terms: Terms | None = None
    """In format 2, all terms that were in force, the case's own too."""
    reported: bool | None = None
    """True for a live day, whose times, cancellations and breakdowns were told, not drawn."""

    @property
    def timing(self) -> Protocol:
        """The protocol that these parameters describe."""
        given = self.model_dump(include={"slices", "wave"}, exclude_none=True)
        return protocol_of(given | self.model_dump(include={"cutoff", "commitment", "hindsight"}))


class Replanning(_Record):
    """A change of one vehicle's plan.

    From `time` on, it is to serve `stops` after the customers that it is bound for.
    """

    time: float
    vehicle: int
    stops: list[int]


class Breakdown(_Record):
    """The breakdown of one vehicle."""

    vehicle: int
    """Its number in the fleet."""
    time: float


class Trace(_Record):
    """The record of one day. The fields down to `distance` are required of anyone's trace."""

    format: int = 1
    case: str
    protocol: Rules
    routes: list[list[Leg]]
    refused: list[int]
    distance: float
    fixed_cost: float | None = None
    """The sum of the fixed costs of the vehicles used."""
    route_types: list[int] | None = None
    """In a mixed fleet, the position of each route's vehicle type."""
    refused_ids: list[str] | None = None
    solver: str | None = None
    seed: int | None = None
    settings: dict[str, Any] | None = None
    thinking: list[float] | None = None
    """The CPU seconds of each decision."""
    overruns: int | None = None
    """With a budget in seconds, how many decisions went far over it."""
    decided: list[float] | None = None
    """The time of day of each decision."""
    figures: dict[str, list[tuple[float, float]]] | None = None
    """What the solver logged: by name, the time of day and the value."""
    forecast: str | None = None
    """Where the requests that the solver could draw came from."""
    plans: list[Replanning] | None = None
    """With `record_plans`, every change of a vehicle's plan."""
    route_vehicles: list[int] | None = None
    """With `plans`, and in format 2, the number in the fleet of each route's vehicle."""
    cancelled: list[int] | None = None
    breakdowns: list[Breakdown] | None = None
    late: int | None = None
    """In format 2, how many stops were late."""
    lateness: float | None = None
    """In format 2, the sum of the times by which stops were late."""
    response: float | None = None
    """In format 2, the sum of the times from a call to its service or delivery."""
    checksum: str | None = None
    notes: dict[str, str] | None = None
    instance: dict[str, Any] | None = None
    """The case itself, where its name is not enough to find it."""

    @property
    def vehicles(self) -> int:
        return len(self.routes)

    @property
    def cost(self) -> float:
        """The distance, the fixed costs and all else that has a price."""
        totals = self.fixed_cost or 0.0, self.lateness or 0.0, self.response or 0.0
        return cost_of(self.protocol.terms or NO_TERMS, self.distance, *totals)

    @property
    def score(self) -> Score:
        return Score(len(self.refused), self.cost, self.vehicles)

    @property
    def cpu_seconds(self) -> float:
        return sum(self.thinking or ())

    def stops(self, case: Instance | None = None) -> "pd.DataFrame":
        """The table of stops: a row for each action of each vehicle, with its times."""
        # Finding a case by its name is the work of layers above this one.
        return import_module("dvrp.api").stops(self, case)

    def plot(self, path: str | Path | None = None, case: Instance | None = None) -> "Figure":
        """A map of the routes, which a notebook shows. With a path, it is also saved there."""
        figure: Figure = import_module("dvrp.api").plot(self, path, case)
        return figure

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={value!r}" for name, value in self._summary().items())
        return f"Trace({facts})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        facts = self._summary()
        head = "".join(f"<th>{name}</th>" for name in facts)
        row = "".join(f"<td>{escape(str(value))}</td>" for value in facts.values())
        return f"<table><thead><tr>{head}</tr></thead><tbody><tr>{row}</tr></tbody></table>"

    def _summary(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"case": self.case, "solver": self.solver, "seed": self.seed}
        facts |= {"refused": len(self.refused), "vehicles": self.vehicles}
        facts |= {"distance": round(self.distance, 2), "late": self.late}
        facts["cost"] = round(self.cost, 2) if self.cost != self.distance else None
        return {name: value for name, value in facts.items() if value is not None}

    def to_json(self) -> str:
        """The trace as the text of a trace file, which `from_json` reads again."""
        data = self.model_dump(mode="json", exclude_none=True)
        data["protocol"] = {"slices": None, "cutoff": None} | data["protocol"]
        return json.dumps(data, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str, path: str | Path | None = None) -> "Trace":
        """Parse a trace. `path` is for error messages."""
        try:
            data = json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from error
        except (RecursionError, ValueError) as error:
            raise InputError(f"not a trace: {error}", path) from error
        if not isinstance(data, dict):
            raise InputError("not a trace: a trace is a JSON object", path)
        if data.get("format", 1) not in TRACE_FORMATS:
            cause = f"trace format {data['format']!r} is unknown; this version reads 1 and 2"
            raise InputError(cause, path)
        try:
            return cls.model_validate(data if data.get("format", 1) > 1 else _as_format_1(data))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))
            raise InputError(f"not a trace: {where}: {first['msg']}", path) from error


_ONLY_IN_FORMAT_2: dict[type[_Record], frozenset[str]] = {
    Trace: frozenset({"cancelled", "breakdowns", "late", "lateness", "response"}),
    Rules: frozenset({"terms", "reported"}),
    Leg: frozenset({"action", "arrive", "start", "finish", "joins", "site", "spot", "share"}),
}


def _as_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Drop the keys that only format 2 defines. In format 1 they are the writer's own notes."""
    routes = data["routes"] if isinstance(data.get("routes"), list) else []
    legs = [leg for route in routes if isinstance(route, list) for leg in route]
    for kind, records in ((Trace, [data]), (Rules, [data.get("protocol")]), (Leg, legs)):
        keys = _ONLY_IN_FORMAT_2[kind]
        for record in (r for r in records if isinstance(r, dict) and not keys.isdisjoint(r)):
            for key in keys:
                record.pop(key, None)
    return data

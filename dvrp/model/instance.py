"""A case: the depot, the customers with their request times, and the fleet."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from dvrp.errors import InputError
from dvrp.model.arrays import Floats, Ints, owned
from dvrp.model.forecast import Distribution, Roads
from dvrp.model.limits import MAX_CUSTOMERS, MAX_TIME
from dvrp.model.protocol import EVENTS, Protocol, protocol_of
from dvrp.model.request import DEPOT, Pickup, Site, record_of, unknown_site, values_of
from dvrp.model.terms import NO_TERMS, Terms
from dvrp.model.vehicles import VehicleType

STATIC = -1.0
"""The request time of a customer who is known before the day starts."""

_COLUMNS = ("demand", "ready", "due", "service", "request")
_MATRICES = ("distance", "duration")
_FOR_FORECASTS = ("distribution", "history", "roads", "sites", "anchor")
_BY_ROW = ("pickups", "served_at", "orders", "cancellations")
_OPTIONAL = ("terms", "known_sites", *_BY_ROW)
"""These are stored, and count in the checksum, only where they are set."""


@dataclass(frozen=True)
class Origin:
    """Where a case belongs, for grouping results: R101-90 is ("lackner", "R101", "R1", 90)."""

    suite: str = "own"
    base: str = ""
    group: str = ""
    dod: int | None = None

    @property
    def is_own(self) -> bool:
        """Whether the case is the user's, and neither a benchmark nor generated."""
        return self.suite == "own"


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A case: one day's requests, with the depot in row 0, whose window is the day.

    `request` has the time of each row's call, or `STATIC` (-1) if it is known before the day.
    Without a `distance` matrix, distance is Euclidean. Without a `duration` matrix, travel time
    is distance over `speed`. `fleet` is empty if the file names none: settings must then give it.
    `numbers` are the rows' numbers in traces, 0 for the depot, and `labels` the user's own ids.
    With `clock`, times are minutes after midnight, and are shown as clock times.
    `notes` says how the file was read (a rounding rule, say), and is copied into traces.

    On a day with goods, `pickups` has each row's pickup or None, and `served_at` the id of the
    known site at which a row is served, or None for an address of its own. The matrices then go
    by place: an address has that of its row, and sites and pickups name theirs. Rows with the
    same entry in `orders` are parts of one order. `cancellations` has the time at which a
    customer cancels, or None. Each of these four may be empty. `terms` are the case's own rules.

    The fields from `distribution` to `anchor` serve forecasts alone, and are not in the
    checksum. Of them, only streets that a replay can draw are stored. `distribution` is what the
    requests were drawn from, and `history` holds past days. With `roads`, `sites` gives each row's
    place in them. If the places were given in degrees, `anchor` is the longitude and latitude from
    which `xy` counts kilometres.
    """

    name: str
    xy: Floats
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    request: Floats
    fleet: tuple[VehicleType, ...] = ()
    distance: Floats | None = None
    duration: Floats | None = None
    speed: float = 1.0
    protocol: Protocol = EVENTS
    origin: Origin = Origin()
    numbers: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()
    clock: bool = False
    notes: dict[str, str] = field(default_factory=dict)
    distribution: Distribution | None = field(default=None, repr=False)
    history: tuple["Instance", ...] = field(default=(), repr=False)
    roads: Roads | None = field(default=None, repr=False)
    sites: Ints | None = field(default=None, repr=False)
    anchor: tuple[float, float] | None = field(default=None, repr=False)
    terms: Terms = NO_TERMS
    known_sites: tuple[Site, ...] = field(default=(), repr=False)
    pickups: tuple[Pickup | None, ...] = field(default=(), repr=False)
    served_at: tuple[str | None, ...] = field(default=(), repr=False)
    orders: tuple[str, ...] = field(default=(), repr=False)
    cancellations: tuple[float | None, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in ("xy", *_COLUMNS, *_MATRICES):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, owned(values))
        numbers = self.numbers if len(self.numbers) else range(len(self.xy))
        copies = {
            "numbers": tuple(map(int, numbers)),
            "labels": tuple(map(str, self.labels)),
            "notes": dict(self.notes),
            "fleet": tuple(map(VehicleType.of, self.fleet)),
            "sites": None if self.sites is None else owned(self.sites, np.int64),
            "terms": self.terms if isinstance(self.terms, Terms) else Terms.parse(self.terms),
            "known_sites": tuple(record_of(Site, site, "a site") for site in self.known_sites),
            "pickups": _each(self.pickups, lambda given: record_of(Pickup, given, "a pickup")),
            "served_at": _each(self.served_at, str),
            "orders": _each(self.orders, str),
            "cancellations": _each(self.cancellations, float),
        }
        for name, value in copies.items():
            object.__setattr__(self, name, value)
        self._check_shapes()
        self._check_values()
        self._check_sites()
        others = tuple(day for day in self.history if not self._is_same_day(day))
        object.__setattr__(self, "history", others)

    def __repr__(self) -> str:
        dynamic, fleet = int((self.request[1:] >= 0).sum()), sum(kind.count for kind in self.fleet)
        sizes = f"customers={self.customers}, dynamic={dynamic}, vehicles={fleet}"
        return f"Instance(name={self.name!r}, {sizes}, protocol={self.protocol.name!r})"

    @property
    def customers(self) -> int:
        return len(self.xy) - 1

    @cached_property
    def opens(self) -> float:
        return float(self.ready[0])

    @cached_property
    def closes(self) -> float:
        return float(self.due[0])

    @property
    def has_pairs(self) -> bool:
        """Whether a request has a pickup, or shares a site with others."""
        return bool(self.pickups or self.served_at)

    def label(self, row: int) -> str:
        """What the user calls the customer in this row."""
        return self.labels[row] if self.labels else str(self.numbers[row])

    def with_history(self, days: Iterable["Instance"]) -> "Instance":
        """This case with past days to forecast from. The day itself is left out of them."""
        return replace(self, history=tuple(days))

    def checksum(self) -> str:
        """A digest of all that can change a result. Names and the file's layout do not count."""
        fleet = [replace(kind, id=None).to_dict() for kind in self.fleet]
        facts = [fleet, float(self.speed), self.numbers, *self._optional().items()]
        digest = hashlib.sha256(json.dumps(facts).encode())
        for name in ("xy", *_COLUMNS, *_MATRICES):
            if (values := getattr(self, name)) is not None:
                digest.update(name.encode() + (values + 0.0).astype("<f8", copy=False).tobytes())
        return digest.hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """The whole case as JSON values."""
        apart = (*_FOR_FORECASTS, *_OPTIONAL)
        data = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in apart}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in data.items()} | {
            "fleet": tuple(kind.to_dict() for kind in self.fleet),
            "protocol": self.protocol.to_dict(),
            "origin": asdict(self.origin),
            "notes": dict(self.notes),
            **self._optional(),
            **self._drawn_streets(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Instance":
        """Read a case that `to_dict` wrote."""
        try:
            stored = {f.name for f in fields(cls)}.difference(_FOR_FORECASTS)
            values = {name: data[name] for name in stored if name in data}
            values["fleet"], values["labels"] = data["fleet"], data["labels"]
            values["protocol"] = protocol_of(data["protocol"])
            values["origin"] = Origin(**data["origin"])
            if streets := data.get("streets"):
                values |= {"roads": Roads.from_json(streets["network"]), "sites": streets["sites"]}
            return cls(**values)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"the stored case is damaged: {error}") from error

    def _drawn_streets(self) -> dict[str, Any]:
        """The streets to store so that a replay can draw them, if their nodes have places."""
        streets = self.roads and self.roads.streets
        if not streets or streets.xy is None or self.sites is None:
            return {}
        return {"streets": {"network": streets.to_dict(), "sites": self.sites.tolist()}}

    def _optional(self) -> dict[str, Any]:
        """Those of the `_OPTIONAL` fields that are set, as JSON values."""
        values = {name: list(getattr(self, name)) for name in _BY_ROW} | {
            "pickups": [pickup and values_of(pickup) for pickup in self.pickups],
            "known_sites": [*map(values_of, self.known_sites)],
            "terms": self.terms.to_dict(),
        }
        return {name: value for name, value in values.items() if value}

    def _is_same_day(self, other: "Instance") -> bool:
        """Whether it has the same requests, whatever its name, its fleet and the order of rows."""

        def calls(day: Instance) -> Floats:
            table = np.column_stack([day.request, day.xy, day.demand, day.ready, day.due])[1:]
            table = table.round(6)
            return table[np.lexsort(table.T)]

        return self.customers == other.customers and np.array_equal(calls(self), calls(other))

    def _check_shapes(self) -> None:
        rows = len(self.xy)
        if not 1 <= rows <= MAX_CUSTOMERS + 1:
            raise InputError(f"a case has a depot and at most {MAX_CUSTOMERS} customers", self.name)
        shapes = {"xy": (rows, 2), **dict.fromkeys(_COLUMNS, (rows,))}
        for name, shape in (shapes | dict.fromkeys(_MATRICES, (self._places(),) * 2)).items():
            values = getattr(self, name)
            if values is not None and values.shape != shape:
                raise InputError(f"{name} has shape {values.shape}, not {shape}", self.name)
        if self.numbers[0] != 0 or not len(set(self.numbers)) == len(self.numbers) == rows:
            raise InputError("each row needs a number of its own, and the depot 0", self.name)
        if (self.roads is None) != (self.sites is None):
            raise InputError("give both roads and sites, or neither", self.name)
        for name in ("labels", *_BY_ROW):
            if (count := len(getattr(self, name))) not in (0, rows):
                raise InputError(f"there are {count} {name} for {rows} rows", self.name)

    def _places(self) -> int:
        """How many rows the matrices must have. Where sites have places too, there may be more."""
        matrix = self.duration if self.distance is None else self.distance
        spots = self.known_sites or self.pickups or any(k.has_own_day for k in self.fleet)
        addresses = [row for row, site in enumerate(self.served_at) if site is None] or [0]
        needed = addresses[-1] + 1 if self.served_at else len(self.xy)
        return max(needed, len(matrix)) if spots and matrix is not None else needed

    def _check_sites(self) -> None:
        ids = [site.id for site in self.known_sites]
        if twice := [id for id, count in Counter(ids).items() if count > 1]:
            raise InputError(f"two sites have the id {twice[0]!r}", self.name)
        known = {*ids, DEPOT, None}
        for named in ([pickup and pickup.site for pickup in self.pickups], self.served_at):
            for row, id in enumerate(named):
                if id not in known:
                    cause = unknown_site(f"customer {self.label(row)}", str(id), [*ids, DEPOT])
                    raise InputError(cause, self.name)

    def _check_values(self) -> None:
        for name in ("xy", *_COLUMNS, *_MATRICES):
            if (values := getattr(self, name)) is None:
                continue
            if not np.isfinite(values).all():
                raise InputError(f"{name} holds a value that is not a finite number", self.name)
            if name not in ("xy", "request") and (values < 0).any():
                raise InputError(f"{name} holds a negative value", self.name)
        if not self.opens < self.closes <= MAX_TIME:
            raise InputError(f"the depot must close after it opens, by {MAX_TIME:g}", self.name)
        if len(wrong := np.flatnonzero(self.due < self.ready)):
            raise InputError(f"customer {self.label(wrong[0])} is due before ready", self.name)
        if not 0 < self.speed < np.inf:
            raise InputError(f"the speed must be a number above 0, not {self.speed}", self.name)


def _each(given: Iterable[Any], kind: Callable[[Any], Any]) -> tuple[Any, ...]:
    """Convert each value of a column that is not None. If all are None, the column is empty."""
    values = tuple(None if value is None else kind(value) for value in given)
    return values if any(value is not None for value in values) else ()

"""The depot, the sites and the requests of a day, as a dispatcher is told of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from dvrp.errors import InputError, suggestion
from dvrp.model.limits import MAX_TIME
from dvrp.model.settings import setting_hint

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")
DEPOT = "depot"
"""The id under which the depot is a site."""


@dataclass(frozen=True, kw_only=True)
class Depot:
    """Where vehicles start unless they have a start of their own, and the hours of the day."""

    x: float = 0.0
    y: float = 0.0
    opens: float = 0.0
    closes: float

    def __post_init__(self) -> None:
        make_floats(self, "the depot", "x", "y", "opens", "closes")
        if not 0 <= self.opens < self.closes <= MAX_TIME:
            raise InputError(f"the depot must close after it opens, between 0 and {MAX_TIME:g}")


@dataclass(frozen=True)
class Site:
    """A store, restaurant or factory that is known before the day.

    A site at the depot's very spot is the depot, under another name.
    """

    id: str
    x: float = 0.0
    y: float = 0.0
    place: int | None = None
    """Its row in the matrices, if the day has any."""
    setup_time: float | None = None
    """The time that each visit takes before its first stop. By default, the day's."""
    docks: int | None = None
    """How many vehicles it can handle at once. By default, the day's."""

    def __post_init__(self) -> None:
        who = f"site {self.id!r}"
        object.__setattr__(self, "id", str(self.id))
        make_floats(self, who, "x", "y", *["setup_time"] * (self.setup_time is not None))
        make_whole(self, who, place=0, docks=1)
        if (self.setup_time or 0.0) < 0:
            raise InputError(f"{who}: setup_time is negative")


@dataclass(frozen=True, kw_only=True)
class Pickup:
    """Where and when an order's goods are loaded: at a known `site`, or else at `x` and `y`."""

    site: str | None = None
    x: float = 0.0
    y: float = 0.0
    place: int | None = None
    """Its row in the matrices, if the day has any and it names no site."""
    ready: float = 0.0
    due: float = MAX_TIME
    service: float = 0.0

    def __post_init__(self) -> None:
        if self.site is not None:
            object.__setattr__(self, "site", str(self.site))
        make_floats(self, "a pickup", "x", "y", "ready", "due", "service")
        make_whole(self, "a pickup", place=0)
        _check_window(self, "a pickup")


@dataclass(frozen=True)
class Request:
    """An order. Service must start between `ready` and `due`; no `due` means any time.

    With a `pickup`, one vehicle loads its `demand` there and then delivers it here.
    """

    id: int | str
    x: float = 0.0
    y: float = 0.0
    demand: float = 0.0
    ready: float = 0.0
    due: float = MAX_TIME
    service: float = 0.0
    place: int | None = None
    """Its row in the dispatcher's matrices, if that has any."""
    called: float | None = None
    """When it was made, if that was before the dispatcher is told."""
    pickup: Pickup | None = None
    site: str | None = None
    """The known site at which it is served, in place of an address of its own."""

    def __post_init__(self) -> None:
        if self._is_plain():
            return
        who = f"request {self.id!r}"
        if not isinstance(self.id, str | Integral):
            raise InputError(f"{who}: an id is a whole number or a text")
        object.__setattr__(self, "id", str(self.id) if isinstance(self.id, str) else int(self.id))
        make_floats(self, who, "x", "y", "demand", "ready", "due", "service")
        if self.called is not None:
            make_floats(self, who, "called")
        if self.place is not None:  # Unlike a site's, it may be given as text.
            make_floats(self, who, "place")
            if self.place % 1:
                raise InputError(f"{who}: place must be a whole number, not {self.place!r}")
            object.__setattr__(self, "place", int(self.place))
        if self.site is not None:
            object.__setattr__(self, "site", str(self.site))
        if self.pickup is not None:
            object.__setattr__(self, "pickup", record_of(Pickup, self.pickup, f"{who}: pickup"))
        if self.demand < 0:
            raise InputError(f"{who}: demand is negative")
        _check_window(self, who)

    def _is_plain(self) -> bool:
        """Whether all is valid and of its final type, as it is for a case's many requests."""
        called = 0.0 if self.called is None else self.called
        numbers = self.x, self.y, self.demand, self.ready, self.due, self.service, called
        return (
            type(self.id) is type(self.place) is int
            and self.pickup is None
            and self.site is None
            and {*map(type, numbers)} == {float}
            and math.isfinite(sum(numbers))
            and min(self.demand, self.service, self.ready, self.due - self.ready) >= 0
        )


def unknown_site(who: str, id: str, known: Iterable[str]) -> str:
    """The error message for an id that is none of the known sites', with the nearest that is."""
    return f"{who} names the unknown site {id!r}.{suggestion(id, known)}"


def record_of(kind: type[Record], given: Any, who: str) -> Record:
    """Make a record of this kind from a dictionary of its fields, unless it is one already.

    `who` names it in error messages.
    """
    if isinstance(given, kind):
        return given
    names = [field.name for field in fields(kind)]
    for key in given.keys() - names if isinstance(given, dict) else ():
        raise InputError(f"{who} has the unknown key '{key}'.{setting_hint(str(key), names)}")
    try:
        return kind(**given)
    except TypeError:
        cause = f"{who} must be a {kind.__name__}, or a table of {', '.join(names)}"
        raise InputError(f"{cause}, not {given!r}") from None


def values_of(record: Any) -> dict[str, Any]:
    """A record as JSON values, without the fields that are None. `record_of` reads it again."""
    return {
        field.name: values_of(value) if hasattr(value, "__dataclass_fields__") else value
        for field in fields(record)
        if (value := getattr(record, field.name)) is not None
    }


def make_floats(record: object, who: str, *names: str) -> None:
    """Turn these fields of a frozen record into floats, or say which is no finite number."""
    for name in names:
        given = getattr(record, name)
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{who}: {name} must be a finite number, not {given!r}")
        object.__setattr__(record, name, value)


def make_whole(record: object, who: str, **lowest: int) -> None:
    """Turn those of these fields that are set into whole numbers, each at least its `lowest`."""
    for name, low in lowest.items():
        if (given := getattr(record, name)) is not None:
            if not isinstance(given, Integral | float) or given % 1 or int(given) < low:
                raise InputError(f"{who}: {name} must be a whole number from {low}, not {given!r}")
            object.__setattr__(record, name, int(given))


def _check_window(stop: Pickup | Request, who: str) -> None:
    for name in ("ready", "service"):
        if getattr(stop, name) < 0:
            raise InputError(f"{who}: {name} is negative")
    if stop.due < stop.ready:
        raise InputError(f"{who}: due ({stop.due:g}) is before ready ({stop.ready:g})")

"""The types of vehicle in a fleet: what they carry and cost, and where and when they work."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from dvrp.errors import InputError
from dvrp.files.clock import time_of
from dvrp.model.limits import MAX_VEHICLES
from dvrp.model.request import make_floats, make_whole, record_of, values_of

ANYWHERE = "anywhere"
"""The `end` of a vehicle that stays where its work ends."""


@dataclass(frozen=True)
class Spot:
    """Where a vehicle starts or ends, if that is no known site."""

    x: float
    y: float
    place: int | None = None
    """Its row in the matrices, if the day has any."""

    def __post_init__(self) -> None:
        make_floats(self, "a vehicle's start or end", "x", "y")
        make_whole(self, "a vehicle's start or end", place=0)


class Degrees(Spot):
    """A spot whose `x` is a longitude and `y` a latitude, until a case puts it on its map."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Degrees":
        """Read a spot from a table of `latitude` and `longitude`."""
        if given.keys() != {"latitude", "longitude"}:
            raise InputError(f"give a place both latitude and longitude, and no more: {given!r}")
        spot = cls(given["longitude"], given["latitude"])
        if abs(spot.x) > 180 or abs(spot.y) > 90:
            raise InputError(f"a latitude is at most 90 and a longitude 180, unlike {given!r}")
        return spot


@dataclass(frozen=True)
class VehicleType:
    """A group of `count` identical vehicles. The fixed cost is paid for each one that is used.

    `start` and `end` are each a site's id or a table of `x` and `y`, or for a case in degrees of
    `latitude` and `longitude`. By default a vehicle starts at the depot and ends where it starts;
    `end` may also be "anywhere". `shift` holds the first and the last time of its work, as numbers
    or clock times, and by default is the whole day.
    """

    count: int
    capacity: float
    fixed_cost: float = 0.0
    start: Spot | str | None = None
    end: Spot | str | None = None
    shift: tuple[float, float] | None = None
    id: str | None = None
    """The user's own name for it, which the table of stops shows."""

    def __post_init__(self) -> None:
        if not 1 <= self.count <= MAX_VEHICLES or self.count != int(self.count):
            raise InputError(f"a fleet has 1 to {MAX_VEHICLES} vehicles, not {self.count}")
        if not 0 < self.capacity < math.inf:
            raise InputError(f"a vehicle's capacity must be a number above 0, not {self.capacity}")
        if not 0 <= self.fixed_cost < math.inf:
            raise InputError(f"a vehicle's fixed cost must be 0 or more, not {self.fixed_cost}")
        if self.start == ANYWHERE:
            raise InputError('a vehicle can end "anywhere", but must start somewhere')
        typed: dict[str, Any] = {
            "count": int(self.count),
            "capacity": float(self.capacity),
            "fixed_cost": float(self.fixed_cost),
            "start": _site_or_spot(self.start, "start"),
            "end": _site_or_spot(self.end, "end"),
            "shift": None if self.shift is None else _shift(self.shift),
            "id": None if self.id is None else str(self.id),
        }
        for name, value in typed.items():
            object.__setattr__(self, name, value)

    @property
    def has_own_day(self) -> bool:
        """Whether it has a start, an end or a shift of its own."""
        return (self.start, self.end, self.shift) != (None, None, None)

    @classmethod
    def of(cls, given: Any) -> "VehicleType":
        """A type from a table of its fields. Without a `count`, it is one vehicle."""
        if isinstance(given, dict):
            given = {"count": 1} | {
                key: _number(key, value) if key in ("count", "capacity", "fixed_cost") else value
                for key, value in given.items()
            }
        return record_of(cls, given, "an entry of the fleet")

    def to_dict(self) -> dict[str, Any]:
        """The type as JSON values.

        Fields that are None are left out, so that they do not count in a case's checksum.
        """
        values = values_of(self) | ({"shift": list(self.shift)} if self.shift else {})
        for key in ("start", "end"):
            if isinstance(spot := getattr(self, key), Degrees):
                values[key] = {"latitude": spot.y, "longitude": spot.x}
        return values

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        written = core_schema.plain_serializer_function_ser_schema(cls.to_dict)
        return core_schema.no_info_plain_validator_function(cls.of, serialization=written)


def _number(key: str, value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"the fleet's {key} must be a number, not {value!r}") from None


def _site_or_spot(given: Any, which: str) -> Spot | str | None:
    if given is None or isinstance(given, str | int):
        return None if given is None else str(given)
    if isinstance(given, dict) and given.keys() & {"latitude", "longitude"}:
        return Degrees.of(given)
    return record_of(Spot, given, f"a vehicle's {which}, unless it is a site's id,")


def _shift(given: Any) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f'a shift is two times, like [480, 840] or ["08:00", "14:00"]: {given!r}')
    begins, ends = map(time_of, given)
    if not 0 <= begins < ends:
        cause = f"a shift must end after it begins, but runs from {given[0]} to {given[1]}"
        raise InputError(f'{cause}. Past midnight, the hours go on: "26:00"')
    return begins, ends

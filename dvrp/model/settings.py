"""Typed settings, and the ranges that a tuning study searches."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dvrp.errors import SettingError, suggestion

Count = Annotated[int, Field(ge=1, le=10**12)]
Share = Annotated[float, Field(ge=0, le=1)]

_NOT_MODELLED = {
    r"(max|limit).*(duration|hours|time)|(duration|hours).*limit": "a limit on a route's duration; "
    "give the vehicles a 'shift' in 'fleet'",
    r"(max|limit).*(dist|length|km|range)|^range$": "a limit on a route's length",
    r"max.*(stops|tasks|orders|customers|trips)": "a limit on a vehicle's stops or trips",
    r"breaks?$|^break_|lunch|^rest(_|s?$)": "drivers' breaks",
    r"skill|compatib|qualif": "skills that an order asks of a vehicle",
    r"priorit": "priorities among orders",
    r"batter|charg|fuel|electric|emission": "batteries, fuel or emissions",
    r"compartment|volume|capacities": "more than one kind of load",
    r"split_(deliver|order|load)": "the splitting of orders",
    r"diver[st]": "diverting a vehicle that is on its way",
    r"transship|transfer|crossdock": "goods that change vehicles",
    r"drone": "drones",
}
_MODELLED_AS = {
    r"cancel": "'cancel_share', or a column of cancellation times",
    r"breakdown|failure": "'breakdown_share'",
    r"noise|delay|stochast|uncertain": "'travel_noise' and 'service_noise'",
    r"congestion|rush_?hour|time_dependent": "'traffic'",
    r"soft|tardiness|late": "'lateness_price'",
    r"trips|reload": 'loading = "depot"',
    r"shift|depots|open_route": "'start', 'end' and 'shift' in 'fleet'",
}
_SLIP = 0.8
"""A name at least this similar to a valid one is taken for a typo, whatever else it suggests."""


def setting_hint(
    name: str, valid: Iterable[str], otherwise: str = " dvrp models nothing of that name."
) -> str:
    """A sentence on an unknown setting: what was meant, or that dvrp does not model it."""
    valid, folded = list(valid), name.casefold()
    if "Did you mean" in (slip := suggestion(name, valid, _SLIP)):
        return slip
    for pattern, what in _NOT_MODELLED.items():
        if re.search(pattern, folded):
            return f" dvrp does not model {what}."
    for pattern, how in _MODELLED_AS.items():
        if re.search(pattern, folded):
            return f" dvrp has no setting of that name, and models this with {how}."
    return suggestion(name, valid, likeness=0.7) or otherwise


@dataclass(frozen=True)
class Tunable:
    """Marks a setting for tuning: `size: Annotated[int, Tunable(5, 50)] = 20`.

    Give `low` and `high` for a number, or else `choices`. With `when=("waiting", ("late",))`
    the setting matters only while that other setting has one of those values.
    """

    low: float | None = None
    high: float | None = None
    log: bool = False
    choices: tuple[Any, ...] = ()
    when: tuple[str, tuple[Any, ...]] | None = None


class Settings(BaseModel):
    """The base of all settings: frozen, with unknown names refused and docstrings kept."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate the values, and explain the first fault in a `SettingError`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            first = error.errors()[0]
            key = str(first["loc"][0]) if first["loc"] else ""
            where = ".".join(map(str, first["loc"]))
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] == "extra_forbidden" and where == key:
                cause = f"unknown setting '{key}'.{setting_hint(key, cls.model_fields)}"
            elif first["type"] == "missing":
                cause = f"setting '{where}' is missing"
            elif key:
                cause = f"setting '{where}' cannot be {first['input']!r}: {cause}"
            raise SettingError(cause, key) from error

    @classmethod
    def tunables(cls) -> dict[str, Tunable]:
        """The settings that are marked `Tunable`, by name, each with its mark."""
        marks = {name: field.metadata for name, field in cls.model_fields.items()}
        return {name: m for name, found in marks.items() for m in found if isinstance(m, Tunable)}

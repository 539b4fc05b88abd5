"""The terms of a day: how goods are handled, what has a price, and what goes wrong.

A case may bring terms of its own, and each is also a setting of the day.
"""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from dvrp.files.clock import time_of
from dvrp.model.settings import Settings, Share

Amount = Annotated[float, Field(ge=0, le=1e8)]
Variation = Annotated[float, Field(ge=0, le=5)]
_Period = tuple[Annotated[float, BeforeValidator(time_of)], Annotated[float, Field(gt=0, le=100)]]

DISTURBANCES = ("travel_noise", "service_noise", "traffic", "cancel_share", "breakdown_share")
"""The terms under which a day departs from its plan."""


class Terms(Settings):
    """The rules of a day beyond its protocol. A term that is None does not apply."""

    loading: Literal["depot", "none"] | None = None
    """With `depot`, the goods of each order without a pickup of its own are loaded there."""
    setup_time: Amount | None = None
    """The time that each visit takes before its first stop."""
    loading_time: Amount | None = None
    """Replaces `setup_time` at the depot, at known sites and at places of pickups."""
    docks: Annotated[int, Field(ge=1)] | None = None
    """How many vehicles the depot or a known site can handle at once. Others queue."""
    unloading: Literal["any", "last-in-first-out"] | None = None
    """The order in which the goods aboard may leave the vehicle."""
    one_pickup_site: bool | None = None
    """A load is picked up in one visit, and delivered whole before the next."""
    fix_next_visit: bool | None = None
    """A vehicle's next site is fixed once it is planned, and it leaves as soon as it can."""
    shift_ends: Literal["work", "pickups"] | None = None
    """What must be done by the end of a shift: all work and the drive home, or only pickups."""
    round_travel: Amount | None = None
    """Travel times that follow from the speed are rounded up to a multiple of this."""
    answer: Literal["at-once", "late"] | None = None
    """With `late`, a request may stay unplanned until it is overdue or out of reach."""

    distance_price: Amount | None = None
    """The price of a unit of distance, if it is not 1."""
    lateness_price: Amount | None = None
    """The price of each unit of time after a due time. Giving it makes due times soft."""
    late_from: Literal["start", "arrival"] | None = None
    """The moment that is held against a soft due time: the service's start, or the arrival."""
    response_price: Amount | None = None
    """The price of each unit of time from a call to its service or delivery."""

    travel_noise: Variation | None = None
    """The coefficient of variation of each leg's real duration."""
    service_noise: Variation | None = None
    """The coefficient of variation of each stop's real service time."""
    traffic: tuple[_Period, ...] | None = None
    """Pairs of a time of day and the factor on the speed from then on."""
    cancel_share: Share | None = None
    """The chance that a customer tries to cancel."""
    breakdown_share: Share | None = None
    """The chance that a vehicle breaks down during its shift."""
    latency: Amount | Literal["measured"] | None = None
    """How much later a plan takes effect: a time, or the decision's own CPU seconds."""
    latency_scale: Annotated[float, Field(gt=0)] | None = None
    """For a measured latency, the units of the day's time in one CPU second."""

    @field_validator("traffic")
    @classmethod
    def _in_order(cls, periods: Any) -> Any:
        if periods and any(one[0] >= other[0] for one, other in pairwise(periods)):
            raise ValueError("its times must rise, as in [[420, 0.6], [540, 1]]")
        return periods

    def over(self, own: "Terms") -> "Terms":
        """Lay these terms over a case's `own`, and drop those that change nothing."""
        merged = {name: getattr(self, name) for name in Terms.model_fields}
        merged |= {name: getattr(own, name) for name, value in merged.items() if value is None}
        idle = _IDLE | ({"loading_time": None} if merged["setup_time"] else {})
        return Terms.model_construct(
            **{k: v for k, v in merged.items() if v is not None and v != idle.get(k, 0) and v != ()}
        )

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    @property
    def per_distance(self) -> float:
        """What a unit of distance costs."""
        return 1.0 if self.distance_price is None else self.distance_price

    @property
    def delays(self) -> bool:
        """Whether legs or stops may take another time than planned."""
        return bool(self.travel_noise or self.service_noise or self.traffic)

    @property
    def disturbs(self) -> bool:
        """Whether the day may depart from its plan."""
        return any(getattr(self, name) for name in DISTURBANCES) or self.latency == "measured"


_IDLE: dict[str, Any] = {
    "loading": "none",
    "unloading": "any",
    "shift_ends": "work",
    "answer": "at-once",
    "late_from": "start",
    "distance_price": 1.0,
    "lateness_price": None,
}
"""The value at which a term changes nothing, where that is not 0."""

NO_TERMS = Terms()

"""The settings of a day that do not belong to any one solver."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dvrp.errors import SettingError
from dvrp.files.clock import time_of
from dvrp.model.limits import MAX_VEHICLES
from dvrp.model.protocol import PROTOCOLS, Protocol
from dvrp.model.settings import Share, Tunable
from dvrp.model.terms import Terms
from dvrp.model.vehicles import VehicleType

Waiting = Literal["drive", "wait", "late", "planned"]
ForecastChoice = Annotated[
    Literal["auto", "distribution", "history", "today", "off"],
    BeforeValidator(lambda value: ("auto" if value else "off") if type(value) is bool else value),
]

YIELDING = frozenset({"wave", "dispatch", "forecast", "record_plans", *Terms.model_fields})
"""Settings of the day that a solver may have too. The solver's then wins: it may be older."""

_UNDER_WAVES = ("travel_noise", "service_noise", "traffic", "cancel_share", "distance_price")
"""The terms that mean something where routes are final once sent, and vehicles unlimited."""

_ALTERNATIVES = (
    ({"iterations"}, {"seconds"}),
    ({"fleet"}, {"vehicles", "capacity", "fixed_cost"}),
)


def overridden(general: dict[str, Any], special: dict[str, Any]) -> dict[str, Any]:
    """Lay the special settings over the general ones.

    A special setting also drops its general alternatives, as `seconds` drops `iterations`.
    """
    dropped: set[str] = set()
    for one, other in _ALTERNATIVES:
        dropped |= other if one & special.keys() else one if other & special.keys() else set()
    return {key: value for key, value in general.items() if key not in dropped} | special


class DaySettings(Terms):
    """How a day is run. None leaves the choice to the case, or to the solver for the budget."""

    iterations: Annotated[int, Field(ge=0, le=10**12)] | None = None
    """Iterations for each decision."""
    seconds: Annotated[float, Field(gt=0)] | None = None
    """CPU seconds for each decision."""
    opening: Annotated[float, Field(gt=0, le=10**6)] | None = None
    """The multiple of the budget that the opening plan gets: 10, but 1 under waves, and 100
    in hindsight."""

    waiting: Annotated[Waiting, Tunable(choices=("drive", "wait", "late"))] = "wait"
    """When a vehicle leaves: at once, so as to arrive as the window opens, as late as is safe
    less the buffer, or when the solver's plan says."""
    buffer: Annotated[Share, Tunable(0.0, 0.4, when=("waiting", ("late",)))] = 0.1
    """The share of the day by which a late departure comes before the last safe moment."""
    linger: bool = True
    """A vehicle with nothing left to do stays where it is until it must drive home."""

    protocol: Literal["events", "slices", "waves"] | None = None
    slices: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The number of slices. Setting it selects the slices protocol."""
    cutoff: Share | None = None
    """Requests after this share of the day are known at its start. 1 turns the cut-off off.
    A user's own orders have none unless this is set."""
    commitment: Share | None = None
    """Legs due to begin within this share of the day are frozen in advance."""
    wave: Annotated[float, BeforeValidator(time_of), Field(gt=0)] | None = None
    """The time between waves, such as 90 or "01:30". Setting it selects the waves protocol."""
    dispatch: Literal["solver", "greedy", "lazy", "random"] = "solver"
    """Under waves, who chooses the requests that go. Besides those that must, `greedy` sends
    all, `lazy` none and `random` half, and the solver only routes them."""
    hindsight: bool = False
    """All requests are known at the start, but none is served before it is made."""
    forecast: ForecastChoice = "auto"
    """Where a solver's drawn requests come from. `auto` takes the first that there is of past
    days, the case's own distribution and the day so far."""
    record_plans: bool = False
    """Keep every change of the plan in the trace, for the replay."""

    vehicles: Annotated[int, Field(ge=1, le=MAX_VEHICLES)] | None = None
    capacity: Annotated[float, Field(gt=0)] | None = None
    fixed_cost: Annotated[float, Field(ge=0)] | None = None
    """What each vehicle used adds to the distance in the objective."""
    fleet: Annotated[tuple[VehicleType, ...], Field(min_length=1)] | None = None
    """A mixed fleet: tables of `count`, `capacity` and the other fields of `VehicleType`."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.iterations is not None and self.seconds is not None:
            raise ValueError("give a budget in iterations or in seconds, not both")
        if self.slices is not None and self.wave is not None:
            raise ValueError("give 'slices' or 'wave', not both")
        for key in ("slices", "wave") if self.protocol else ():
            if (
                getattr(self, key) is not None
                and key not in PROTOCOLS[self.protocol or ""].settings
            ):
                raise ValueError(f"'{key}' does not apply to the {self.protocol} protocol")
        if self.fleet and (self.vehicles or self.capacity or self.fixed_cost is not None):
            raise ValueError("give either 'fleet', or 'vehicles', 'capacity' and 'fixed_cost'")
        if self.fleet and sum(kind.count for kind in self.fleet) > MAX_VEHICLES:
            raise ValueError(f"a fleet has at most {MAX_VEHICLES} vehicles")
        return self

    def protocol_for(self, own: Protocol, users_orders: bool) -> Protocol:
        """The case's own protocol with these settings applied.

        The usual cut-off is a convention of benchmarks. It would make a user's orders known
        before they are made, so those get one only on request.
        """
        keys = {key: each.name for each in PROTOCOLS.values() for key in each.settings}
        given = {key: value for key in keys if (value := getattr(self, key)) is not None}
        selected = next((keys[key] for key in ("slices", "wave") if key in given), own.name)
        name = self.protocol or selected
        base = own if name == own.name else PROTOCOLS[name]
        if users_orders and name != own.name:
            base = replace(base, cutoff=None)
        for key in given:
            if key not in base.settings:
                cause = f"'{key}' does not apply to the {name} protocol"
                raise SettingError(f'{cause}; set protocol = "{keys[key]}"', key)
        return replace(base, hindsight=self.hindsight, **given)

    def terms_for(self, own: Terms, protocol: Protocol) -> Terms:
        """The case's own terms with these settings applied."""
        terms = self.over(own)
        given = terms.to_dict()
        for key in given if protocol.in_waves else ():
            if key not in _UNDER_WAVES and not (key == "lateness_price" and terms.disturbs):
                raise SettingError(f"'{key}' does not apply to the waves protocol", key)
        if terms.latency == "measured" and not terms.latency_scale:
            cause = "a measured latency needs 'latency_scale', the day's time in one CPU second"
            raise SettingError(cause, "latency")
        return terms

    def fleet_for(
        self, own: tuple[VehicleType, ...], unlimited: bool = False
    ) -> tuple[VehicleType, ...]:
        """The case's own fleet with these settings applied. If `unlimited`, no count matters."""
        if unlimited and len(self.fleet or own) > 1:
            raise SettingError(
                "under waves vehicles are unlimited, and so all of one type", "fleet"
            )
        if self.fleet:
            return self.fleet
        if not own and unlimited:
            if not self.capacity:
                raise SettingError("the case names no vehicle: give 'capacity' (--capacity)")
            own = (VehicleType(1, self.capacity),)
        if not own:
            if not (self.vehicles and self.capacity):
                cause = "the case names no fleet: give 'vehicles' and 'capacity'"
                raise SettingError(f"{cause} (--vehicles and --capacity on the command line)")
            own = (VehicleType(self.vehicles, self.capacity),)
        if self.vehicles and len(own) > 1:
            raise SettingError("the case has a mixed fleet: change it with 'fleet'", "vehicles")
        given = self.model_dump(include={"capacity", "fixed_cost"}, exclude_none=True)
        return tuple(replace(kind, count=self.vehicles or kind.count, **given) for kind in own)

"""The protocols: when decisions fall, what is known by then, and when the plan becomes fixed."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from dvrp.errors import SettingError

MAX_WAVES = 10_000


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The timing of a day's decisions. `cutoff` and `commitment` are shares of the day."""

    name: ClassVar[str]
    settings: ClassVar[tuple[str, ...]]
    """The day's settings that apply to it. The first, if it has one of its own, selects it."""
    opening: ClassVar[float] = 10.0
    """The multiple of the budget that the opening plan gets."""
    in_waves: ClassVar[bool] = False
    """Whether whole routes leave in waves. A request that the plan leaves out then waits for the
    next one, and vehicles are unlimited."""

    if TYPE_CHECKING:
        slices: Any = None
        wave: Any = None
    else:
        slices = wave = None
    cutoff: float | None = None
    commitment: float = 0.0
    hindsight: bool = False

    @property
    def holds(self) -> bool:
        """Another name for `in_waves`, kept for programs that use it."""
        return self.in_waves

    @classmethod
    def opening_multiple(cls, hindsight: bool) -> float:
        """The opening plan's multiple of the budget. In hindsight that plan is the only one."""
        return 100.0 if hindsight else cls.opening

    def called_at(self, made: float, opens: float, closes: float) -> float:
        """When a request counts as made. One after the cut-off is left over from yesterday."""
        left_over = self.cutoff is not None and made - opens > self.cutoff * (closes - opens)
        return opens if left_over else max(made, opens)

    def known_at(self, made: float, opens: float, closes: float) -> float:
        """When the dispatcher first hears of a request."""
        if self.hindsight:
            return opens
        return self.decision_at(self.called_at(made, opens, closes), opens, closes)

    def last_call(self, opens: float, closes: float) -> float:
        """The time after which the rules let no request become known."""
        if self.hindsight:
            return opens
        share = 1.0 if self.cutoff is None else self.cutoff
        return self.decision_at(opens + share * (closes - opens), opens, closes)

    def decision_at(self, time: float, opens: float, closes: float) -> float:
        """The first moment from this time on at which a decision can fall."""
        return time

    def boundaries(self, opens: float, closes: float) -> list[float]:
        """The times at which the plan is redone whether or not there is news."""
        return []

    def fixed_before(self, now: float, opens: float, closes: float) -> float:
        """Once the clock has moved on to `now`, legs planned to begin before this are fixed."""
        return now + self.commitment * (closes - opens)

    def describe(self) -> str:
        """Name the protocol in a few words, for people to read."""
        return f"{self.name} protocol"

    def parameters(self, opens: float, closes: float) -> dict[str, Any]:
        """The parameters as traces and rows state them, for a day of these hours.

        One that does not apply is None.
        """
        names = ("slices", "cutoff", "wave", "commitment", "hindsight")
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """The protocol as JSON values, which `protocol_of` reads again."""
        return {"slices": None} | asdict(self)


@dataclass(frozen=True, kw_only=True)
class Events(Protocol):
    """A decision at each request, which is accepted or refused at once."""

    name = "events"
    settings = ("commitment",)


@dataclass(frozen=True, kw_only=True)
class Slices(Protocol):
    """Requests are collected, and accepted or refused at the end of each slice of the day."""

    name = "slices"
    settings = ("slices", "cutoff", "commitment")

    slices: int = 25
    cutoff: float | None = 0.5

    def decision_at(self, time: float, opens: float, closes: float) -> float:
        day = closes - opens
        return opens + math.ceil((time - opens) * self.slices / day - 1e-9) * day / self.slices

    def boundaries(self, opens: float, closes: float) -> list[float]:
        ends = () if self.hindsight else range(1, self.slices)
        return [opens + k * (closes - opens) / self.slices for k in ends]

    def describe(self) -> str:
        return f"{self.slices} slices"


@dataclass(frozen=True, kw_only=True)
class Waves(Protocol):
    """Whole routes leave every `wave` from the depot's opening on, and are final once sent.

    Without a `wave`, the day has eight. `first` and `last` are the times of the first and the
    last wave, if the case restricts them. All that is open must go with the last.
    """

    name = "waves"
    settings = ("wave",)
    opening = 1.0
    in_waves = True

    wave: float | None = None
    first: float | None = None
    last: float | None = None

    def length(self, opens: float, closes: float) -> float:
        """The time from one wave to the next."""
        return self.wave or (closes - opens) / 8

    def decision_at(self, time: float, opens: float, closes: float) -> float:
        wave = self.length(opens, closes)
        return opens + math.ceil((max(time, self.first or opens) - opens) / wave - 1e-9) * wave

    def departures(self, opens: float, closes: float) -> list[float]:
        """The times of all waves."""
        wave = self.length(opens, closes)
        first = round((self.decision_at(opens, opens, closes) - opens) / wave)
        last = math.ceil((closes - opens) / wave - 1e-9) - 1
        if self.last is not None:
            last = min(last, math.ceil((self.last - opens) / wave - 1e-9))
        if last - first >= MAX_WAVES:
            cause = f"waves every {wave:g} are more than {MAX_WAVES:,} in a day"
            raise SettingError(f"{cause} from {opens:g} to {closes:g}", "wave")
        return [opens + k * wave for k in range(first, max(first, last) + 1)]

    def boundaries(self, opens: float, closes: float) -> list[float]:
        return [] if self.hindsight else self.departures(opens, closes)

    def last_call(self, opens: float, closes: float) -> float:
        return opens if self.hindsight else self.departures(opens, closes)[-1]

    def fixed_before(self, now: float, opens: float, closes: float) -> float:
        return math.inf

    def describe(self) -> str:
        return f"waves every {self.wave:g}" if self.wave else "waves"

    def parameters(self, opens: float, closes: float) -> dict[str, Any]:
        return super().parameters(opens, closes) | {"wave": self.length(opens, closes)}


EVENTS, SLICES, WAVES = Events(), Slices(), Waves()
PROTOCOLS: dict[str, Protocol] = {each.name: each for each in (EVENTS, SLICES, WAVES)}
"""Each protocol by its name, with its usual parameters."""


def protocol_of(values: Mapping[str, Any]) -> Protocol:
    """The protocol that stored parameters describe. Keys that it does not have are passed over."""
    kind = Slices if values.get("slices") else Waves if "wave" in values else Events
    return kind(**{f.name: values[f.name] for f in fields(kind) if f.name in values})

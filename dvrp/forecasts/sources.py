"""Chooses the source of a day's forecasts, and draws futures from it at each decision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dvrp.errors import SettingError
from dvrp.forecasts.goods import GoodsSoFar
from dvrp.forecasts.history import History
from dvrp.forecasts.today import DaySoFar
from dvrp.model.arrays import Floats
from dvrp.model.forecast import NO_CALLS, Distribution, Future, Known, Roads, Source


@dataclass(frozen=True)
class Prior:
    """What is known of a day's requests before it begins."""

    distribution: Distribution | None = None
    history: History | None = None
    roads: Roads | None = None
    case: str | None = None
    """The name under which a saved day finds the distribution again."""

    def choose(self, wanted: str) -> tuple[Source, Distribution | None]:
        """Pick the source that the setting `forecast` asks for, and its distribution if any."""
        if self.history and wanted in ("auto", "history"):
            return "history", self.history
        if self.distribution and wanted in ("auto", "distribution"):
            return "distribution", self.distribution
        if wanted in ("history", "distribution"):
            lack = "no past days" if wanted == "history" else "no distribution of its own"
            raise SettingError(f'forecast = "{wanted}", but the case has {lack}', "forecast")
        return ("off" if wanted == "off" else "today"), None

    def roads_for(self, source: Source) -> Roads | None:
        """Give the roads on which to look up travel to this source's drawn requests.

        Roads that no past day shares are withheld: they may betray where today's orders lie.
        """
        shared = source == "history" and self.history is not None and self.history.has_sites
        return self.roads if shared or source == "distribution" else None


@dataclass
class Sampler:
    """Draws futures at one decision. A solver can reach it, so it holds nothing secret."""

    source: Source
    distribution: Distribution | None
    known: Known
    called: Floats
    now: float
    last_call: float
    boundaries: Floats

    def draw(self, rng: np.random.Generator) -> Future:
        """Draw the calls from now to the last call, each with the time when it would be known."""
        if self.source == "off" or self.now >= self.last_call:
            return Future(NO_CALLS, NO_CALLS.called, self.known)
        distribution, known = self._basis
        calls = distribution.draw(self.now, rng)
        last = min(self.last_call, self.boundaries[-1]) if len(self.boundaries) else self.last_call
        order = np.argsort(calls.called, kind="stable")
        calls = calls.take(order[calls.called[order] <= last])
        if not len(self.boundaries):
            return Future(calls, calls.called, known)
        return Future(calls, self.boundaries[np.searchsorted(self.boundaries, calls.called)], known)

    @cached_property
    def _basis(self) -> tuple[Distribution, Known]:
        """What to draw from, and the known places. The day so far draws at those places alone."""
        if self.distribution:
            return self.distribution, self.known
        known, problem = self.known, self.known.problem
        roads = Roads(*(m if by else None for m, by in zip(problem, known.by_road, strict=False)))
        today: Distribution
        if known.stops is None:
            today = DaySoFar(problem, known.xy, self.called, self.now, self.last_call)
        else:
            today = GoodsSoFar(known, self.called, self.now, self.last_call)
        return today, known._replace(roads=roads, site=np.arange(len(known.xy)))

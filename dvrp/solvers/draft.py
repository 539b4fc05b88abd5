"""`Draft` lets a solver that is written in plain Python use the jitted kernels."""

import copy
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from dvrp.errors import InputError
from dvrp.kernels.stream import Stream, new_stream
from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.sisr import SisrSettings, improve
from dvrp.solvers.workplan import workplan

_EFFORT = 50.0
"""Without a budget, the iterations of `improve` for each planned request."""


class Draft:
    """A plan to work on. It starts as the snapshot's current plan, without the new requests."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._work = workplan(snapshot)
        self._snapshot, self._open = snapshot, frozenset(snapshot.open)
        self._streams: dict[np.random.Generator, Stream] = {}
        """By generator, the numbers of `admit`, with which `improve` goes on as in `sisr`."""

    @property
    def cost(self) -> float:
        """What is left to pay, in distance and prices. Infinity if a removal broke a route."""
        return self._work.cost

    @property
    def planned(self) -> list[int]:
        """The requests that are in a route."""
        return [int(request) for request in self._work.planned]

    def insertion_cost(self, request: int) -> float:
        """What an unplanned request adds at its cheapest place. Infinity if it fits nowhere."""
        if self._work.is_planned(self._checked(request)):
            raise InputError(f"request {request} is planned already")
        return self._work.insertion_cost(int(request))

    def insert(self, requests: Iterable[int]) -> list[int]:
        """Put each request, in turn, where it is cheapest. Returns those that fit nowhere."""
        wanted = [self._checked(request) for request in requests]
        self._work.insert(wanted)
        return [request for request in wanted if not self._work.is_planned(request)]

    def admit(
        self, budget: Budget, rng: np.random.Generator, requests: Iterable[int] | None = None
    ) -> list[int]:
        """Take in the new requests as `sisr` does, which rearranges the routes to make room.

        With `requests`, it takes in those instead. Returns the ones for which it found no room.
        """
        self._require_feasible("admit requests")
        asked = self._snapshot.new if requests is None else map(self._checked, requests)
        wanted = [r for r in dict.fromkeys(asked) if not self._work.is_planned(r)]
        stream = self._streams[rng] = new_stream(rng)
        self._work.admit(wanted, _as_budget(budget), stream)
        return [request for request in wanted if not self._work.is_planned(request)]

    def remove(self, requests: Iterable[int]) -> None:
        """Take the requests out of their routes. This can make a route late: see `cost`.

        Goods aboard stay planned if they must be unloaded last in, first out.
        """
        for request in map(self._checked, requests):
            if self._work.is_planned(request):
                self._work.remove(request)

    def improve(self, budget: Budget | int, rng: np.random.Generator, **settings: Any) -> None:
        """Shorten the routes with the search of `sisr`. The same requests stay planned.

        A number in place of the budget counts iterations. The `settings` are those of `sisr`.
        """
        self._require_feasible("be improved")
        chosen = SisrSettings.parse({"effort": _EFFORT} | settings)
        stream = self._streams.pop(rng) if rng in self._streams else new_stream(rng)
        if not (chosen.reassign_price or chosen.reschedule_price):
            return improve(self._work, _as_budget(budget), stream, chosen)
        priced = workplan(self._snapshot, chosen)  # The draft's own cost has no such prices.
        priced.follow(self._work)  # type: ignore[arg-type]
        improve(priced, _as_budget(budget), stream, chosen)
        self._work.follow(priced)  # type: ignore[arg-type]

    def copy(self) -> "Draft":
        """Return a draft with the same routes, which can be changed without changing this one."""
        twin = copy.copy(self)
        twin._work, twin._streams = self._work.copy(), {}
        return twin

    def plan(self) -> Plan:
        """Return the routes as the `Plan` with which a solver answers."""
        return self._work.plan()

    def _require_feasible(self, action: str) -> None:
        if self.cost == np.inf:
            raise InputError(f"only a feasible draft can {action}")

    def _checked(self, request: int) -> int:
        if request not in self._open:
            raise InputError(f"{request} is not one of the snapshot's open requests")
        return int(request)


def _as_budget(given: Budget | float) -> Budget:
    if isinstance(given, Budget):
        return given
    if not (isinstance(given, Real) and given >= 0 and float(given).is_integer()):
        raise InputError(
            f"give the decision's budget or a whole number of iterations, not {given!r}"
        )
    return Budget(iterations=int(given))

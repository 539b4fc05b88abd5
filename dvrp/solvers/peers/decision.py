"""One decision of a peer: admit new requests as `sisr` does, and let the peer improve the plan."""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from dvrp.kernels.routes import Routes, plan_of, routes_of
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import admit
from dvrp.solvers.conditions import UNBUDGETED
from dvrp.solvers.peers.goods import GoodsModel
from dvrp.solvers.peers.model import Model, Precision, SegmentModel, Solution
from dvrp.solvers.peers.part import Part, part_of, whole_routes
from dvrp.solvers.workplan import workplan

_SECONDS_PER_PART = 0.01
"""Beyond this budget a part grows with the root of the time, since a model is a square matrix."""


class PeerSettings(Settings):
    """The settings that every peer has."""

    effort: Annotated[float, Field(ge=0), UNBUDGETED] = 1.5
    """Without a budget, the iterations of a decision for each client of the model."""
    part: Annotated[int, Field(ge=2), Tunable(15, 300, log=True)] = 50
    """With over twice as many open, only so many requests near the new ones move on their own.
    A large budget raises it."""


class Rounds:
    """Counts a peer's iterations against the budget."""

    def __init__(self, budget: Budget, own: int) -> None:
        self._budget, self._rounds = budget, budget.rounds(own)
        self.done = 0
        self.began: float | None = None
        """The CPU time at which the peer was ready to search."""

    def take(self, count: int = 1) -> bool:
        """Whether there may be one more step, which counts as so many iterations."""
        self.began = self.began or time.process_time()
        taken = len([*islice(self._rounds, count)])
        self.done += taken
        return taken > 0

    @property
    def seconds_left(self) -> float | None:
        if self._budget.seconds is None:
            return None
        return max(self._budget.started + self._budget.seconds - time.process_time(), 0.0)


class _Task(NamedTuple):
    """The plan with the new requests admitted, and a part of it for the peer to improve."""

    plan: Plan
    model: Model | None = None
    changes: Callable[[Solution], dict[int, list[int]]] = lambda solution: {}
    """By vehicle, the routes in which an answer differs from the plan."""


def decide(
    snapshot: Snapshot,
    budget: Budget,
    rng: np.random.Generator,
    settings: PeerSettings,
    precision: Precision,
    search: Callable[[Model, Rounds, np.random.Generator], Solution],
    reloads: bool = False,
) -> Plan:
    """Admit the new requests, let `search` improve the plan, and check its answer in exact numbers.

    `reloads` says that the peer knows trips with release times. This logs the `iterations`,
    whether the answer was `dropped`, and the time's `setup_share`.
    """
    plan, model, changes = (
        _task_with_goods(snapshot, budget, rng, settings.part, precision, reloads)
        if snapshot.needs
        else _plain_task(snapshot, budget, rng, settings.part, precision)
    )
    if model is None:
        return plan
    rounds = Rounds(budget, round(settings.effort * len(model.clients)))
    changed = changes(model.start if rounds.seconds_left == 0 else search(model, rounds, rng))
    if fits := all(snapshot.fits(v, route) for v, route in changed.items()):
        plan = Plan([changed.get(v, route) for v, route in enumerate(plan.routes)])
    snapshot.log(iterations=rounds.done, dropped=not fits)
    if budget.seconds is not None:
        now = time.process_time()
        setup = (rounds.began or now) - budget.started
        snapshot.log(setup_share=setup / max(now - budget.started, 1e-9))
    return plan


def _plain_task(
    snapshot: Snapshot,
    budget: Budget,
    rng: np.random.Generator,
    least_size: int,
    precision: Precision,
) -> _Task:
    """Admit the new requests of a day without needs, and model the part of the plan near them."""
    routes = routes_of(snapshot)
    requests = admit(snapshot, routes, budget, new_stream(rng))
    if len(requests) < 2:
        return _Task(plan_of(routes))
    size = _part_size(snapshot, budget, least_size, len(requests))
    part = part_of(snapshot, routes, requests, size, rng)
    model = SegmentModel(snapshot, routes, part, precision)
    return _Task(plan_of(routes), model, partial(_changed_routes, routes, part, model))


def _task_with_goods(
    snapshot: Snapshot,
    budget: Budget,
    rng: np.random.Generator,
    least_size: int,
    precision: Precision,
    reloads: bool,
) -> _Task:
    """Admit the new requests of a day with needs, and model the whole routes near them.

    Static requests cannot be refused, so the peer also gets those that found no room.
    """
    work = workplan(snapshot)
    work.admit(snapshot.new, budget, new_stream(rng))
    plan = work.plan()
    planned = {stop for route in plan.routes for stop in route if stop > 0}
    missing = [c for c in snapshot.new if c not in planned and snapshot.called[c] < 0]
    if len(planned) + len(missing) < 2:
        return _Task(plan)
    size = _part_size(snapshot, budget, least_size, len(planned))
    vehicles = range(len(plan.routes)) if missing else whole_routes(snapshot, plan, size, rng)
    model = GoodsModel(snapshot, {v: plan.routes[v] for v in vehicles}, missing, precision, reloads)
    return _Task(plan, model, model.changes)


def _part_size(snapshot: Snapshot, budget: Budget, least_size: int, requests: int) -> int:
    """Say how many requests a part should hold: `least_size`, or more if the budget allows.

    Without a budget it holds all `requests`, unless just one is new at an ordinary decision.
    """
    if budget.seconds is not None:
        growth = math.sqrt(budget.seconds / budget.multiple / _SECONDS_PER_PART)
        return round(least_size * max(growth, 1.0) * max(budget.multiple, 1.0))
    if budget.iterations is not None:
        return max(least_size, budget.iterations)
    return least_size if len(snapshot.new) == 1 and budget.multiple <= 1 else requests


def _changed_routes(
    routes: Routes, part: Part, model: Model, solution: Solution
) -> dict[int, list[int]]:
    """By vehicle, the routes that a solution changes, with each segment turned back into stops."""
    vehicle, position, size = part.segments[:3]

    def stops(client: int) -> list[int]:
        first = position[client]
        found: list[int] = routes.stops[vehicle[client], first : first + size[client]].tolist()
        return found

    return {
        v: [stop for client in after for stop in stops(client)]
        for v, before, after in zip(part.vehicles.tolist(), model.start, solution, strict=True)
        if after != before
    }

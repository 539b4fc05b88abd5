"""dvrp's own dialect: after the first decision, only what has changed is sent."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dvrp.errors import IllegalPlanError
from dvrp.model.budget import Budget
from dvrp.model.forecast import PICKUP
from dvrp.model.problem import Problem
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.interface import DayFacts
from dvrp.solvers.program.dialect import Answer, receive, send
from dvrp.solvers.program.picture import (
    COLUMNS,
    FirstVersion,
    Picture,
    Record,
    SecondVersion,
    records,
)
from dvrp.solvers.program.process import Process, ProgramError, excerpt

VERSIONS = (1, 2)
"""The greeting is in the first, and the program chooses in its answer."""
MAX_DRAWS = 1_000


class _Greeting(Answer):
    version: int
    supports: tuple[str, ...] = ()


class _Route(Answer):
    vehicle: int
    stops: tuple[int, ...]
    departures: tuple[float, ...] | None = None


class _Move(Answer):
    vehicle: int
    site: int


class _Answer(Answer):
    routes: list[_Route] | None = None
    log: dict[str, float | None] | None = None
    draw: Annotated[int, Field(ge=1, le=MAX_DRAWS)] | None = None
    until: float | None = None
    travel: bool = False
    moves: list[_Move] | None = None
    again: float | None = None


class Native:
    """Talks to a program in dvrp's own dialect, and draws the futures that it asks for."""

    def __init__(self, process: Process, facts: DayFacts, settings: dict[str, Any]) -> None:
        self._process, self._facts, self._settings = process, facts, settings
        self.draw_seconds = 0.0
        self._picture: Picture = FirstVersion()
        self._departures: dict[int, float] = {}

    def greet(self, snapshot: Snapshot) -> tuple[str, ...]:
        facts = self._facts
        send(
            self._process, type="start", version=1, seed=facts.seed, settings=self._settings,
            protocol=snapshot.protocol, hindsight=facts.protocol.hindsight, waiting=facts.waiting,
            last_call=snapshot.last_call, speed=facts.speed, matrices=facts.matrices,
            forecast=snapshot.forecast.source, needs=sorted(snapshot.needs),
        )  # fmt: skip
        greeting = receive(self._process, _Greeting)
        if greeting.version not in VERSIONS:
            raise ProgramError(f"speaks version {greeting.version}, and this dvrp speaks 1 and 2")
        if greeting.version == 2 or greeting.supports:
            self._picture = SecondVersion()
        return greeting.supports

    def can_follow(self, snapshot: Snapshot) -> bool:
        return self._picture.holds_for(snapshot)

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        if unasked := self._process.unread:
            raise ProgramError(f"wrote a line that nothing had asked for: {excerpt(unasked)}")
        send(self._process, **self._decision(snapshot, budget))
        while True:
            answer = receive(self._process, _Answer)
            if answer.log:
                snapshot.log(**{k: v for k, v in answer.log.items() if v is not None})
            if (answer.routes is None) == (answer.draw is None):
                raise ProgramError('must answer with either "routes" or "draw"')
            if answer.routes is not None:
                return self._plan(answer, snapshot.now)
            futures = (self._future(snapshot, answer, rng) for _ in range(answer.draw or 0))
            send(self._process, type="futures", futures=futures)

    def end_day(self) -> None:
        send(self._process, type="end")

    def _decision(self, snapshot: Snapshot, budget: Budget) -> dict[str, Any]:
        changes = self._picture.changes(snapshot)
        limits = {key: getattr(budget, key) for key in ("iterations", "seconds", "multiple")}
        requests = self._with_travel(changes["requests"], snapshot.problem, self._picture.nodes)
        head = {"type": "decide", "now": snapshot.now, "next_decision": snapshot.next_decision}
        return head | {"budget": limits} | changes | {"requests": requests}

    def _plan(self, answer: _Answer, now: float) -> Plan:
        """Make a plan of an answer. A vehicle that the answer does not name keeps its route."""
        routes, named = self._picture.routes, set[int]()
        for route in answer.routes or ():
            if (k := self._position(route.vehicle)) in named:
                raise IllegalPlanError(f"the id {route.vehicle} is given two routes")
            named.add(k)
            routes[k] = stops = self._picture.stops(route.stops)
            if route.departures is None:
                for stop in stops if self._departures else ():
                    self._departures.pop(stop, None)
            elif len(route.departures) == len(route.stops):
                self._departures.update(zip(stops, route.departures, strict=True))
            else:
                raise IllegalPlanError("a route's departures must give one time for each stop")
        departures = None
        if self._departures:
            departures = [[self._departures.get(stop, now) for stop in r] for r in routes]
        if isinstance(self._picture, FirstVersion) and (answer.moves or answer.again is not None):
            raise ProgramError('speaks version 1, whose answers have no "moves" or "again"')
        moves = {self._position(move.vehicle): move.site for move in answer.moves or ()}
        return Plan(routes, departures, moves or None, answer.again)

    def _position(self, vehicle: int) -> int:
        if (k := self._picture.positions.get(vehicle)) is None:
            raise IllegalPlanError(f"no vehicle with the id {vehicle} can take work")
        return k

    def _future(
        self, snapshot: Snapshot, wish: _Answer, rng: np.random.Generator
    ) -> Iterable[Record]:
        """Draw one future, as the requests of a `futures` message."""
        started = time.process_time()
        future = snapshot.forecast.draw(rng)
        if wish.until is not None:
            future = future.take(np.flatnonzero(future.known_at <= wish.until))
        self.draw_seconds += time.process_time() - started
        nodes, columns = self._picture.nodes, (getattr(future, name) for name in COLUMNS)
        requests = records(len(nodes), future.xy, future.called, *columns)
        for request, known_at in zip(requests, future.known_at.tolist(), strict=True):
            request["known_at"] = known_at
        for request, pickup in zip(requests, future.pickup.tolist(), strict=True):
            if "pairs" in snapshot.needs and not math.isnan(pickup[0]):
                request["pickup"] = dict(zip(PICKUP, pickup, strict=True))
        if wish.travel and self._facts.matrices:
            problem = future.problem(nodes)
            return self._with_travel(requests, problem, range(len(problem.due)))
        return requests

    def _with_travel(
        self, requests: list[Record], problem: Problem, nodes: Sequence[int]
    ) -> Iterable[Record]:
        """Give each request the travel between itself and all before it, once it is written.

        `nodes` has each id's row in the problem.
        """
        if not (self._facts.matrices and requests):
            return requests
        row_of = np.array(nodes)

        def with_rows(request: Record) -> Record:
            node, before, rows = row_of[request["id"]], row_of[: request["id"]], {}
            for name in self._facts.matrices:
                rows[f"{name}_to"] = getattr(problem, name)[node, before].tolist()
                rows[f"{name}_from"] = getattr(problem, name)[before, node].tolist()
            return request | rows

        return map(with_rows, requests)

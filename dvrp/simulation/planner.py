"""Lets a solver take a day's decisions: its budget, its random numbers and its clock."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Self

import numpy as np

from dvrp.errors import IllegalPlanError
from dvrp.files.text import warn
from dvrp.model.budget import Budget
from dvrp.model.request import Request
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.model.trace import Trace
from dvrp.simulation.day import Day
from dvrp.simulation.offer import StalePlanError
from dvrp.simulation.setup import Resolved
from dvrp.solvers.interface import DayFacts, OutsideSolver
from dvrp.solvers.processes import CHILD_CLOCK
from dvrp.solvers.registry import BUILT_IN

OVERRUN_MULTIPLE, OVERRUN_SECONDS = 2.0, 0.05
"""A decision is far over its budget if it takes this multiple of it, and so many seconds more."""


class _SharedBudget(Budget):
    """A budget whose seconds also count the CPU time of the processes that the solver starts."""

    def rounds(self, default: int) -> Iterator[int]:
        if self.seconds is None:
            yield from super().rounds(default)
            return
        for number in count():
            if time.process_time() - self.started + CHILD_CLOCK.read() >= self.seconds:
                return
            yield number


class Planner:
    """Asks one day's solver for its plans. As a context manager, it ends its day on leaving."""

    def __init__(self, setup: Resolved, seed: int) -> None:
        self.setup, self.seed = setup, seed
        self.overruns = 0
        self._startup_seconds, self._closed = 0.0, False
        self._counts_children = setup.solver not in BUILT_IN and not setup.is_outside
        if self._counts_children:
            CHILD_CLOCK.start()
            CHILD_CLOCK.stop()
        self.solver = setup.new_solver()
        if self._counts_children:
            self._startup_seconds = CHILD_CLOCK.stop()
        self.outside = self.solver if isinstance(self.solver, OutsideSolver) else None
        waits_as_planned = setup.day.waiting == "planned" and not setup.protocol.in_waves
        self._warns_of_departures = not (waits_as_planned or setup.solver in BUILT_IN)
        seeded = getattr(self.solver, "uses_rng", True) or setup.day.dispatch == "random"
        self._unused_rng = None if seeded else np.random.default_rng(seed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, where: object) -> None:
        if error and self.outside:
            self.outside.abort(error)
        self.close()

    def close(self) -> None:
        """Tell the solver that its day is over. Only an outside solver is told more than once."""
        closed, self._closed = self._closed, True
        if callable(end_day := getattr(self.solver, "end_day", None)) and (
            self.outside or not closed
        ):
            end_day()

    def decide(self, day: Day, requests: Sequence[Request]) -> list[bool]:
        """Take one decision, and say for each of the new requests whether it is not refused.

        Raises `InfeasibleError` if a static request gets no route. If the plan came too late to be
        used, the list is empty and the requests come again at the next decision.
        """
        try:
            snapshot = day.observe(requests)
            if not day.needs_plan:
                return day.apply(None)
            return self._think_and_apply(day, snapshot)
        finally:
            day.withdraw()

    def think(self, day: Day, snapshot: Snapshot) -> tuple[Plan, float]:
        """The solver's plan for an observation of the day, and the CPU seconds that it took."""
        rng = self._unused_rng or np.random.default_rng([self.seed, len(day.thinking)])
        if self.setup.protocol.in_waves and self.setup.day.dispatch != "solver":
            snapshot = _dispatched(snapshot, self.setup.day.dispatch, rng)
            if not snapshot.open:
                return Plan(snapshot.routes), 0.0
        if self._counts_children:
            CHILD_CLOCK.start()
        budget = self._budget(day)
        if outside := self.outside:
            outside.facts = outside.facts or self._facts(day)
            plan = outside.plan(snapshot, budget, rng)
            seconds, startup = outside.seconds, outside.startup_seconds
        else:
            plan = self.solver.plan(snapshot, budget, rng)
            seconds = time.process_time() - budget.started
            startup, self._startup_seconds = self._startup_seconds, 0.0
            if self._counts_children:
                seconds += startup + CHILD_CLOCK.stop()
        if budget.seconds is not None:
            self.overruns += seconds - startup > OVERRUN_MULTIPLE * budget.seconds + OVERRUN_SECONDS
        return plan, seconds

    def noted(self, trace: Trace) -> Trace:
        """Add to the trace what only the planner knows: how many decisions overran their budget."""
        trace.overruns = None if self.setup.day.seconds is None else self.overruns
        return trace

    def _think_and_apply(self, day: Day, snapshot: Snapshot) -> list[bool]:
        try:
            try:
                plan, seconds = self.think(day, snapshot)
                answers = day.apply(plan, seconds)
                if plan.departures is not None and self._warns_of_departures:
                    self._warn_of_departures()
                return answers
            except StalePlanError:
                return []
            except IllegalPlanError as error:
                cause, numbers = str(error), snapshot.vehicles.number
                if self.outside:  # It knows vehicles by their numbers, not by their positions.
                    cause = re.sub(r"(?<=vehicle )\d+", lambda k: str(numbers[int(k[0])]), cause)
                who = f"solver '{self.setup.solver}' broke a rule at time {day.now:g}"
                raise IllegalPlanError(f"{who}: {cause}") from None
        except BaseException as error:
            if self.outside:  # After a failed decision, its picture of the day is wrong.
                self.outside.abort(error)
            raise

    def _warn_of_departures(self) -> None:
        self._warns_of_departures = False
        why = "under waves" if self.setup.protocol.in_waves else 'without waiting = "planned"'
        warn(f"the departures in the plans of '{self.setup.solver}' have no effect {why}")

    def _budget(self, day: Day) -> Budget:
        settings = self.setup.day
        multiple = self.setup.opening_multiple if day.now == day.depot.opens else 1.0
        if settings.iterations is not None:
            return Budget(math.ceil(settings.iterations * multiple), None, multiple)
        kind = _SharedBudget if self._counts_children else Budget
        return kind(None, settings.seconds and settings.seconds * multiple, multiple)

    def _facts(self, day: Day) -> DayFacts:
        """What an outside solver is told of the day besides the snapshots."""
        travel, setup = day.network.travel, self.setup
        matrices = tuple(m for m in ("distance", "duration") if getattr(travel, m) is not None)
        return DayFacts(
            self.seed, setup.protocol, setup.day.waiting, travel.speed, matrices,
            day.prior.distribution, lambda: day.network.road_rows,
        )  # fmt: skip


def _dispatched(snapshot: Snapshot, policy: str, rng: np.random.Generator) -> Snapshot:
    """The snapshot with only the requests that a simple policy sends. The solver routes them."""
    share, must = {"greedy": 1.0, "lazy": 0.0, "random": 0.5}[policy], set(snapshot.must)
    drawn = rng.random(len(snapshot.new)) < share
    sent = tuple(c for c, chosen in zip(snapshot.new, drawn, strict=True) if chosen or c in must)
    return replace(snapshot, new=sent, must=sent)

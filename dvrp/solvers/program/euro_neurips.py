"""The dialect of the EURO Meets NeurIPS 2022 competition, in which the program speaks first."""

from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict

from dvrp.errors import IllegalPlanError, SettingError
from dvrp.instances.generators.wave_days import WAVE, WaveTown
from dvrp.model.arrays import Floats
from dvrp.model.budget import Budget
from dvrp.model.forecast import Distribution
from dvrp.model.protocol import Protocol
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.interface import DayFacts
from dvrp.solvers.program.dialect import Answer, receive, send
from dvrp.solvers.program.process import Process, ProgramError

FINAL_SECONDS = 120
"""What an epoch had in the competition's final."""


class _Action(Answer):
    model_config = ConfigDict(extra="ignore", strict=False)

    action: Literal["reset", "step"]
    data: list[tuple[int, ...]] | None = None


def static_file(distribution: Distribution | None, protocol: Protocol) -> WaveTown:
    """Return the town of the static file from which the day's requests are drawn.

    Raises `SettingError` for a day that the competition could not have had.
    """
    if not isinstance(distribution, WaveTown):
        cause = "needs a case that is drawn from a static file, such as ortec-... or waves-..."
    elif protocol.hindsight:
        cause = "has no message for hindsight"
    elif not protocol.in_waves or protocol.wave != WAVE:
        cause = f"needs waves every {WAVE:g} s"
    else:
        return distribution
    raise SettingError(f"the euro-neurips dialect {cause}", "dialect")


class EuroNeurips:
    """Talks to an entry of the competition as the competition's controller does.

    An entry expects every epoch, so it is also shown those in which nothing is to be decided.
    """

    draw_seconds = 0.0

    def __init__(self, process: Process, facts: DayFacts, seconds: float | None) -> None:
        self._process, self._facts = process, facts
        self._town = static_file(facts.distribution, facts.protocol)
        self._first, self._last = (_epoch(time) for time in self._town.departures[[0, -1]])
        self._next, self._seconds = self._first, _as_json(seconds or FINAL_SECONDS)
        self._sent: list[tuple[int, ...]] = []

    def greet(self, snapshot: Snapshot) -> list[str]:
        self._snapshot = snapshot
        self._expect("reset")
        return []

    def can_follow(self, snapshot: Snapshot) -> bool:
        return True

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        self._snapshot, epoch = snapshot, _epoch(snapshot.now)
        if epoch < self._next:
            raise ProgramError("cannot decide a wave twice in the euro-neurips dialect")
        self._pass_until(epoch)
        self._step(sorted(snapshot.open))
        spare = len(snapshot.routes) - len(self._sent)
        if spare < 0:
            raise IllegalPlanError("the plan has more routes than there are open requests")
        return Plan([*self._sent, *[()] * spare])

    def end_day(self) -> None:
        self._pass_until(self._last + 1)
        send(self._process, **self._outcome(None))

    def _pass_until(self, epoch: int) -> None:
        """Show the program each epoch before this one that it has not seen, with no requests."""
        while self._next < epoch:
            self._step([])
            if self._sent:
                raise IllegalPlanError("the plan has routes in an epoch without open requests")

    def _step(self, requests: list[int]) -> None:
        """Show the program the next epoch with these requests, and read the routes it sends."""
        observation = self._observation(requests)
        if self._next == self._first:
            send(self._process, observation=observation, info=self._info())
        else:
            send(self._process, **self._outcome(observation))
        self._next += 1
        if (routes := self._expect("step").data) is None:
            raise ProgramError('must give a list of routes as the "data" of a step')
        self._sent = [route for route in routes if route]

    def _expect(self, action: str) -> _Action:
        if (given := receive(self._process, _Action)).action != action:
            raise ProgramError(f'asked for "{given.action}" where "{action}" was due')
        return given

    def _outcome(self, observation: dict[str, Any] | None) -> dict[str, Any]:
        travel = self._snapshot.problem.duration
        cost = sum(travel[leg] for route in self._sent for leg in pairwise((0, *route, 0)))
        done, info = observation is None, {"error": None}
        return {"observation": observation, "reward": _as_json(-cost), "done": done, "info": info}

    def _info(self) -> dict[str, Any]:
        town = self._town
        columns = town.xy, town.demand, town.ready, town.due, town.service
        return {
            "dynamic_context": self._instance(*columns, town.travel),
            "is_static": False,
            "start_epoch": self._first,
            "end_epoch": self._last,
            "num_epochs": self._last - self._first + 1,
            "epoch_tlim": self._seconds,
        }

    def _observation(self, requests: list[int]) -> dict[str, Any]:
        snapshot, problem = self._snapshot, self._snapshot.problem
        nodes, leaves = np.array([0, *requests]), WAVE * (self._next + 1)
        ready, due = (np.maximum(each[nodes] - leaves, 0) for each in (problem.ready, problem.due))
        columns = snapshot.xy[nodes], problem.demand[nodes], ready, due, problem.service[nodes]
        instance = self._instance(*columns, problem.duration[np.ix_(nodes, nodes)]) | {
            "customer_idx": self._facts.sites()[nodes].tolist(),
            "request_idx": nodes.tolist(),
            "must_dispatch": np.isin(nodes, snapshot.must).tolist(),
        }
        return {
            "current_epoch": self._next,
            "current_time": _as_json(leaves - WAVE),
            "planning_starttime": _as_json(leaves),
            "epoch_instance": instance,
        }

    def _instance(
        self,
        xy: Floats,
        demand: Floats,
        ready: Floats,
        due: Floats,
        service: Floats,
        travel: Floats,
    ) -> dict[str, Any]:
        return {
            "is_depot": [row == 0 for row in range(len(xy))],
            "coords": _as_json(xy.round()),
            "demands": _as_json(demand),
            "capacity": _as_json(self._snapshot.vehicles.capacity[0]),
            "time_windows": _as_json(np.column_stack([ready, due])),
            "service_times": _as_json(service),
            "duration_matrix": _as_json(travel),
        }


def _epoch(departure: float) -> int:
    return round(departure / WAVE) - 1


def _as_json(values: Floats | float) -> Any:
    """Turn an array or a number into JSON values, as integers if all are whole.

    Entries index and seed with them, so whole numbers must be written without a point.
    """
    array = np.asarray(values)
    whole = array.astype(np.int64)
    return (whole if (whole == array).all() else array).tolist()

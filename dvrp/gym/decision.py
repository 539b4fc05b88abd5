"""What the environments and a trained policy share: shapes, scales and a request's columns."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pydantic import Field

from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Floats
from dvrp.model.budget import Budget
from dvrp.model.limits import MAX_CUSTOMERS, MAX_VEHICLES
from dvrp.model.objective import Score
from dvrp.model.problem import Problem
from dvrp.model.settings import Settings
from dvrp.model.snapshot import Plan

Observation = dict[str, NDArray[Any]]
Features = NDArray[np.float32]

NOTHING = Score(0, 0.0, 0)
BOUND = 100.0
"""Features are cut off here. Nearly all lie within a few units of 0."""


class Shapes(Settings):
    """The shapes of observations and actions. A policy needs those that it was trained with."""

    max_vehicles: Annotated[int, Field(ge=1, le=MAX_VEHICLES)] | None = None
    """The rows for vehicles. By default, as many as the fleet has."""
    max_requests: Annotated[int, Field(ge=1, le=MAX_CUSTOMERS)] | None = None
    """The rows for requests. By default 32 planned ones, or under waves 512 open ones."""
    action: Literal["send", "prizes"] = "send"
    """Under waves, whether the action sends or holds each request, or gives each a prize."""


class Decision(Protocol):
    """One decision of a day, as an agent takes it: observations go out, and actions come in.

    It is made from a snapshot alone, and so knows nothing of the future.
    """

    added: Score
    """The refusals and the cost that its actions have added to the day's."""
    routed: bool
    """Whether the router has worked on the plan, so that `added` is not the whole change."""

    @property
    def pending(self) -> bool:
        """Whether it takes another action."""

    def observation(self) -> Observation:
        """What the agent sees before its next action."""

    def act(self, action: Any) -> bool:
        """Take an action, and return whether it was allowed."""

    def plan(self, budget: Budget, rng: Callable[[], np.random.Generator]) -> Plan:
        """Let the router turn the actions into a plan. It searches only if it has a budget."""


class Units(NamedTuple):
    """The scales by which features are divided.

    `day` is the day's length. The others are means from the depot to the known requests: the
    distance, the travel time, and the straight line between their coordinates.
    """

    day: float
    distance: float
    duration: float
    straight: float


@kernel
def units_of(problem: Problem, xy: Floats) -> Units:
    distance = duration = straight = 0.0
    for node in range(1, len(xy)):
        distance += problem.distance[0, node]
        duration += problem.duration[0, node]
        straight += np.hypot(xy[node, 0] - xy[0, 0], xy[node, 1] - xy[0, 1])
    count = max(len(xy) - 1, 1)
    return Units(
        problem.due[0] - problem.ready[0],
        distance / count if distance else 1.0,
        duration / count,
        straight / count if straight else 1.0,
    )


@inlined
def write(row: Features, first: int, values: tuple[float, ...]) -> None:
    """Put values into a row from column `first` on, clipped to `BOUND`."""
    for k in range(len(values)):
        row[first + k] = min(max(values[k], -BOUND), BOUND)


@inlined
def position(xy: Floats, units: Units, node: int) -> tuple[float, float]:
    """A node's coordinates as features: scaled, and with the depot at 0."""
    return (xy[node, 0] - xy[0, 0]) / units.straight, (xy[node, 1] - xy[0, 1]) / units.straight


REQUEST = ("present", "x", "y", "demand", "ready", "due", "service", "from_depot", "to_depot")


@inlined
def write_request(
    row: Features, problem: Problem, xy: Floats, units: Units, now: float, load: float, node: int
) -> None:
    """Fill the first columns of a row, those in `REQUEST`. `load` is the unit of demand."""
    x, y = position(xy, units, node)
    values = (
        1.0,
        x,
        y,
        problem.demand[node] / load,
        (problem.ready[node] - now) / units.day,
        (min(problem.due[node], problem.due[0]) - now) / units.day,
        problem.service[node] / units.day,
        problem.distance[0, node] / units.distance,
        problem.distance[node, 0] / units.distance,
    )
    write(row, 0, values)


def features(*shape: int) -> spaces.Box:
    """The space of an array of features with this shape."""
    return spaces.Box(-BOUND, BOUND, shape, np.float32)


def searches(budget: Budget) -> bool:
    return bool(budget.iterations or budget.seconds)

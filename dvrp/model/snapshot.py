"""What a solver sees at one decision, and the plan that it answers with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from dvrp.model import walk
from dvrp.model.arrays import Floats
from dvrp.model.forecast import NO_FORECAST, Forecast
from dvrp.model.limits import TOLERANCE
from dvrp.model.problem import Problem, Shifts, Sites, Stops, Vehicles
from dvrp.model.terms import NO_TERMS, Terms


class News(NamedTuple):
    """Something that has gone wrong since the last decision."""

    kind: Literal["delay", "cancellation", "breakdown"]
    time: float
    vehicle: int | None = None
    """Its number in the fleet, for a delay or a breakdown."""
    request: int | None = None
    """For a cancellation, the request that is cancelled."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """All that a solver knows at one decision."""

    now: float
    problem: Problem
    vehicles: Vehicles
    routes: tuple[tuple[int, ...], ...]
    """The current plan: each vehicle's stops to come. It is feasible, and all must stay served."""
    new: tuple[int, ...]
    """The requests to decide on. Those left out of the plan are refused, or wait if they may."""
    xy: Floats
    called: Floats
    """When each request was made. -1 for the depot, other sites and static customers."""
    last_call: float
    """By the protocol, no request becomes known after this time."""
    next_decision: float | None
    """The next slice boundary or wave, or None under the events protocol."""
    protocol: str = "events"
    symmetric: bool = False
    """True if each distance is known to equal the way back."""
    must: tuple[int, ...] = ()
    """Under waves, those of `new` that cannot wait."""
    dispatch_windows: Floats | None = None
    """Under waves in hindsight, by request: the first and the last time for its route to leave."""
    forecast: Forecast = NO_FORECAST
    """Draws requests that may be still to come."""
    log: Callable[..., None] = field(default=lambda **figures: None, repr=False)
    """`log(name=number)` records a figure of this decision in the trace and the run's row."""
    terms: Terms = NO_TERMS
    """The day's rules for goods, its prices, and what may go wrong."""
    needs: frozenset[str] = frozenset()
    """What the day has beyond single stops from one depot. The solver supports all of it."""
    stops: Stops | None = None
    shifts: Shifts | None = None
    """The vehicles' ends and hours. Given on a day that has `needs`, as are the `sites`."""
    sites: Sites | None = None
    promised: Floats | None = None
    """By stop, the start that the plan gave it when its route last changed. NaN if none has."""
    news: tuple[News, ...] = ()

    @property
    def open(self) -> list[int]:
        """The requests that a plan may hold: those planned already, then the new ones."""
        return [stop for route in self.routes for stop in route if stop > 0] + list(self.new)

    def cost(self, vehicle: int, route: Sequence[int]) -> float:
        """What is left to pay if the vehicle drives this route: distance, fixed cost and prices."""
        if self.shifts is not None:
            return walk.walk(self, vehicle, route).cost
        path = [self.vehicles.place[vehicle], *route, 0]
        fixed = self.vehicles.fixed_cost[vehicle] if len(route) else 0.0
        length = sum(self.problem.distance[a, b] for a, b in pairwise(path))
        return float(fixed + self.terms.per_distance * length)

    def fits(self, vehicle: int, route: Sequence[int]) -> bool:
        """Whether the vehicle can drive this route by all rules of the day, with no stop twice.

        It is plain Python, so that a solver need not compile anything. It also serves as the
        kernels' slow twin.
        """
        problem, vehicles = self.problem, self.vehicles
        if len({*route}) < len(route) or not all(map(self._is_stop, route)):
            return False
        if self.shifts is not None:
            return walk.walk(self, vehicle, route).feasible
        here, time, load = vehicles.place[vehicle], vehicles.free[vehicle], vehicles.load[vehicle]
        if self.dispatch_windows is not None and len(route):
            releases, deadlines = self.dispatch_windows[list(route)].T
            if (time := max(time, releases.max())) > deadlines.min() + TOLERANCE:
                return False
        for stop in (*route, 0):
            time = max(time + problem.duration[here, stop], problem.ready[stop])
            if time > problem.due[stop] + TOLERANCE:
                return False
            here, time, load = stop, time + problem.service[stop], load + problem.demand[stop]
        return bool(load <= vehicles.capacity[vehicle] + TOLERANCE)

    def _is_stop(self, stop: int) -> bool:
        """Whether a route may hold it. On a plain day, solvers also try out closed requests."""
        if self.shifts is None:
            return 0 < stop < len(self.problem.due)
        return stop in self._open_stops

    @cached_property
    def _open_stops(self) -> frozenset[int]:
        pickups = [-r for r in self.new if self.stops is not None and self.stops.site[-r] >= 0]
        return frozenset().union(self.new, pickups, *self.routes)


@dataclass(frozen=True)
class Plan:
    """A route for each vehicle of the snapshot, without its present place and its end.

    A route lists stops: `r` serves or delivers request `r`, and `-r` picks it up.
    """

    routes: Sequence[Sequence[int]]
    departures: Sequence[Sequence[float]] | None = None
    """When to set off for each stop, under `waiting = "planned"`. Unsafe times are clamped."""
    moves: Mapping[int, int] | None = None
    """By a vehicle's position, a known node to drive to and wait at once its route is done."""
    again: float | None = None
    """A time at which the solver wants to decide again, whether or not there is news."""

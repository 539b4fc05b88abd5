"""The settings of `ivns`, and one decision: take the savings or current plan, admit, search."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from dvrp.kernels.limit import limit_of
from dvrp.kernels.routes import plan_of, routes_of
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.settings import Settings, Share, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import Admission, admit
from dvrp.solvers.conditions import UNBUDGETED
from dvrp.solvers.ivns.savings import savings_plan
from dvrp.solvers.ivns.search import improve
from dvrp.solvers.ivns.shaking import Parameters

Length = Annotated[int, Field(ge=1, le=10**6)]


class IvnsSettings(Settings):
    """The settings of `ivns`.

    Our copy of the paper lacks its parameters' values, so the defaults and ranges are ours.
    """

    admission: Admission = "rearrange"
    """How a new request gets into the plan: `direct`, after a `split`, or by `rearrange`."""
    effort: Annotated[float, Field(ge=0, le=10**9), UNBUDGETED] = 100.0
    """Without a budget, the iterations of a decision for each open request."""
    neighbourhoods: Annotated[Length, Tunable(2, 12)] = 6
    """How many there are. Neighbourhood k shakes strings of up to k stops."""
    insert_rate: Annotated[Share, Tunable(0.1, 0.9)] = 0.5
    """The share of shakes that move one string. The others exchange two."""
    invert_rate: Annotated[Share, Tunable(0, 0.5)] = 0.2
    """The share of exchanges that turn both strings round."""
    nearby_rate: Annotated[Share, Tunable(0, 1)] = 0.8
    """The share of shakes whose second route is that of a near request, and not just any."""
    two_opt_rate: Annotated[Share, Tunable(0, 1)] = 0.5
    """The share of local searches that use 2-opt. The others use or-opt."""
    or_opt_length: Annotated[Length, Tunable(1, 5)] = 3
    """The longest string that or-opt moves."""
    later_optimisation: Annotated[bool, Tunable(choices=(True, False))] = True
    """Whether the changed routes of a new best plan have each stop reinserted."""
    hot: Annotated[float, Field(gt=0), Tunable(0.1, 3, log=True)] = 0.5
    """The first temperature of a decision, as a multiple of the plan's mean leg."""
    cold: Annotated[float, Field(gt=0), Tunable(0.002, 0.1, log=True)] = 0.02
    """The last temperature, likewise."""

    @property
    def parameters(self) -> Parameters:
        return Parameters._make(getattr(self, name) for name in Parameters._fields)


class Ivns:
    """Shakes two routes, improves them by local search, and accepts as in simulated annealing."""

    Settings = IvnsSettings
    defaults: ClassVar[dict[str, Any]] = {"waiting": "drive"}
    compiled = True

    def __init__(self, settings: IvnsSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        problem, settings, stream = snapshot.problem, self.settings, new_stream(rng)
        opening = snapshot.now == problem.ready[0] and not any(snapshot.routes)
        if opening and snapshot.dispatch_windows is None:
            routes = savings_plan(problem, snapshot.vehicles, np.array(snapshot.new, np.int64))
        else:
            routes = routes_of(snapshot)
        requests = admit(snapshot, routes, budget, stream, settings.admission)
        limit = limit_of(budget, own=settings.effort * len(requests) * budget.multiple)
        improve(problem, routes, requests, settings.parameters, limit, stream)
        return plan_of(routes)

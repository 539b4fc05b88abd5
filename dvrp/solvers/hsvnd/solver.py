"""The settings of `hsvnd`, and one decision of it (the paper's Algorithm 1)."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from dvrp.kernels.limit import ENDLESS, limit_of
from dvrp.kernels.population import new_population
from dvrp.kernels.routes import plan_of, routes_of
from dvrp.kernels.scan_cache import new_scan_cache
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.settings import Count, Settings, Share, Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.admission import Admission, admit
from dvrp.solvers.conditions import UNBUDGETED
from dvrp.solvers.hsvnd.search import Parameters, search


class HsvndSettings(Settings):
    admission: Admission = "split"
    """How a new request gets into the plan: `direct`, after a `split`, or by `rearrange`."""
    hms: Annotated[int, Field(ge=1, le=1000), Tunable(15, 40)] = 30
    """Harmony memory size: the number of plans kept."""
    hmcr: Annotated[Share, Tunable(0.5, 0.9)] = 0.8
    """Harmony memory consideration rate: the share of routes taken from the memory."""
    par: Annotated[Share, Tunable(0.3, 0.7)] = 0.6
    """Pitch adjustment rate: the share of those routes that get a random change."""
    max_string: Annotated[int, Field(ge=1, le=1000), Tunable(2, 6)] = 3
    """The longest string that the descent exchanges."""
    ni: Annotated[Count, UNBUDGETED] = 1000
    """Without a budget, stop after so many improvisations."""
    cuin: Annotated[Count, UNBUDGETED] = 200
    """Without a budget, stop after so many improvisations in a row without a new best plan."""
    cbs: Annotated[Count, UNBUDGETED] = 10
    """Without a budget, stop when the memory holds so many plans as good as the best."""


class Hsvnd:
    """Admits the new requests by the paper's rules, then plans all open ones anew."""

    Settings = HsvndSettings
    defaults: ClassVar[dict[str, Any]] = {"waiting": "wait"}
    compiled = True

    def __init__(self, settings: HsvndSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        settings, problem = self.settings, snapshot.problem
        stream, routes = new_stream(rng), routes_of(snapshot)
        requests = admit(snapshot, routes, budget, stream, settings.admission)
        if len(requests) and budget.iterations != 0:
            own_rule = budget.iterations is None and budget.seconds is None
            stops = (settings.cuin, settings.cbs) if own_rule else (ENDLESS, ENDLESS)
            parameters = Parameters(settings.hmcr, settings.par, settings.max_string, *stops)
            memory = new_population(routes, settings.hms)
            cache, limit = new_scan_cache(routes, len(requests)), limit_of(budget, settings.ni)
            counts = search(problem, routes, requests, memory, cache, parameters, limit, stream)
            snapshot.log(**counts._asdict())
        return plan_of(routes)

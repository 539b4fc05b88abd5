"""Compiles a solver before its clock starts, once per machine."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from filelock import FileLock
from numba.core import event

from dvrp.files.warnings import held_warnings
from dvrp.forecasts.history import History
from dvrp.forecasts.sources import Prior
from dvrp.kernels.jit import cache_root
from dvrp.model.protocol import PROTOCOLS
from dvrp.model.request import Depot, Request
from dvrp.model.settings import Settings
from dvrp.model.terms import NO_TERMS
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.planner import Planner
from dvrp.simulation.setup import Resolved
from dvrp.simulation.waves import new_day
from dvrp.simulation.world.travel import Travel
from dvrp.solvers.registry import declared, find_solver

_LONGEST_WAIT = 300.0
"""Seconds. A lock may outlive its holder on some shared disks, and compiling twice is harmless."""

_NOT_FOR_TOYS = ("setup_time", "loading_time", "round_travel", "latency", "breakdown_share")
"""The terms that toy days go without, since their values suit only the real day's times."""

_warm: set[tuple[object, ...]] = set()


class _NotCached(BaseException):
    """Stops a toy day that would have to compile. No solver's `except Exception` may catch it."""


class _StopAtCompiling(event.Listener):  # type: ignore[misc]
    """Raises `_NotCached` as soon as numba begins to compile a function of dvrp."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("dvrp."):
            raise _NotCached

    def on_end(self, ended: event.Event) -> None:
        pass


def warm_up(setup: Resolved) -> None:
    """Load or compile the kernels that this setup needs, by playing toy days with it.

    If the cache lacks one, one process compiles while the others wait for it.
    """
    if setup.built is not None or not declared(find_solver(setup.solver), "compiled", False):
        # The day's own kernels are still to be loaded.
        setup = replace(setup, solver="greedy", own=Settings(), built=None)
        setup = replace(setup, terms=NO_TERMS, needs=frozenset())
    protocol = setup.protocol
    key = (
        setup.solver,
        bool(setup.needs),
        tuple(setup.terms.to_dict()),
        protocol.name,
        protocol.hindsight,
        setup.own.model_dump_json(),
    )
    if key in _warm:
        return
    try:
        with event.install_listener("numba:compile", _StopAtCompiling()):
            _toy_day(setup)
    except _NotCached:
        with _turn_to_compile(setup.solver):
            _toy_day(setup)
    _warm.add(key)


@contextmanager
def _turn_to_compile(solver: str) -> Iterator[None]:
    """Hold the lock for compiling this solver. If it cannot be had, go on without it."""
    path = cache_root() / f"{hashlib.sha256(solver.encode()).hexdigest()[:16]}.lock"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path, timeout=_LONGEST_WAIT))
        yield


@held_warnings()
def _toy_day(setup: Resolved) -> None:
    """Play four small days that lead a solver through its different kernels.

    The first opens with more than the fleet can carry, and has a past day to forecast from. The
    second has a request that fits, one for which no room is left, and one that is too late. The
    third is the same with vehicles to spare. On the fourth, the calls that are forecast need far
    more time than there is. A solver may have other kernels for each of these situations.
    """
    budget = {"iterations": 3, "seconds": None, "opening": 1.0}
    settings = setup.day.model_copy(update=budget | {"forecast": "auto", "dispatch": "solver"})
    hindsight = setup.protocol.hindsight and setup.protocol.in_waves
    protocol = replace(PROTOCOLS[setup.protocol.name], hindsight=hindsight)
    terms = setup.terms.model_copy(update=dict.fromkeys(_NOT_FOR_TOYS))
    fleet = (VehicleType(3, 4.0),)
    toy = replace(setup, day=settings, protocol=protocol, fleet=fleet, terms=terms, sites=())
    ring = [
        Request(k, 5 * math.cos(k), 5 * math.sin(k), 1.0, 4.0 * k, 90.0, 1.0, called=0.0)
        for k in range(1, 12)
    ]
    past = History.of([[replace(request, called=request.ready) for request in ring]], None)
    overfull = new_day(Depot(closes=100.0), Travel(), toy, Prior(history=past))
    overfull.explains = True
    with Planner(toy, seed=0) as planner:
        planner.decide(overfull, [*ring, replace(ring[0], demand=2.0)])
    late = [Request(12, 1, 1, 2.0, called=20.0), Request(13, 9, 9, due=20.0, called=20.0)]
    for each in toy, replace(toy, fleet=(VehicleType(30, 4.0),)):
        day = new_day(Depot(closes=100.0), Travel(), each)
        with Planner(each, seed=0) as planner:
            for now, requests in ((0.0, ring[:9]), (12.5, ring[9:]), (25.0, late)):
                day.advance(now)
                planner.decide(day, requests)
    flood = 300 * [replace(ring[0], demand=0.0, service=30.0, called=30.0)]
    overloaded = new_day(
        Depot(closes=100.0), Travel(), toy, Prior(history=History.of([flood], None))
    )
    with Planner(toy, seed=0) as planner:
        for now, requests in ((0.0, ring[:3]), (12.5, ring[3:4]), (25.0, late[1:])):
            overloaded.advance(now)
            planner.decide(overloaded, requests)

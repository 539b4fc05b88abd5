"""A budget as jitted code sees it, with a CPU clock that it can read."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from numba import types
from numba.extending import overload

from dvrp.kernels.jit import inlined
from dvrp.model.budget import Budget

ENDLESS = 2**62

_c_clock = types.ExternalFunction("clock", types.long_())
_TICK = 1e-3 if sys.platform == "win32" else 1e-6


class Limit(NamedTuple):
    """When a search ends.

    That is `seconds` of CPU after `started`, or after `iterations` if `seconds` is 0.
    """

    iterations: int
    started: float
    seconds: float


def cpu_clock() -> float:
    """The CPU seconds of this process. In jitted code, one reading costs a system call."""
    return time.process_time()


@overload(cpu_clock, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _jitted_cpu_clock() -> Callable[[], float]:
    return lambda: _c_clock() * _TICK


def limit_of(budget: Budget, own: float = ENDLESS, share: float = 1.0) -> Limit:
    """Turn a share of the budget into the limit of a search that starts now.

    A share of a budget in seconds is a share of the time that is left. If the budget sets neither
    seconds nor iterations, the share is of the solver's `own` iterations.
    """
    if budget.seconds is not None:
        now = cpu_clock()
        return Limit(ENDLESS, now, max(share * (budget.started + budget.seconds - now), 1e-9))
    return Limit(round(share * (own if budget.iterations is None else budget.iterations)), 0.0, 0.0)


@inlined
def progress(limit: Limit, iteration: int) -> float:
    """How much of the limit is spent before this iteration: 0 at first, 1 or more at the end."""
    if limit.seconds > 0.0:
        return (cpu_clock() - limit.started) / limit.seconds
    return iteration / limit.iterations if limit.iterations > 0 else 1.0

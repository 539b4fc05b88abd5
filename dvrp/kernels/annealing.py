"""The one loop of simulated annealing, which runs any kind of search.

A kind of search is a named tuple that holds its state, and four jitted operations on that state.
Its own module hands them to `register_search`, and `anneal` then picks them by the state's type.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dvrp.kernels.jit import inlined, kernel_for
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.stream import Stream, uniform

State = TypeVar("State")

_BETWEEN_CLOCK_READINGS = 32
_loops: dict[type, Callable[..., None]] = {}


class Cooling(NamedTuple):
    """The first and the last temperature. Settings give them in mean legs of the plan."""

    hot: float = 1.0
    cold: float = 0.03

    def scaled(self, leg: float) -> "Cooling":
        """The same temperatures in units of cost."""
        return Cooling(self.hot * leg, self.cold * leg)


class Proposal(NamedTuple):
    """What a step would change in the accepted plan. Serving more comes before any cost."""

    added: float
    """The rise in cost. Infinity for a step that must be undone."""
    gained: int
    """How many more requests the plan serves. Never negative in a step that may be kept."""
    legal: bool
    """Whether the plan could be the answer. The search may pass through others."""


def anneal(state: Any, temperatures: Cooling, limit: Limit, stream: Stream) -> None:
    """Run a search until the limit is spent. The temperatures are in units of cost."""
    _loops[type(state)](state, temperatures, limit, stream)


def register_search(
    kind: type[State],
    *,
    propose: Callable[[State, float, Stream], Proposal],
    keep: Callable[[State], None],
    undo: Callable[[State], None],
    remember: Callable[[State], bool],
) -> None:
    """Teach `anneal` a kind of search. Call it at the top level of the module that defines `kind`.

    - `propose(state, threshold, stream)` makes a step. It may give up once the step's cost is sure
      to pass the threshold.
    - `keep(state)` or `undo(state)` follows each step.
    - `remember(state)` takes the plan just kept as the best, and says if the search can end there.
    """

    @kernel_for(kind)
    def loop(state: State, cooling: Cooling, limit: Limit, stream: Stream) -> None:
        above_best, gained, temperature = 0.0, 0, cooling.hot
        for iteration in range(limit.iterations):
            if iteration % _BETWEEN_CLOCK_READINGS == 0:
                spent = progress(limit, iteration)
                if spent >= 1.0:
                    break
                temperature = cooling.hot * (cooling.cold / cooling.hot) ** spent
            threshold = tolerated(temperature, stream)
            proposal = propose(state, threshold, stream)
            if not proposal.added < (np.inf if proposal.gained > 0 else threshold):
                undo(state)
                continue
            keep(state)
            above_best, gained = above_best + proposal.added, gained + proposal.gained
            if proposal.legal and (gained > 0 or above_best < -1e-9):
                above_best, gained = 0.0, 0
                if remember(state):
                    break

    _loops[kind] = loop


@inlined
def tolerated(temperature: float, stream: Stream) -> float:
    """Draw the greatest rise in cost that the Metropolis rule accepts in this step."""
    return -temperature * math.log(1.0 - uniform(stream))

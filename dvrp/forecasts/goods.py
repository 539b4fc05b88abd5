"""What a day with goods says so far about the orders that are still to come."""

import numpy as np

from dvrp.forecasts.today import DaySoFar
from dvrp.model.arrays import Floats
from dvrp.model.forecast import Calls, Known
from dvrp.model.problem import NOWHERE


class GoodsSoFar:
    """A distribution fitted to the known orders of a day with goods.

    It draws as `DaySoFar` does. A drawn order lies at the place of a known one, and gets that one's
    pickup, with the window moved to follow its own call.
    """

    def __init__(self, known: Known, called: Floats, now: float, last_call: float) -> None:
        assert known.stops is not None
        problem, self.stops, self.xy, self.called = known.problem, known.stops, known.xy, called
        is_order = (called >= 0) | (self.stops.site[-np.arange(len(called))] != NOWHERE)
        is_order |= (problem.demand > 0) | (problem.service > 0)
        self.nodes = nodes = np.append(0, np.flatnonzero(is_order[1:]) + 1)
        """The depot and the orders, without the other sites."""
        columns = {name: getattr(problem, name)[nodes] for name in problem._fields[2:]}
        of_orders = problem._replace(**columns)
        self.today = DaySoFar(of_orders, known.xy[nodes], called[nodes], now, last_call)

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        calls, stops = self.today.draw(after, rng), self.stops
        like = self.nodes[calls.site]
        shift = calls.called - np.maximum(self.called[like], self.today.opens)
        window = (np.maximum(times[-like] + shift, 0.0) for times in (stops.ready, stops.soft_due))
        pickup = np.column_stack([self.xy[stops.site[-like]], *window, stops.service[-like]])
        pickup[stops.site[-like] == NOWHERE] = np.nan
        return calls._replace(site=like, pickup=pickup)

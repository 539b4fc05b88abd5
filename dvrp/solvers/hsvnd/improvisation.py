"""Makes a new plan from the routes in the harmony memory (section 3.2.3)."""

from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.moves import String, exchange, fits, reversal
from dvrp.kernels.population import Population, clear, fill, take_route
from dvrp.kernels.routes import Routes, is_spare
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem

SHIFT, EXCHANGE, INVERT = range(3)


@kernel
def improvise(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    memory: Population,
    members: int,
    hmcr: float,
    par: float,
    stream: Stream,
) -> None:
    """Build a new plan route by route, each taken from the memory or else filled at random.

    The vehicles in the field get a route, and so do those that the member with the fewest routes
    uses. A repeated request leaves its older route at once. Missing ones are left to the repair.
    """
    used, cost, smallest = memory.used, memory.cost, 0
    for member in range(members):
        if (used[member], cost[member]) < (used[smallest], cost[smallest]):
            smallest = member
    clear(problem, routes)
    for v in range(len(routes.size)):
        if is_spare(routes, v) and not memory.first[smallest, v]:
            continue
        if uniform(stream) >= hmcr:  # eq. 17
            fill(problem, routes, v, requests, stream)
            continue
        member = below(stream, members)
        take_route(problem, routes, v, memory.after[member], memory.first[member, v], 0.0)
        q = uniform(stream)
        if q < par and routes.size[v] > 1:  # eq. 18
            i, j = below(stream, routes.size[v]), below(stream, routes.size[v] - 1)
            a, b = pitch_adjustment(int(3.0 * q / par), v, i + 1, j + 1 + (j >= i))
            if fits(problem, routes, a, b):
                exchange(problem, routes, a, b)


@inlined
def pitch_adjustment(kind: int, v: int, i: int, j: int) -> tuple[String, String]:
    """Shift the stop at position `i` to `j`, exchange the two, or invert from one to the other."""
    if kind == SHIFT:
        return String(v, i, 1, False), String(v, j + (j > i), 0, False)
    if kind == EXCHANGE:
        return String(v, i, 1, False), String(v, j, 1, False)
    return reversal(v, min(i, j), abs(i - j) + 1)

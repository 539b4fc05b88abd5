"""Variable neighbourhood descent between routes (Algorithm 3)."""

from dvrp.kernels.jit import inlined, kernel, variable
from dvrp.kernels.limit import Limit
from dvrp.kernels.moves import exchange
from dvrp.kernels.routes import Routes
from dvrp.kernels.scan_cache import ScanCache, look_up, out_of_time, survey
from dvrp.kernels.scans import Move, best_cross, best_relocation, best_tail_swap
from dvrp.model.problem import Problem

SWAP, TWO_OPT_STAR, STRING_EXCHANGE, RELOCATION = range(4)


@kernel
def descend(problem: Problem, routes: Routes, cache: ScanCache, longest: int, limit: Limit) -> None:
    """Make the best move of the first neighbourhood that has a good one, until none has."""
    neighbourhood, active = variable(SWAP), survey(cache, routes)
    while neighbourhood <= RELOCATION:
        least, best = 0.0, (0, 0, 0)
        for i in range(active):
            if out_of_time(cache, limit):
                return
            for j in range(i + 1, active):
                u, v = cache.active[i], cache.active[j]
                if routes.size[u] or routes.size[v]:
                    slot, known = look_up(cache, routes, neighbourhood, u, v)
                    if not known:
                        move = _best_move(problem, routes, neighbourhood, u, v, longest)
                        cache.change[slot] = move.change
                    if cache.change[slot] < least:
                        least, best = cache.change[slot], (slot, u, v)
        if least < 0.0:
            slot, u, v = best
            move = _best_move(problem, routes, neighbourhood, u, v, longest)
            cache.change[slot] = move.change  # so that not even a clash of hashes can repeat it
            exchange(problem, routes, move.a, move.b)
            neighbourhood, active = variable(SWAP), survey(cache, routes)
        else:
            neighbourhood += 1


@inlined
def _best_move(
    problem: Problem, routes: Routes, neighbourhood: int, u: int, v: int, longest: int
) -> Move:
    """The best move of one neighbourhood between the routes `u` and `v`."""
    if neighbourhood == TWO_OPT_STAR:
        return best_tail_swap(problem, routes, u, v)
    length = longest if neighbourhood == STRING_EXCHANGE else 1
    if neighbourhood != RELOCATION:
        return best_cross(problem, routes, u, v, length)
    there = best_relocation(problem, routes, u, v, length)
    back = best_relocation(problem, routes, v, u, length)
    return there if there.change <= back.change else back

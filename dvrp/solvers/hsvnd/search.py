"""The harmony search of one decision (Algorithm 2)."""

import math
from typing import NamedTuple

from dvrp.kernels.jit import inlined, kernel, variable
from dvrp.kernels.limit import Limit, progress
from dvrp.kernels.population import Population, complete, construct, load, store
from dvrp.kernels.routes import Routes, total_cost
from dvrp.kernels.scan_cache import ScanCache
from dvrp.kernels.stream import Stream
from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import Problem
from dvrp.solvers.hsvnd.descent import descend
from dvrp.solvers.hsvnd.improvisation import improvise


class Parameters(NamedTuple):
    """The settings that the jitted search reads. `HsvndSettings` explains the paper's names."""

    hmcr: float
    par: float
    max_string: int
    cuin: int
    cbs: int


class Counts(NamedTuple):
    """The figures of the paper's Table 4. A stall is the time from one best plan to the next."""

    improvisations: int
    longest_stall: int
    mean_stall: float
    most_copies: int
    mean_copies: float


@kernel
def search(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    memory: Population,
    cache: ScanCache,
    parameters: Parameters,
    limit: Limit,
    stream: Stream,
) -> Counts:
    """Replace the routes, which hold all the requests, by the best plan found."""
    hmcr, par, longest, cuin, cbs = parameters
    descend(problem, routes, cache, longest, limit)
    members = _initialise(problem, routes, requests, memory, limit, stream)
    best, diversity = _cheapest(memory.cost), entropy(memory.cost[:members])
    done, found_at, bests, longest_stall = variable(0), 0, 1, 0
    copies = most_copies = copies_of(memory.cost, best)
    earlier_copies = 0
    while progress(limit, done) < 1.0 and done - found_at < cuin and copies < cbs:
        done += 1
        improvise(problem, routes, requests, memory, members, hmcr, par, stream)
        if complete(problem, routes, requests, stream):
            descend(problem, routes, cache, longest, limit)
            cost, worst = total_cost(routes), _dearest(memory.cost)
            if cost < memory.cost[best] and not _equal(cost, memory.cost[best]):
                longest_stall = max(longest_stall, done - found_at)
                earlier_copies += copies
                best, found_at, bests = worst, done, bests + 1
            if cost < memory.cost[worst]:
                store(memory, worst, routes)
                members = max(members, worst + 1)
        before, diversity = diversity, entropy(memory.cost[:members])
        if diversity >= before:
            renew(problem, routes, requests, memory, best, stream)
            best, diversity = _cheapest(memory.cost), entropy(memory.cost[:members])
        copies = copies_of(memory.cost, best)
        most_copies = max(most_copies, copies)
    load(problem, memory, best, routes)
    mean_stall, mean_copies = found_at / max(bests - 1, 1), (earlier_copies + copies) / bests
    return Counts(done, longest_stall, mean_stall, most_copies, mean_copies)


@kernel
def _initialise(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    memory: Population,
    limit: Limit,
    stream: Stream,
) -> int:
    """Store the given plan, and random ones. Returns how many: some may not fit the fleet."""
    members = variable(0)
    for attempt in range(len(memory.cost)):
        if attempt == 0 or construct(problem, routes, requests, stream):
            store(memory, members, routes)
            members += 1
        if limit.seconds > 0.0 and progress(limit, attempt) >= 1.0:
            break
    return members


@kernel
def entropy(costs: Floats) -> float:
    """The entropy of the memory's costs (eq. 16). It rises to 1 as they become equal."""
    total, result = 0.0, 0.0
    for cost in costs:
        total += cost
    for cost in costs:
        if cost > 0.0:
            result -= cost / total * math.log(cost / total)
    return result / math.log(max(len(costs), 2))


@kernel
def renew(
    problem: Problem, routes: Routes, requests: Ints, memory: Population, best: int, stream: Stream
) -> None:
    """Replace the copies of the most frequent harmony, other than the best, by random plans."""
    most, frequent = 1, best
    for member in range(len(memory.cost)):
        copies = copies_of(memory.cost, member)
        if copies > most and not _equal(memory.cost[member], memory.cost[best]):
            most, frequent = copies, member
    if frequent == best:
        return
    for member in range(frequent + 1, len(memory.cost)):
        is_copy = _equal(memory.cost[member], memory.cost[frequent])
        if is_copy and construct(problem, routes, requests, stream):
            store(memory, member, routes)


@inlined
def copies_of(costs: Floats, member: int) -> int:
    """Count the members that cost the same as this one, itself included."""
    copies = 0
    for cost in costs:
        copies += _equal(cost, costs[member])
    return copies


@inlined
def _equal(a: float, b: float) -> bool:
    """Equal but for rounding. An empty place in the memory costs infinity, and equals nothing."""
    return abs(a - b) <= 1e-11 * min(a, b)


@inlined
def _cheapest(costs: Floats) -> int:
    best = 0
    for member in range(len(costs)):
        if costs[member] < costs[best]:
            best = member
    return best


@inlined
def _dearest(costs: Floats) -> int:
    worst = 0
    for member in range(len(costs)):
        if costs[member] > costs[worst]:
            worst = member
    return worst

"""SISR's search for the annealer: its state, its step, and the search for short routes.

Other kinds of search hold a `Search`, and add their own prices to its steps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dvrp.kernels.annealing import Cooling, Proposal, anneal, register_search
from dvrp.kernels.charges import Charges, Ledger, new_ledger, reprice, settle
from dvrp.kernels.jit import inlined, kernel
from dvrp.kernels.limit import Limit
from dvrp.kernels.moves import String, cost_change, exchange, fits, reversal, tail
from dvrp.kernels.routes import UNPLANNED, Routes, cloned, copy_route, mean_leg
from dvrp.kernels.step import Step, change, find_neighbours, keep, new_step, touch, undo
from dvrp.kernels.stream import Stream, below, uniform
from dvrp.kernels.strings import StepParameters, recreate, ruin
from dvrp.model.arrays import Ints
from dvrp.model.problem import Problem

_PARTNERS = 10
"""A long move joins a request to one of this many nearest neighbours."""


class Search(NamedTuple):
    """The state of SISR's search, which holds three plans.

    A step changes `working`. `accepted` is the plan before that step, and `best` the best so far.
    """

    problem: Problem
    parameters: StepParameters
    step: Step
    working: Routes
    accepted: Routes
    best: Routes
    stale: Ints
    """Marks the routes in which `best` differs from `accepted`."""
    admitting: bool = False
    """Whether the search ends as soon as every request is planned."""


def new_search(problem: Problem, routes: Routes, step: Step, parameters: StepParameters) -> Search:
    """Start a search from these routes. They serve as `best`, so it improves them in place."""
    stale = np.zeros(len(routes.size), np.int64)
    return Search(problem, parameters, step, cloned(routes), cloned(routes), routes, stale)


def register_sisr(
    kind: type, propose: Callable[..., Proposal], own_keep: Callable[..., None] | None = None
) -> None:
    """Teach `anneal` a kind of search that builds on SISR's step.

    The kind must hold a `Search` in its field `search`. If it has an `own_keep`, that must call
    `keep_step`.
    """

    @inlined
    def keep_search(state: Any) -> None:
        keep_step(state.search)

    @inlined
    def undo_step(state: Any) -> None:
        undo(state.search.step, state.search.working, state.search.accepted)

    @inlined
    def remember(state: Any) -> bool:
        _remember_best(state.search)
        return bool(state.search.admitting and not state.search.step.absent[0])

    keep_state = own_keep or keep_search
    register_search(kind, propose=propose, keep=keep_state, undo=undo_step, remember=remember)


def register_charged(
    kind: type, propose: Callable[..., Proposal], own_keep: Callable[..., None]
) -> None:
    """Teach `anneal` a kind of search that runs another one, and adds charges to its costs.

    The kind has the fields `search`, `inner` and `ledger`. `inner` is the other search's state, and
    `search`, `propose` and `own_keep` are that one's too.
    """

    @inlined
    def propose_charged(state: Any, threshold: float, stream: Stream) -> Proposal:
        search, ledger, relief = state.search, state.ledger, 0.0
        for v in range(len(ledger.accepted)):
            relief = max(relief, ledger.accepted[v])  # What a step may well save in charges.
        added, gained, legal = propose(state.inner, threshold + relief, stream)
        if added < np.inf:
            added += reprice(search.problem, search.working, search.step.touched, ledger)
        return Proposal(added, gained, legal)

    @inlined
    def keep_charged(state: Any) -> None:
        settle(state.ledger, state.search.step.touched)
        own_keep(state.inner)

    register_sisr(kind, propose_charged, keep_charged)


def charged(kind: Callable[..., Any], state: Any, charges: Charges | None) -> Any:
    """Wrap a search's state in `kind`, so that it pays these charges too.

    `kind` is one that `register_charged` was given. Without charges, the state stays as it is.
    """
    if charges is None:
        return state
    search = state.search
    return kind(search, state, new_ledger(search.problem, search.accepted, charges))


class ShortestSearch(NamedTuple):
    """The state of a search for the cheapest routes that serve as many requests as they can."""

    search: Search
    required: Ints
    """By request, 1 if a plan without it is not legal."""


class ChargedSearch(NamedTuple):
    """A `ShortestSearch` that also pays charges."""

    search: Search
    inner: ShortestSearch
    ledger: Ledger


def anneal_routes(
    problem: Problem,
    routes: Routes,
    requests: Ints,
    limit: Limit,
    stream: Stream,
    parameters: StepParameters = StepParameters(),  # noqa: B008 (a tuple)
    cooling: Cooling = Cooling(),  # noqa: B008
    *,
    seeds: Ints | None = None,
    optional: Ints | None = None,
    admitting: bool = False,
    charges: Charges | None = None,
) -> None:
    """Improve the routes in place: first fewer requests left out, then less cost.

    With `seeds`, it works around those requests alone. Only `optional` requests may be unplanned,
    before and after. A search that is `admitting` ends as soon as all are planned, and may drop
    any request on its way there.
    """
    if len(requests):
        required = np.ones(len(problem.demand), np.int64)
        if optional is not None:
            required[optional] = 0
        search = new_search(problem, routes, new_step(problem, routes, requests, seeds), parameters)
        state = ShortestSearch(search._replace(admitting=admitting), required)
        anneal(
            charged(ChargedSearch, state, charges), cooling.scaled(mean_leg(routes)), limit, stream
        )


@inlined
def make_step(search: Search, bound: float, stream: Stream) -> float:
    """Change the working plan, and return what that adds to its cost.

    Returns infinity for a step that is infeasible, or was given up because it passed the bound.
    """
    problem, parameters, step = search.problem, search.parameters, search.step
    working, accepted = search.working, search.accepted
    seed = step.seeds[below(stream, len(step.seeds))]
    if step.absent[0] and uniform(stream) < 0.5:
        seed = step.absent[1 + below(stream, step.absent[0])]
    find_neighbours(problem, step, seed)
    if uniform(stream) < parameters.trade_rate and try_long_move(search, seed, bound, stream):
        return change(step, working, accepted)
    ruin(problem, working, step, parameters, seed, stream)
    saved = -change(step, working, accepted)
    allowance = bound + saved if saved > -np.inf else np.inf
    if recreate(problem, working, step, parameters, allowance, stream):
        return change(step, working, accepted)
    return np.inf


@inlined
def keep_step(search: Search) -> None:
    """Accept the working plan, and mark its changed routes as differing from the best plan."""
    for i in range(1, search.step.touched[0] + 1):
        search.stale[search.step.touched[i]] = 1
    keep(search.step, search.working, search.accepted)


@kernel
def _remember_best(search: Search) -> None:
    """Make the best plan equal to the accepted one."""
    best = search.best
    for v in range(len(search.stale)):
        if search.stale[v]:
            for k in range(1, best.size[v] + 1):
                if search.accepted.vehicle_of[best.stops[v, k]] == UNPLANNED:
                    best.vehicle_of[best.stops[v, k]] = UNPLANNED
            copy_route(search.accepted, best, v)
            search.stale[v] = 0


@inlined
def try_long_move(search: Search, seed: int, bound: float, stream: Stream) -> bool:
    """Make a move that is too long for a string removal, if it is feasible and within the bound.

    Mostly it joins the seed to a neighbour by 2-opt or 2-opt*. Now and then it turns the seed's
    whole route round, or swaps it with another vehicle's.
    """
    problem, routes, step = search.problem, search.working, search.step
    partner = step.neighbours[seed, below(stream, min(_PARTNERS, step.neighbours.shape[1]))]
    v, w = routes.vehicle_of[seed], routes.vehicle_of[partner]
    if v == UNPLANNED or w == UNPLANNED:
        return False
    here, there, draw = routes.position_of[seed], routes.position_of[partner], uniform(stream)
    if draw < 0.05:
        a, b = reversal(v, 1, routes.size[v])
    elif draw < 0.25:
        if draw < 0.1:
            w = below(stream, len(routes.size))
        if v == w:
            return False
        a, b = tail(routes, v, 0), String(w, 1, routes.size[w], uniform(stream) < 0.5)
    elif v != w:
        a, b = tail(routes, v, here), tail(routes, w, there - 1)
    elif abs(here - there) > 1:
        a, b = reversal(v, min(here, there) + below(stream, 2), abs(here - there))
    else:
        return False
    if cost_change(problem, routes, a, b) >= bound or not fits(problem, routes, a, b):
        return False
    touch(step, a.v)
    touch(step, b.v)
    exchange(problem, routes, a, b)
    return True


@inlined
def _propose(state: ShortestSearch, threshold: float, stream: Stream) -> Proposal:
    added, step, lacking = make_step(state.search, threshold, stream), state.search.step, 0
    for i in range(1, step.loose[0] + 1):
        lacking += state.required[step.loose[i]]
    if lacking and not state.search.admitting:
        added = np.inf
    return Proposal(added, step.absent[0] - step.loose[0], lacking == 0)


@inlined
def _keep(state: ShortestSearch) -> None:
    keep_step(state.search)


register_sisr(ShortestSearch, _propose)
register_charged(ChargedSearch, _propose, _keep)

"""Tells a user, before any run, what is amiss when their own orders meet a fleet and its terms."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dvrp.files.text import some, warn
from dvrp.files.warnings import warnings_together
from dvrp.model.instance import Instance
from dvrp.simulation.plans.reach import obstacle
from dvrp.simulation.setup import Resolved, Setup
from dvrp.simulation.simulate import arrivals_under, day_of


def preview(cases: Iterable[Instance], setups: Sequence[Setup], tell_notes: bool = False) -> None:
    """Warn of the orders that no vehicle could ever serve. Benchmarks are passed over.

    With `tell_notes`, also say once what is assumed of the goods, if that matters to any run.
    """
    own, notes = [case for case in cases if case.origin.is_own], set()
    unlike = {_conditions(setup.resolve(own[0])): setup for setup in setups} if own else {}
    with warnings_together():
        for case in own:
            for resolved in (setup.resolve(case) for setup in unlike.values()):
                notes.add(resolved.notes_of(case).get("goods"))
                for reason, labels in _out_of_reach(case, resolved).items():
                    cause = f"{len(labels)} order(s) can never be served, as {reason}"
                    warn(f"{cause}: {some(labels)}", case.name)
    for note in filter(None, notes if tell_notes else ()):
        logging.getLogger("dvrp").warning("Note: %s.", note)


def _conditions(setup: Resolved) -> object:
    """All of a setup that decides what is out of reach."""
    fleet = frozenset(replace(kind, count=1, fixed_cost=0) for kind in setup.fleet)
    return fleet, str(setup.terms.to_dict()), setup.protocol.in_waves


def _out_of_reach(case: Instance, setup: Resolved) -> dict[str, list[str]]:
    """By reason, the orders that fail even if each is foreseen, and has the fleet to itself.

    Those that are made after their due time are left out: reading the case has warned of them.
    """
    if setup.protocol.in_waves:
        return {}
    if case.history:
        case = replace(case, history=(), distribution=None)
        setup = replace(setup, day=setup.day.model_copy(update={"forecast": "auto"}))
    day = day_of(case, setup)
    found, sites = defaultdict[str, list[str]](list), len(day.network.nodes)
    foreseen = replace(setup.protocol, hindsight=True)
    row_of = {number: row for row, number in enumerate(case.numbers)}
    for arrival in arrivals_under(case, foreseen, setup.terms):
        for request in arrival.requests:
            (node,), row = day.network.add([request]), row_of[int(request.id)]
            reason = obstacle(day.fleet, node, case.opens)
            if reason and case.request[row] <= case.due[row]:
                found[reason].append(case.label(row))
            day.network.forget(sites)
    return found

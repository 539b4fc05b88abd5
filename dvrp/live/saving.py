"""Saves a day in progress as a JSON file, and restores it."""

import json
import operator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from dvrp.errors import DvrpError, InputError
from dvrp.files.atomic import write_atomically
from dvrp.forecasts.history import History
from dvrp.forecasts.sources import Prior
from dvrp.instances.catalogue import fetch_missing, is_named, load_case
from dvrp.live.journal import Journal, NotingPlanner
from dvrp.live.progress import Progress, catch_up, progress_of
from dvrp.live.reports import NoChance
from dvrp.model.forecast import NO_CALLS, Calls, Roads
from dvrp.model.protocol import protocol_of
from dvrp.model.request import Depot, Site, record_of, values_of
from dvrp.model.terms import Terms
from dvrp.model.trace import Rules
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.day import Day
from dvrp.simulation.planner import Planner
from dvrp.simulation.setup import Setup
from dvrp.simulation.simulate import checked_seed
from dvrp.simulation.waves import new_day
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.travel import Travel
from dvrp.solvers.interface import Solver

DAY_FORMATS = (1, 2)
"""Format 1 holds the state of a plain day. Format 2 holds the steps that any other has taken."""

_FIGURES = TypeAdapter(dict[str, list[tuple[float, float]]])
_DAMAGE = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)


def save(journal: Journal, planner: Planner, path: Path) -> None:
    """Write the day to a file: in format 1 if it is plain, or else in format 2."""
    day = journal.day
    setup, travel, chance = day.setup, day.network.travel, day.fleet.chance
    state = {
        "format": 1 if journal.is_plain else 2,
        "solver": setup.solver,
        "built": setup.built is not None,
        "settings": setup.values(),
        "protocol": setup.protocol.to_dict(),
        "fleet": [kind.to_dict() for kind in setup.fleet],
        "seed": planner.seed,
        "depot": asdict(day.depot),
        "travel": {
            "speed": travel.speed,
            "distance": _listed(travel.distance),
            "duration": _listed(travel.duration),
            "sites": _listed(travel.sites),
        },
        "prior": _stored_prior(day.prior, travel),
        "overruns": planner.overruns,
        "workdir": planner.outside and str(planner.outside.folder),
        "figures": day.figures,
        "memory": getattr(planner.solver, "memory", None),
    }
    if journal.is_plain:
        state |= progress_of(day)
    else:
        state |= {
            "terms": day.terms.to_dict(),
            "sites": [*map(values_of, setup.sites)],
            "needs": sorted(journal.declared),
            "draws": None if isinstance(chance, NoChance) else chance.case,
            "start": journal.start,
            "steps": journal.steps,
            "step_count": len(journal.steps),
        }
    try:
        text = json.dumps(state)
    except TypeError as error:
        raise InputError(f"the solver's memory must hold JSON values only: {error}") from error
    write_atomically(path, text.encode())


def restore(path: Path, solver: Solver | None = None) -> tuple[Journal, NotingPlanner]:
    """Read a saved day. If the file names a program, that may not start yet."""
    try:
        state = json.loads(path.read_bytes())
        if state["format"] not in DAY_FORMATS:
            raise InputError(f"format {state['format']!r} is unknown; this version reads 1 and 2")
        journal = _journal(_new_day(state, solver), state)
        return journal, _planner(journal.day, state)
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", path) from error
    except InputError as error:
        raise InputError(error.cause, path) from error
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"not a saved day: {where}: {first['msg']}", path) from error
    except (*_DAMAGE, DvrpError, RecursionError) as error:
        raise InputError(f"not a saved day ({type(error).__name__}: {error})", path) from error


def _new_day(state: dict[str, Any], solver: Solver | None) -> Day:
    """Make the day as it began. Older files lack the keys that are read by `get`."""
    if state.get("built") and solver is None:
        raise InputError(f"its solver was an object of {state['solver']}: give one as `solver`")
    if solver is not None and not state.get("built"):
        raise InputError(f"it names its solver, {state['solver']}, and takes no other")
    protocol, seed = protocol_of(state["protocol"]), checked_seed(state["seed"])
    fleet = tuple(VehicleType(**kind) for kind in state["fleet"])
    given = Setup.parse(state["solver"] if solver is None else solver, state["settings"])
    if state["format"] == 1:
        setup = given.resolve_for(protocol, fleet)
        chance = Chance(setup.terms, seed=seed)
    else:
        sites = tuple(record_of(Site, site, "a site") for site in state["sites"])
        needs, terms = frozenset(state["needs"]), Terms.parse(state["terms"])
        setup = given.resolve_for(protocol, fleet, True, terms, sites, "pairs" in needs)
        setup, draws = setup.needing(setup.needs | needs), state["draws"]
        chance = NoChance(terms) if draws is None else Chance(terms, draws, seed)
    setup = replace(setup, fleet=fleet)  # A place in degrees was saved as it lies on the map.
    depot = Depot(**state["depot"])
    Rules(**protocol.parameters(depot.opens, depot.closes), fleet=0)  # It checks their ranges.
    travel = Travel(**state["travel"] | {"sites": _array(state["travel"].get("sites"))})
    prior = _prior(state.get("prior", {}), travel)
    return new_day(depot, travel, setup, prior, chance)


def _journal(day: Day, state: dict[str, Any]) -> Journal:
    """Bring a new day to where the saved one was, from the file's state and its steps."""
    start = state if state["format"] == 1 else state["start"]
    journal = Journal(day)
    if start is not None:
        catch_up(day, progress := Progress.model_validate(start))
        journal.start = progress.model_dump(mode="json")
    if state["format"] == 2:
        if len(steps := state["steps"]) != state["step_count"]:
            raise InputError(f"it is damaged: it has {len(steps)} of {state['step_count']} steps")
        for number, step in enumerate(steps, start=1):
            try:
                journal.take(*step)
            except (*_DAMAGE, DvrpError) as error:
                raise InputError(f"it is damaged at step {number}: {error}") from error
    day.figures = _FIGURES.validate_python(state.get("figures", {}))
    return journal


def _planner(day: Day, state: dict[str, Any]) -> NotingPlanner:
    """Make the saved day's planner, and give its solver back its memory."""
    planner = NotingPlanner(day.setup, checked_seed(state["seed"]))
    planner.overruns = operator.index(state.get("overruns", 0))
    if planner.outside:
        planner.outside.may_start = False
        if (folder := Path(state.get("workdir") or ".")).is_dir():
            planner.outside.folder = folder.absolute()
    elif state["memory"] is not None:
        vars(planner.solver)["memory"] = state["memory"]
    return planner


def _stored_prior(prior: Prior, travel: Travel) -> dict[str, Any]:
    """The sources of forecasts as JSON values.

    A distribution is stored as its case's name. Roads are stored as True if the case or the day's
    own matrices give them again.
    """
    if prior.distribution and not is_named(prior.case or ""):
        raise InputError("the case's distribution cannot be saved, since the case has no name")
    history = prior.history and [
        [*map(_listed, day[: 7 + (day.pickup is not None)])] for day in prior.history.days
    ]
    apart = prior.roads and travel.sites is not None and not prior.distribution
    return {
        "case": prior.case if prior.distribution else None,
        "history": history,
        "roads": prior.roads.to_json() if prior.roads and apart else bool(prior.roads),
    }


def _prior(stored: dict[str, Any], travel: Travel) -> Prior:
    """Read what `_stored_prior` wrote. This fetches and loads the case that it names, if any."""
    history = None
    if days := stored.get("history"):
        history = History(tuple(Calls(*map(_array, d)) if d[0] else NO_CALLS for d in days))
    if name := stored.get("case"):
        if not is_named(name):
            raise InputError(f"no case is called {name!r}")
        fetch_missing([name])
        case = load_case(name)
        return Prior(case.distribution, history, case.roads, name)
    if isinstance(roads := stored.get("roads"), dict | list):
        return Prior(None, history, Roads.from_json(roads))
    return Prior(None, history, Roads(travel.distance, travel.duration) if roads else None)


def _listed(values: Any) -> Any:
    return None if values is None else values.tolist()


def _array(values: Any) -> Any:
    return None if values is None else np.array(values)

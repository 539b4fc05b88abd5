"""Finds the settings of the day that a user has given but that have no effect, to warn of them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from dvrp.model.instance import Instance
from dvrp.model.terms import DISTURBANCES
from dvrp.simulation.settings import DaySettings
from dvrp.solvers.registry import BUILT_IN, FORECASTING

if TYPE_CHECKING:
    from dvrp.simulation.setup import Resolved


def unused_by_day(setup: "Resolved", usual: dict[str, Any]) -> Iterator[str]:
    """Yield a warning for each given setting that has no effect on this kind of day.

    `usual` holds the solver's defaults. A setting that is given its default is passed over.
    """
    for keys, why in _without_effect(setup) if setup.chosen else ():
        for key in setup.chosen.intersection(keys):
            if getattr(setup.day, key) != usual.get(key, DaySettings.model_fields[key].default):
                yield f"the setting '{key}' has no effect {why}"
    for key in sorted(setup.chosen & {"latency", "docks"}) if setup.is_outside else ():
        if isinstance(getattr(setup.day, key), int | float):  # A program may have meant its own.
            yield f"'{key}' is the day's setting. For the program's own, put {{{key}}} in 'command'"


def unused_by_case(setup: "Resolved", case: Instance) -> Iterator[str]:
    """Yield a warning for each setting, and for any past days, that this case makes useless."""
    if case.history and (why := _no_forecasts(setup)):
        yield f"the past days have no effect {why}"
    elif case.history and setup.day.forecast not in ("auto", "history"):
        yield f'the past days have no effect with forecast = "{setup.day.forecast}"'
    if setup.day.round_travel and case.duration is not None:
        yield "the setting 'round_travel' has no effect with a matrix of durations"
    if setup.day.loading == "depot" and case.pickups and all(case.pickups[1:]):
        yield "the setting 'loading' has no effect where each order has a pickup of its own"
    for begins, ends in (kind.shift for kind in setup.fleet if kind.shift):
        if begins < case.opens or ends > case.closes:
            hours = f"the day, which runs from {case.opens:g} to {case.closes:g}"
            yield f"a shift from {begins:g} to {ends:g} counts only within {hours}"
            break


def _without_effect(setup: "Resolved") -> Iterator[tuple[tuple[str, ...], str]]:
    """Settings that have no effect on this day, each group with the reason."""
    day, terms, protocol = setup.day, setup.terms, setup.protocol
    if protocol.in_waves:
        yield ("vehicles",), "under waves, where vehicles are unlimited"
        if day.fleet and day.fleet[0].count > 1:
            yield ("fleet",), "on the number of vehicles under waves, where they are unlimited"
        yield ("waiting", "buffer", "linger"), "under waves, where vehicles never wait"
    else:
        yield ("dispatch",), "outside waves"
        if terms.fix_next_visit:
            yield ("waiting", "buffer"), "with 'fix_next_visit', where vehicles leave at once"
        elif day.waiting != "late":
            yield ("buffer",), 'without waiting = "late"'
        if day.waiting == "planned" and setup.solver in BUILT_IN.keys() - FORECASTING:
            yield ("waiting",), f"for '{setup.solver}', whose plans have no departures"
    if protocol.hindsight:
        yield ("dispatch",) * protocol.in_waves, "in hindsight, where all is planned at once"
        if not any(getattr(terms, name) for name in DISTURBANCES):
            once = "commitment", "latency", "latency_scale"
            yield once, "in hindsight, where all is planned at once"
    if why := _no_forecasts(setup):
        yield ("forecast",) * (day.forecast != "off"), why
    if "pairs" not in setup.needs:
        yield ("unloading", "one_pickup_site", "loading_time", "docks"), "on a day without pickups"
    if "shifts" not in setup.needs:
        yield ("shift_ends",), "on a day without shifts"
    if terms.lateness_price is None and not terms.disturbs:
        yield ("late_from",), "while due times are hard"
    if terms.latency != "measured":
        yield ("latency_scale",), 'without latency = "measured"'


def _no_forecasts(setup: "Resolved") -> str | None:
    """Why nobody draws futures on this day, if that is known."""
    if setup.protocol.hindsight:
        return "in hindsight, where nothing is left to come"
    if setup.solver in BUILT_IN.keys() - FORECASTING:
        return f"for '{setup.solver}', which draws no futures"
    return None

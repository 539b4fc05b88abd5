"""Solution files, made into traces so that they can be checked.

They are static .sol files, as CVRPLIB and SINTEF publish them, or what the controller of EURO
Meets NeurIPS 2022 prints.
"""

import re
from dataclasses import dataclass, replace
from itertools import groupby, product
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import NonNegativeInt, PositiveInt, TypeAdapter, ValidationError

from dvrp.errors import InputError
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.formats import lilim
from dvrp.instances.formats.geometry import rounded
from dvrp.instances.formats.lines import Line, split_lines
from dvrp.instances.options import Rounding
from dvrp.model.instance import STATIC, Instance
from dvrp.model.limits import MAX_TIME
from dvrp.model.protocol import EVENTS, Waves
from dvrp.model.request import DEPOT
from dvrp.model.trace import Leg, Rules, Trace
from dvrp.simulation.checker import schedule

_ROUTE = re.compile(r"route\W*\d+\s*:(.*)")
_COST = re.compile(
    r"(?:(?:total|best|known|optimal|final|solution|overall|travel(?:l?ed)?)[ _-]?)*"
    r"(?P<name>costs?|distance|length|obj(?:ective)?|value|bks|optim(?:um|al)|best|total)"
    r"(?:[ _](?:value|of solution|travell?ed|is))?(?: ?[(\[][^)\]]*[)\]])?[\s:=]*"
    r"(?P<number>[-+]?[0-9](?:[0-9.,']|e[-+]?[0-9]| [0-9]{3}\b)*(?<![.,]))(?P<remark>.*)"
)
_EPOCHS = TypeAdapter(dict[NonNegativeInt, list[list[PositiveInt]]])
_EPOCH_LINE = re.compile(r'^ *\{ *"?[0-9]+"? *: *\[.*', re.MULTILINE)
_CREDIT = re.compile(r"(instance name|authors?|date|reference) *:|optimal *: *(true|false)$")
_HEADED_COST = re.compile(r"solution *(?:: *[0-9]+ */ *|\(distance: *)([0-9.]+)\)?")
"""Some of Li and Lim's best known routes have their cost in the heading, after the vehicles."""
_HEADINGS = ("solution", "controller", "eof")
_SUM_TOLERANCE = 1e-7
"""Of the cost. Published costs were often summed in single precision, or from rounded arcs."""


@dataclass(frozen=True)
class Solution:
    """The routes of a solution file, and the cost that it states.

    `precision` is by how much the printed `cost` may differ from the true one. `epochs` has the
    epoch in which each route is sent, if the file gives that. A 0 in a route starts a further trip,
    and `reload` is the first line that has one.
    """

    routes: list[list[int]]
    cost: float | None = None
    precision: float = 0.0
    epochs: list[int] | None = None
    reload: Line | None = None

    @classmethod
    def parse(cls, text: str, path: str | Path) -> "Solution":
        routes, epochs = _routes_by_epoch(text, path)
        costs, unread, reload, text = [], [], None, _EPOCH_LINE.sub("", text)
        for line in split_lines(re.sub(r"(?im)^[ #]+(?=cost\b)", "", text), path):
            plain = _HEADED_COST.sub(r"cost \1", folded(line.text))
            if match := _ROUTE.fullmatch(plain):
                if epochs:
                    raise line.error("the routes are given by epoch too")
                stops = line._replace(text=match[1].replace(",", " ")).values()
                routes += [[line.whole(stop, "a customer") for stop in stops]] if stops else []
                reload = reload or (line if 0 in stops else None)
            elif _CREDIT.match(plain):
                continue
            elif match := _COST.fullmatch(plain):
                costs.append((line, match))
            elif re.match(r"costs?\b(?! of route)|route\W*\d+[\d\W]+$", plain) or (
                routes and line.is_data
            ):
                expected = "expected 'Route #1: 5 3 7' or 'Cost 827.3'"
                raise line.error(f"{quoted(line.text)} is not understood: {expected}")
            elif plain.strip("-: ") not in _HEADINGS:
                unread.append(line)
        if not routes:
            raise InputError("neither a JSON trace nor a solution with 'Route #1: ...' lines", path)
        named = [(line, match) for line, match in costs if match["name"].startswith("cost")]
        unread += [line for line, _ in costs if named and line not in dict(named)]
        for line in () if costs else unread:
            if re.search(r"(cost|kosten|objective|distance).*[0-9]", folded(line.text)):
                raise line.error(f"{quoted(line.text)} may be the cost: write it like 'Cost 827.3'")
        if unread:
            lines = some([line.text for line in unread])
            warn(f"these lines are not checked: {lines}", path, unread[0].number)
        stated = [_stated_cost(line, match) for line, match in named or costs]
        for (line, _), (cost, precision) in zip(named or costs, stated, strict=True):
            if abs(cost - stated[0][0]) >= max(precision, stated[0][1]):
                raise line.error(f"the file states two costs, {stated[0][0]:g} and {cost:g}")
        if not stated:
            return cls(routes, epochs=epochs, reload=reload)
        return cls(routes, *min(stated, key=lambda pair: pair[1]), epochs, reload)

    def as_day(self, case: Instance) -> tuple[Instance, Trace]:
        """The solution as a case and a trace, which the checker can take.

        No vehicle waits unless it must. Routes with epochs leave with their waves. For any others,
        every customer is made static.
        """
        if self.reload and not _has_trips(case):
            raise self.reload.error("0 is no customer, and the case has no goods to reload")
        if self.epochs and case.protocol.wave:
            rules = Rules(wave=case.protocol.wave, fleet=len(self.routes))
            starts = self._departures(case)
        elif any(self.epochs or ()):
            raise InputError(f"the routes leave in several epochs, but {case.name} has no waves")
        else:
            case = replace(case, request=np.full(len(case.numbers), STATIC), protocol=EVENTS)
            rules = Rules(fleet=sum(kind.count for kind in case.fleet))
            starts = [case.opens] * len(self.routes)
        routes = [[*legs, Leg(to=0, depart=0.0)] for legs in _legs(case, self.routes)]
        for route, start in zip(routes, starts, strict=True):
            route[0].depart = start
        trace = Trace(case=case.name, protocol=rules, routes=routes, refused=[], distance=0.0)
        trace.format = 2 if case.pickups else 1
        if {leg.to for route in routes for leg in route} <= set(case.numbers):
            for route, driven in zip(routes, schedule(case, trace, promptly=True), strict=True):
                for leg, timed in zip(route, driven, strict=True):
                    leg.depart = timed.depart
                    trace.distance += timed.length
                    if case.pickups and timed.lateness:
                        trace.late = (trace.late or 0) + 1
                        trace.lateness = (trace.lateness or 0.0) + timed.lateness
        return case, trace

    def late_dispatches(self, case: Instance, trace: Trace) -> list[str]:
        """The faults of routes that were sent in too late a wave.

        A trace may let a vehicle wait at the depot, but an epoch says when it was sent.
        """
        if not (isinstance(waves := case.protocol, Waves) and self.epochs and trace.distance):
            return []
        found, last = [], waves.departures(case.opens, case.closes)[-1]
        travel = case.distance if case.duration is None else case.duration
        for number, route in enumerate(schedule(case, trace), start=1):
            sent, rows = route[0].depart, [stop.row for stop in route[:-1]]
            if sent > last:
                found.append(f"route {number} leaves at {sent:g}, after the last wave at {last:g}")
            elif travel is not None:
                start = np.maximum(sent + travel[0, rows], case.ready[rows])
                back = start + case.service[rows] + travel[rows, 0]
                for k in np.flatnonzero((start > case.due[rows]) | (back > case.closes)):
                    who = f"customer {case.label(rows[k])}"
                    found.append(f"route {number} holds {who}, who had to go before {sent:g}")
        return found

    def _departures(self, case: Instance) -> list[float]:
        """When each route leaves, which is at the end of its epoch."""
        return [case.opens + case.protocol.wave * (epoch + 1) for epoch in self.epochs or ()]

    def rounding_of_cost(self, case: Instance, trace: Trace) -> Rounding | None:
        """The first rounding rule under which the routes cost what the file says."""
        lengths = np.array([stop.length for route in schedule(case, trace) for stop in route])
        # The best known routes of several trips state their costs in tenths.
        factors = (1, 10) if _has_trips(case) else (1,)
        for rule, factor in product(get_args(Rounding), factors):
            total = factor * rounded(lengths, rule).sum()
            if self.cost is None or abs(total - self.cost) < self.precision:
                return rule  # type: ignore[no-any-return]
        return None


def _has_trips(case: Instance) -> bool:
    """Whether all goods are loaded at the depot."""
    return bool(case.pickups) and all(each and each.site == DEPOT for each in case.pickups[1:])


def _legs(case: Instance, routes: list[list[int]]) -> list[list[Leg]]:
    """The routes as legs without times, and without the drive home."""
    if case.notes.get("format") == lilim.FORMAT:
        return _pairs(case, routes)
    if case.notes.get("format") == "VRPLIB":  # These count from 1, whatever the node numbers.
        numbers = dict(enumerate(case.numbers))
        routes = [[numbers.get(stop, stop + 1) for stop in route] for route in routes]
    if _has_trips(case):
        return [_trips(route) for route in routes]
    if case.pickups:
        raise InputError(f"routes of customers do not say when {case.name}'s goods are picked up")
    return [[Leg(to=stop, depart=0.0) for stop in route] for route in routes]


def _pairs(case: Instance, routes: list[list[int]]) -> list[list[Leg]]:
    """The legs of Li and Lim's routes, which name both the pickup and the delivery of a pair."""
    stops = lilim.stops_by_number(case)

    def leg(number: int) -> Leg:
        if (stop := stops.get(number)) is None:
            return Leg(to=number, depart=0.0)
        return Leg(to=case.numbers[abs(stop)], depart=0.0, action="pickup" if stop < 0 else None)

    return [[*map(leg, route)] for route in routes]


def _trips(route: list[int]) -> list[Leg]:
    """The legs of a route of several trips, which are parted by zeros.

    Each trip loads all its goods in one visit to the depot, and then delivers them.
    """
    legs = []
    for trip in ([*stops] for is_trip, stops in groupby(route, bool) if is_trip):
        legs += [Leg(to=to, depart=0.0, action="pickup", joins=k > 0) for k, to in enumerate(trip)]
        legs += [Leg(to=to, depart=0.0) for to in trip]
    return legs


def _routes_by_epoch(text: str, path: str | Path) -> tuple[list[list[int]], list[int] | None]:
    """The routes of a line like {"0": [[5, 3], [7]], "1": []}, and the epoch of each."""
    if not (found := list(_EPOCH_LINE.finditer(text))):
        return [], None
    line = text.count("\n", 0, found[-1].start()) + 1
    if len(found) > 1:
        raise InputError("the file holds more than one solution", path, line)
    try:
        by_epoch = _EPOCHS.validate_json(found[0][0])
    except ValidationError as error:
        cause = f"expected each epoch's routes of request numbers: {error.errors()[0]['msg']}"
        raise InputError(cause, path, line) from None
    if max(by_epoch) > MAX_TIME:
        raise InputError(f"there is no epoch {max(by_epoch)}", path, line)
    sent = [(epoch, route) for epoch, routes in by_epoch.items() for route in routes if route]
    return [route for _, route in sent], [epoch for epoch, _ in sent]


def _stated_cost(line: Line, match: re.Match[str]) -> tuple[float, float]:
    """The cost, and its precision."""
    number = match["number"].replace(" ", "'")
    (cost,) = line._replace(text=number).values()
    if remark := match["remark"].strip(" .,"):
        warn(f"the remark {quoted(remark)} is not checked", line.path, line.number)
    decimals = re.search(r"[.,]([0-9]+)$", number)
    if "e" in number:
        precision = 1e-5 * abs(cost)  # Six significant digits, as C and C++ print them.
    elif decimals and cost != float(re.sub("[.,']", "", number)):
        precision = 10.0 ** -len(decimals[1])
    else:
        precision = 0.5
    return cost, max(precision, 1e-6, _SUM_TOLERANCE * abs(cost))

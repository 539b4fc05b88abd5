"""The table of stops: what each vehicle did, and when. Pages and measures take times from it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from dvrp.model.instance import Instance
from dvrp.model.request import DEPOT
from dvrp.model.trace import Trace
from dvrp.simulation.checker import draws
from dvrp.simulation.checker.legs import DrivenLeg, drive
from dvrp.simulation.checker.rulebook import SLACK, Place, Rulebook, Vehicle

if TYPE_CHECKING:
    import pandas as pd


class StopRow(NamedTuple):
    """One action of a vehicle. The rows of one visit share its leg."""

    vehicle: str
    visit: int
    action: str
    """`serve`, `pickup`, `deliver`, `move` or `home`."""
    request: str | None
    site: str
    quantity: float | None
    depart: float
    arrive: float
    start: float
    finish: float
    x: float
    y: float
    distance: float
    """The length of the leg, in the first row of its visit. The others have 0."""
    load: float
    """What counts against the capacity afterwards."""
    lateness: float
    share: float
    """How much of the leg was driven: 1, unless a breakdown has cut it short."""
    leg: DrivenLeg
    """What else the checker knows of it. This is not in the table."""

    @property
    def row(self) -> int:
        """The request's row in the case, or 0 if the action concerns none."""
        return self.leg.row


COLUMNS = StopRow._fields[:-1]


class Tour(NamedTuple):
    """One route of a trace: its vehicle, with that one's name, start and shift, and its stops."""

    name: str
    vehicle: Vehicle
    stops: list[StopRow]


class Logbook:
    """A trace as it is shown: each vehicle's stops, and when the other requests left the day."""

    def __init__(self, case: Instance, trace: Trace) -> None:
        self.case, self.trace, self.book = case, trace, Rulebook(case, trace)
        self.tours: list[Tour] = []
        for vehicle, legs in zip(self.book.vehicles, drive(self.book), strict=True):
            name = self.vehicle_name(vehicle.number)
            self.tours.append(Tour(name, vehicle, list(self._rows(name, legs))))

    def vehicle_name(self, number: int) -> str:
        """The name under which a vehicle is shown.

        That is the id of its type, as ID-1, ID-2 if several share it, or else its number from 1.
        """
        types, kind = self.book.types, self.book.kind_of(number)
        if kind is None or not self.book.detailed or (id := types[kind].id) is None:
            return str(number + 1)
        position = number - sum(each.count for each in types[:kind])
        return id if types[kind].count == 1 and position == 0 else f"{id}-{position + 1}"

    def site_name(self, place: Place) -> str:
        """The name under which a place is shown: its id, its label in the case, or its x and y."""
        if place.id is None and not place.row:
            return f"({place.x:g}, {place.y:g})"
        return self.case.label(place.row) if place.id in (None, DEPOT) else str(place.id)

    def places(self) -> list[Place]:
        """Every place that an order names, or at which a vehicle starts, stops or ends."""
        book = self.book
        places = [stop.place for stop in (*book.stops[1:], *book.pickups) if stop]
        for _, vehicle, stops in self.tours:
            places += filter(None, (vehicle.start, vehicle.end, *(s.leg.place for s in stops)))
        return list(dict.fromkeys(places if self.tours else [book.depot, *places]))

    def cancellations(self) -> dict[int, float]:
        """By row, when each cancelled request was cancelled, or else became known."""
        book = self.book
        times = {row: draws.cancellation(book, row) for row in self._rows_of(book.cancelled)}
        return {row: time if time < math.inf else book.known[row] for row, time in times.items()}

    def refusals(self) -> dict[int, float]:
        """By row, when each refused request was refused, as nearly as a trace shows it.

        That is when it became known, unless it could wait or a breakdown took its vehicle.
        """
        book, case = self.book, self.case
        times = {row: book.known[row] for row in self._rows_of(self.trace.refused)}
        for row in times if book.terms.answer == "late" else ():
            times[row] = max(times[row], min(book.stops[row].due, case.closes))
        for broken in book.breakdowns:
            plans = (p for p in self.trace.plans or () if p.vehicle == broken.vehicle and p.stops)
            last = max(plans, key=lambda plan: plan.time, default=None)
            for row in times.keys() & self._rows_of([*map(abs, last.stops)] if last else []):
                times[row] = max(times[row], broken.time)
        for _, vehicle, stops in (tour for tour in self.tours if tour.vehicle.breaks < math.inf):
            times |= {stop.row: vehicle.breaks for stop in stops if stop.row in times}
        return times

    def _rows_of(self, numbers: list[int]) -> list[int]:
        return [self.book.row_of[number] for number in numbers]

    def _rows(self, vehicle: str, legs: list[DrivenLeg]) -> Iterator[StopRow]:
        case, visits = self.case, (shown for each in _visits(legs) for shown in self._split(each))
        for number, visit in enumerate(visits, start=1):
            for leg in visit:
                row, place = leg.row, leg.place
                request = (case.orders[row] if case.orders else case.label(row)) if row else None
                yield StopRow(
                    vehicle, number, leg.action, request, self.site_name(place),
                    self.book.demand[row] if row else None,
                    leg.depart, leg.arrive, leg.start, leg.finish, place.x, place.y,
                    leg.length, leg.load, leg.lateness, leg.share, leg,
                )  # fmt: skip

    def _split(self, visit: list[DrivenLeg]) -> list[list[DrivenLeg]]:
        """Show a visit whose leg began before any of its orders was made as a move and a visit.

        A visit to docks is not split, since a move would queue there and be set up like any visit.
        """
        first = visit[0]
        made = min(self.book.made[leg.row] for leg in visit)
        if first.place.row or first.place.docks or not first.row or first.depart >= made - SLACK:
            return [visit]
        change = self.book.demand[first.row] * (-1 if first.action == "deliver" else 1)
        move = replace(
            first, action="move", row=0, start=first.arrive, finish=first.arrive,
            load=first.load - change, lateness=0.0,
        )  # fmt: skip
        there = max(made, first.arrive)
        stay = [replace(leg, depart=there, arrive=there, length=0.0, duration=0.0) for leg in visit]
        return [[move], stay]


def _visits(legs: list[DrivenLeg]) -> list[list[DrivenLeg]]:
    """Group a route's actions into visits."""
    visits: list[list[DrivenLeg]] = []
    for leg in legs:
        if not (leg.joins and visits):
            visits.append([])
        visits[-1].append(leg)
    return visits


def routes_of_stops(case: Instance, trace: Trace) -> list[list[StopRow]]:
    """The rows of the table, as a list for each of the trace's routes."""
    return [tour.stops for tour in Logbook(case, trace).tours]


def table_of_stops(case: Instance, trace: Trace) -> "pd.DataFrame":
    """The table of stops of a trace, with a row for each action of each vehicle."""
    import pandas as pd

    rows = [row[:-1] for route in routes_of_stops(case, trace) for row in route]
    return pd.DataFrame(rows, columns=COLUMNS)

"""What drivers report, and how that corrects the state of their vehicles."""

import math
from itertools import pairwise, takewhile

from dvrp.errors import InputError
from dvrp.model.request import Request
from dvrp.simulation.day import Day
from dvrp.simulation.mishaps import notice_delay
from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.vehicle import ARRIVE, DEPART, DOCK, FINISH, Action, Step, Vehicle


class NoChance(Chance):
    """The chance of a day that runs on reports: a leg or a stop lasts until its end is reported."""

    def arrival(self, network: Network, origin: int, site: int, depart: float) -> float:
        return depart if origin == site else math.inf

    def finish(self, network: Network, stop: int, start: float) -> float:
        return math.inf

    def cancellation(self, request: Request, made: float, closes: float) -> None:
        return None

    def breakdown(self, vehicle: int, begins: float, ends: float) -> None:
        return None


class Reports:
    """Brings a vehicle to where its driver says that it is now.

    An early report takes the vehicle forward along its plan. A late one takes back what was only
    assumed: those stops stay fixed, and are made again. Nothing takes back a report.
    """

    def __init__(self, day: Day) -> None:
        self._day, self._network = day, day.network
        self._latest: dict[int, tuple[int, bool]] = {}
        """By vehicle, its last report: the position among its actions, and if it was a finish."""

    def arrived(self, vehicle: Vehicle, stop: int) -> None:
        """Let the vehicle arrive now at this stop's site, or with 0 end a leg without a stop."""
        actions, k = self._find(vehicle, stop)
        while actions[k].joins:
            k -= 1
        self._check(vehicle, actions, (k, False))
        if k >= len(vehicle.done):
            self._take_forward(vehicle, k, ARRIVE)
        if k < len(vehicle.done) or vehicle.next is not ARRIVE:
            self._take_back(vehicle, k, ARRIVE)
        self._happen(vehicle, (k, False))

    def finished(self, vehicle: Vehicle, stop: int) -> None:
        """Let the vehicle finish this stop now."""
        actions, k = self._find(vehicle, stop)
        self._check(vehicle, actions, (k, True))
        if k < len(vehicle.done):
            self._take_back(vehicle, k, FINISH)
        else:
            self._take_forward(vehicle, k, FINISH)
        self._happen(vehicle, (k, True))

    def delayed(self, vehicle: Vehicle, by: float) -> None:
        """Make the vehicle's leg or stop take so much longer, or else hold it up for so long."""
        day, fleet = self._day, self._day.fleet
        day.allow_for_delays()
        if vehicle.next in (ARRIVE, FINISH):
            vehicle.at = max(vehicle.at, day.now) + by
            if not isinstance(fleet.chance, NoChance):
                expect(day, vehicle)
        elif vehicle.next is DOCK:
            fleet.release_dock(vehicle, day.now)
            vehicle.at = day.now + by
            fleet.schedule(vehicle, day.now)
        else:
            vehicle.free = max(vehicle.free, day.now) + by
            fleet.replanned(vehicle, day.now)
        fleet.unsettle(vehicle)
        notice_delay(day, vehicle)

    def _find(self, vehicle: Vehicle, stop: int) -> tuple[list[Action], int]:
        """All its actions, past and planned, and a stop's position among them.

        The stop 0 is looked for on the latest leg and the next.
        """
        actions = vehicle.done + vehicle.ahead(self._network, self._day.now).done
        stops, made, first = [action.stop for action in actions], len(vehicle.done), 0
        if not stop:
            reported = self._latest.get(vehicle.number, (-1, False))[0] >= made - 1
            first = made if reported or not vehicle.worked else made - 1
        if stop not in (stops[first:] if stop else stops[first : made + 1]):
            what = f"{self._name(stop)} in its day" if stop else "a leg without a stop before it"
            raise InputError(f"vehicle {vehicle.number} does not have {what}")
        return actions, stops.index(stop, first)

    def _check(self, vehicle: Vehicle, actions: list[Action], report: tuple[int, bool]) -> None:
        """Raise an `InputError` if the vehicle cannot have made this report now."""
        who, (k, _) = f"vehicle {vehicle.number}", report
        if report <= self._latest.get(vehicle.number, (-1, False)):
            raise InputError(f"{who} has reported this already, or something later")
        if vehicle.broken and report != (len(vehicle.done), True):
            raise InputError(f"{who} has broken down, and can only finish the stop under way")
        if vehicle.begins > self._day.now:
            raise InputError(f"{who} begins its shift only at {vehicle.begins:g}")
        if vehicle.planned_from > self._day.now and k >= len(vehicle.done) + len(vehicle.fixed):
            raise InputError(f"{who} gets its plan only at {vehicle.planned_from:g}")
        skipped = [a.stop for a in actions[len(vehicle.done) : k] if a.site != actions[k].site]
        if isinstance(self._day.fleet.chance, NoChance) and any(skipped):
            raise InputError(f"{who} has yet to finish {self._name(next(filter(None, skipped)))}")

    def _name(self, stop: int) -> str:
        return f"{'the pickup of ' * (stop < 0)}request {self._network.request(abs(stop)).id!r}"

    def _take_forward(self, vehicle: Vehicle, k: int, event: Event) -> None:
        """Let all happen by now that comes before the arrival for action `k`, or its finish."""
        day, fleet = self._day, self._day.fleet
        day.allow_for_delays()
        while vehicle.next is not None:
            under_way = event is ARRIVE and not vehicle.worked
            if len(vehicle.done) >= k and (under_way or vehicle.next is event):
                return
            time = day.now
            if vehicle.next is DEPART and (step := vehicle.next_step(self._network)):
                way = self._network.problem.duration.item(vehicle.site, step.site)
                time = min(max(vehicle.free, vehicle.planned_from, time - way), time)
            if vehicle.next is DOCK:  # Whatever the queue was thought to be, it has had its turn.
                fleet.release_dock(vehicle, time)
                vehicle.act(time, self._network)
            else:
                fleet.happen(vehicle, time)

    def _take_back(self, vehicle: Vehicle, k: int, event: Event) -> None:
        """Put the vehicle back on the leg of action `k`, or to work on its stop."""
        day, distance = self._day, self._network.problem.distance
        day.allow_for_delays()
        undone, fixed, docked_for = vehicle.done[k:], vehicle.fixed, vehicle.docked_for
        stays_docked = event is FINISH and undone[0].stop in (docked_for or ())
        if not stays_docked:
            day.fleet.release_dock(vehicle, day.now)
        if not vehicle.worked and not (fixed and fixed[0].stop and fixed[0].site == vehicle.site):
            fixed = [Step(0, vehicle.site, vehicle.depart, vehicle.homeward), *fixed]
        fixed = [Step(a.stop, a.site, a.depart, a.home) for a in undone] + fixed
        del vehicle.done[k:]
        if undone:
            action = undone[0]
            vehicle.site, vehicle.homeward = action.site, action.home
            vehicle.depart, vehicle.arrive, vehicle.start, _ = action.times
        path = [vehicle.first, *(action.site for action in vehicle.done), vehicle.site]
        vehicle.origin, vehicle.distance = path[-2], sum(map(distance.item, pairwise(path)))
        vehicle.fixed, vehicle.docked_for = fixed if fixed[0].stop else fixed[1:], None
        vehicle.next, vehicle.at = ARRIVE, vehicle.arrive
        vehicle.set_up, vehicle.worked = None, False
        if event is FINISH:
            vehicle.next, vehicle.at = FINISH, undone[0].finish
            vehicle.set_up, vehicle.worked = vehicle.start, undone[0].joins
            if self._network.nodes[vehicle.site].docks:  # That visit was fixed on arrival.
                visit = [undone[0], *takewhile(lambda action: action.joins, undone[1:])]
                vehicle.docked_for = docked_for if stays_docked else [a.stop for a in visit]

    def _happen(self, vehicle: Vehicle, report: tuple[int, bool]) -> None:
        self._latest[vehicle.number] = report
        self._day.happen(vehicle, self._day.now)


def expect(day: Day, vehicle: Vehicle) -> None:
    """Let the vehicle's leg or stop end when it is expected to, whatever chance would say."""
    if vehicle.next in (ARRIVE, FINISH):
        assert vehicle.next is not None
        time, rank = max(vehicle.at, day.now), (0.0, vehicle.number)
        vehicle.ticket = day.agenda.add(time, vehicle.next, vehicle, rank)

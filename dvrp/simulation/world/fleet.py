"""The vehicles of a day: it lets their events happen, and says how they stand at a decision."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvrp.model.arrays import Floats, Ints, sealed
from dvrp.model.problem import NOWHERE, Shifts, Sites, Vehicles
from dvrp.model.request import DEPOT
from dvrp.model.vehicles import ANYWHERE, VehicleType
from dvrp.simulation.world.agenda import Agenda
from dvrp.simulation.world.chance import Chance
from dvrp.simulation.world.docks import Docks
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.vehicle import ARRIVE, DEPART, DOCK, FINISH, START, UNDOCK, Step, Vehicle

FREE, LOAD, CAPACITY, FIXED_COST, UNTIL, LAST_PICKUP, SETUP, BEHIND = range(8)
"""The rows of `Standing.amounts`. `BEHIND` is the distance up to the vehicle's place."""
PLACE, NUMBER, END, MUST_DOCK, LOADING, USED = range(6)
"""The rows of `Standing.marks`."""


class Standing(NamedTuple):
    """How the vehicles are expected to stand once all that is fixed is done, by [row, vehicle]."""

    amounts: Floats
    marks: Ints


class Fleet:
    """All vehicles of a day, by number.

    A step works only on the vehicles that it concerns, and `take_stock` on those that changed.
    """

    def __init__(
        self, network: Network, agenda: Agenda, chance: Chance, boundaries: Sequence[float]
    ) -> None:
        self.network, self.agenda, self.chance = network, agenda, chance
        self.types: list[VehicleType] = []
        self.vehicles: list[Vehicle] = []
        self.active: list[int] = []
        """The numbers of the vehicles that can still take work."""
        self.standing = Standing(np.empty((8, 0)), np.empty((6, 0), np.int64))
        self.docks = {k: Docks(node.docks) for k, node in enumerate(network.nodes) if node.docks}
        self.certain = False
        """Whether a leg to a customer, and the service there, are sure to go as planned."""
        self.movers: set[int] = set()
        """The vehicles that the last plan has given a move."""
        self._routes: list[tuple[int, ...]] = []
        """By number, each vehicle's route when stock was last taken."""
        self._boundaries = boundaries
        self._unsettled: set[Vehicle] = set()
        """The vehicles whose standing may be out of date."""
        self._docks_free: dict[int, list[float]] = {}

    def __len__(self) -> int:
        return len(self.vehicles)

    def __getitem__(self, number: int) -> Vehicle:
        return self.vehicles[number]

    def add(self, kind: int, count: int, lingers: bool) -> None:
        """Put more vehicles of one of the `types` at their start."""
        each, network, depot = self.types[kind], self.network, self.network.depot
        start = network.locate(each.start or DEPOT)
        end = NOWHERE if each.end == ANYWHERE else network.locate(each.end or each.start or DEPOT)
        begins, ends = each.shift or (depot.opens, depot.closes)
        begins, ends = max(begins, depot.opens), min(ends, depot.closes)
        until = depot.closes if network.terms.shift_ends == "pickups" else ends
        numbers = range(len(self), len(self) + count)
        self.vehicles += (
            Vehicle(v, kind, start, start, end, begins, until, ends, lingers, free=begins)
            for v in numbers
        )
        self.active += numbers
        self._routes += [()] * count
        setup = network.nodes[start].setup
        amounts = np.array([[begins, 0, each.capacity, each.fixed_cost, until, ends, setup, 0]])
        marks = np.array([[start, 0, end, 0, 0, 0]], np.int64).T.repeat(count, axis=1)
        marks[NUMBER] = numbers
        self.standing = Standing(
            np.hstack([self.standing.amounts, amounts.T.repeat(count, axis=1)]),
            np.hstack([self.standing.marks, marks]),
        )

    def drop_spares(self) -> None:
        """Remove the unused vehicles whose numbers follow that of the last one with work."""
        count = next((v.number + 1 for v in reversed(self.vehicles) if v.used or v.route), 0)
        if count < len(self):
            del self.vehicles[count:], self._routes[count:]
            self.active = [v for v in self.active if v < count]
            self.standing = Standing._make(rows[:, :count].copy() for rows in self.standing)

    def happen(self, vehicle: Vehicle, time: float) -> None:
        """Let the vehicle's next event happen, and put the one after it on the agenda."""
        event, network = vehicle.next, self.network
        self._unsettled.add(vehicle)
        if event is DOCK and not self.docks[vehicle.site].admit(vehicle, time):
            return
        was_active = not vehicle.retired
        vehicle.act(time, network)
        at_customer = vehicle.fixed and vehicle.fixed[0].stop == vehicle.site > 0
        if event is DEPART and self.certain and at_customer:
            vehicle.serve_as_expected(network)
        if was_active and vehicle.retired:
            self.active.remove(vehicle.number)
        self.schedule(vehicle, time)
        if event is UNDOCK:
            self.release_dock(vehicle, time)

    def schedule(self, vehicle: Vehicle, now: float) -> None:
        """Put the vehicle's next event on the agenda, at the time at which it will really come."""
        event, time, rank = vehicle.next, max(vehicle.at, now), 0.0
        if event is None:
            vehicle.ticket = 0
            return
        if event is ARRIVE:
            time = self.chance.arrival(self.network, vehicle.origin, vehicle.site, vehicle.depart)
        elif event is FINISH:
            time = self.chance.finish(self.network, vehicle.fixed[0].stop, vehicle.start)
        elif event is DOCK:
            # Of vehicles that arrive together, the one whose leg was settled first docks first.
            earlier = bisect_left(self._boundaries, time)
            rank = max(vehicle.depart, self._boundaries[earlier - 1] if earlier else 0.0)
        vehicle.ticket = self.agenda.add(time, event, vehicle, (rank, vehicle.number))

    def replanned(self, vehicle: Vehicle, now: float) -> None:
        """Let a vehicle turn to its changed plan."""
        visiting, self._routes[vehicle.number] = vehicle.set_up, vehicle.route
        if vehicle.follow(self.network):
            self.schedule(vehicle, now)
        if visiting != vehicle.set_up:
            self._unsettled.add(vehicle)

    def drop(self, vehicle: Vehicle, request: int, now: float) -> None:
        """Take a cancelled request from the vehicle. A leg that has begun is driven to its end."""
        vehicle.drop(request, self.network)
        self._unsettled.add(vehicle)
        self.replanned(vehicle, now)

    def break_down(self, vehicle: Vehicle, time: float) -> None:
        """Stop a vehicle for the day, part of the way along its leg if it is driving."""
        share = 1.0
        if vehicle.next is ARRIVE:
            due = self.chance.arrival(self.network, vehicle.origin, vehicle.site, vehicle.depart)
            due = max(due if math.isfinite(due) else vehicle.at, time)
            share = (
                (time - vehicle.depart) / (due - vehicle.depart) if due > vehicle.depart else 1.0
            )
        self.retire(vehicle)
        vehicle.break_down(time, share, self.network)
        if vehicle.next is None:
            vehicle.ticket = 0
            self.release_dock(vehicle, time)

    def retire(self, vehicle: Vehicle) -> None:
        """Let a vehicle take no more work."""
        if not vehicle.retired:
            vehicle.retired = True
            self.active.remove(vehicle.number)

    def fix_before(self, before: float, now: float) -> None:
        """Fix the legs and the stops that are expected to begin before this time."""
        network = self.network
        self._foresee_docks(now)
        for vehicle in [v for v in map(self.__getitem__, self.active) if v.at < before]:
            twin = vehicle.ahead(network, now, before)
            vehicle.fix(len(vehicle.route) - len(twin.route), network)
            last = vehicle.fixed[-1].site if vehicle.fixed else vehicle.site
            drives_home = twin.retired and twin.end != NOWHERE
            site = twin.origin if drives_home else twin.site
            sets_up_here = vehicle.next is DEPART and twin.next is START and not vehicle.fixed
            if (site != last or sets_up_here) and not twin.fixed:
                leave = vehicle.leaves[0] if vehicle.route else vehicle.planned_from
                self._fix_leg(vehicle, site, leave)
            if twin.retired:
                leave = twin.depart if drives_home and vehicle.lingers else vehicle.planned_from
                vehicle.fixed.append(Step(0, twin.site, leave, home=True))
                self.retire(vehicle)
            self._unsettled.add(vehicle)

    def fix_next_visits(self, now: float) -> None:
        """Fix the site of each vehicle's next visit or move, unless it is on its way to one."""
        for vehicle in map(self.__getitem__, self.active):
            bound = any(step.site != vehicle.site or not step.stop for step in vehicle.fixed)
            if bound or vehicle.next is ARRIVE or not (vehicle.route or self._moves(vehicle, now)):
                continue
            site = self.network.facts[vehicle.route[0]].site if vehicle.route else vehicle.move
            if not vehicle.route:
                self._fix_leg(vehicle, site, vehicle.planned_from)
            elif site == vehicle.route[0]:
                vehicle.fix(1, self.network)
            elif site != vehicle.site or vehicle.set_up is None or vehicle.docked_for is not None:
                self._fix_leg(vehicle, site, vehicle.leaves[0])
            self._unsettled.add(vehicle)

    def carrier(self, request: int) -> Vehicle | None:
        """The vehicle that has yet to start a request's first stop."""
        first = -request if -request in self.network.facts else request
        return next((v for v in self.vehicles if first in v.stops_to_come()), None)

    def send(self, moves: dict[int, int], effective: float, now: float) -> None:
        """Give these vehicles their sites to move to, and take all other moves back."""
        for v in self.movers | moves.keys():
            if (vehicle := self[v]).move != (site := moves.get(v, NOWHERE)):
                vehicle.move, vehicle.planned_from = site, effective
                self.replanned(vehicle, now)
        self.movers = set(moves)

    def end_shifts(self, now: float) -> None:
        """Retire the spares whose shifts are over."""
        for vehicle in [self[v] for v in self.active if self[v].last_pickup < now]:
            if vehicle.next is None:
                self.retire(vehicle)

    def unsettle(self, vehicle: Vehicle) -> None:
        """Note that a vehicle was changed from outside, so that its standing is worked out anew."""
        self._unsettled.add(vehicle)

    def take_stock(self, now: float, effective: float = 0.0) -> None:
        """Bring `standing` up to date, for a plan that takes effect now or at that later time."""
        self._foresee_docks(now)
        unsettled, self._unsettled = self._unsettled, set()
        for vehicle in unsettled:
            if not vehicle.retired:
                self._routes[vehicle.number] = vehicle.route
                self._enter_standing(vehicle, now, max(now, effective))

    def routes(self, numbers: list[int]) -> tuple[tuple[int, ...], ...]:
        """These vehicles' routes. Call `take_stock` first."""
        routes = self._routes
        return tuple(routes if len(numbers) == len(routes) else [routes[v] for v in numbers])

    def view(self, numbers: list[int], effective: float) -> Vehicles:
        """A read-only copy of these vehicles' standing, for a plan that takes effect then."""
        amounts, marks = self.standing
        if len(numbers) == len(self.vehicles):
            amounts, marks = amounts[:UNTIL].copy(), marks[:END].copy()
        else:
            chosen = np.array(numbers, np.int64)
            amounts, marks = amounts[:UNTIL].take(chosen, axis=1), marks[:END].take(chosen, axis=1)
        np.maximum(amounts[FREE], effective, out=amounts[FREE])
        amounts.setflags(write=False)
        marks.setflags(write=False)
        free, load, capacity, fixed_cost = amounts[0], amounts[1], amounts[2], amounts[3]
        return Vehicles(marks[PLACE], free, load, capacity, fixed_cost, marks[NUMBER])

    def shifts(self, numbers: list[int], until: Floats, last_pickup: Floats) -> Shifts:
        """A read-only copy of what a snapshot adds about these vehicles on a day with needs."""
        amounts, marks = (rows.take(np.array(numbers, np.int64), axis=1) for rows in self.standing)
        flags = marks[MUST_DOCK:].astype(np.bool_)
        rows = marks[END], until[numbers], last_pickup[numbers], amounts[SETUP], *flags
        return Shifts._make(sealed(row.copy()) for row in rows)

    def sites(self, now: float) -> Sites:
        """The depot and the known sites with the state of their docks, for a snapshot."""
        known = self.network.nodes[: len(self.network.known_sites) + 1]
        nodes = [number for number, node in enumerate(known) if node.id is not None]
        docks = np.array([known[node].docks for node in nodes], np.int64)
        waited, free = np.zeros(len(nodes)), np.full((len(nodes), docks.max()), np.inf)
        for node, own in self.docks.items():
            waited[node], free[node, : own.count] = own.waited, self._docks_free.get(node, now)
        return Sites._make(map(sealed, (np.array(nodes, np.int64), docks, waited, free)))

    def _moves(self, vehicle: Vehicle, now: float) -> bool:
        """Whether the vehicle has a move, and will have the time for it once its visit is over."""
        if vehicle.move in (NOWHERE, vehicle.site):
            return False
        ahead = vehicle.actions_ahead(self.network, now)
        return any(action.site == vehicle.move and not action.home for action in ahead)

    def _fix_leg(self, vehicle: Vehicle, site: int, leave: float) -> None:
        vehicle.fixed.append(Step(0, site, leave))
        vehicle.used = True

    def release_dock(self, vehicle: Vehicle, time: float) -> None:
        """Take the vehicle from its dock or its queue, if it has one, and let the next one in."""
        if (docks := self.docks.get(vehicle.site)) and (following := docks.release(vehicle)):
            self.happen(following, time)

    def _foresee_docks(self, now: float) -> None:
        if self.docks:
            busy = ((node, docks) for node, docks in self.docks.items() if docks.holders)
            self._docks_free = {node: docks.foresee(self.network, now) for node, docks in busy}

    def _enter_standing(self, vehicle: Vehicle, now: float, effective: float) -> None:
        """Enter where and when the vehicle is expected to be free for a new plan."""
        network, twin = self.network, vehicle
        if vehicle.fixed or vehicle.next in (DOCK, UNDOCK):
            twin = vehicle.twin()
            twin.route, twin.retired = (), True
            while twin.next is not None and (twin.fixed or twin.next in (DOCK, UNDOCK)):
                twin.act(max(twin.at, now), network)
        node, driving = network.nodes[twin.site], twin.next is ARRIVE
        free = twin.at if driving else twin.free
        set_up = free + node.setup if driving else twin.set_up
        setup = node.setup if set_up is None else max(set_up - max(free, effective), 0.0)
        if twin is not vehicle or driving or (node.setup and set_up is not None and set_up > now):
            self._unsettled.add(vehicle)
        amounts, marks = self.standing
        v = vehicle.number
        amounts[FREE, v], amounts[LOAD, v], amounts[BEHIND, v] = free, vehicle.load, twin.distance
        amounts[FIXED_COST, v] = 0.0 if vehicle.used else self.types[vehicle.kind].fixed_cost
        marks[PLACE, v], marks[USED, v] = twin.site, vehicle.used
        if node.setup or amounts[SETUP, v] or self.docks or network.stores:
            last = twin.done or vehicle.done
            amounts[SETUP, v], marks[MUST_DOCK, v] = setup, driving and node.docks > 0
            marks[LOADING, v] = twin.set_up is not None and twin.worked and last[-1].stop < 0

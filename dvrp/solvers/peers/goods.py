"""Whole routes of a day with goods, shifts, set-up times or prices, as a model for a peer."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from dvrp.model.arrays import Floats, Ints
from dvrp.model.problem import NOWHERE
from dvrp.model.snapshot import Snapshot
from dvrp.model.walk import goods_aboard
from dvrp.solvers.peers.model import (
    RELOAD,
    Client,
    Model,
    Precision,
    Price,
    Solution,
    Vehicle,
    scale,
    whole_rows,
)

_PRICE_STEPS = 100
"""The lowest price on time is this whole number, so that the others keep their ratio to it."""


class GoodsModel(Model):
    """Models some whole routes of a day with needs, with a client for each stop.

    A visit's set-up is part of the travel from any other site. With `reloads`, and if all goods
    come from one store, the pickups are left out: a route is then a row of trips, each of which
    leaves once the goods of its clients are ready.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        routes: Mapping[int, Sequence[int]],
        missing: Sequence[int],
        precision: Precision,
        reloads: bool,
    ) -> None:
        """Model the `routes`, given by vehicle, and the `missing` requests that none holds yet."""
        assert snapshot.stops is not None and snapshot.shifts is not None
        self._snapshot, self._facts, self._shifts = snapshot, snapshot.stops, snapshot.shifts
        self._routes, self._chosen = routes, np.array([*routes], np.int64)
        facts = self._facts
        self._carrier = {
            r: k for k, own in enumerate(routes.values()) for r in goods_aboard(facts, own)
        }
        lacking = [*missing, *(-r for r in missing if facts.site[-r] != NOWHERE)]
        stops = [stop for route in (*routes.values(), lacking) for stop in route]
        self._store_site = self._only_store(stops) if reloads else NOWHERE
        self._stops = [stop for stop in stops if stop > 0 or self._store_site == NOWHERE]
        client = {stop: k for k, stop in enumerate(self._stops)}
        self.pairs = [(k, client[-stop]) for stop, k in client.items() if stop < 0]
        self.missing = [client[stop] for stop in lacking if stop in client]
        self._translate(precision)
        self.start = [self._as_clients(k, route, client) for k, route in enumerate(routes.values())]
        self._end_at_last_pickup()

    def is_legal(self, solution: Solution) -> bool:
        """Whether every route of a solution keeps the day's rules, in exact numbers.

        The model alone is not enough: on trips, it overlooks the room that goods take if they
        stay aboard through a reload.
        """
        return all(map(self._snapshot.fits, self._routes, map(self._as_stops, solution)))

    def changes(self, solution: Solution) -> dict[int, list[int]]:
        """By vehicle, the routes of a solution, unless it is no better in exact numbers."""
        if solution == self.start:
            return {}
        changed = dict(zip(self._routes, map(self._as_stops, solution), strict=True))
        cost = self._snapshot.cost
        saved = sum(cost(v, self._routes[v]) - cost(v, route) for v, route in changed.items())
        return changed if saved > 0 or self.missing else {}

    def _only_store(self, stops: list[int]) -> int:
        """Return the one site at which all goods are picked up, or else `NOWHERE`.

        Every request must have a pickup there that amounts to a release time: it takes no time,
        and its due time does not bind.
        """
        facts, every = self._facts, np.array(stops, np.int64)
        pickups = every[every < 0]
        sites = np.unique(facts.site[pickups])
        if len(sites) != 1 or (facts.site[-every[every > 0]] == NOWHERE).any():
            return NOWHERE
        binds = facts.due[pickups] < np.minimum(facts.due[-pickups], self._shifts.until.max())
        return NOWHERE if binds.any() or facts.service[pickups].any() else int(sites[0])

    def _translate(self, precision: Precision) -> None:
        """Fill in the matrices, the clients, the vehicles and the prices."""
        snapshot, facts, chosen = self._snapshot, self._facts, self._chosen
        (unit, largest), stops = precision, np.array(self._stops, np.int64)
        distance, duration, free, starts, ends = self._matrices(stops)
        until, first = self._shifts.until[chosen], self.first_client
        closes = max(until.max(), 1e-9)
        nearest = min(2, len(stops) - 1)

        def mean_leg(matrix: Floats) -> float:
            """The mean way from a stop to its second nearest other site, or else from a start."""
            ways = np.where(matrix[first:, first:] > 0, matrix[first:, first:], np.inf)
            ways = np.partition(ways, nearest, axis=1)[:, nearest]
            ways = ways[np.isfinite(ways)]
            return float(ways.mean() if len(ways) else matrix[:first, first:].mean())

        per_time = scale(unit, max(mean_leg(duration), closes * unit * 4 / largest))
        aboard = np.zeros(len(chosen))
        np.subtract.at(aboard, [*self._carrier.values()], facts.load[[*self._carrier]])
        room = (snapshot.vehicles.capacity - snapshot.vehicles.load)[chosen] + aboard
        per_load = scale(unit, max(abs(facts.load[stops]).mean(), room.max() * unit * 4 / largest))

        def times(values: Floats) -> Ints:
            return np.asarray(values.clip(0, 2 * closes) * per_time, np.int64)

        price = snapshot.terms.per_distance
        rates, fixed_cost = self._prices_on_time(stops), snapshot.vehicles.fixed_cost[chosen]
        per_cost = scale(unit, price * mean_leg(distance) or fixed_cost.mean())
        if rates:
            per_cost = max(per_cost, _PRICE_STEPS * per_time / min(rate for rate, _ in rates))
        self.prices = [
            Price(round(rate * per_cost / per_time), {k: int(times(t)) for k, t in own.items()})
            for rate, own in rates
        ]
        # As in a `SegmentModel`, the drive home of a vehicle without stops is taken off its
        # first leg, and all legs into a client are lifted to stay above zero.
        home = np.zeros((len(distance), 1))
        home[starts, 0] = self._ways_home()
        distance -= home
        distance[:, first:] += home.max()
        distance[np.ix_(starts, ends)] = duration[np.ix_(starts, ends)] = 0
        dearest = largest / (2 * (len(distance) + 2 * len(chosen)))
        self.distance = (distance * price * per_cost).clip(0, dearest).round().astype(np.int64)
        self.duration, self.closes = times(duration), int(closes * per_time) + 1
        for matrix in (self.distance, self.duration):
            np.fill_diagonal(matrix, 0)

        on_trips = self._store_site != NOWHERE
        fresh = np.array([on_trips and stop not in self._carrier for stop in self._stops])
        due = times(facts.due[stops].clip(max=closes)) + 1
        clients = whole_rows(
            facts.load[stops] * per_load,
            np.minimum(times(facts.ready[stops]), due),
            due,
            times(facts.service[stops]),
            np.minimum(times(facts.ready[-stops] * fresh), due),
            due,
        )
        self.clients = [
            Client(*row)._replace(carrier=self._carrier.get(stop))
            for row, stop in zip(clients, self._stops, strict=True)
        ]
        vehicles = whole_rows(
            starts,
            times(np.minimum(free, until)),
            room.clip(0) * per_load + 1,
            np.minimum(fixed_cost * per_cost, dearest),
            times(until) + 1,
            ends,
            (on_trips & ~self._starts_at_store()).astype(np.int64),
        )
        self.vehicles = [*map(Vehicle._make, vehicles)]

    def _matrices(self, stops: Ints) -> tuple[Floats, Floats, Floats, Ints, Ints]:
        """Distances and durations, and by vehicle when it is free and its start and end rows.

        The rows are the starts, the ends, the store if there is one, and the stops.
        """
        snapshot, facts, shifts, chosen = self._snapshot, self._facts, self._shifts, self._chosen
        problem, store = snapshot.problem, self._store_site
        place, free = snapshot.vehicles.place[chosen], snapshot.vehicles.free[chosen]
        setup, via = shifts.setup[chosen], self._starts_at_store()
        store_setup = facts.setup[-max(set(self._stops).difference(self._carrier), default=0)]
        lead = np.where(place == store, setup, problem.duration[place, store] + store_setup)
        # Vehicles share a row if they agree in site, set-up left, way to the store and way home.
        origins = np.column_stack([
            np.where(via, store, place), np.where(via, 0.0, setup),
            via * problem.distance[place, store], self._ways_home(),
        ])  # fmt: skip
        origins, starts = np.unique(origins, axis=0, return_inverse=True)
        homes, ends = np.unique(shifts.end[chosen], return_inverse=True)
        stores, count = [store] * (store != NOWHERE), len(origins)
        nodes = np.concatenate([origins[:, 0], homes, stores, facts.site[stops]]).astype(np.int64)
        self.xy, self.first_client = snapshot.xy[nodes], len(nodes) - len(stops)
        self.store = self.first_client - 1 if stores else None
        setups, visited = np.zeros(len(nodes)), slice(count + len(homes), None)
        setups[visited] = np.append([store_setup] * len(stores), facts.setup[stops])

        between, stays = np.ix_(nodes, nodes), nodes[:, None] == nodes
        distance = problem.distance[between]
        duration = np.where(stays, 0.0, problem.duration[between] + setups)
        distance[:count] += origins[:, 2:3]
        duration[:count, visited] += origins[:, 1:2] * stays[:count, visited]
        distance[:, nodes == NOWHERE] = duration[:, nodes == NOWHERE] = 0.0
        return distance, duration, free + via * lead, starts.ravel(), count + ends

    def _starts_at_store(self) -> np.typing.NDArray[np.bool_]:
        """By vehicle, whether its first trip begins at the store, where it may have to drive."""
        empty = ~np.isin(range(len(self._chosen)), [*self._carrier.values()])
        chosen, store = self._chosen, self._store_site
        there = (self._snapshot.vehicles.place[chosen] == store) & (self._shifts.setup[chosen] == 0)
        return np.asarray((empty | there) & (store != NOWHERE))

    def _ways_home(self) -> Floats:
        """By vehicle, the distance that it drives even without a stop."""
        place, end = self._snapshot.vehicles.place[self._chosen], self._shifts.end[self._chosen]
        drives = self._shifts.used[self._chosen] & (end != NOWHERE)
        return np.asarray(self._snapshot.problem.distance[place, end] * drives)

    def _prices_on_time(self, stops: Ints) -> list[tuple[float, dict[int, Floats]]]:
        """Each price, with the time from which a client pays it."""
        snapshot, facts, terms = self._snapshot, self._facts, self._snapshot.terms
        # A peer knows when a stop starts, which is a set-up after the arrival at the earliest.
        due = facts.soft_due[stops] + facts.setup[stops] * (terms.late_from == "arrival")
        called = np.where(stops > 0, snapshot.called[abs(stops)], -1.0)
        lateness = terms.lateness_price if "soft-due" in snapshot.needs else None
        return [
            (rate, {k: time for k, time in enumerate(times) if time >= 0})
            for rate, times in ((lateness, due), (terms.response_price, called))
            if rate
        ]

    def _end_at_last_pickup(self) -> None:
        """End each vehicle's day at its last time for a pickup, or with its route if later.

        A peer cannot limit the time of the pickups alone.
        """
        shifts = self._shifts
        for k, v in enumerate(self._routes):
            if shifts.last_pickup[v] < shifts.until[v]:
                vehicle = self.vehicles[k]
                shift_ends = int(vehicle.until * shifts.last_pickup[v] / shifts.until[v])
                until = min(max(shift_ends, self._back_at(k)), vehicle.until)
                self.vehicles[k] = vehicle._replace(until=until)

    def _back_at(self, k: int) -> int:
        """When a vehicle is at its end in the current plan."""
        vehicle, route = self.vehicles[k], self.start[k]
        here, time = vehicle.start, vehicle.free
        for reloads, run in groupby(route, RELOAD.__eq__):
            if reloads and self.store is not None:
                here, time = self.store, time + self.duration[here, self.store]
                continue
            trip = [(self.first_client + c, self.clients[c]) for c in run]
            time = max(time, *(client.release for _, client in trip))
            for row, client in trip:
                here, time = (
                    row,
                    max(time + self.duration[here, row], client.ready) + client.service,
                )
        return int(time + self.duration[here, vehicle.end])

    def _as_clients(self, k: int, route: Sequence[int], client: dict[int, int]) -> list[int]:
        """A route in the model's numbers. On trips, each run of pickups becomes a reload."""
        runs = groupby(client.get(stop, RELOAD) for stop in route)
        found = [each for each, _ in runs]
        return found[1:] if found[:1] == [RELOAD] and not self.vehicles[k].must_reload else found

    def _as_stops(self, route: list[int]) -> list[int]:
        """Turn a route of clients back into the snapshot's stops.

        On trips, each trip first picks its goods up, the earliest to be ready first.
        """
        stops: list[int] = []
        for _, run in groupby(route, RELOAD.__eq__):
            trip = [self._stops[client] for client in run if client != RELOAD]
            if self.store is not None:
                pickups = [-stop for stop in trip if stop not in self._carrier]
                stops += sorted(pickups, key=self._facts.ready.item)
            stops += trip
        return stops

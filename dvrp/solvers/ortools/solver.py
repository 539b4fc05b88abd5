"""The routing solver of Google's OR-Tools as a peer, warm-started."""

from itertools import chain, repeat
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from ortools.util import optional_boolean_pb2
from pydantic import Field

from dvrp.model.budget import Budget
from dvrp.model.settings import Tunable
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.peers.decision import PeerSettings, Rounds, decide
from dvrp.solvers.peers.model import Model, Precision, Price, Solution

_PRECISION = Precision(unit=1e5, largest=1e15)
_METAHEURISTICS = {
    "guided": routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH,
    "tabu": routing_enums_pb2.LocalSearchMetaheuristic.TABU_SEARCH,
    "descent": routing_enums_pb2.LocalSearchMetaheuristic.GREEDY_DESCENT,
}
_CHECKS_PER_ITERATION = 250
"""OR-Tools asks whether to stop about once for each move that it tries."""
_NO_TIME_LIMIT = 10**8
"""Seconds. Its own limit is by the wall clock, so we do without, but it warns if there is none."""
_BASIC_MOVES = ("use_relocate", "use_exchange", "use_cross", "use_two_opt", "use_or_opt")
_PAIR_MOVES = (
    *("use_relocate_pair", "use_light_relocate_pair", "use_exchange_pair"),
    *("use_relocate_subtrip", "use_exchange_subtrip"),
)


class OrtoolsSettings(PeerSettings):
    part: Annotated[int, Field(ge=2), Tunable(6, 100, log=True)] = 14
    """With over twice as many open, only so many requests near the new ones move on their own.
    A large budget raises it."""
    metaheuristic: Annotated[
        Literal["guided", "tabu", "descent"], Tunable(choices=tuple(_METAHEURISTICS))
    ] = "guided"
    """Guided local search, tabu search, or a descent to the first local optimum."""
    penalty: Annotated[
        float, Field(gt=0), Tunable(0.02, 1, log=True, when=("metaheuristic", ("guided",)))
    ] = 0.1
    """The weight of guided local search's penalties."""
    moves: Annotated[Literal["basic", "all"], Tunable(choices=("basic", "all"))] = "basic"
    """Relocate, exchange, cross, 2-opt and Or-opt alone, or all of OR-Tools' default moves.
    Goods from stores also get the moves of pairs, and other pickups all moves."""
    bandit: Annotated[bool, Tunable(choices=(False, True))] = True
    """Try first the moves that have paid, and not each kind in a fixed order."""


class Ortools:
    """Admits new requests as `sisr` does, then lets OR-Tools improve the plan."""

    Settings = OrtoolsSettings
    defaults: ClassVar[dict[str, Any]] = {"slices": {"waiting": "late", "effort": 4.0}}
    supports = frozenset({"pairs", "shifts", "setup", "soft-due", "response"})
    compiled = True

    def __init__(self, settings: OrtoolsSettings) -> None:
        self.settings = settings

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        return decide(snapshot, budget, rng, self.settings, _PRECISION, self._improve)

    def _improve(self, model: Model, rounds: Rounds, rng: np.random.Generator) -> Solution:
        """Search from the model's current plan until the rounds are spent, and return the best."""
        manager, routing = _problem(model)
        parameters = self._parameters(model)
        routing.CloseModelWithParameters(parameters)
        rows = [[manager.NodeToIndex(model.first_client + c) for c in r] for r in model.start]
        start = routing.ReadAssignmentFromRoutes(rows, True)
        allowed = (repeat(False, _CHECKS_PER_ITERATION) for _ in iter(rounds.take, False))
        is_spent = chain(chain.from_iterable(allowed), repeat(True)).__next__
        routing.AddSearchMonitor(routing.solver().CustomLimit(is_spent))
        best = start and routing.SolveFromAssignmentWithParameters(start, parameters)
        if not best:
            return model.start
        solution: Solution = [[] for _ in model.vehicles]
        for v, route in enumerate(solution):
            index = routing.Start(v)
            while not routing.IsEnd(index := best.Value(routing.NextVar(index))):
                route.append(manager.IndexToNode(index) - model.first_client)
        return solution

    def _parameters(self, model: Model) -> Any:
        settings, parameters = self.settings, pywrapcp.DefaultRoutingSearchParameters()
        parameters.local_search_metaheuristic = _METAHEURISTICS[settings.metaheuristic]
        parameters.guided_local_search_lambda_coefficient = settings.penalty
        parameters.use_multi_armed_bandit_concatenate_operators = settings.bandit
        parameters.time_limit.FromSeconds(_NO_TIME_LIMIT)
        # Stopped before its first solution, it would hand a small model to CP-SAT, with no limit.
        parameters.fallback_to_cp_sat_size_threshold = 0
        parameters.disable_scheduling_beware_this_may_degrade_performance = True
        if settings.moves == "basic" and (kept := _basic_moves(model)):
            moves = parameters.local_search_operators
            for move in set(moves.DESCRIPTOR.fields_by_name).difference(kept):
                setattr(moves, move, optional_boolean_pb2.BOOL_FALSE)
        return parameters


def _basic_moves(model: Model) -> tuple[str, ...]:
    """Name the moves that suit a model. An empty answer means that it needs all of them.

    The large neighbourhoods pay on pairs, but are too slow on the long routes of a store's trips.
    """
    sites = {(*model.xy[model.first_client + pickup],) for pickup, _ in model.pairs}
    if model.missing or 2 * len(sites) > len(model.pairs):
        return ()
    return _BASIC_MOVES + _PAIR_MOVES if model.pairs else _BASIC_MOVES


def _problem(model: Model) -> tuple[Any, Any]:
    """The model as OR-Tools' index manager and routing model."""
    vehicles, first = model.vehicles, model.first_client
    starts, ends = [v.start for v in vehicles], [v.end for v in vehicles]
    manager = pywrapcp.RoutingIndexManager(len(model.distance), len(vehicles), starts, ends)
    routing = pywrapcp.RoutingModel(manager)
    index = [manager.NodeToIndex(row) for row in range(first, len(model.distance))]
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(model.distance.tolist()))
    for v, vehicle in enumerate(vehicles):
        routing.SetFixedCostOfVehicle(vehicle.fixed_cost, v)
    _add_load(routing, model)
    service = np.array([0] * first + [client.service for client in model.clients])
    transit = routing.RegisterTransitMatrix((model.duration + service[:, None]).tolist())
    # A stop has one soft bound in a dimension, so each price gets a clock of its own.
    for k, price in enumerate(model.prices or [Price(0, {})]):
        time = _add_clock(routing, model, index, transit, f"time {k}")
        for payer, bound in price.times.items():
            time.SetCumulVarSoftUpperBound(index[payer], bound, price.rate)
    departures, solver = model.departures(), routing.solver()
    for at, client in zip(index, model.clients, strict=True):
        if client.carrier is not None:
            routing.VehicleVar(at).SetValues([client.carrier])
        elif model.in_waves:
            waves = enumerate(departures)
            allowed = [v for v, t in waves if client.release <= t <= client.deadline]
            routing.VehicleVar(at).SetValues(allowed)
    for pickup, delivery in ((index[a], index[b]) for a, b in model.pairs):
        routing.AddPickupAndDelivery(pickup, delivery)
        solver.Add(routing.VehicleVar(pickup) == routing.VehicleVar(delivery))
        solver.Add(time.CumulVar(pickup) <= time.CumulVar(delivery))
    for missing in model.missing:
        routing.AddDisjunction([index[missing]], int(_PRECISION.largest))
    return manager, routing


def _add_load(routing: Any, model: Model) -> None:
    """Limit the loads, unless that can never bind, since it would slow each move."""
    demands = [0] * model.first_client + [client.demand for client in model.clients]
    rooms = [vehicle.room for vehicle in model.vehicles]
    if sum(map(abs, demands)) > min(rooms):
        transit = routing.RegisterUnaryTransitVector(demands)
        routing.AddDimensionWithVehicleCapacity(transit, 0, rooms, not model.has_deliveries, "load")
        for v in range(len(rooms)) if model.has_deliveries else ():
            aboard = -sum(client.demand for client in model.clients if client.carrier == v)
            routing.GetDimensionOrDie("load").CumulVar(routing.Start(v)).SetValue(aboard)


def _add_clock(routing: Any, model: Model, index: list[int], transit: int, name: str) -> Any:
    """Add a dimension of time that keeps the windows and the shifts, and return it."""
    routing.AddDimension(transit, model.closes, model.closes, False, name)
    time = routing.GetDimensionOrDie(name)
    for v, (vehicle, leaves) in enumerate(zip(model.vehicles, model.departures(), strict=True)):
        time.CumulVar(routing.Start(v)).SetValue(leaves)
        time.CumulVar(routing.End(v)).SetMax(vehicle.until)
    for at, client in zip(index, model.clients, strict=True):
        time.CumulVar(at).SetRange(client.ready, client.due)
    return time

"""Writes a day down as a trace."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dvrp.files.clock import clock_time
from dvrp.model.instance import Instance
from dvrp.model.trace import Breakdown, Leg, Replanning, Rules, Trace
from dvrp.model.vehicles import Spot
from dvrp.simulation.day import Day
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.tally import tally
from dvrp.simulation.world.vehicle import Action, Vehicle


def trace(day: Day, case: Instance, seed: int) -> Trace:
    """The trace of a day whose request ids are the case's customer numbers."""
    return trace_by_rows(day, case, {number: row for row, number in enumerate(case.numbers)}, seed)


def trace_by_rows(
    day: Day, case: Instance, row_of: Mapping[Any, int], seed: int, reported: bool = False
) -> Trace:
    """The trace of a day, as it ends if all that is left goes to plan.

    `row_of` gives a request's row in the case by its id, and may lack those that were cancelled.
    `reported` says that what went wrong was told by the user, and not drawn.
    """
    setup, fleet, network = day.setup, day.fleet, day.network
    rows = {0: 0} | {node: row_of[id] for id, node in network.node_of.items() if id in row_of}
    days = {v.number: actions for v in fleet.vehicles if (actions := _whole_day(day, v))}
    refused = sorted(rows[node] for node in day.refused)
    cancelled = sorted(row_of[id] for id in day.cancelled if id in row_of)
    moved = any(not (a.stop or a.home) for actions in days.values() for a in actions)
    detailed = bool(day.needs or day.terms.to_dict() or moved or cancelled or reported)
    detailed |= bool(case.terms.to_dict() or case.cancellations)  # Even if none had an effect.
    kinds = [fleet[v].kind for v in days]
    resized = tuple(replace(kind, count=fleet.types[0].count) for kind in case.fleet)
    as_in_case = len(resized) == 1 and resized == tuple(fleet.types)
    as_in_case |= detailed and case.fleet == tuple(fleet.types)

    def number(stop: int) -> int:
        return case.numbers[rows[abs(stop)]]

    def leg(action: Action) -> Leg:
        return Leg(
            to=number(action.stop),
            depart=action.depart,
            id=case.labels[rows[abs(action.stop)]] if case.labels else None,
            clock=clock_time(action.depart) if case.clock else None,
            **_details(day, action) if detailed else {},
        )

    lengths = [
        network.problem.distance.item(before, action.site) * action.share
        for v, actions in days.items()
        for before, action in zip([fleet[v].first, *(a.site for a in actions)], actions)  # noqa: B905
    ]
    plans = [
        Replanning(
            time=time, vehicle=v, stops=[number(s) * (s // abs(s)) for s in route if abs(s) in rows]
        )
        for time, v, route in day.plans
    ]
    result = Trace(
        case=case.name,
        protocol=Rules(
            **setup.protocol.parameters(case.opens, case.closes),
            fleet=len(fleet),
            vehicle_types=None if as_in_case else fleet.types,
        ),
        routes=[[*map(leg, actions)] for actions in days.values()],
        refused=[case.numbers[row] for row in refused],
        distance=sum(lengths, 0.0),
        fixed_cost=sum(fleet.types[kind].fixed_cost for kind in kinds),
        route_types=kinds if len(fleet.types) > 1 else None,
        refused_ids=[case.labels[row] for row in refused] if case.labels else None,
        solver=setup.solver,
        seed=seed,
        settings=setup.values(),
        thinking=[round(seconds, 6) for seconds in day.thinking],
        decided=list(day.decided),
        figures=day.figures or None,
        forecast=day.observer.source,
        plans=plans if setup.day.record_plans else None,
        route_vehicles=list(days) if setup.day.record_plans or detailed else None,
        checksum=case.checksum(),
        notes=day.setup.notes_of(case) or None,
    )
    if detailed:
        hours = case.opens, case.closes
        made = {
            n: setup.protocol.called_at(case.request.item(row), *hours) for n, row in rows.items()
        }
        orders = {node: case.orders[row] for node, row in rows.items()} if case.orders else None
        result.format, result.protocol.terms = 2, day.terms
        result.protocol.reported = reported or None
        result.cancelled = [case.numbers[row] for row in cancelled]
        result.breakdowns = [Breakdown(vehicle=v, time=time) for v, time in day.breakdowns]
        result.late, result.lateness, result.response = tally(network, days.values(), made, orders)
    return result


def action_name(network: Network, action: Action) -> str:
    """What a trace and the table of stops call an action."""
    if not action.stop:
        return "home" if action.home else "move"
    return "pickup" if action.stop < 0 else "deliver" if -action.stop in network.facts else "serve"


def _whole_day(day: Day, vehicle: Vehicle) -> list[Action]:
    """All actions of the vehicle's day: those that it has done, then those that are expected.

    If it has already reached its end when it is to drive home, it counts as home from then on.
    """
    actions = vehicle.done
    if vehicle.next is not None:
        actions = actions + vehicle.ahead(day.network, day.now).done
    if len(actions) > 1 and actions[-1].home and (last := actions[-2]).site == actions[-1].site:
        if last.stop or day.network.nodes[last.site].docks:
            end = last.finish
            return [*actions[:-1], Action(0, last.site, end, end, end, end, home=True)]
        return [*actions[:-2], last._replace(home=True)]
    return actions


def _details(day: Day, action: Action) -> dict[str, Any]:
    """The fields that a leg has only in format 2."""
    times = {"arrive": action.arrive, "start": action.start, "finish": action.finish}
    if (name := action_name(day.network, action)) != "move":
        return times | {"action": name, "joins": action.joins or None}
    node = day.network.nodes[action.site]
    where = {"spot": Spot(node.x, node.y, node.place)} if node.id is None else {"site": node.id}
    return times | where | {"action": "move", "share": action.share if action.share < 1 else None}

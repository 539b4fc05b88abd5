"""How far a plain day has come, as format 1 of a saved day holds it."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ConfigDict

from dvrp.errors import InputError
from dvrp.model.request import Request, record_of
from dvrp.simulation.day import Day
from dvrp.simulation.world.vehicle import Step

_Leg = tuple[int, float, float, float, float]
"""The request, or 0 for the drive home, and the times of a `Stop`."""


class Progress(BaseModel):
    """The state of a plain day in its file. Older files lack the fields that have a default."""

    model_config = ConfigDict(allow_inf_nan=False)

    now: float
    requests: list[dict[str, Any]]
    vehicles: list[tuple[float, list[_Leg], list[_Leg]]]
    """Of each, its load, its committed legs and its planned ones."""
    refused: list[int]
    cancelled: list[int]
    held: list[int] = []
    decided: list[float] | None = None
    thinking: list[float]
    plans: list[tuple[float, int, tuple[int, ...]]] = []


def progress_of(day: Day) -> dict[str, Any]:
    """The day's state as JSON values, with the fields of `Progress`."""
    network = day.network
    return {
        "now": day.now,
        "requests": [
            {k: v for k, v in asdict(r).items() if k not in ("pickup", "site")}
            for r in network.requests.values()
        ],
        "vehicles": [
            [v.load, *([[a.stop, *a.times] for a in part] for part in v.legs(network, day.now))]
            for v in day.fleet.vehicles
        ],
        "refused": day.refused,
        "cancelled": [network.node_of[id] for id in day.cancelled],
        "held": day.held,
        "decided": day.decided,
        "thinking": day.thinking,
        "plans": day.plans,
    }


def catch_up(day: Day, saved: Progress) -> None:
    """Bring a new day to where the saved one was."""
    _check(day, saved)
    day.thinking, day.refused, day.held = [*saved.thinking], [*saved.refused], [*saved.held]
    day.decided = [*(saved.decided or [saved.now] * len(day.thinking))]
    day.plans = [*saved.plans]
    day.network.add([record_of(Request, request, "a request") for request in saved.requests])
    day.answered_nodes = len(day.network.nodes)
    if len(day.network.node_of) != len(saved.requests) or day.answered_nodes != 1 + len(
        saved.requests
    ):
        raise InputError("it is damaged: its requests must be plain, and each have its own id")
    day.cancelled = [day.network.request(node).id for node in saved.cancelled]
    if day.setup.protocol.in_waves:
        day.fleet.add(0, len(saved.vehicles), lingers=False)
    for vehicle, (_, committed, planned) in zip(day.fleet.vehicles, saved.vehicles, strict=True):
        stops = [(node, depart) for node, depart, _, _, _ in (*committed, *planned) if node]
        vehicle.route, vehicle.leaves = tuple(n for n, _ in stops), [time for _, time in stops]
        vehicle.wishes = tuple(vehicle.leaves) or None
        vehicle.fix(sum(node > 0 for node, *_ in committed), day.network)
        if committed and not planned:
            vehicle.fixed.append(Step(0, 0, committed[-1][1], home=True))
            day.fleet.retire(vehicle)
        elif planned and not vehicle.route:
            vehicle.planned_from = planned[-1][1]
        day.fleet.replanned(vehicle, day.now)
        day.fleet.unsettle(vehicle)
    day.advance(saved.now)
    day.call_for_held()


def _check(day: Day, saved: Progress) -> None:
    """Raise an `InputError` unless the parts of the file agree with each other."""
    fleet, requests = len(saved.vehicles), range(1, len(saved.requests) + 1)
    if not day.setup.protocol.in_waves and fleet != len(day.fleet):
        raise InputError(f"it is damaged: it has {fleet} of the fleet's {len(day.fleet)} vehicles")
    routes = [[leg[0] for leg in (*fixed, *planned)] for _, fixed, planned in saved.vehicles]
    if any(route[-1] or 0 in route[:-1] for route in routes if route):
        raise InputError("it is damaged: a route does not end with the drive home")
    served = (stop for route in routes for stop in route[:-1])
    endings = Counter([*served, *saved.refused, *saved.cancelled, *saved.held])
    if wrong := sorted((endings - Counter(requests)) | (Counter(requests) - endings)):
        cause = f"request {wrong[0]} of {len(requests)} is not planned, refused or cancelled once"
        raise InputError(f"it is damaged: {cause}")
    if saved.decided is not None and len(saved.decided) != len(saved.thinking):
        raise InputError("it is damaged: 'decided' and 'thinking' differ in length")
    if any(stop not in requests for _, _, route in saved.plans for stop in route):
        raise InputError("it is damaged: a recorded plan has an unknown request")

"""Plays a case through a dispatcher, telling it of each request only when the rules allow."""

from collections import defaultdict
from typing import Any, NamedTuple

from dvrp.errors import InfeasibleError
from dvrp.model.instance import Instance
from dvrp.model.protocol import Protocol
from dvrp.model.request import Request
from dvrp.model.trace import Trace
from dvrp.simulation.dispatcher import Dispatcher
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Setup


class Arrival(NamedTuple):
    """One decision of a case: its time, and the requests that become known then."""

    time: float
    requests: list[Request]
    static: bool = False


def simulate(case: Instance, setup: Setup, seed: int) -> Trace:
    """Run one day. Raises `InfeasibleError`, or `IllegalPlanError` if the solver breaks a rule."""
    resolved = setup.resolve(case)
    dispatcher = Dispatcher._of(case, resolved, seed)
    for arrival in _arrivals(case, resolved.protocol):
        dispatcher.advance(arrival.time)
        try:
            dispatcher.add_all(arrival.requests, static=arrival.static)
        except InfeasibleError as error:
            rows = sorted(case.numbers.index(int(number)) for number in error.customers)
            raise InfeasibleError(tuple(case.label(row) for row in rows)) from None
    return dispatcher.trace(case)


def arrivals(case: Instance, **settings: Any) -> list[Arrival]:
    """The decisions of a case in order, under its protocol as changed by these day settings."""
    return _arrivals(case, DaySettings.parse(settings).protocol_for(case.protocol))


def _arrivals(case: Instance, protocol: Protocol) -> list[Arrival]:
    day = case.opens, case.closes
    static: list[Request] = []
    dynamic = defaultdict[float, list[Request]](list, {t: [] for t in protocol.boundaries(*day)})
    for row in range(1, case.customers + 1):
        made = float(case.request[row])
        if made < 0:
            static.append(_request(case, row, None, protocol))
        else:
            request = _request(case, row, protocol.called_at(made, *day), protocol)
            dynamic[protocol.known_at(made, *day)].append(request)
    opening = [Arrival(case.opens, static, static=True)] if static else []
    return opening + [Arrival(time, dynamic[time]) for time in sorted(dynamic)]


def _request(case: Instance, row: int, called: float | None, protocol: Protocol) -> Request:
    ready, due, service = case.ready[row], case.due[row], case.service[row]
    if protocol.hindsight and called is not None:
        ready, called = max(ready, called), case.opens
        if ready > due:
            # It is made after its window has closed. A service longer than the day says as much.
            ready, service = due, case.closes + 1.0
    x, y = case.xy[row]
    return Request(case.numbers[row], x, y, case.demand[row], ready, due, service, row, called)

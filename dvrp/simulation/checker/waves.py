"""The further rules of a day whose routes leave in waves."""

import math
from collections.abc import Iterator

from dvrp.simulation.checker.legs import DrivenLeg
from dvrp.simulation.checker.rulebook import SLACK, Rulebook


def wave_faults(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check that each route leaves with a wave that all its requests can take.

    A request may be refused only if its first wave could not serve it.
    """
    if not book.rules.wave:
        return
    case = book.case
    for number, route in enumerate(routes, start=1):
        sent = max((book.known[leg.row] for leg in route), default=case.opens)
        if route and not route[0].depart >= sent - SLACK:
            leaves = f"route {number} leaves at {route[0].depart:.10g}"
            yield f"{leaves}, before the wave of its latest request at {sent:.10g}"
        for row in (leg.row for leg in route if leg.row):
            if not _goes_alone(book, row, sent, SLACK):
                who = f"customer {case.label(row)}"
                yield f"route {number} holds {who}, who had to go before the wave at {sent:.10g}"
    if book.breakdowns:
        return
    capacity = max((kind.capacity for kind in book.types), default=math.inf)
    for row in sorted({book.row_of[number] for number in book.trace.refused}):
        # Within the slack, serving a request is right, and so is refusing it.
        if book.demand[row] <= capacity and _goes_alone(book, row, book.known[row], 0.0):
            yield f"customer {case.label(row)} is refused, although a wave could serve it"


def _goes_alone(book: Rulebook, row: int, time: float, slack: float) -> bool:
    """Whether there is a wave at this time, and a vehicle sent with it could serve the row."""
    closes, stop = book.case.closes, book.stops[row]
    last = getattr(book.case.protocol, "last", None)
    if time >= closes or (last is not None and time > book.next_wave(last) + SLACK):
        return False
    start = max(time + book.travel(book.depot, stop.place)[1], stop.ready)
    back = start + stop.service + book.travel(stop.place, book.depot)[1]
    return start <= stop.due + slack and back <= closes + slack

"""The rule that each order ends in exactly one way: served, refused or cancelled."""

import math
from collections import Counter
from collections.abc import Iterator

from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.simulation.checker import draws
from dvrp.simulation.checker.legs import DrivenLeg
from dvrp.simulation.checker.rulebook import SLACK, Rulebook


def unknown_customers(case: Instance, trace: Trace) -> Iterator[str]:
    """Check that the trace names only the case's customers, and never refuses or cancels 0."""
    cancelled = (trace.cancelled or []) if trace.format != 1 else []
    named = {leg.to for route in trace.routes for leg in route}.union(trace.refused, cancelled)
    for number in sorted(named - set(case.numbers)):
        yield f"the case has no customer {number}"
    for what, numbers in (("refused", trace.refused), ("cancelled", cancelled)):
        if 0 in numbers:
            yield f"the depot is among the {what}"


def order_faults(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check that each order ends once, has its right id, and is cancelled only as it had to be."""
    legs = [leg for route in routes for leg in route if leg.row]
    yield from _endings(book, legs)
    yield from _names(book)
    if book.detailed and not book.reported:
        yield from _cancellations(book, legs)


def _endings(book: Rulebook, legs: list[DrivenLeg]) -> Iterator[str]:
    case = book.case
    served = Counter([leg.row for leg in legs if leg.action != "pickup"])
    refused = Counter(book.row_of[number] for number in book.trace.refused)
    cancelled = Counter(book.row_of[number] for number in book.cancelled)
    for row in range(1, len(case.numbers)):
        if served.get(row) == 1 and row not in refused and row not in cancelled:
            continue
        who, endings = f"customer {case.label(row)}", served[row] + refused[row] + cancelled[row]
        if endings == 0:
            yield f"{who} is neither served nor refused"
        elif endings > 1:
            also = f", cancelled {cancelled[row]}" if cancelled[row] else ""
            yield f"{who} is served {served[row]}{also} and refused {refused[row]} time(s)"
        if refused[row] and book.static[row] and not book.breakdowns:
            yield f"{who} is static, and may not be refused"
    for row, times in Counter([leg.row for leg in legs if leg.action == "pickup"]).items():
        if times > 1:
            yield f"the goods of customer {case.label(row)} are picked up {times} times"


def _names(book: Rulebook) -> Iterator[str]:
    """Check that the ids in the trace are those of its customers' numbers."""

    def label(number: int) -> str:
        return book.case.label(book.row_of[number])

    trace = book.trace
    for leg in [leg for route in trace.routes for leg in route if leg.id is not None]:
        if leg.to and leg.id != label(leg.to):
            yield f"customer number {leg.to} is {label(leg.to)}, but the trace calls it {leg.id}"
    if trace.refused_ids not in (None, [*map(label, trace.refused)]):
        yield "refused_ids does not name the refused customers"


def _cancellations(book: Rulebook, legs: list[DrivenLeg]) -> Iterator[str]:
    """Check that a customer who cancels succeeds, unless refused already or work has started."""
    case, cancelled, refused = book.case, set(book.cancelled), set(book.trace.refused)
    started: dict[int, float] = {}
    for leg in legs:
        started[leg.row] = min(leg.start, started.get(leg.row, math.inf))
    for row, number in enumerate(case.numbers[1:], start=1):
        who, time = f"customer {case.label(row)}", draws.cancellation(book, row)
        if number in cancelled and time == math.inf:
            yield f"{who} is among the cancelled, but never cancels"
        elif row in started and not started[row] <= time + SLACK:
            yield f"{who} cancels at {time:.10g}, but the work starts at {started[row]:.10g}"
        elif number in refused and time < book.known[row] - SLACK and not book.rules.wave:
            yield f"{who} is refused, but has cancelled at {time:.10g}, before any decision"

"""Checks a trace of either format against the rules of a day.

It is plain Python, and shares no code with the simulator, the protocols or the kernels. From the
case and the trace alone, `rulebook` works out sites, travel and when each request is known, `draws`
what went wrong, and `legs` the times. The other modules hold those to the rules. Comparisons are
written so that NaN fails them.
"""

import math
import re
from collections.abc import Iterator

from dvrp.errors import DvrpError
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.simulation.checker.fleet import breakdown_faults, dock_faults, fleet_faults
from dvrp.simulation.checker.legs import DrivenLeg, drive
from dvrp.simulation.checker.orders import order_faults, unknown_customers
from dvrp.simulation.checker.routes import route_faults
from dvrp.simulation.checker.rulebook import Rulebook, UnknownPlaceError
from dvrp.simulation.checker.waves import wave_faults

__all__ = ["DrivenLeg", "faults", "schedule", "shortened", "verify"]

_SUM_SLACK = 1e-4
_SHOWN_FAULTS = 20
_SHOWN_CHARACTERS = 300


def faults(instance: Instance, trace: Trace) -> list[str]:
    """Each rule that the trace breaks, under the protocol, terms and fleet that it states."""
    found = list(_identity(instance, trace))
    if unreadable := [*_format(instance, trace), *unknown_customers(instance, trace)]:
        return found + unreadable
    try:
        book = Rulebook(instance, trace)
        routes = drive(book)
    except UnknownPlaceError as error:
        return [*found, str(error)]
    found += order_faults(book, routes)
    for number, (vehicle, route) in enumerate(zip(book.vehicles, routes, strict=True), start=1):
        found += (f"route {number} {fault}" for fault in route_faults(book, vehicle, route))
    for rules in (wave_faults, fleet_faults, breakdown_faults, dock_faults, _totals):
        found += rules(book, routes)
    return found


def verify(instance: Instance, trace: Trace) -> None:
    """Raise a `DvrpError` with the first faults, if there are any."""
    if found := faults(instance, trace):
        raise DvrpError("\n  ".join(["the day breaks the rules:", *shortened(found)]))


def shortened(found: list[str]) -> Iterator[str]:
    """Cut a list of faults down to a few lines for a message.

    The first fault of each kind leads, so that a flood of one kind hides no other.
    """
    if len(found) > _SHOWN_FAULTS:
        kinds: dict[str, str] = {}
        for fault in found:
            kinds.setdefault(re.sub(r"customer \S+|[-0-9.]+", "", fault), fault)
        chosen = list(dict.fromkeys([*kinds.values(), *found[:_SHOWN_FAULTS]]))
    else:
        chosen = found
    for fault in (chosen := chosen[:_SHOWN_FAULTS]):
        yield fault[:_SHOWN_CHARACTERS] + "..." * (len(fault) > _SHOWN_CHARACTERS)
    if len(found) > len(chosen):
        yield f"and {len(found) - len(chosen):,} more faults"


def schedule(case: Instance, trace: Trace, promptly: bool = False) -> list[list[DrivenLeg]]:
    """Every leg of every route, with all its times. `promptly` is for routes that state none."""
    return drive(Rulebook(case, trace), promptly)


def _identity(case: Instance, trace: Trace) -> Iterator[str]:
    """Check that the trace was made from this case's data."""
    if trace.checksum is not None and trace.checksum != (own := case.checksum()):
        yield f"the trace is of other data: its checksum is {trace.checksum}, the case's {own}"


def _format(case: Instance, trace: Trace) -> Iterator[str]:
    """Check that a trace of format 1 is not of a day with rules that only format 2 can state."""
    if trace.format != 1:
        return
    fleet = trace.protocol.vehicle_types or case.fleet
    beyond = {
        "pickups or shared sites": case.pickups or case.served_at,
        "terms of its own": case.terms.to_dict(),
        "cancellations": case.cancellations,
        "set-up times or docks": any(site.setup_time or site.docks for site in case.known_sites),
        "vehicles with their own start, end or shift": any(
            kind.start or kind.end or kind.shift for kind in fleet
        ),
    }
    if has := [what for what, found in beyond.items() if found]:
        yield f"the trace has format 1, but the day needs format 2: it has {', '.join(has)}"


def _totals(book: Rulebook, routes: list[list[DrivenLeg]]) -> Iterator[str]:
    """Check the sums that the cost is made of. An order in parts is as late as its last part."""
    trace, orders = book.trace, book.case.orders
    legs = [leg for route in routes for leg in route]
    totals = {"the distance is": (sum(leg.length for leg in legs), trace.distance)}
    if book.kinds is not None and (book.detailed or trace.fixed_cost is not None):
        fixed = sum(book.types[kind].fixed_cost for kind in book.kinds)
        totals["the fixed costs are"] = fixed, trace.fixed_cost or 0.0
    if book.detailed:
        late: dict[tuple[bool, int | str], float] = {}
        for leg in (leg for leg in legs if leg.lateness):
            key = leg.action == "pickup", orders[leg.row] if orders else leg.row
            late[key] = max(leg.lateness, late.get(key, 0.0))
        totals["the number of late stops is"] = len(late), trace.late or 0
        totals["the lateness is"] = sum(late.values()), trace.lateness or 0.0
        if trace.response is not None or book.terms.response_price:
            ends = (leg for leg in legs if leg.action in ("serve", "deliver"))
            waits = (leg.start - book.made[leg.row] for leg in ends if not book.static[leg.row])
            totals["the response time is"] = sum(waits), trace.response or 0.0
    for what, (computed, stated) in totals.items():
        if not math.isclose(computed, stated, rel_tol=1e-12, abs_tol=_SUM_SLACK):
            digits = ".4f" if what == "the distance is" else ".10g"
            yield f"{what} {computed:{digits}}, but the trace says {stated:{digits}}"

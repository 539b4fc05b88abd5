"""What had to go wrong on a day: the checker's own reading of the draws and of the traffic."""

import hashlib
import math
from statistics import NormalDist

from dvrp.simulation.checker.rulebook import Place, Rulebook


def arrival(book: Rulebook, depart: float, duration: float) -> float:
    """When a leg ends that would take `duration` if there were no traffic."""
    time, speed = depart, 1.0
    for begins, factor in book.terms.traffic or ():
        if begins > time:
            if (covered := (begins - time) * speed) >= duration:
                break
            time, duration = begins, duration - covered
        speed = factor
    return time + duration / speed


def travel_factor(book: Rulebook, here: Place, there: Place) -> float:
    """The factor by which noise stretches the duration of the leg between these places."""
    ends = (f"{p.x + 0.0!r},{p.y + 0.0!r}" if p.line is None else p.line for p in (here, there))
    return _lognormal(book.terms.travel_noise or 0.0, _uniform(book, "travel", *ends))


def service_factor(book: Rulebook, row: int, is_pickup: bool) -> float:
    """The factor by which noise stretches a request's service, or its pickup."""
    uniform = _uniform(book, "pickup" if is_pickup else "service", book.case.numbers[row])
    return _lognormal(book.terms.service_noise or 0.0, uniform)


def cancellation(book: Rulebook, row: int) -> float:
    """When a customer first tries to cancel, by the case's column or a draw. Infinite if never."""
    case, share = book.case, book.terms.cancel_share
    given = case.cancellations[row] if case.cancellations else None
    time = math.inf if given is None else given
    if not share or _uniform(book, "cancels", case.numbers[row]) >= share:
        return time
    made, stop = book.made[row], book.stops[row]
    first = (case.pickups[row] if case.pickups else None) or stop
    last = min(first.ready if first.ready > made else min(first.due, stop.due), case.closes)
    return min(time, made + _uniform(book, "cancels at", case.numbers[row]) * max(last - made, 0.0))


def breakdown(book: Rulebook, vehicle: int) -> float:
    """When a vehicle of the fleet breaks down. Infinite if never."""
    kind, share = book.kind_of(vehicle), book.terms.breakdown_share
    if kind is None or not share or _uniform(book, "breaks", vehicle) >= share:
        return math.inf
    begins, ends = book.shift(book.types[kind])
    return begins + _uniform(book, "breaks at", vehicle) * (ends - begins)


def _lognormal(variation: float, uniform: float) -> float:
    """The quantile of a lognormal distribution with mean 1 and this coefficient of variation."""
    sigma = math.sqrt(math.log(1.0 + variation**2))
    return math.exp(sigma * NormalDist().inv_cdf(uniform) - sigma**2 / 2)


def _uniform(book: Rulebook, *about: object) -> float:
    key = "|".join(str(part) for part in (book.trace.case, book.trace.seed, *about))
    return (int(hashlib.sha256(key.encode()).hexdigest()[:12], 16) + 0.5) / 16**12

"""Plans a day with goods: the search of `sisr`, with prices that keep room for what is to come."""

from typing import Any

import numpy as np

from dvrp.kernels.annealing import Cooling
from dvrp.kernels.goods.building import Surcharges
from dvrp.kernels.limit import limit_of
from dvrp.kernels.stream import new_stream
from dvrp.kernels.strings import StepParameters
from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.solvers.goods import GoodsPlan
from dvrp.solvers.lookahead.goods.demand import Demand
from dvrp.solvers.lookahead.goods.leaving import departures_of
from dvrp.solvers.lookahead.goods.placing import charge_for_cover, moves_of
from dvrp.solvers.lookahead.settings import LookaheadSettings

_FEWEST_REMOVED, _REMOVED, _MOST_REMOVED = 8.0, 0.4, 24.0
"""A step removes this share of the open orders, within bounds. Loads move only as a whole."""
_QUEUED_REMOVED, _QUEUED_HEAT = 10.0, 0.2
_POSITIONS_OF_A_VEHICLE = 6
"""Looking at a vehicle takes as long as looking at so many positions."""
_FULL, _STRAIN_MEMORY, _STRAIN_POWER = 0.6, 0.2, 2.0
"""A vehicle is fully booked with work for the first share of a notice. The strain is a power of
the fleet's mean over the second."""
_AT_LEISURE = 0.6
"""Only a fleet that is less booked than this stands by for the sake of due times."""
_HURRY = 0.9
"""With hard due times, how long before one a delivery begins to cost, in notices."""
_RESPONSE_FINISH = 0.07
"""The price of a tour's duration, as a share of that of the response time."""


def plan_for_goods(
    snapshot: Snapshot,
    budget: Budget,
    rng: np.random.Generator,
    settings: LookaheadSettings,
    memory: dict[str, Any],
) -> Plan:
    """Admit, search under the surcharges, and then choose when to leave and where to stand by."""
    stream, demand = new_stream(rng), Demand(snapshot, rng)
    expects = len(demand.orders) > 0 and snapshot.now < snapshot.last_call
    expects &= snapshot.forecast.source != "off"
    surcharges = _for_the_future(demand, settings, memory) if expects else Surcharges()
    changes = {"switch": settings.reassign_price, "shift": settings.reschedule_price}
    goods = GoodsPlan(snapshot, surcharges._replace(**changes))
    needs, strained = snapshot.needs, memory.get("booked", 0.0) >= _AT_LEISURE
    stands_by = expects and ("response" in needs or ("soft-due" in needs and not strained))
    if stands_by:
        charge_for_cover(goods, demand, settings)
    goods.admit(snapshot.new, budget, stream)
    step, cooling, iterations = _search_for(goods, settings, strained and "docks" in needs)
    limit = limit_of(budget, own=iterations * budget.multiple)
    goods.improve(limit, stream, step, cooling)
    _note_strain(goods, demand, memory)
    moves = moves_of(goods, demand, settings) if stands_by else None
    own_share = demand.rate / len(snapshot.routes) if expects else 0.0
    pace = np.inf if "response" in needs else settings.patience * own_share
    departures = departures_of(goods, pace, settings.spare * demand.notice)
    return Plan(goods.routes(), departures, moves)


def _search_for(
    goods: GoodsPlan, settings: LookaheadSettings, queued: bool
) -> tuple[StepParameters, Cooling, float]:
    """The size of a step, the temperatures, and how many steps a decision makes without a budget.

    Among long queues a large or bold step nearly always upsets one, so there they are small.
    """
    orders, sizes = len(goods.planned), goods.tours.vehicles["size"]
    removed = min(max(_REMOVED * orders, _FEWEST_REMOVED), _MOST_REMOVED)
    hot = settings.hot
    if queued:
        removed, hot = min(removed, _QUEUED_REMOVED), max(_QUEUED_HEAT * hot, settings.cold)
    positions = removed * (sizes.sum() + _POSITIONS_OF_A_VEHICLE * len(sizes))
    most = 1e6 * settings.most_effort * max(len(goods.snapshot.new), 1) ** (2 / 3) / positions
    step = StepParameters(removed, max_string=20.0, trade_rate=settings.trade_rate)
    return step, Cooling(hot, settings.cold), min(settings.goods_effort * orders, most)


def _for_the_future(
    demand: Demand, settings: LookaheadSettings, memory: dict[str, Any]
) -> Surcharges:
    """The prices that keep time in hand for later orders. They rise with the fleet's strain."""
    snapshot, terms, problem = demand.snapshot, demand.snapshot.terms, demand.snapshot.problem
    if terms.response_price:  # That price keeps time in hand by itself.
        return Surcharges(finish=_RESPONSE_FINISH * terms.response_price)
    strain = memory.get("booked", 0.0) ** _STRAIN_POWER
    if "soft-due" not in snapshot.needs:
        speed = problem.distance[0].sum() / max(problem.duration[0].sum(), 1e-9)
        driving = speed * terms.per_distance
        price = float(settings.hurry_price * (driving or 1.0) * strain)
        return Surcharges(margin=_HURRY * demand.notice, warning=price)
    price = (terms.lateness_price or 0.0) * strain
    return Surcharges(
        finish=settings.finish_price * price,
        margin=settings.margin * demand.notice,
        warning=settings.margin_price * price,
        crowding=settings.crowding_price * price,
    )


def _note_strain(goods: GoodsPlan, demand: Demand, memory: dict[str, Any]) -> None:
    """Remember for how much of an order's notice the vehicles have been booked of late."""
    snapshot, sizes = goods.snapshot, goods.tours.vehicles["size"]
    assert snapshot.shifts is not None
    on_duty = (sizes > 0) | snapshot.shifts.used | (snapshot.vehicles.free <= snapshot.now)
    busy = goods.tours.positions["leave"][np.arange(len(sizes)), sizes][on_duty]
    if len(busy) and demand.notice > 0:
        booked = float(np.minimum(busy / (_FULL * demand.notice), 1.0).mean())
        kept = np.exp(
            (memory.get("noted", -np.inf) - snapshot.now) / (_STRAIN_MEMORY * demand.notice)
        )
        memory["booked"] = float(kept * memory.get("booked", 0.0) + (1 - kept) * booked)
        memory["noted"] = snapshot.now

"""The settings of `lookahead` for days with goods."""

from typing import Annotated

from pydantic import Field

from dvrp.model.settings import Settings, Tunable
from dvrp.solvers.conditions import UNBUDGETED, WITH_GOODS

Amount = Annotated[float, Field(ge=0, le=1000), WITH_GOODS]


class GoodsSettings(Settings):
    """How `lookahead` searches, waits and stands by on a day with goods.

    Times are in *trips*, the mean time from a pickup to its delivery, or in *notices*, the mean
    time from a call to its due time.
    """

    goods_effort: Annotated[Amount, UNBUDGETED] = 12.0
    """Without a budget, the iterations of a decision for each open order."""
    most_effort: Annotated[Amount, UNBUDGETED] = 2.0
    """But it looks at no more than so many million positions for one new order, and four times
    as many for eight."""

    patience: Annotated[Amount, Tunable(0, 3)] = 1.5
    """A trip waits for more orders while it would deliver them more slowly than this multiple of
    each vehicle's share of the calls."""
    spare: Annotated[Amount, Tunable(0, 0.5)] = 0.15
    """The time that it keeps in hand all the same, in notices."""
    hurry_price: Annotated[Amount, Tunable(0, 3)] = 0.8
    """With hard due times, the price of each unit of time that a delivery takes, as a share of that
    of driving. It applies in full when all vehicles are booked."""

    margin: Annotated[Amount, Tunable(0.1, 1)] = 0.4
    """With soft due times, how long before one a delivery begins to cost, in notices."""
    margin_price: Annotated[Amount, Tunable(0.002, 0.2, log=True)] = 0.02
    """Its price there. Like the next two, it is a share of the price
    of lateness, and applies in full when all vehicles are booked."""
    finish_price: Annotated[Amount, Tunable(0.001, 0.1, log=True)] = 0.02
    """The price of each unit of time until a tour is over."""
    crowding_price: Annotated[Amount, Tunable(0, 5)] = 2.0
    """The price of a visit for each unit of time that vehicles have lately queued there."""

    cover_reach: Annotated[float, Field(gt=0, le=100), WITH_GOODS, Tunable(0.3, 2)] = 0.6
    """The time over which a waiting vehicle's use to a site falls by a factor e, in trips."""
    cover_price: Annotated[Amount, Tunable(0, 1)] = 0.25
    """The price of a vehicle's time, as a share of the response time that it saves by waiting."""
    move_price: Annotated[Amount, Tunable(0.1, 2)] = 0.55
    """What a move must gain for each unit of time that it takes."""

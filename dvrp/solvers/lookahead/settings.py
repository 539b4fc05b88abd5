"""The settings of `lookahead`. Prices are in mean legs, and times in stops: service and detour."""

from typing import Annotated, Any

from pydantic import Field

from dvrp.model.settings import Share, Tunable
from dvrp.solvers.conditions import (
    OUTSIDE_WAVES,
    UNBUDGETED,
    UNDER_SLICES,
    WITH_DELAYS,
    WITHOUT_GOODS,
)
from dvrp.solvers.lookahead.goods.settings import GoodsSettings
from dvrp.solvers.prizes.solver import PrizeSettings
from dvrp.solvers.stability import ChangePrices

Amount = Annotated[float, Field(ge=0, le=1000)]


class LookaheadSettings(PrizeSettings, GoodsSettings, ChangePrices):
    """The defaults are those for the events protocol. `FOR_SLICES` has the others."""

    effort: Annotated[float, Field(ge=0), UNBUDGETED, WITHOUT_GOODS] = 70.0
    """Without a budget, the iterations of a decision for each request that it works on."""
    mean_removed: Annotated[float, Field(ge=1), Tunable(6, 25), WITHOUT_GOODS] = 10.0
    """The mean number of requests that a step removes."""
    trade_rate: Share = 1.0
    """The share of steps that first try to exchange route tails or to turn a route round."""
    hot: Annotated[float, Field(gt=0), Tunable(0.3, 3, log=True)] = 1.0
    """The first temperature of a plan that is mostly new."""
    reheat: Annotated[
        float, Field(gt=0, le=100), Tunable(0.2, 1.5, log=True), OUTSIDE_WAVES, WITHOUT_GOODS
    ] = 1.0
    """The share of `hot` at which a decision starts from the last one's plan."""
    cold: Annotated[float, Field(gt=0), Tunable(0.005, 0.1, log=True)] = 0.03
    """The last temperature."""

    rush: Annotated[float, Field(gt=0, le=1), OUTSIDE_WAVES, WITHOUT_GOODS] = 0.125
    """Without a cut-off, requests whose windows are open from the start are expected within this
    share of the day, until some have come later."""
    stretch: Annotated[Amount, Tunable(0, 2), OUTSIDE_WAVES, WITHOUT_GOODS] = 0.9
    """The time that a waiting vehicle keeps in hand for each request expected on its route."""
    reserve: Annotated[Amount, Tunable(0, 4), OUTSIDE_WAVES, WITHOUT_GOODS] = 2.3
    """The time that it keeps in hand besides."""
    leg_price: Annotated[Amount, Tunable(0, 2), OUTSIDE_WAVES, WITHOUT_GOODS] = 1.0
    """The surcharge on a leg's length, times the share of requests unknown when it begins."""
    stop_price: Annotated[Amount, Tunable(0, 2), OUTSIDE_WAVES, WITHOUT_GOODS] = 0.0
    """The price of committing to a stop, times that same share."""
    squeeze_price: Annotated[Amount, Tunable(0, 0.6), OUTSIDE_WAVES, WITHOUT_GOODS] = 0.22
    """The price of each stop's worth of time that a route lacks for its expected growth."""
    gap_rebate: Annotated[Share, Tunable(0, 0.6), OUTSIDE_WAVES, WITHOUT_GOODS] = 0.3
    """The share taken off a leg that requests to come are likely to split."""
    vehicle_rebate: Annotated[Amount, Tunable(0, 5), OUTSIDE_WAVES, WITHOUT_GOODS] = 2.5
    """The reward for planning one more vehicle, times the share of requests still unknown."""
    refusal_price: Annotated[Amount, Tunable(0, 20), OUTSIDE_WAVES, WITHOUT_GOODS] = 6.0
    """The price of each expected request that no vehicle could reach in time."""

    scenarios: Annotated[int, Field(ge=0, le=1000), OUTSIDE_WAVES, WITHOUT_GOODS] = 6
    """The drawn futures that a decision plans around when the fleet is tight. 0 turns that off."""
    scenario_effort: Annotated[int, Field(ge=1, le=10**9), OUTSIDE_WAVES, WITHOUT_GOODS] = 400
    """Without a budget, the iterations for each of them."""
    notice: Annotated[Amount, Tunable(0, 3), OUTSIDE_WAVES, WITHOUT_GOODS] = 1.0
    """How long after its call a drawn request can be served, in mean legs."""
    decline: Annotated[bool, OUTSIDE_WAVES, WITHOUT_GOODS] = True
    """Whether a tight or overloaded fleet may refuse a request that fits, to serve more others."""

    overload: Annotated[
        float, Field(gt=0, le=1000), Tunable(0.8, 2), OUTSIDE_WAVES, WITHOUT_GOODS
    ] = 1.0
    """Time is priced once the calls to come need this many times the fleet's spare time."""
    leeway: Annotated[Amount, Tunable(0.9, 1.5), OUTSIDE_WAVES, WITHOUT_GOODS] = 1.17
    """A request is then accepted for up to this many times what the fleet can afford for each."""
    overload_effort: Annotated[float, Field(ge=0), UNBUDGETED, OUTSIDE_WAVES, WITHOUT_GOODS] = 8.0
    """Without a budget, the iterations of such a decision for each request that it works on."""

    caution: Annotated[Amount, Tunable(1, 30, log=True), WITH_DELAYS] = 10.0
    """The price of a unit of expected lateness, as a multiple of the day's. 0 ignores delays."""
    safety: Annotated[Amount, Tunable(0, 6), WITH_DELAYS] = 4.0
    """The standard deviations of time that a waiting vehicle keeps in hand for delays."""

    idle_share: Annotated[Share, UNDER_SLICES, WITHOUT_GOODS] = 0.2
    """Under slices, the share of its budget that a decision uses if no leg is about to begin,
    or if the last call is past. What is saved goes to the other decisions."""


FOR_SLICES: dict[str, Any] = {
    "effort": 240.0,
    "mean_removed": 12.0,
    "reheat": 0.7,
    "cold": 0.02,
    "stretch": 0.27,
    "reserve": 1.6,
    "leg_price": 0.3,
    "stop_price": 1.0,
    "squeeze_price": 0.15,
    "gap_rebate": 0.0,
    "vehicle_rebate": 4.0,
    "refusal_price": 0.0,
    "most_effort": 8.0,
}

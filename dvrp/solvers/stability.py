"""Prices on changing the plan, for those who want it to stay as it was promised."""

from typing import Annotated

import numpy as np
from pydantic import Field

from dvrp.kernels.charges import NO_PROMISES, NO_RISK, Charges, Promises, Risk
from dvrp.kernels.routes import planned, routes_of
from dvrp.model.settings import Settings
from dvrp.model.snapshot import Snapshot
from dvrp.solvers.conditions import OUTSIDE_WAVES

_PUT_OFF = 1e-6
"""A stop that is promised for so much later than it could start is being put off."""


class ChangePrices(Settings):
    """The settings that make a search pay for changing the plan.

    Both are in units of distance. They steer the search, and are no part of a day's cost.
    """

    reassign_price: Annotated[float, Field(ge=0), OUTSIDE_WAVES] = 0.0
    """The price of moving a planned order to another vehicle."""
    reschedule_price: Annotated[float, Field(ge=0), OUTSIDE_WAVES] = 0.0
    """The price of each unit of time by which an order's promised start moves."""


def charges_of(snapshot: Snapshot, prices: ChangePrices, risk: Risk = NO_RISK) -> Charges | None:
    """What a search is to pay beyond distance. None if nothing, which leaves it at full speed."""
    if prices.reassign_price or prices.reschedule_price:
        return Charges(_promises(snapshot, prices), risk)
    return Charges(NO_PROMISES, risk) if risk.price else None


def _promises(snapshot: Snapshot, prices: ChangePrices) -> Promises:
    """Collect the vehicle and the start that the current plan has promised each request.

    A solver is not told how vehicles wait, but the promises show which stops are put off.
    """
    routes, nodes = routes_of(snapshot), len(snapshot.problem.due)
    start, lead = np.full(nodes, np.nan), np.full(nodes, np.inf)
    if snapshot.promised is not None:
        stops = planned(routes)
        start[stops], where = (
            snapshot.promised[stops],
            (routes.vehicle_of[stops], routes.position_of[stops]),
        )
        earliest = routes.earliest_leave[where] - snapshot.problem.service[stops]
        put_off = start[stops] > earliest + _PUT_OFF
        lead[stops[put_off]] = (routes.latest_start[where] - start[stops])[put_off]
    return Promises(routes.vehicle_of, start, lead, prices.reassign_price, prices.reschedule_price)

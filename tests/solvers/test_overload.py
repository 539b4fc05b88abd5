"""`lookahead` on overloaded days, and under budgets too small for a forecast at each decision."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import dvrp
from dvrp.kernels.routes import routes_of
from dvrp.model.budget import Budget
from dvrp.solvers.lookahead.expectation import Foresight, expectation, trust
from dvrp.solvers.lookahead.outlook import outlook_of
from dvrp.solvers.lookahead.potential import (
    CURVATURE,
    DETOUR_SHARE,
    Prices,
    insert_if_worth,
    new_potential,
    reckon,
)
from dvrp.solvers.lookahead.probes import probes_of
from dvrp.solvers.lookahead.settings import LookaheadSettings
from tests.days import scattered, with_source
from tests.spy import snapshots_of


def flooded(day, vehicles=3):
    """Six static requests, and calls all day for about twice what three vehicles can serve."""
    rng, rows = np.random.default_rng(day), 121
    return dvrp.Instance(
        name=f"day{day}",
        xy=np.vstack([(0, 0), rng.uniform(-25, 25, (rows - 1, 2))]),
        demand=np.zeros(rows),
        ready=np.zeros(rows),
        due=np.full(rows, 400),
        service=np.append(0, rng.uniform(3, 17, rows - 1)),
        request=np.append(np.full(7, -1), rng.uniform(0, 380, rows - 7)),
        fleet=(dvrp.VehicleType(vehicles, 1),),
    )


PAST = [flooded(day) for day in range(10, 16)]


def played(case, **settings):
    return dvrp.simulate(case, iterations=100, history=PAST, **settings)


@pytest.mark.parametrize("source", ["history", "today"])
def test_pricing_time_serves_more_than_accepting_all_that_fits(source):
    priced, plain = (
        sum(len(played(flooded(day), forecast=source, **more).refused) for day in (1, 2, 3))
        for more in ({}, {"overload": 1000, "scenarios": 0})
    )
    assert priced < plain - 6


def test_all_vehicles_go_to_work_at_once_and_only_on_an_overloaded_day():
    trace = played(flooded(1))
    assert [route[0].depart < 20 for route in trace.routes] == [True] * 3
    assert "worth" in trace.figures
    assert "worth" not in (played(flooded(1, vehicles=20)).figures or {})


def test_without_decline_early_calls_are_accepted_while_they_fit():
    case = flooded(1)
    first = [case.request[played(case, decline=decline).refused].min() for decline in (True, False)]
    assert first[0] < 50 < first[1]


def test_a_booking_that_fits_is_not_declined_for_its_time():
    case = flooded(1)
    first = min(played(case).refused, key=lambda c: case.request[c])
    ready = case.ready.copy()
    ready[first] = case.request[first] + 1
    assert first not in played(replace(case, ready=ready)).refused


def test_a_peak_or_a_short_watch_is_trusted_less_than_an_even_morning():
    snapshot = next(s for s in snapshots_of(flooded(1)) if s.now > 200)
    calls = len(snapshot.called) - 1

    def trusted(first, now):
        return trust(
            replace(snapshot, now=now, called=np.append(-1, np.linspace(first, now, calls)))
        )

    assert trusted(0, 200) == pytest.approx(calls / (calls + 10))
    assert trusted(0, 40) == pytest.approx(trusted(0, 200) / 2)
    assert trusted(160, 200) < trusted(0, 200) / 4


def test_with_only_the_day_so_far_a_busy_fleet_does_not_wait_for_news():
    def waits(vehicles):
        snapshot = next(s for s in snapshots_of(flooded(1, vehicles)) if s.now > 100)
        expected = expectation(snapshot, 0.125, np.random.default_rng(1))
        outlook = outlook_of(snapshot, routes_of(snapshot), expected, LookaheadSettings())
        return outlook.until > snapshot.now

    assert waits(vehicles=30) and not waits(vehicles=4)


def slow_potential(snapshot, routes, prices, probes):
    problem, vehicles, total = snapshot.problem, snapshot.vehicles, 0.0
    squares = np.zeros(len(probes.due))
    for v, route in enumerate(snapshot.routes):
        path, free = [vehicles.place[v], *route, 0], vehicles.free[v]
        legs = list(enumerate(pairwise(path)))
        spare = prices.horizon - free - sum(problem.duration[leg] for _, leg in legs)
        spare -= problem.service[list(route)].sum()
        spare -= 0 if any(path) else min(prices.outing, spare / 2)
        level = (spare + prices.cushion) / prices.usual
        total += prices.usual * level ** (1 - CURVATURE) / (1 - CURVATURE)
        leaves = routes.earliest_leave[v, : len(path)]
        stretch = (prices.horizon - free) / max(leaves[-1] - free, 1e-9)
        for m in range(len(squares)):
            costs = [prices.worth]
            for k, (a, b) in legs:
                there, back = probes.duration[[a, b], m]
                ahead = (
                    not b or probes.called[m] <= free + (leaves[k : k + 2].mean() - free) * stretch
                )
                start = max(max(leaves[k], probes.called[m]) + there, probes.ready[m])
                latest = routes.latest_start[v, k + 1] - back - probes.service[m]
                if (
                    ahead
                    and start <= min(probes.due[m], latest)
                    and probes.demand[m] <= routes.room[v]
                ):
                    detour = max(there + back - problem.duration[a, b], 0)
                    costs.append(probes.service[m] + DETOUR_SHARE * detour)
            squares[m] += (prices.worth - min(costs)) ** 2
    return total + prices.weight * np.sqrt(squares).sum()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_insertion_costs_the_potential_that_a_recount_finds(seed):
    checked = 0
    for snapshot in snapshots_of(with_source(scattered(seed, 30), "history"))[1:8]:
        problem, routes, request = snapshot.problem, routes_of(snapshot), snapshot.new[0]
        probes = probes_of(snapshot, snapshot.forecast.draw(np.random.default_rng(seed)))
        prices = Prices(
            float(problem.due[0]), 30.0, worth=25.0, weight=0.5, usual=90.0, cushion=9.0
        )
        reckon(problem, routes, potential := new_potential(routes, prices, probes))
        before = slow_potential(snapshot, routes, prices, probes)
        if (lost := insert_if_worth(problem, routes, request, -np.inf, potential)) < np.inf:
            assert routes.vehicle_of[request] < 0
            insert_if_worth(problem, routes, request, lost + 1e-3, potential)
            plan = [routes.stops[v, 1 : size + 1] for v, size in enumerate(routes.size)]
            after = slow_potential(replace(snapshot, routes=plan), routes, prices, probes)
            assert lost == pytest.approx(before - after, abs=0.05)
            checked += 1
    assert checked > 3


def test_only_small_budgets_in_seconds_share_a_forecast_which_stays_close_to_a_fresh_one():
    snapshots, rng = snapshots_of(dvrp.load("random-100-gen70-s1"))[20:40], np.random.default_rng(1)

    def expected(budget):
        foresight = Foresight(0.125)
        return [foresight.expect(snapshot, budget, rng) for snapshot in snapshots]

    for ample in Budget(), Budget(iterations=1), Budget(seconds=0.01):
        assert not any(each.kept for each in expected(ample))
    hasty = expected(Budget(seconds=0.002))
    assert 12 <= sum(each.kept for each in hasty) <= 15
    for snapshot, each in zip(snapshots, hasty, strict=True):
        assert each.total == pytest.approx(expectation(snapshot, 0.125, rng).total, rel=0.2)
        assert len(each.unseen) == len(snapshot.xy)
        assert (each.sample(100).called >= snapshot.now).all()

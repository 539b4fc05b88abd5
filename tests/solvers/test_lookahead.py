from dataclasses import replace

import numpy as np
import pytest

import dvrp
from dvrp.kernels.insertion import insert_each
from dvrp.kernels.limit import Limit
from dvrp.kernels.routes import routes_of
from dvrp.kernels.stream import new_stream
from dvrp.model.budget import Budget
from dvrp.model.protocol import SLICES
from dvrp.model.snapshot import Plan
from dvrp.solvers.admission import admit
from dvrp.solvers.greedy import Greedy
from dvrp.solvers.lookahead import consensus, decision
from dvrp.solvers.lookahead.consensus import most_typical
from dvrp.solvers.lookahead.effort import focus_of, routes_near, share_of_budget
from dvrp.solvers.lookahead.expectation import expectation
from dvrp.solvers.lookahead.priced import adopt, appraise, new_appraisal
from dvrp.solvers.lookahead.pricing import Outlook, schedule, surcharge
from dvrp.solvers.lookahead.probes import DRAWS, probes_among
from dvrp.solvers.lookahead.settings import LookaheadSettings
from dvrp.solvers.scenario import Scenario
from tests.days import legs, line, run, scattered
from tests.solvers.sketch import sketch


def snapshots(case):
    seen = []

    class Recorder(Greedy):
        compiled = False

        def plan(self, snapshot, budget, rng):
            seen.append(snapshot)
            return super().plan(snapshot, budget, rng)

    run(case, Recorder)
    return seen


def forecast(snapshot):
    return expectation(snapshot, 0.125, np.random.default_rng(1))


def outlook(snapshot, **given):
    neutral = dict.fromkeys(Outlook._fields, 0.0) | {"work": 1.0, "until": np.inf}
    arrays = {"unknown": np.full(1, 0.5), "growth": np.minimum(np.arange(len(snapshot.xy)), 1.0)}
    return Outlook(**neutral | arrays | given)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_forecast_learns_how_many_requests_are_to_come(share):
    rng = np.random.default_rng(1)
    ready = rng.uniform(10, 90, 600)
    request = np.where(rng.random(600) < share, np.ceil(rng.uniform(0, ready)), -1)
    case = line(*((0, r, 100, t) for r, t in zip(ready, request, strict=True)), fleet=((1, 999),))
    snapshot = next(s for s in snapshots(case) if s.now >= 20)
    future = forecast(snapshot)
    assert future.total == pytest.approx((request > snapshot.now).sum(), rel=0.3)
    assert future.unknown[0] == pytest.approx(future.total / 600, rel=0.2)
    assert (np.diff(future.unknown) <= 0).all()
    assert future.unknown[-1] == 0


def test_nothing_is_expected_on_a_static_day_or_after_the_last_call():
    assert forecast(snapshots(scattered(1))[0]).total == 0
    totals = {s.now: forecast(s).total for s in snapshots(scattered(1, protocol=SLICES))}
    assert totals[100] > 0
    assert totals[260] == 0


def test_a_static_case_is_solved_for_distance_alone():
    case = replace(scattered(1), request=np.full(25, -1.0))
    assert run(case, "lookahead").distance == pytest.approx(run(case, "sisr").distance)


def test_schedule_and_prices_on_a_line():
    # The route is 10, 30 and home, with the second stop due at 60.
    snapshot = snapshots(line((10, 0, 50, -1), (30, 0, 60, -1), (0, 0, 100, 1)))[1]
    snapshot = replace(snapshot, routes=((1, 2), ()))
    vehicles = snapshot.vehicles._replace(place=np.zeros(2, int), free=np.zeros(2))
    problem, routes = snapshot.problem, routes_of(replace(snapshot, vehicles=vehicles))
    depart = np.empty(3)

    def departures(**given):
        lacking = schedule(problem, routes, 0, outlook(snapshot, **given), depart)
        return depart.tolist(), lacking

    assert departures() == ([30, 40, 70], 0)
    assert departures(reserve=5.0) == ([25, 35, 70], 0)
    assert departures(stretch=8.0) == ([22, 40, 70], 0)
    assert departures(until=15.0) == ([15, 25, 70], 0)
    assert departures(stretch=35.0) == ([0, 15, 70], 30)

    def price(**given):
        return surcharge(problem, routes, 0, outlook(snapshot, **given), depart)

    assert price() == 0
    assert price(leg_price=1.0) == 0.5 * (10 + 20)
    assert price(stop_price=4.0) == 0.5 * (4 + 4)
    assert price(gap_rebate=1.0) == -10 * 3 / 4
    assert price(squeeze_price=1.0, swell=20.0) == 10


def covered(snapshot, routes, prices, probes, m):
    """The slow twin of the scan: whether the probe fits into some leg that has not begun."""
    depart = np.empty(routes.stops.shape[1])
    for v, route in enumerate(snapshot.routes):
        schedule(snapshot.problem, routes, v, prices, depart)
        path = [snapshot.vehicles.place[v], *route, 0]
        for k in range(len(route) + 1):
            leave = max(routes.earliest_leave[v, k], probes.called[m])
            start = max(leave + probes.duration[path[k], m], probes.ready[m])
            onward = start + probes.service[m] + probes.duration[path[k + 1], m]
            in_time = start <= probes.due[m] and onward <= routes.latest_start[v, k + 1]
            if in_time and probes.called[m] <= depart[k] and probes.demand[m] <= routes.room[v]:
                return True
    return False


def test_the_running_count_of_uncovered_probes_equals_a_recount():
    case = scattered(2, 40)
    case = replace(case, ready=np.where(case.ready > 0, case.due - 2, 0))
    snapshot, rng = snapshots(case)[6], np.random.default_rng(1)
    probes = probes_among(snapshot, forecast(snapshot).sample(DRAWS), new_stream(rng))
    assert (probes.called + probes.duration[0] > probes.due - 1e-3).all()
    prices, fleet = outlook(snapshot, probe_price=1.0), len(snapshot.routes)
    known, everything = new_appraisal(routes_of(snapshot), probes), np.append(fleet, range(fleet))
    uncovered, counts = len(probes.due), set()
    for changed in (everything, np.array([2, 0, 1]), np.array([1, 2])):
        routes = routes_of(snapshot)
        uncovered += appraise(snapshot.problem, routes, changed, prices, probes, known)
        adopt(known, changed)
        slow = [covered(snapshot, routes, prices, probes, m) for m in range(len(probes.due))]
        assert 0 < uncovered == slow.count(False) < len(slow)
        counts.add(uncovered)
        gone = (0, 1) if len(changed) > 3 else (2,)
        kept = tuple(() if v in gone else route for v, route in enumerate(snapshot.routes))
        snapshot = replace(snapshot, routes=kept)
    assert len(counts) > 1


def test_budget_saved_on_idle_slices_goes_to_the_last_call(monkeypatch):
    spent, limit_of = [], decision.limit_of

    def recording(budget, own, share):
        spent.append((limit := limit_of(budget, own, share)).iterations)
        return limit

    case = line(*[(x, 0, 1000, 30 * x) for x in range(1, 9)], closes=1000, protocol=SLICES)
    run(case, "lookahead", iterations=1)
    monkeypatch.setattr(decision, "limit_of", recording)
    trace = run(case, "lookahead", iterations=100)
    assert legs(trace)[0][0][1] > 520
    assert max(spent) == 100 + 12 * 80
    assert sum(spent) <= 100 * len(trace.thinking)


def shares_of_a_day(departures, idle=0.2):
    """Budgets used on 25 slices with the last call at the 13th, given one second a decision."""
    first = snapshots(line((1, 0, 1000, -1), closes=1000, protocol=SLICES))[0]
    saved, used = 0.0, []
    for k in range(25):
        snapshot = replace(first, now=40.0 * k, next_decision=40.0 * (k + 1))
        plan = Plan([[1]], [[40.0 * k if k in departures else 1000.0]])
        multiple = 1.0 if k else 10.0
        budget = Budget(seconds=multiple, multiple=multiple)
        share, saved = share_of_budget(snapshot, plan, budget, idle, saved)
        used.append(share * multiple)
    return used


@pytest.mark.parametrize("departures", [(), (6, 7, 12), range(1, 13), range(13)])
def test_a_budget_in_seconds_is_nearly_spent_over_the_day_and_never_exceeded(departures):
    used = shares_of_a_day(departures)
    assert 32 <= sum(used) <= 34 + 1e-9
    assert all(used[k] >= 1 for k in departures)
    assert used[13] > 9
    assert used[14:] == [0.2] * 11


def test_with_an_idle_share_of_one_no_decision_exceeds_its_seconds():
    assert shares_of_a_day((6, 7), idle=1.0) == [1.0] * 25


def test_a_live_decision_just_before_a_boundary_borrows_little():
    first = snapshots(line((1, 0, 1000, -1), closes=1000, protocol=SLICES))[0]
    snapshot = replace(first, now=560 - 1e-6, next_decision=560.0)
    share, _ = share_of_budget(snapshot, Plan([[1]]), Budget(seconds=1.0), 0.2, 0.0)
    assert share == pytest.approx(1 + 11 * 0.8)


def tight_decisions(case, **settings):
    trace = dvrp.simulate(case, iterations=30, overload=1000, **settings)
    return len((trace.figures or {}).get("tight", ()))


@pytest.mark.parametrize("source", ["distribution", "today"])
def test_scenarios_are_used_only_while_the_fleet_is_tight(source):
    case = dvrp.load("visits-40-t1-d1")
    assert tight_decisions(case, forecast=source, vehicles=3) > 5
    assert tight_decisions(case, forecast=source, vehicles=40) == 0
    assert tight_decisions(case, forecast=source, scenarios=0) == 0
    assert tight_decisions(case, forecast="off") == 0


def test_the_day_so_far_is_planned_around_only_after_a_refusal():
    case = dvrp.load("visits-40-t1-d1")
    trace = dvrp.simulate(case, iterations=30, overload=1000, forecast="today", vehicles=4)
    assert trace.figures["tight"][0][0] > case.request[trace.refused].min()


def test_one_vehicle_with_time_to_spare_is_no_tight_fleet():
    calls = [(x, 0, 1000, 30 * x) for x in range(1, 9)]
    assert tight_decisions(line(*calls, closes=1000, fleet=((1, 999),))) == 0


def test_a_few_early_calls_are_not_taken_for_a_flood():
    for seed in (1, 2, 3):
        assert tight_decisions(dvrp.load(f"clustered-100-gen50-s{seed}"), refusal_price=0) == 0


def test_a_request_that_would_crowd_out_several_is_declined():
    """The one vehicle can serve the far request at 1, or the three near ones that call daily."""
    near = [(-x, 10, 30, 10) for x in (2, 3, 4)]
    today = line((45, 0, 50, 1), *near, fleet=((1, 99),))
    past = [replace(line(*near, fleet=((1, 99),)), name=f"day{k}") for k in (1, 2)]
    assert dvrp.simulate(today, history=past).refused == [1]
    assert dvrp.simulate(today, history=past, decline=False).refused == [2, 3, 4]


def test_a_scenarios_plan_holds_the_known_requests_alone_and_can_be_driven():
    rng = np.random.default_rng(1)
    for snapshot in snapshots(dvrp.load("urgent-40-t2-d1"))[1:20:3]:
        scenario = Scenario(snapshot, snapshot.routes, snapshot.forecast.draw(rng), notice=5.0)
        insert_each(scenario.problem, scenario.routes, scenario.drawn)
        consensus._improve(scenario, Limit(200, 0.0, 0.0), new_stream(rng), [])
        assert scenario.routes.size.sum() > sum(map(len, snapshot.routes))
        plan = consensus._timed_plan(scenario)
        stops = sorted(stop for route in plan.routes for stop in route)
        assert stops == sorted(stop for route in snapshot.routes for stop in route)
        assert all(snapshot.fits(v, route) for v, route in enumerate(plan.routes))


def test_the_plan_whose_next_legs_most_others_share_is_followed():
    snapshot = snapshots(line((10, 0, 90, -1), (20, 0, 90, -1)))[0]
    odd, usual = Plan([[2, 1]], [[0, 30]]), Plan([[1, 2]], [[0, 30]])
    snapshot = replace(snapshot, vehicles=snapshot.vehicles._replace(place=np.zeros(1, int)))
    assert most_typical(snapshot, [odd, usual, replace(usual)], soon=5) is usual
    waits = Plan([[2, 1]], [[9, 30]])
    assert most_typical(snapshot, [odd, waits, replace(waits)], soon=5) is waits


def test_on_a_large_day_an_event_is_worked_on_near_its_request_as_far_as_the_budget_reaches():
    snapshot = snapshots(dvrp.load("random-400-gen10-s1"))[2]
    routes, rng = routes_of(snapshot), np.random.default_rng(1)
    requests = admit(snapshot, routes, Budget(), new_stream(rng))

    def seeds(budget):
        return focus_of(snapshot, routes, budget, LookaheadSettings()).seeds

    away = snapshot.problem.distance[snapshot.new[0], requests]
    assert set(requests[np.argsort(away)[:30]]) < set(seeds(Budget()))
    assert len(seeds(Budget())) < 120 < len(seeds(Budget(iterations=4000))) < len(requests)
    assert len(seeds(Budget(seconds=1.0))) == len(requests)


def test_a_fleet_is_not_tight_where_narrow_windows_fix_the_times(data):
    narrow, wide = (dvrp.load(f"bent-4-{base}-1") for base in ("rc101", "rc104"))
    assert tight_decisions(narrow) < 10 < 40 < tight_decisions(wide)


def test_of_a_large_fleet_the_nearby_vehicles_are_enough(monkeypatch):
    case = dvrp.load("random-300-gen30-s1")
    whole, greedy = dvrp.simulate(case, iterations=200), dvrp.simulate(case, "greedy")
    monkeypatch.setattr("dvrp.solvers.lookahead.effort._LARGE_FLEET", 10)
    part = dvrp.simulate(case, iterations=200)
    assert part.distance != whole.distance
    assert part.distance < 1.05 * whole.distance < greedy.distance


def test_the_part_of_a_large_fleet_has_spares_of_each_type():
    capacities = [5] * 200 + [9] * 100 + [5] * 100
    snapshot = sketch([1, 2], [[1], [2], *[[]] * 398], capacity=capacities)
    with routes_near(snapshot, routes_of(snapshot), np.array([1])) as (part, own):
        assert own.tolist() == [1]
        assert sorted(part.capacity[part.size == 0]) == [5] * 4 + [9] * 4

"""A live day with goods, and what the real world reports to it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import dvrp
from dvrp import Depot, Dispatcher, Pickup, Request, Site, Stop
from dvrp.errors import InputError, SettingError
from dvrp.model.protocol import WAVES
from tests.days import run, scattered
from tests.goods import KINDS, goods_day
from tests.live.support import WRONG, on_roads, outline, own_day, play
from tests.spy import Spy

VIENNA = {"latitude": 48.2, "longitude": 16.4}


def round_trip(**settings):
    """One van is to be at a from 10 to 15, at b from 25 to 30, and home by 50."""
    fleet = [{"count": 1, "capacity": 5}]
    day = Dispatcher(Depot(closes=200), fleet, solver="greedy", linger=False, **settings)
    day.add_all([Request("a", 10, due=12, service=5), Request("b", 20, due=30, service=5)])
    return day


def times(day, vehicle=0):
    return [(s.id, s.arrive, s.finish) for s in day.committed(vehicle) + day.planned(vehicle)]


def checked(day):
    trace = dvrp.Trace.from_json(day.trace().to_json())
    assert dvrp.check(trace) == []
    return trace


@pytest.mark.parametrize(
    ("now", "report", "expected"),
    [
        (7, ("arrived", "a"), [("a", 7, 12), ("b", 22, 27), (None, 47, 47)]),
        (13, ("arrived", "a"), [("a", 13, 18), ("b", 28, 33), (None, 53, 53)]),
        (40, ("arrived", "a"), [("a", 40, 45), ("b", 55, 60), (None, 80, 80)]),
        (12, ("finished", "a"), [("a", 10, 12), ("b", 22, 27), (None, 47, 47)]),
        (19, ("finished", "a"), [("a", 10, 19), ("b", 29, 34), (None, 54, 54)]),
        (5, ("delayed", 8), [("a", 18, 23), ("b", 33, 38), (None, 58, 58)]),
        (12, ("delayed", 8), [("a", 10, 23), ("b", 33, 38), (None, 58, 58)]),
        (60, ("arrived", None), [("a", 10, 15), ("b", 25, 30), (None, 60, 60)]),
    ],
)
def test_a_report_corrects_what_was_assumed(now, report, expected):
    day = round_trip()
    day.advance(now)
    getattr(day, report[0])(0, report[1])
    assert times(day) == expected
    trace = checked(day)
    assert [(leg.arrive, leg.finish) for leg in trace.routes[0]] == [row[1:] for row in expected]
    assert trace.distance == 40
    assert trace.lateness == max(expected[0][1] - 12, 0) + max(expected[1][1] - 30, 0)


def test_without_assuming_the_plan_a_vehicle_gets_on_only_when_told():
    day = round_trip(assume_plan=False)
    day.advance(30)
    assert times(day) == [("a", 30, 35), ("b", 45, 50), (None, 70, 70)]
    assert [stop.id for stop in day.committed(0)] == ["a"] and checked(day).lateness == 18 + 15
    with pytest.raises(InputError, match="has yet to finish request 'a'"):
        day.arrived(0, "b")
    day.arrived(0, "a")
    day.advance(50)
    day.finished(0, "a")
    assert times(day)[:2] == [("a", 30, 50), ("b", 60, 65)]


def test_a_delay_calls_a_decision_only_if_it_makes_the_plan_late():
    day = round_trip()
    day.advance(5)
    day.delayed(0, 4)
    assert day.trace().decided == [0]
    day.delayed(0, 4)
    assert day.trace().decided == [0, 5]


def test_the_requests_of_a_broken_vehicle_go_to_another_or_are_refused():
    day = round_trip()
    day.advance(4)
    assert day.add_vehicles({"capacity": 5}) == range(1, 2)
    day.broke_down(0)
    assert day.refused == ["a"] and times(day, 1) == [("b", 24, 29), (None, 49, 49)]
    assert checked(day).distance == 4 + 40
    with pytest.raises(InputError, match="has broken down"):
        day.delayed(0, 5)


def test_a_broken_vehicle_can_only_finish_its_stop():
    day = round_trip()
    day.advance(12)
    day.broke_down(0)
    day.advance(14)
    with pytest.raises(InputError, match="can only finish"):
        day.arrived(0, "a")
    day.finished(0, "a")
    assert times(day) == [("a", 10, 14)] and checked(day).refused_ids == ["b"]


def test_a_late_finish_does_not_open_a_visit_at_a_dock_again():
    day = Dispatcher(
        Depot(closes=200), [{"capacity": 5}], solver="greedy", sites=[Site("A", 5, docks=1)]
    )
    day.add(Request("first", site="A", service=2))
    day.advance(9)
    day.add(Request("second", site="A", ready=30))
    day.finished(0, "first")
    assert [leg.joins for leg in checked(day).routes[0]] == [None] * 3


def test_a_vehicle_that_is_added_takes_the_requests_that_wait():
    day = Dispatcher(Depot(closes=200), [{"capacity": 5}], solver="greedy", answer="late")
    assert day.add_all([Request("east", 10, due=15), Request("west", -10, due=15)]) == [True] * 2
    day.advance(2)
    (waiting,) = day.held
    day.add_vehicles({"capacity": 5})
    assert not day.held and times(day, 1)[0] == (waiting, 12, 12) and not checked(day).refused


def test_a_request_can_be_cancelled_until_its_service_starts():
    day = round_trip()
    day.advance(5)
    with pytest.raises(InputError, match="already committed"):
        day.cancel("a")
    day.cancel("a", force=True)
    assert times(day) == [(None, 10, 10), ("b", 20, 25), (None, 45, 45)]
    day.advance(21)
    with pytest.raises(InputError, match="has started"):
        day.cancel("b")
    assert checked(day).cancelled == [1]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda day: day.arrived(0, "a"), "reported this already"),
        (lambda day: day.arrived(0, "b", pickup=True), "has no pickup"),
        (lambda day: day.arrived(0, None), "does not have a leg without a stop"),
        (lambda day: day.finished(0, "far"), "does not have request 'far'"),
        (lambda day: day.finished(3, "a"), "numbered 0 to 0"),
        (lambda day: day.delayed(0, -1), "above 0"),
        (lambda day: day.delayed(0, "long"), "above 0"),
        (lambda day: day.add_vehicles({"capacity": 1, "start": "mall"}), "unknown site 'mall'"),
        (lambda day: day.add_vehicles({"capacity": 1, "shift": [1, 2]}), "shift is over"),
        (lambda day: day.add_vehicles({"capacity": 1, "end": VIENNA}), "no map of degrees"),
        (lambda day: day.add(Request("x", pickup=Pickup(site="mall"))), "unknown site 'mall'"),
    ],
)
def test_a_wrong_report_is_explained_and_changes_nothing(mistake, message):
    day = round_trip()
    day.add(Request("far", 900))
    day.advance(11)
    day.arrived(0, "a")
    before = outline(day)
    with pytest.raises(InputError, match=message):
        mistake(day)
    assert outline(day) == before


def test_a_pickup_that_was_a_mistake_leaves_a_day_without_goods(tmp_path):
    day, twin = round_trip(), round_trip()
    orders = [Request(id, 5, pickup=Pickup(site=site)) for id, site in enumerate(["depot", "mall"])]
    with pytest.raises(InputError, match="unknown site 'mall'"):
        day.add_all(orders)
    day.save(tmp_path / "day.json")
    assert json.loads((tmp_path / "day.json").read_text())["format"] == 1
    assert day._day.network.stores == set()
    assert outline(day) == outline(twin)


def test_past_requests_are_forecast_at_the_sites_that_they_name():
    past = [
        Request(1, site="mall", called=40, pickup=Pickup(site="depot")),
        Request(2, 9, 8, called=50, pickup=Pickup(site="mall")),
    ]
    depot, fleet, spy = Depot(x=1, y=2, closes=99), [{"capacity": 5}], Spy()
    day = Dispatcher(depot, fleet, solver=spy, sites=[Site("mall", 5, 6)], history=[past])
    day.add(Request("a", 3))
    future = spy.seen[-1].forecast.draw(np.random.default_rng(1))
    assert future.xy.tolist() == [[5, 6], [9, 8]]
    assert future.pickup[:, :2].tolist() == [[1, 2], [5, 6]]
    with pytest.raises(InputError, match="past request 1 names the unknown site 'mall'"):
        Dispatcher(depot, fleet, history=[past])


def test_a_pickup_makes_it_a_day_with_goods():
    day = Dispatcher(Depot(closes=99), [{"capacity": 5}], sites=[Site("mall", 5)], solver="sisr")
    assert day.add(Request("parcel", 9, demand=1, pickup=Pickup(site="mall", service=2)))
    assert day.planned(0)[:2] == [
        Stop("parcel", 0, 5, 5, 7, "pickup"),
        Stop("parcel", 7, 11, 11, 11, "deliver"),
    ]
    assert day.planned(0)[0].site == "mall" and checked(day).distance == 18


def test_a_solver_that_lacks_a_need_is_refused_by_name_and_nothing_is_lost():
    with pytest.raises(SettingError, match=r"'hsvnd' does not support.*'pairs'"):
        Dispatcher(Depot(closes=99), [{"capacity": 5}], solver="hsvnd", needs=["pairs"])
    day = Dispatcher(Depot(closes=99), [{"capacity": 5}], solver="hsvnd")
    assert day.add(Request("a", 3))
    with pytest.raises(SettingError, match="'pairs'"):
        day.add_all([Request("b", 4), Request("c", 9, pickup=Pickup(x=1))])
    with pytest.raises(SettingError, match="'shifts'"):
        day.add_vehicles({"capacity": 5, "end": "anywhere"})
    assert day.add(Request("b", 4)) and checked(day).format == 1


@pytest.mark.parametrize(
    "settings",
    [{}, WRONG, WRONG | {"latency": 4, "commitment": 0.02}, WRONG | {"slices": 9}],
    ids=["as planned", "wrong", "latency", "slices"],
)
@pytest.mark.parametrize("kind", [None, *KINDS])
def test_a_case_that_is_fed_by_hand_is_the_simulated_day(kind, settings):
    case = goods_day(2, kind) if kind else scattered(2)
    case = replace(case, cancellations=[None, None, 60.0] + [None] * (case.customers - 2))
    day = Dispatcher.for_case(case, "sisr", seed=3, iterations=10, **settings)
    for time, requests, static in dvrp.arrivals(case, **settings):
        day.advance(time)
        day.add_all(requests, static=static)
    live, simulated = day.trace(case), run(case, "sisr", 3, iterations=10, **settings)
    assert live.model_dump(exclude={"thinking"}) == simulated.model_dump(exclude={"thinking"})
    own = checked(day)
    assert (own.distance, own.lateness) == (live.distance, live.lateness)


@pytest.mark.parametrize("protocol", [None, WAVES])
def test_the_trace_of_a_case_checks_after_a_cancellation(protocol):
    case = scattered(1, protocol=protocol) if protocol else scattered(1)
    day = Dispatcher.for_case(case, "greedy")
    for time, requests, static in dvrp.arrivals(case):
        day.advance(time)
        day.add_all(requests, static=static)
        if static:
            day.cancel(gone := (day.held or [day.planned(0)[1].id])[0])
    trace = day.trace(case)
    assert trace.cancelled == [gone] and dvrp.check(trace, case) == []


@pytest.mark.parametrize("assume_plan", [True, False])
@pytest.mark.parametrize("kind", [None, *KINDS])
def test_any_news_gives_a_day_that_checks(kind, assume_plan):
    for seed in range(4):
        case = goods_day(seed, kind) if kind else scattered(seed)
        case = on_roads(case) if seed % 2 else case
        day = own_day(case, assume_plan=assume_plan)
        heard = [*play([day], case, np.random.default_rng(seed))]
        assert {"arrived", "finished", "delayed"} <= {*heard}
        trace = checked(day)
        assert sum(leg.action in ("serve", "deliver") for r in trace.routes for leg in r) > 0

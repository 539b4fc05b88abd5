import json

import numpy as np
import pytest

from dvrp.errors import InfeasibleError, InputError
from dvrp.live.dispatcher import Dispatcher, Stop
from dvrp.model.instance import Instance
from dvrp.model.request import Depot, Request
from dvrp.model.settings import Settings
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.checker import faults
from dvrp.solvers.greedy import Greedy
from tests.days import line


@pytest.fixture
def day():
    day = Dispatcher(Depot(opens=60, closes=200), [VehicleType(1, 3)], solver="sisr", speed=2)
    assert day.add(Request("near", x=20, demand=1, due=80, service=5))
    assert day.add(Request("far", x=40, demand=1, ready=120))
    day.advance(65)
    return day


def test_committed_and_planned_stops(day):
    assert day.committed(0) == [Stop("near", 60, 70, 70, 75)]
    assert day.planned(0) == [Stop("far", 110, 120, 120, 120), Stop(None, 180, 200, 200, 200)]


def test_cancelling_frees_capacity_and_the_trace_still_checks(day):
    assert not day.add(Request("heavy", x=30, demand=2))
    day.cancel("far")
    assert day.add(Request("heavy again", x=30, demand=2))
    trace = day.trace()
    assert [leg.id for leg in trace.routes[0]] == ["near", "heavy again", "depot"]
    assert (trace.distance, trace.refused_ids) == (60, ["heavy"])
    assert faults(Instance.from_dict(json.loads(trace.to_json())["instance"]), trace) == []


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda day: day.cancel("near"), "already committed"),
        (lambda day: day.cancel("nobody"), "no request has the id"),
        (lambda day: day.add(Request("far")), "used twice"),
        (lambda day: day.add_all([Request("x"), Request("x")]), "used twice"),
        (lambda day: day.add(Request("x", x=float("nan"))), "x must be a finite number"),
        (lambda day: day.add(Request("x", ready=9, due=8)), "before ready"),
        (lambda day: day.add(Request("x", called=70)), "between 0 and now"),
        (lambda day: day.add_all([Request("x")], static=True), "before the clock"),
        (lambda day: day.add(Request("x", place=1.5)), "place must be a whole number"),
        (lambda day: day.add(Request("x", place="yard")), "place must be a finite number"),
        (lambda day: Dispatcher(Depot(closes=9), [{"capacity": "big"}]), "capacity must be a num"),
        (lambda day: Dispatcher(Depot(closes=9), [VehicleType(1, 1)], seed=np.nan), "a seed is"),
        (lambda day: Dispatcher(Depot(closes=9), [VehicleType(1, 1)], seed="one"), "a seed is"),
        (lambda day: day.advance(64), "cannot go to 64"),
        (lambda day: day.planned(1), "numbered 0 to 0"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(day, mistake, message):
    before = day.trace()
    with pytest.raises(InputError, match=message):
        mistake(day)
    assert day.trace() == before


def test_static_requests_are_added_all_or_none():
    day = Dispatcher(Depot(closes=50), vehicles=1, capacity=5, solver="greedy")
    with pytest.raises(InfeasibleError, match=r"static customers 8\b"):
        day.add_all([Request(7, x=5), Request(8, x=30)], static=True)
    assert day.add_all([Request(7, x=5)], static=True) == [True]
    assert [leg.to for leg in day.trace().routes[0]] == [7, 0]


def test_a_stop_that_is_the_only_fast_way_cannot_be_cancelled():
    times = np.array([[0, 1, 50], [1, 0, 1], [1, 1, 0]])
    day = Dispatcher(Depot(closes=99), [VehicleType(1, 1)], solver="greedy", duration=times)
    assert day.add(Request("bridge", place=1))
    assert day.add(Request("island", place=2, due=10))
    with pytest.raises(InputError, match="direct way past it is too slow"):
        day.cancel("bridge")
    with pytest.raises(InputError, match="needs a place"):
        day.add(Request("lost"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 3}', "format 3 is unknown"),
        ('{"format": 1}', "not a saved"),
        ("{", "not a saved"),
    ],
)
def test_restoring_another_file_says_what_is_wrong(tmp_path, text, message):
    (tmp_path / "day.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Dispatcher.restore(tmp_path / "day.json")


class Namesake(Greedy):
    """Its settings have the names of the dispatcher's keywords."""

    class Settings(Settings):
        sites: int = 1
        needs: str = "little"
        assume_plan: bool = True

    def __init__(self, settings):
        pass


def test_a_solvers_own_setting_wins_over_a_keyword_of_the_dispatcher():
    own = {"sites": 3, "needs": "much", "assume_plan": False}
    day = Dispatcher(Depot(closes=100), [VehicleType(1, 3)], solver=Namesake, **own)
    assert day.add(Request(1, x=10))
    assert own.items() <= day.trace().settings.items() and day.trace().format == 1
    replay = Dispatcher.for_case(line((10, 0, 100, 0)), Namesake, assume_plan=False)
    assert replay.trace().settings["assume_plan"] is False


def test_a_keyword_that_the_solvers_setting_cannot_take_is_the_days():
    fleet, sites = [VehicleType(1, 3)], [{"id": "yard", "x": 5, "y": 0}]
    day = Dispatcher(Depot(closes=100), fleet, solver=Namesake, sites=sites)
    assert day.add(Request(1, x=10))
    assert day.trace().settings["sites"] == 1 and "yard" in str(day.trace().instance)

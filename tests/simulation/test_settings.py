"""Whatever a user sets for the day takes effect, is named in a warning, or is refused by name."""

import json
import sys
from functools import cache

import pytest
import tomli_w

import dvrp
from dvrp.model.terms import DISTURBANCES
from dvrp.runner.experiments.experiment import read_experiment
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.simulate import simulate
from dvrp.tuning.study import read_study
from tests.conftest import ROOT
from tests.days import legs, line

CASE = "random-30-gen50-s1"
DAYS = {
    "events": {},
    "slices": {"protocol": "slices", "slices": 8},
    "waves": {"wave": 15.0},
    "hindsight": {"hindsight": True},
}
GOODS, SOFT = {"loading": "depot"}, {"lateness_price": 0.1}
SHIFTS = {
    "fleet": [
        {"count": 20, "capacity": 200, "shift": [0, 150]},
        {"count": 9, "capacity": 200, "fixed_cost": 99},
    ]
}
ROWS = {
    # A setting's value; the settings beside which it can matter; and then what becomes of it on
    # each of the DAYS: it takes Effect, is Named in a warning, or is Refused. With
    # "=", the day has that value already.
    "iterations": (0, {}, "EEEE"),
    "seconds": (1e-9, {}, "EEEE"),
    "opening": (0.01, {}, "EEEE"),
    "waiting": ("drive", {}, "EENE"),
    "buffer": (0.0, {"waiting": "late"}, "EENE"),
    "linger": (False, {}, "EENE"),
    "protocol": ("slices", {}, "E=RE"),
    "slices": (3, {}, "EERE"),
    "cutoff": (0.1, {}, "RERR"),
    "commitment": (0.2, {}, "EERN"),
    "wave": (25.0, {}, "EREE"),
    "dispatch": ("lazy", {}, "NNEN"),
    "hindsight": (True, {}, "EEE="),
    "forecast": ("today", {"solver": "lookahead", "forecast": "off"}, "EEEN"),
    "record_plans": (True, {}, "EEEE"),
    "vehicles": (4, {}, "EENE"),
    "capacity": (45, {}, "EEEE"),
    "fixed_cost": (50, {}, "EEEE"),
    "fleet": ([{"count": 4, "capacity": 200}], {}, "EENE"),
    "loading": ("depot", {}, "EERE"),
    "setup_time": (1, {}, "EERE"),
    "loading_time": (3, GOODS, "EERE"),
    "docks": (1, GOODS | {"loading_time": 3}, "EERE"),
    "unloading": ("last-in-first-out", GOODS, "EERE"),
    "one_pickup_site": (True, GOODS, "EERE"),
    "fix_next_visit": (True, {}, "EERE"),
    "shift_ends": ("pickups", SHIFTS | SOFT, "EERE"),
    "round_travel": (2, {}, "EERE"),
    "answer": ("late", {"vehicles": 4, "cancel_share": 0.6}, "EERE"),
    "distance_price": (2, {}, "EEEE"),
    "lateness_price": (0.1, {}, "EERE"),
    "late_from": ("arrival", SOFT | {"setup_time": 2}, "EERE"),
    "response_price": (1, {}, "EERE"),
    "travel_noise": (0.2, {}, "EEEE"),
    "service_noise": (0.2, {}, "EEEE"),
    "traffic": ([[50, 0.5], [100, 1]], {}, "EEEE"),
    "cancel_share": (0.5, {}, "EEEE"),
    "breakdown_share": (0.5, {}, "EERE"),
    "latency": (8, {}, "EERN"),
    "latency_scale": (1e5, {"latency": "measured", "latency_scale": 1e-9}, "EERN"),
}


@cache
def case():
    return dvrp.load(CASE)


def by_simulate(values, folder, command):
    return dvrp.simulate(case(), **values)


def by_solve(values, folder, command):
    solver, trace = values.pop("solver"), folder / "day.json"
    words = [f"--set={key}={as_toml(value)}" for key, value in values.items()]
    result = command("solve", CASE, "--solver", solver, "--trace", trace, *words)
    if result.returncode:
        raise dvrp.InputError(result.stderr)
    return dvrp.Trace.from_json(trace.read_text())


def by_dispatcher(values, folder, command):
    day = dvrp.Dispatcher.for_case(case(), **values)
    of_day = {key: value for key, value in values.items() if key != "solver"}
    for time, requests, static in dvrp.arrivals(case(), **of_day):
        day.advance(time)
        day.add_all(requests, static=static)
    day.advance(2 * case().closes)
    return day.trace(case())


def by_experiment(values, folder, command):
    solvers = {values.pop("solver"): {}}
    [contender] = read_experiment({"cases": [CASE], "solvers": solvers} | values).contenders
    return simulate(case(), contender.setup, 1)


def by_study(values, folder, command):
    study = study_of(folder, {"solver": values.pop("solver"), "fixed": values})
    return simulate(case(), study.contender.setup, 1)


def study_of(folder, keys):
    cases = {"cases": [CASE], "test_cases": [CASE.replace("s1", "s2")], "budget": 100}
    (folder / "study.toml").write_text(tomli_w.dumps(cases | keys))
    return read_study(folder / "study.toml")


def as_toml(value):
    return json.dumps(value, separators=(",", "="))


ENTRY_POINTS = [by_simulate, by_solve, by_dispatcher, by_experiment, by_study]


def course(trace):
    """What happened on a day, without the trace's account of its settings."""
    timed = [[(leg.to, round(leg.depart, 6)) for leg in r] for r in trace.routes]
    return timed, trace.refused, round(trace.cost, 6), trace.plans


@pytest.fixture
def outcome(tmp_path, command, caplog):
    """What becomes of a setting: "E", "N" or "R" as in ROWS, or "-" if it is lost in silence."""
    usual = {}

    def of(entry, key, value, others):
        others = {"solver": "sisr", "iterations": 2} | others
        given = {k: v for k, v in others.items() if (k, key) != ("iterations", "seconds")}
        if others.get(key) == value:
            return "="
        caplog.clear()
        try:
            trace = entry(given | {key: value}, tmp_path, command)
        except dvrp.DvrpError as error:
            return "R" if key in str(error) else f"({error})"
        warnings = [message for message in caplog.messages if f"'{key}'" in message]
        assert len(caplog.messages) == len(set(caplog.messages))
        if (name := repr((entry, others))) not in usual:
            usual[name] = entry(others, tmp_path, command)
        has_effect = course(trace) != course(usual[name])
        if warnings:  # A day that needs other kernels gets other routes, whatever its rules.
            return "N" if not has_effect or trace.format != usual[name].format else "false alarm"
        return "E" if has_effect else "-"

    return of


def test_the_table_has_a_row_for_each_setting():
    assert ROWS.keys() == DaySettings.model_fields.keys()


@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_each_setting_takes_effect_or_is_named(entry, outcome):
    found = {}
    for key, (value, beside, _) in ROWS.items():
        found[key] = ""
        for day in DAYS.values():
            alone = outcome(entry, key, value, day)
            # Alone, `answer` applies too, but this fleet leaves no request waiting.
            is_final = not beside or alone == "R" or (alone == "-" and key != "answer")
            found[key] += alone if is_final else outcome(entry, key, value, beside | day)
    assert found == {key: expected for key, (*_, expected) in ROWS.items()}


@pytest.mark.parametrize("day", DAYS)
def test_a_study_tunes_a_setting_or_names_it(day, tmp_path, caplog):
    tuned = {"iterations", "seconds", "opening", "waiting", "buffer", "linger"}
    for key, (value, beside, outcomes) in ROWS.items():
        keys = {"solver": "sisr", "space": {key: {"choices": [value]}}} | DAYS[day]
        caplog.clear()
        if key not in tuned:
            with pytest.raises(dvrp.InputError, match=f"'{key}' is a rule of the day"):
                study_of(tmp_path, keys)
            continue
        assert [each.name for each in study_of(tmp_path, keys | beside).space.parameters] == [key]
        expected = dict(zip(DAYS, outcomes, strict=True))[day]
        assert (f"'{key}' has no effect" in caplog.text) == (expected == "N"), key


def in_contender(values, folder, command):
    read_experiment({"cases": [CASE], "solvers": {values.pop("solver"): values}})


def in_sweep(values, folder, command):
    solvers = {values.pop("solver"): {}}
    read_experiment({"cases": [CASE], "solvers": solvers, "sweep": listed(values)})


def atop_study(values, folder, command):
    study_of(folder, values)


def in_space(values, folder, command):
    study_of(folder, {"solver": values.pop("solver"), "space": listed(values)})


def listed(values):
    return {key: [value] for key, value in values.items()}


@pytest.mark.parametrize("entry", [*ENTRY_POINTS, in_contender, in_sweep, atop_study, in_space])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("max_duration", "does not model a limit on a route's duration"),
        ("cancellations", "models this with 'cancel_share'"),
        ("driver_breaks", "does not model drivers' breaks"),
        ("iteration", "Did you mean 'iterations'"),
    ],
)
def test_a_name_that_is_not_modelled_is_called_so(entry, name, words, tmp_path, command):
    with pytest.raises(dvrp.InputError, match=words) as error:
        entry({"solver": "sisr", name: 1}, tmp_path, command)
    assert ("Did you mean" in str(error.value)) == ("Did you mean" in words)


@pytest.mark.parametrize(
    ("settings", "warnings"), [({}, 1), ({"wave": 5.0}, 1), ({"waiting": "planned"}, 0)]
)
def test_departures_that_do_not_count_are_named_once(settings, warnings, caplog):
    class Dawdler:
        compiled = True

        def plan(self, snapshot, budget, rng):
            draft = dvrp.Draft(snapshot)
            draft.insert(snapshot.new)
            routes = draft.plan().routes
            return dvrp.Plan(routes, [[30.0] * len(route) for route in routes])

    trace = dvrp.simulate(line((10, 0, 90, -1), (20, 0, 90, 4)), Dawdler, **settings)
    assert caplog.text.count("the departures") == warnings
    assert (trace.routes[0][0].depart == 30) == (not warnings)


def test_an_experiment_warns_once_for_all_its_cases_contenders_and_seeds(
    in_process, tmp_path, caplog
):
    cases, solvers = [CASE, CASE.replace("s1", "s2")], ["greedy", "sisr"]
    day = {"wave": 15.0, "vehicles": 2, "iterations": 1}
    dvrp.run({"cases": cases, "solvers": solvers, "seeds": 2} | day, tmp_path / "out")
    assert caplog.text.count("'vehicles' has no effect") == 1


def test_a_rule_of_shifts_is_warned_of_on_a_day_with_goods_but_no_shifts(caplog):
    dvrp.simulate(case(), "greedy", shift_ends="pickups", **GOODS)
    assert "'shift_ends' has no effect on a day without shifts" in caplog.text


def test_a_solvers_own_setting_may_be_called_like_a_term_of_the_day():
    class Older:
        class Settings(dvrp.Settings):
            latency: int = 0
            loading: str = "slow"

        def __init__(self, settings):
            self.settings = settings

        def plan(self, snapshot, budget, rng):
            snapshot.log(latency=self.settings.latency, loading=len(self.settings.loading))
            return dvrp.solver("greedy").plan(snapshot, budget, rng)

    trace = dvrp.simulate(case(), Older, latency=9, loading="depot")
    assert (trace.figures["latency"][0][1], trace.figures["loading"][0][1]) == (9, 5)
    assert trace.format == 1 and legs(trace) == legs(dvrp.simulate(case(), "greedy"))


def test_so_may_a_programs_if_its_command_names_it_or_the_day_has_no_such_value():
    command = [sys.executable, ROOT / "examples/inserter.py"]
    usual = dvrp.simulate(case(), command=command)
    trace = dvrp.simulate(case(), command=[*command, "{latency}"], latency=9, loading="fast")
    assert trace.format == 1 and legs(trace) == legs(usual)
    assert (trace.settings["latency"], trace.settings["loading"]) == (9, "fast")
    assert dvrp.simulate(case(), command=command, latency=9).protocol.terms.latency == 9


DISTURBED = (*DISTURBANCES, "latency")


def test_each_disturbance_can_be_swept(in_process, tmp_path):
    for key in DISTURBED:
        sweep = {key: [[] if key == "traffic" else 0, ROWS[key][0]]}
        experiment = {"cases": [CASE], "solvers": ["greedy"], "sweep": sweep}
        runs = dvrp.run(experiment, tmp_path / key)
        assert list(runs.status) == ["ok", "ok"] and runs.response_mean.nunique() == 2, key


def test_a_solver_can_be_tuned_under_all_disturbances(command, tmp_path):
    terms = {key: ROWS[key][0] for key in DISTURBED}
    study = study_of(tmp_path, {"solver": "lookahead", "iterations": 2, "budget": 24} | terms)
    assert "caution" in [each.name for each in study.space.parameters]
    result = command("tune", "study.toml", "--out", "out", cwd=tmp_path)
    assert not result.returncode, result.stderr
    runs = dvrp.read_runs(tmp_path / "out")
    assert set(runs.status) == {"ok"} and runs.cancelled.min() > 0 and runs.lateness.max() > 0
    calm = study_of(tmp_path, {"solver": "lookahead"})
    assert "caution" not in [each.name for each in calm.space.parameters]

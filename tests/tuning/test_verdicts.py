"""A verdict rests neither on failed runs, nor on a day that the search has seen."""

import json
import shutil

import pytest

from dvrp.errors import InputError
from dvrp.runner.experiments.experiment import read_experiment
from dvrp.solvers.program.settings import ProgramSettings
from dvrp.tuning.evaluations import Pair, RunResult
from dvrp.tuning.holdout import PairedRuns, judge
from dvrp.tuning.study import read_study
from dvrp.tuning.tune import describe, tune

DAY = "id,x,y,demand,ready,due,request\ndepot,0,0,0,0,200,\nA,{},4,1,0,150,10\n"
FLEET = "cases = ['day*.csv']\nvehicles = 1\ncapacity = 5\n"
FRAIL = """
import dvrp

class Frail:
    class Settings(dvrp.Settings):
        rate: float = 0.0

    def __init__(self, settings):
        self.rate = settings.rate

    def plan(self, snapshot, budget, rng):
        assert {}, "no good rate"
        return dvrp.Plan(snapshot.routes)
"""


@pytest.fixture
def write(tmp_path):
    for number in (1, 2, 3):
        (tmp_path / f"day{number}.csv").write_text(DAY.format(number))

    def write(text):
        (path := tmp_path / "file.toml").write_text(FLEET + text)
        return path

    return write


@pytest.mark.parametrize("word", ["{rate}", "--rate={RATE}", "exec ./heur -r '{rate}'"])
def test_a_placeholder_that_nothing_fills_stops_only_a_study_of_it(write, word, caplog):
    command = f'command = ["sh", "{word}"]\n'
    with pytest.raises(InputError, match="'rate' needs a default"):
        read_study(write(command + "[space]\nrate = { low = 0.1, high = 0.9 }"))
    (mine,) = read_experiment(write("[solvers.mine]\n" + command)).contenders
    assert mine.setup.command() == ("sh", word)
    assert caplog.text.lower().count("no setting 'rate'") == 1
    assert read_study(write(command + "[space]\nrate = { low = 0.1, high = 0.9, default = 0.5 }"))
    assert read_experiment(write("[solvers.mine]\n" + command + "[sweep]\nrate = [1, 2]"))


@pytest.mark.parametrize(("key", "word"), [("Rate", "{rate}"), ("rate", "{RATE}")])
def test_a_placeholder_is_filled_whatever_its_case(key, word):
    settings = ProgramSettings.parse({"command": ["sh", word], key: 3})
    assert (settings.arguments(1), settings.unfilled) == (("sh", "3"), [])


@pytest.mark.parametrize("word", ["${HOME}/x", "a{3}", "{}", '{"a": 1}', "print(f'{x}')"])
def test_other_braces_are_text(word):
    assert ProgramSettings.parse({"command": ["sh", word]}).arguments(1) == ("sh", word)


@pytest.mark.parametrize("twin", ["./day3.csv", "{}/day3.csv", "link.csv", "copy.csv"])
def test_a_test_case_under_another_name_is_not_trained_on(write, tmp_path, twin):
    (tmp_path / "link.csv").symlink_to("day3.csv")
    shutil.copy(tmp_path / "day3.csv", tmp_path / "copy.csv")
    study = read_study(write(f"solver = 'sisr'\ntest_cases = ['{twin.format(tmp_path)}']"))
    assert sorted(study.split.train) == ["day1.csv", "day2.csv"]
    assert len(study.split.test) == 1


def test_a_copy_among_the_cases_counts_once_and_is_named(write, tmp_path):
    shutil.copy(tmp_path / "day3.csv", tmp_path / "day4.csv")
    study = read_study(write("solver = 'sisr'"))
    assert len(study.split.train + study.split.test) == 3
    assert "day4.csv is the same day as day3.csv" in describe(study)


@pytest.mark.parametrize("copies", [["day4.csv"], ["day1.csv", "day2.csv"]])
def test_a_study_that_began_with_copies_goes_on_with_its_split(
    write, tmp_path, caplog, monkeypatch, copies
):
    for name in copies:
        shutil.copy(tmp_path / "day3.csv", tmp_path / name)
    path = write("solver = 'sisr'\niterations = 1\nbudget = 20\nmlflow = 'off'")
    with monkeypatch.context() as first_release:
        first_release.setattr("dvrp.tuning.study._twins", lambda *_: {})
        out = tune(path, tmp_path / "out", debug=True).folder
    began = json.loads((out / "study.json").read_text())["plan"]
    for _ in range(2):
        tune(path, out, debug=True)
    assert json.loads((out / "study.json").read_text())["plan"] == began
    assert caplog.text.count("the same day twice") == 2


STEERED = """
import dvrp

class Steered:
    class Settings(dvrp.Settings):
        rate: float = 0.5

    def __init__(self, settings):
        self.rate = settings.rate

    def plan(self, snapshot, budget, rng):
        snapshot.log(calm=self.rate - 0.5)
        draft = dvrp.Draft(snapshot)
        draft.insert(snapshot.new)
        return draft.plan()
"""


def test_a_study_tunes_for_a_logged_figure_in_its_direction(write, tmp_path):
    (tmp_path / "steered.py").write_text(STEERED)
    study = "solver = 'steered:Steered'\nbudget = 80\nmlflow = 'off'\nobjective = '{}'\n{}\n"
    study += "[space]\nrate = [0.1, 0.5, 0.9]"
    for direction, best in (("", 0.1), ("higher_is_better = true", 0.9)):
        tuned = tune(write(study.format("calm", direction)), tmp_path / str(best), debug=True)
        assert (
            tuned.settings == {"rate": best} and f"calm {best - 0.5:.4f} against 0" in tuned.verdict
        )
    with pytest.raises(InputError, match="Did you mean 'calm_sum'"):
        tune(write(study.format("clam_sum", "")), tmp_path / "slip", debug=True)
    with pytest.raises(InputError, match="their own direction"):
        read_study(write(study.format("lateness", "higher_is_better = true")))


@pytest.mark.parametrize(
    ("failures", "headline"), [(12, "no verdict"), (9, "no verdict"), (2, "helped")]
)
def test_the_test_counts_only_pairs_that_both_sides_finished(failures, headline):
    defaults = [RunResult(failure="crash")] * failures + [RunResult(0, 100)] * (12 - failures)
    pairs = [PairedRuns(Pair("a", k), run, RunResult(0, 90)) for k, run in enumerate(defaults)]
    found = judge(pairs, {"a": "a"})
    assert found.test.wins == 12 - failures
    assert headline in found.verdict()[0] and found.helped == (headline == "helped")


def test_vehicles_decide_where_refusals_and_cost_tie():
    runs = RunResult(0, 100, vehicles=3), RunResult(0, 100, vehicles=2)
    assert judge([PairedRuns(Pair("a", seed), *runs) for seed in range(8)], {"a": "a"}).helped


@pytest.mark.parametrize(("name", "works"), [("tuned", "self.rate"), ("plain", "not self.rate")])
def test_a_study_in_which_one_side_always_crashes_has_no_verdict(write, tmp_path, name, works):
    (tmp_path / f"only_{name}.py").write_text(FRAIL.format(works))
    text = f"solver = 'only_{name}:Frail'\nbudget = 40\nmlflow = 'off'\n"
    study = write(text + "[space]\nrate = { low = 0.1, high = 0.9 }")
    verdict = tune(study, tmp_path / "out", debug=True).verdict
    assert verdict.startswith("There is no verdict") and "no good rate" in verdict
    assert "★" in (tmp_path / "out" / "study.html").read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("wave = 20\n[space]\nlinger = [true, false]", "tuning 'linger' has no effect"),
        (
            "[space]\nwaiting = {}\nbuffer = { when = { waiting = ['late', 'lat'] } }",
            "'waiting' is never \"lat\"",
        ),
    ],
)
def test_what_the_space_holds_to_no_effect_is_named(write, caplog, text, words):
    read_study(write("solver = 'sisr'\n" + text))
    assert words in caplog.text

"""What an experiment runs, stores and refuses. The runs are done in this process."""

import shutil

import pandas as pd
import pytest

from dvrp.errors import DvrpError, InputError
from dvrp.files.text import warn
from dvrp.instances.catalogue import load_case
from dvrp.instances.traces import case_of
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.contenders.sources import code_version
from dvrp.runner.options import Options
from dvrp.runner.run import run_experiment
from dvrp.runner.sessions.session import open_session
from dvrp.simulation.checker import faults
from dvrp.simulation.setup import Setup
from dvrp.simulation.simulate import simulate
from dvrp.store.package import PACKAGE
from dvrp.store.parts import read_part, write_part
from dvrp.store.reading import read_runs, read_trace
from dvrp.store.schema import Key
from dvrp.store.writing import open_writer
from tests.runner.support import CASES, ORDERS, TOY, project, results

TOP = "seeds = 3\nmlflow = 'off'"
pytestmark = pytest.mark.usefixtures("in_process")


def finished(folder):
    return read_runs(folder).set_index(["case", "solver", "seed"]).finished


def test_a_run_is_the_day_that_simulate_gives_and_is_done_once(tmp_path):
    path, out = project(tmp_path, TOP, TOY + "[solvers.sisr]\niterations = 20"), tmp_path / "out"
    assert run_experiment(path, out).done == 12
    case, before = load_case("random-8-gen50-s1"), finished(out)
    values = {"iterations": 20, "vehicles": 8, "capacity": 100}
    direct = simulate(case, Contender.parse("sisr", "sisr", values).setup, 2)
    assert read_trace(out, case.name, "sisr", 2).routes == direct.routes
    assert read_runs(out).set_index(before.index.names).distance[case.name, "sisr", 2] == (
        direct.distance
    )
    own = read_trace(out, "orders.csv", "toy", 1)
    assert faults(case_of(own), own) == []

    path.write_text(path.read_text().replace("seeds = 3", "seeds = 4"))
    assert run_experiment(path, out).done == 16
    assert finished(out)[before.index].equals(before)


def test_failed_runs_become_rows_and_are_tried_again(tmp_path, command):
    cure, out = tmp_path / "cure", tmp_path / "out"
    frail = f'[solvers.frail]\nsolver = "toy:Toy"\nfault = "raise"\nunless = "{cure}"'
    path = project(tmp_path, TOP, TOY + frail)
    state = run_experiment(path, out)
    assert (state.done, state.failed, state.left) == (6, 6, 0)
    assert "frail: 6 with status error" in command("status", out).stdout
    cure.touch()
    run_experiment(path, out)
    assert pd.read_parquet(out / "runs").status.tolist() == ["ok"] * 12


def test_a_change_is_refused_until_the_old_runs_may_go(tmp_path):
    path, out = project(tmp_path, TOP), tmp_path / "out"
    run_experiment(path, out)
    before = results(out)

    def refused(cause):
        with pytest.raises(InputError, match=cause):
            run_experiment(path, out)
        assert results(out) == before

    project(tmp_path, TOP, TOY + "noise = 0.1")
    refused("Noise was 0.5, and is now 0.1")
    project(tmp_path, TOP, TOY + "noise = 0.1", CASES.replace('"orders.csv", "random', '"mixed'))
    refused("Noise was 0.5")
    project(tmp_path, TOP)
    (tmp_path / "toy.py").write_text((tmp_path / "toy.py").read_text() + "EDITED = True\n")
    refused("source has changed")
    project(tmp_path, TOP)
    (tmp_path / "orders.csv").write_text(ORDERS.replace("a,10", "a,11"))
    refused("case 'orders.csv' have changed")
    run_experiment(path, out, replace=True)
    changed = [new[0] for old, new in zip(before, results(out), strict=True) if old != new]
    assert changed == ["orders.csv"] * 3


def test_a_refused_experiment_leaves_the_folders_name_and_logging_alone(tmp_path):
    path, out = project(tmp_path, TOP), tmp_path / "out"
    run_experiment(path, out)
    before = (out / "folder.json").read_bytes()
    project(tmp_path, "name = 'other'\nmlflow = 'summary'", TOY + "noise = 0.1")
    with pytest.raises(InputError, match="Noise was"):
        run_experiment(path, out)
    assert (out / "folder.json").read_bytes() == before


def test_a_rerun_repairs_a_truncated_file(tmp_path, command):
    path, out = project(tmp_path, TOP), tmp_path / "out"
    run_experiment(path, out)
    before, (part,) = results(out), (out / "runs").iterdir()
    part.write_bytes(part.read_bytes()[:500])
    told = command("status", out)
    assert told.returncode == 2 and f"{part}: the file is damaged or cut short" in told.stderr
    run_experiment(path, out)
    assert results(out) == before


def test_a_session_takes_jobs_as_they_come_and_answers_from_the_store(tmp_path):
    toy = Contender.parse("toy", "toy:Toy", {}, [project(tmp_path).parent])
    case, seen = load_case("random-8-gen50-s1"), []
    for _ in range(2):
        with open_session(tmp_path / "out", "study", Options(mlflow="off")) as session:
            session.submit(case, toy, 1)
            session.submit(case, toy, 1)
            for row in session.results():
                seen.append((row["seed"], row["distance"], row["wall_seconds"]))
                if row["seed"] == 1:
                    session.submit(case, toy, 2)
    assert [seed for seed, *_ in seen] == [1, 1, 2, 2] * 2
    assert len(set(seen)) == 2


def test_a_dry_run_counts_what_is_left_and_writes_nothing(tmp_path, command):
    told = command("run", project(tmp_path), "--dry-run", cwd=tmp_path).stdout
    assert "= 6 runs" in told and "6 to do: about 0.001 core-hours" in told
    assert not (tmp_path / "out").exists()
    run_experiment(project(tmp_path, TOP), tmp_path / "out" / "trial")
    told = command("run", project(tmp_path, "seeds = 5"), "--dry-run", cwd=tmp_path).stdout
    assert "= 10 runs" in told and "4 to do" in told


def test_a_first_look_at_some_seeds_is_kept_when_the_rest_follow(tmp_path, command):
    path, out = project(tmp_path, TOP), tmp_path / "out"
    assert "2 to do" in command("run", path, "--seeds", "1", "--dry-run", cwd=tmp_path).stdout
    assert run_experiment(path, out, seeds=1).done == 2
    before = finished(out)
    assert set(read_runs(out).seed) == {1}
    assert run_experiment(path, out).done == 6
    assert finished(out)[before.index].equals(before)


def test_a_quick_trial_overrides_every_budget_and_has_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solvers = (
        TOY + 'seconds = 9\n[solvers.swept]\nsolver = "toy:Toy"\nsweep = { iterations = [7, 8] }'
    )
    state = run_experiment(project(tmp_path, "mlflow = 'off'", solvers), budget={"iterations": 2})
    assert (str(state.folder), state.done) == ("out/trial-iterations-2", 4)
    assert set(read_runs(state.folder).chosen) == {
        '{"capacity": 100.0, "iterations": 2, "vehicles": 8}'
    }


def test_a_changed_history_is_refused_like_changed_data(tmp_path):
    path, out = project(tmp_path, TOP + "\nhistory = ['*.csv']"), tmp_path / "out"
    (tmp_path / "monday.csv").write_text(ORDERS.replace("a,10", "a,11"))
    assert run_experiment(path, out).done == 6
    (tmp_path / "copy.csv").write_text(ORDERS)
    with pytest.raises(InputError, match="history of the case 'random-8-gen50-s1'") as refusal:
        run_experiment(path, out)
    assert "orders.csv" not in str(refusal.value), "a day is no part of its own history"
    with pytest.raises(InputError, match="delete those 6 runs"):
        run_experiment(project(tmp_path, TOP), out)


def test_windows_is_pointed_to_wsl_before_anything_is_read(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    with pytest.raises(DvrpError, match="inside WSL"):
        run_experiment("no such file.toml")


def test_rows_have_the_solvers_figures_the_source_of_forecasts_and_the_wave(tmp_path):
    more = '[solvers.blind]\nsolver = "toy:Toy"\nforecast = "off"\n[solvers.greedy]\nwave = 50'
    top, cases = (
        "mlflow = 'off'\nhistory = 'monday.csv'",
        CASES.replace(', "random-8-gen50-s1"', ""),
    )
    path, out = project(tmp_path, top, TOY + more, cases), tmp_path / "out"
    (tmp_path / "monday.csv").write_text(ORDERS.replace("a,10", "a,11"))
    run_experiment(path, out)
    blind, greedy, toy = read_runs(out).itertuples()
    assert (toy.forecast, blind.forecast) == ("history", "off")
    assert (toy.new_sum, toy.new_max, toy.new_last) == (5, 3, 1)
    assert (greedy.status, greedy.protocol, greedy.wave) == ("ok", "waves", 50)
    assert run_experiment(path, out).done == 3


@pytest.mark.parametrize("stale", [False, True], ids=["deleted", "an older copy"])
def test_a_lost_trace_is_told_and_its_run_is_done_again(tmp_path, command, stale):
    path, out = project(tmp_path, TOP), tmp_path / "out"
    run_experiment(path, out)
    before, (part,) = results(out), (out / "traces").iterdir()
    write_part(part, read_part(part).slice(0, 0)) if stale else part.unlink()
    told = command("check", out)
    assert told.returncode == 2 and f"{part}: 6 run(s) have lost their traces" in told.stderr
    assert "0 done, 0 failed, 6 left" in command("status", out).stdout
    assert "6 to do" in command("run", path, "--out", out).stderr
    assert results(out) == before and "6 of 6 obey" in command("check", out).stdout


@pytest.mark.parametrize(
    "wrong",
    [{"cost": 1.0}, {"cpu_seconds": 9.0}, {"decisions": 99}, {"figures": None}, {"slices": 3}],
    ids=str,
)
def test_check_holds_a_row_against_its_trace(tmp_path, command, wrong):
    run_experiment(project(tmp_path, "slices = 5"), out := tmp_path / "out")
    with open_writer(out) as writer:
        writer.add(writer.row(Key("orders.csv", "toy", 1)) | wrong)
    told, ((name, value),) = command("check", out), wrong.items()
    assert told.returncode == 1 and f"the row has {name} {value}, but" in told.stdout


def test_the_code_version_covers_every_file_that_a_run_can_use(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "dvrp", ignore=shutil.ignore_patterns("__pycache__"))
    versions = [code_version(), code_version(copy)]
    (copy / "analysis" / "new.py").touch()
    assert {code_version(copy)} == set(versions)
    (copy / "unborn").mkdir()
    weights = next(copy.rglob("weights.json"))
    for name in ("forecasts/__init__.py", "gym/__init__.py", "unborn/table.csv", weights):
        (copy / name).write_text("changed")
        assert code_version(copy) not in versions
        versions.append(code_version(copy))


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("run --dry-run --cores 2 --debug", "--cores, --debug have no effect"),
        ("run --seeds 9", "only 3 seed(s), so --seeds 9 adds none"),
        ("run --seconds 1 --iterations 1", "seconds"),
        ("submit --slurm --dry-run --wait", "--wait has no effect"),
        ("submit --slurm --dry-run --time=", "not a Slurm time"),
        ("submit --address http://127.0.0.1 --nodes 2", "go with --slurm"),
    ],
)
def test_a_flag_that_takes_no_effect_is_named(tmp_path, command, words, told):
    assert told in command(*words.split(), project(tmp_path, TOP), cwd=tmp_path).stderr


@pytest.mark.parametrize("words", ["run", "run --dry-run", "submit --slurm --dry-run"])
def test_a_warning_about_the_settings_is_given_once(tmp_path, command, monkeypatch, words):
    resolve = Setup.resolve

    def resolve_with_a_warning(setup, case):
        warn("'capacity' is not used", case.name)
        return resolve(setup, case)

    monkeypatch.setattr(Setup, "resolve", resolve_with_a_warning)
    told = command(*words.split(), project(tmp_path, TOP, TOY + "[solvers.greedy]"), cwd=tmp_path)
    assert told.returncode == 0 and told.stderr.count("'capacity' is not used") == 1

"""Work that is stopped in mid-run: the command with its own Ray, and a session on the user's."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext, suppress
from itertools import product
from pathlib import Path

import psutil
import pytest

from dvrp.instances.catalogue import load_case
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.experiments.experiment import read_experiment
from dvrp.runner.options import Options
from dvrp.runner.sessions.session import open_session
from dvrp.runner.workers.ray_start import own_head
from dvrp.simulation.simulate import simulate
from dvrp.store.reading import read_runs, trace_texts
from dvrp.store.status import read_status
from tests.runner.support import ROOT, TOY, alive, project, stored, until

BROKEN = '[solvers.broken]\nsolver = "toy:Toy"\nfault = "raise"'


@contextmanager
def in_mid_run(path, out):
    """The driver and all its descendants, once it has stored some more runs."""
    slow, before = out.with_name("trail.slow"), stored(out)
    slow.touch()
    toy = {"PYTHONPATH": str(ROOT), "TOY_TRAIL": str(slow.with_suffix("")), "TOY_PAUSE": "0.7"}
    driver = subprocess.Popen(
        [sys.executable, "-m", "dvrp", "run", path, "--out", out, "--cores", "1"],
        env=os.environ | toy,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    family = [psutil.Process(driver.pid)]
    try:
        until(lambda: driver.poll() is not None or stored(out) > before)
        assert driver.poll() is None, driver.stderr.read()
        family += family[0].children(recursive=True)
        yield driver, family
    finally:
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        driver.communicate()


@pytest.mark.ray
def test_after_ctrl_c_and_kill_9_every_run_is_there_once(tmp_path, cli):
    path, out = project(tmp_path, "seeds = 40", TOY), tmp_path / "out"
    with in_mid_run(path, out) as (driver, family):
        state = read_status(out)
        assert state.running and state.done + state.left == 80 and state.done and state.left
        second = cli("run", path, "--out", out)
        assert second.returncode == 2 and "another dvrp command" in second.stderr
        assert any("raylet" in command[0] for command in alive(family))
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(30) == 130, driver.stderr.read()
        until(lambda: not alive(family), 3)
        assert "Traceback" not in driver.stderr.read()

    with in_mid_run(path, out) as (driver, family):
        driver.kill()
        until(lambda: not alive(family), 30)
    assert len(list(trace_texts(out))) == stored(out) < 80

    path.write_text(path.read_text() + BROKEN)
    last = cli("run", path, "--out", out, "--cores", 1)
    assert last.returncode == 1 and "80 done, 80 failed, 0 left" in last.stdout
    assert "MLflow is not" not in last.stderr
    plan = read_experiment(path)
    undisturbed = [
        [case.name, seed, simulate(case, plan.contenders[0].setup, seed).distance]
        for case, seed in product(plan.cases.values(), plan.seeds)
    ]
    runs = read_runs(out).query("solver == 'toy'")
    assert runs[["case", "seed", "distance"]].values.tolist() == undisturbed
    assert len({distance for *_, distance in undisturbed}) > 2

    from dvrp.dashboard.tracking.client import open_tracking

    assert len(open_tracking(out).find("run")) == 160


def linger(trail, seconds):
    """A call for `map` that notes its process, unless it returns at once."""
    if seconds:
        Path(trail).write_text(f"{os.getpid()}\n")
    time.sleep(seconds)


@pytest.mark.parametrize("users_ray", [False, True])
def test_an_interrupted_session_stops_its_work_without_cancelling_in_the_driver(
    tmp_path, monkeypatch, users_ray
):
    """Ray aborts a driver that cancels a task just as it finishes."""
    import ray

    trails = run_trail, call_trail = tmp_path / "run", tmp_path / "call"
    run_trail.with_suffix(".slow").touch()
    monkeypatch.setenv("TOY_TRAIL", str(run_trail))
    monkeypatch.setenv("TOY_PAUSE", "600")
    monkeypatch.setattr(ray, "cancel", lambda *_, **__: pytest.fail("cancelled in the driver"))
    toy = Contender.parse("toy", "toy:Toy", {}, [project(tmp_path).parent])
    options = Options(mlflow="off", cores=None if users_ray else 2)
    with own_head(cores=2) if users_ray else nullcontext():
        with pytest.raises(KeyboardInterrupt), open_session(tmp_path / "out", "cut", options) as s:
            s.submit(load_case("random-8-gen50-s1"), toy, 1)
            until(lambda: s.workers.step(0.1) or run_trail.exists())
            calls = s.workers.map(linger, call_trail, [(0,), (600,)])
            next(calls)
            until(lambda: all(trail.exists() and trail.read_text() for trail in trails))
            busy = [psutil.Process(int(trail.read_text())) for trail in trails]
            assert len(alive(busy)) == 2
            raise KeyboardInterrupt
        until(lambda: not alive(busy), 20)
        calls.close()
        assert ray.is_initialized() == users_ray
        if users_ray:
            assert ray.get(ray.remote(num_cpus=2)(lambda: 7).remote(), timeout=60) == 7

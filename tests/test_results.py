"""The published study, and the figures that the manual takes from it."""

import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from dvrp import compare, read_runs
from dvrp.cli.main import app
from dvrp.instances.suites.benchmarks import SUITES
from tests.conftest import ROOT

RESULTS = ROOT / "results"
FOLDERS = sorted(runs.parent for runs in RESULTS.rglob("runs"))
SOLVERS = {"lookahead", "sisr", "pyvrp", "alns", "hsvnd", "ivns", "pils", "greedy"}
MADE_BY_USE = {"report", "replays", "mlartifacts", "mlflow.db"}


def test_it_is_small_and_names_no_machine():
    files = [p for p in RESULTS.rglob("*") if p.is_file() and not MADE_BY_USE & set(p.parts)]
    assert sum(path.stat().st_size for path in files) < 25e6
    texts = [path.read_text() for path in files if path.suffix in (".json", ".md")]
    for folder in FOLDERS:
        runs = read_runs(folder)
        assert runs.host.isna().all()
        texts += list(runs.settings.unique())
    assert not [text for text in texts if re.search(r"""["' ]/\w+/""", text)]


@pytest.mark.parametrize(
    ("suite", "cases", "seeds"), [("lackner", 280, 10), ("kilby", 21, 31), ("bent", 90, 3)]
)
def test_all_solvers_have_the_same_runs_and_about_the_same_time(suite, cases, seeds):
    runs = read_runs(RESULTS / suite)
    grid, solvers = (
        runs[~runs.hindsight],
        SOLVERS ^ {"greedy", "msa"} if suite == "bent" else SOLVERS,
    )
    assert (runs.status == "ok").all()
    assert grid.solver.value_counts().to_dict() == dict.fromkeys(solvers, cases * seeds)
    seconds = grid[grid.solver != "greedy"].groupby("solver").cpu_seconds.mean()
    assert seconds.max() < 1.12 * seconds.min()
    assert compare(RESULTS / suite).ranks.solver.iloc[0] == "lookahead"


def test_each_case_has_a_best_trace_that_obeys_the_rules(data, cli):
    told = cli("check", *RESULTS.glob("*/best"))
    assert told.returncode == 0 and "391 of 391 obey" in told.stdout


@pytest.mark.parametrize(
    ("suite", "case"),
    [
        ("ortec", "ortec-05362619-s761"),
        ("grubhub", "grubhub-5r50t75s2p100"),
        ("huawei", "huawei-10"),
        ("vienna", "vienna-r02-uti-v2-d4"),
    ],
)
def test_the_large_suites_keep_each_best_trace_compressed(data, cli, tmp_path, suite, case):
    runs = read_runs(RESULTS / suite)
    assert (runs.status == "ok").all()
    assert sorted(runs.dropna(subset="trace_file").case) == sorted(SUITES[suite].cases)
    cli("export", RESULTS / suite, "--best", "--case", case, "--out", tmp_path / "best")
    assert cli("check", *(tmp_path / "best").glob("*.json")).returncode == 0


def test_the_suites_of_this_release_come_from_one_version():
    suites = ("lackner", "kilby", "bent", "ortec", "grubhub", "huawei", "vienna", "delays/lackner")
    assert pd.concat(read_runs(RESULTS / suite).code_version for suite in suites).nunique() == 1


def test_the_readmes_commands_print_its_table(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (?:Lackner|Kilby|Bent|ORTEC|Grubhub|Huawei|Vienna).*", text, re.M)
    for row, command in zip(rows, re.findall(r"^dvrp (table .*)", text, re.M), strict=True):
        printed = CliRunner().invoke(app, shlex.split(command)).stdout
        figures = re.findall(r"\d[\d.]+", row.split("|", 3)[3])
        least = 2 if row.startswith("| Huawei") else 3  # Its published figure is the ratio 1.
        assert len(figures) >= least and set(figures) <= set(re.findall(r"\d[\d.]+", printed))


def test_the_full_table_is_what_the_rows_give():
    lackner, kilby, bent = (read_runs(RESULTS / suite) for suite in ("lackner", "kilby", "bent"))
    groups = lackner.groupby(["solver", "group"])[["refused", "distance"]].mean()
    gaps = 100 * (kilby.distance / kilby.case.map(SUITES["kilby"].references) - 1)
    by_case = gaps.groupby([kilby.solver, kilby.case]).agg(["mean", "min"])
    parts = groups, by_case, bent.set_index("solver")[["refused", "distance"]]
    means = pd.concat([part.groupby("solver").mean() for part in parts], axis=1)
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    for solver in ("lookahead", "sisr", "pils", "pyvrp"):
        cells = "{:.2f} | {:.1f} | {:.2f} % | {:.2f} % | {:.2f} | {:.1f}".format(*means.loc[solver])
        assert f"| `{solver}` | {cells} |" in text

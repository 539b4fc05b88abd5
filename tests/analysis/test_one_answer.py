"""Every page gives one answer to a question, and says what it rests on."""

import json

import pandas as pd
import pytest

from dvrp import compare, table
from dvrp.analysis.report import pictures
from dvrp.analysis.report.write import write_report
from dvrp.api import simulate
from dvrp.store.schema import MAX_TEST_SEEDS
from dvrp.store.writing import open_writer


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    monkeypatch.setattr(pictures, "render", lambda figure, kind: b"")


@pytest.fixture
def close_call(run):
    """Each of four beats the next on 7 cases: p = 1/64, which survives 3 tests but not 6."""
    rows = [run(f"x{c}", name, 1, 100 + k) for c in range(7) for k, name in enumerate("abcd")]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("control", "tests", "family", "sign"),
    [(None, 6, "all 6 pairs", "~"), ("a", 3, "the 3 tests against a", "-")],
)
def test_verdict_and_tables_share_a_named_family(close_call, control, tests, family, sign):
    result = compare(close_call, control=control)
    assert list(result.against_control.wilcoxon_holm) == pytest.approx([tests / 64] * 3)
    assert ("a is significantly better" in result.verdict) == (sign == "-")
    text = " ".join(result.to_text().split())
    assert f"adjust for {family}." in text and text.count("*0.0") == 3 * (sign == "-")
    written = table(close_call, control=control, rows="mean").to_markdown()
    assert f"correction for {family}" in written and f"101.0 {sign}" in written.replace("\\", "")


def test_the_verdict_speaks_of_a_named_control(close_call):
    words = "the 3 tests against c, c is significantly better than d (p = 0.047), and significantly"
    assert f"{words} worse than a and b" in compare(close_call, control="c").verdict


def test_gaps_are_of_the_cost_that_ranks(run):
    """The shorter routes take more vehicles. R1 has two cases, and weighs as much as C2."""
    rows = []
    for case, cost in (("R101-90", 220), ("R102-90", 220), ("C201-90", 260)):
        rows += [run(case, "cheap", 1, 150, cost=200), run(case, "short", 1, 100, cost=cost)]
    result = compare(pd.DataFrame(rows))
    assert dict(zip(result.ranks.solver, result.ranks.gap, strict=True)) == pytest.approx(
        {"cheap": 0, "short": 20}
    )
    assert "a cost of 200.00" in result.verdict
    assert table(pd.DataFrame(rows), measures="gap", rows="mean").to_frame().iloc[
        0, -2
    ] == pytest.approx(20)


@pytest.mark.parametrize("winner", ["trial-2", "default", None])
def test_a_study_is_compared_by_its_test_alone(run, folder, winner):
    """trial-1 was lucky on the one case that all met, and was dropped later."""
    seed, names = MAX_TEST_SEEDS + 1, {"trial-1": 90, "trial-2": 95, "default": 100}
    rows = [run("first", name, seed, distance) for name, distance in names.items()]
    if winner != "default":
        rows += [run("held-out", name, seed - 1, names[name]) for name in ("trial-2", "default")]
    study = folder(rows)
    if winner:
        result = {"winner": winner, "verdict": ["Tuning did not help."]}
        (study / "study.json").write_text(json.dumps({"result": result}))
    found = compare(study)
    assert list(found.ranks.solver) == ["trial-2"] * (winner != "default") + ["default"]
    assert ("Tuning did not help." in found.notes[0]) == bool(winner)
    assert "trial-1" not in write_report(study).read_text()
    for asked in ({"all_runs": True}, {"solvers": ["trial-1", "default"]}):
        found = compare(study, **asked)
        assert found.ranks.solver[0] == "trial-1" and "does not say which is best" in found.notes[0]


@pytest.mark.parametrize(
    ("traced", "seed", "words"),
    [
        ({1, 2, 3, 4, 5}, 3, "a typical day"),
        ({1}, 1, "the best of its 5 runs"),
        ({1, 4}, 4, "number 4 of"),
    ],
)
def test_only_a_median_run_is_called_typical(run, tmp_path, traced, seed, words):
    trace = simulate("ivns-example", "greedy").to_json()
    with open_writer(tmp_path) as writer:
        for k in range(1, 6):
            writer.add(run("ivns-example", "a", k, 100 + k), trace if k in traced else None)
    assert f"seed {seed}</a>: {words}" in write_report(tmp_path).read_text()


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        (compare, {"all_runs": True}, "--all-runs"),
        (compare, {"pool": True}, "--pool"),
        (compare, {"block": "base"}, "--block base"),
        (table, {"all_runs": True}, "--all-runs"),
        (table, {"statistic": "best", "control": "b"}, "--control"),
        (table, {"solvers": "a", "alpha": 0.1}, "--alpha"),
        (
            table,
            {"measures": ["distance", "insertion_seconds"], "published": []},
            "insertion_seconds",
        ),
        (table, {"published": "ALNS", "rows": "cases"}, "ALNS"),
        (table, {"published": ["none", "ALNS"]}, "--published none"),
    ],
)
def test_an_option_without_effect_is_named(run, command, options, words):
    runs = pd.DataFrame([run(case, name) for case in ("R101-90", "R102-90") for name in "ab"])
    assert words in " ".join(command(runs, **options).notes)
    assert words not in " ".join(command(runs).notes)

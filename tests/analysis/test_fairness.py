import json
from itertools import product

import pandas as pd

from dvrp.analysis.comparison.fairness import unequal_terms
from dvrp.analysis.comparison.runs import tidy_runs


def notes(*rows):
    return unequal_terms(tidy_runs(pd.DataFrame(rows), []))


def test_equal_terms_need_no_note_even_if_they_differ_between_cases(run):
    terms = {"R101-90": ("today", 0.1), "c50": ("history", 0.2)}
    rows = [
        run(case, solver, settings={"seconds": seconds}, forecast=forecast)
        for case, (forecast, seconds) in terms.items()
        for solver in "ab"
    ]
    assert notes(*rows, run("c50", "from an old folder", settings={"seconds": 0.2})) == []


def test_unequal_budgets_are_named(run):
    budgets = {"a": {"seconds": 0.1}, "b": {"seconds": 0.1}, "c": {"iterations": 9}, "d": {"x": 1}}
    [note] = notes(*(run("c50", name, settings=budget) for name, budget in budgets.items()))
    assert note.endswith(
        "0.1 s a decision for a and b; 9 iterations a decision for c; the solver's own for d."
    )


def test_unequal_forecasts_are_named(run):
    [note] = notes(run("c50", "a", forecast="history"), run("c50", "b", forecast="off"))
    assert note.endswith("sources of forecasts: history for a; off for b.")


def test_contenders_that_mix_defaults_are_named_in_one_note(run):
    def rows(chosen):
        for case, name in product(("c50", "R101-90"), "ab"):
            yield run(case, name, 1, settings={"hot": 1}, chosen="{}")
            yield run(case, name, 2, settings={"hot": 0.3, "new": 5}, chosen=json.dumps(chosen))

    assert notes(*rows({})) == [
        "The runs of a and b mix the defaults of different releases: "
        "hot is 0.3 or 1; some lack new."
    ]
    assert "mix different settings" in notes(*rows({"hot": 0.3}))[0]


def test_unlike_speeds_are_named_where_they_change_a_budget(run):
    def said(speeds, budget="seconds", **more):
        return notes(
            *(
                run("c50", name, seed=seed, settings={budget: 1}) | {"speed": speed} | more
                for seed, pair in enumerate(speeds)
                for name, speed in zip("ab", pair, strict=True)
            )
        )

    [note] = said([(1.2, 1.0), (0.6, 0.5)])
    assert "those of a were on average 1.20 times as fast as b's." in note
    [note] = said([(1.0, 0.5), (0.5, 1.0), (1.0, 1.0)])
    assert "on 2 of 3 cases and seeds" in note and "on average" not in note
    assert said([(1.0, 1.02), (0.5, 0.5), (None, 0.7)]) == []
    assert said([(1.0, 0.5)], "iterations") == said([(1.0, 0.5)], calibrated=True) == []


def test_calibrated_seconds_are_another_budget(run):
    plain, scaled = (run("c50", name, settings={"seconds": 1}) for name in "ab")
    [note] = notes(plain, scaled | {"calibrated": True})
    assert "1 s a decision on the reference core for b" in note


def test_time_that_is_only_moved_between_decisions_is_no_overrun(run):
    """The day's budget is 0.1 s for each of 20 decisions, and ten times that for the opening."""
    day = {"settings": {"seconds": 0.1}, "protocol": "slices", "decisions": 21, "overruns": 2}
    thrifty, greedy = (
        run("c50", "a", cpu_seconds=3.2, **day),
        run("c50", "b", cpu_seconds=3.4, **day),
    )
    [note] = notes(thrifty, greedy)
    assert note.endswith(": 2 decisions of b, in 1 run.")
    assert notes(thrifty | {"decisions": None})


def test_the_opening_in_hindsight_has_a_hundred_budgets(run):
    day = {"settings": {"seconds": 0.1, "hindsight": True}, "decisions": 1, "overruns": 1}
    assert not notes(run("c50", "a", cpu_seconds=10, protocol="slices", **day))
    assert notes(run("c50", "a", cpu_seconds=12, protocol="slices", **day))

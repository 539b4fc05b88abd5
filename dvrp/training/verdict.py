"""The trained weights against the shipped ones, as ordinary runs on the held-out days."""

from typing import Any

from dvrp.dashboard.content.training import WEIGHTS
from dvrp.runner.contenders.contender import Contender
from dvrp.runner.sessions.session import Session
from dvrp.training.course import Course
from dvrp.tuning.holdout import LEVEL, Holdout, PairedRuns, judge
from dvrp.tuning.runs import result_of
from dvrp.tuning.split import ENOUGH


def judge_weights(session: Session, course: Course) -> dict[str, Any]:
    """Test the trained weights against the shipped ones, and give the result for the record."""
    trained = course.settings | {"weights": WEIGHTS}
    sides = (
        Contender.parse("shipped", "lookahead", course.settings),
        Contender.parse("trained", "lookahead", trained, [session.folder]),
    )
    cases, pairs = {name: course.case(name) for name in course.split.test}, course.split.test_pairs
    session.admit(cases.values(), sides)
    for pair in pairs:
        for side in sides:
            session.submit(cases[pair.case], side, pair.seed)
    runs = {(r["case"], r["seed"], r["solver"]): result_of(r) for r in session.results()}
    paired = [
        PairedRuns(pair, *(runs[cases[pair.case].name, pair.seed, side.name] for side in sides))
        for pair in pairs
    ]
    holdout = judge(paired, course.bases)
    lines = _verdict(holdout)
    if failures := [run.failure for run in runs.values() if run.failure]:
        lines.append(f"{len(failures)} test runs failed, such as: {failures[0]}")
    metrics = {"test_cost_change": holdout.overall.change, "test_p": holdout.test.p}
    return {"helped": holdout.helped, "metrics": metrics, "verdict": lines}


def _verdict(holdout: Holdout) -> list[str]:
    overall, test = holdout.overall, holdout.test
    answer = "Training did not help: the test shows no significant gain over the shipped weights."
    if holdout.helped:
        answer = "Training helped."
    elif test.p < LEVEL and test.effect > 0:
        answer = "Training did not help: the trained weights mostly win, but fail or refuse more."
    elif test.p < LEVEL:
        answer = "Training did not help: the trained weights are worse. Keep the shipped ones."
    units = (
        f"{test.wins + test.ties + test.losses} {'base instances' if holdout.by_base else 'runs'}"
    )
    lines = [
        answer,
        f"On the held-out days, trained against shipped: a mean cost of {overall.tuned.cost:,.1f} "
        f"against {overall.default.cost:,.1f}, or {overall.change:+.2f} % a day.",
        f"Wilcoxon signed-rank test over {units}: {test.wins} won, {test.ties} tied, "
        f"{test.losses} lost, p = {test.p:.2g}.",
    ]
    if not holdout.by_base:
        lines.append(
            f"The test has fewer than {ENOUGH} base instances, so it speaks for these only."
        )
    return lines

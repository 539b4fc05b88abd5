"""Plays a round's days on the workers."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dvrp.errors import DvrpError
from dvrp.model.instance import Instance
from dvrp.runner.sessions.session import Session
from dvrp.simulation.setup import Setup
from dvrp.simulation.warmup import warm_up
from dvrp.solvers.prizes.weights import Weights
from dvrp.training.course import Course
from dvrp.training.rollouts import Sample, roll_out


def play(
    session: Session, course: Course, weights: Weights, round_number: int, days: Iterable[int]
) -> Iterator[tuple[int, list[Sample]]]:
    """Play these days of a round on the workers, and give each with its samples as it finishes."""
    calls = (
        (course.case(course.training_case(round_number, day)), course.terms.seed, round_number, day)
        for day in days
    )
    return session.workers.map(_play_day, (course.settings, course.history, weights), calls)


def _play_day(
    shared: tuple[dict[str, Any], tuple[Instance, ...], Weights],
    case: Instance,
    seed: int,
    round_number: int,
    day: int,
) -> tuple[int, list[Sample]]:
    settings, history, weights = shared
    rng = np.random.default_rng((seed, round_number, day))
    try:
        setup = Setup.parse("lookahead", settings).resolve(case)
        warm_up(setup)
        return day, roll_out(case.with_history(history), setup, weights, rng)
    except DvrpError as error:
        raise DvrpError(f"{case.name}: {str(error).removeprefix(case.name + ': ')}") from None
    except Exception as error:
        error.add_note(f"On {case.name}, with seed {seed}: day {day + 1} of round {round_number}.")
        raise

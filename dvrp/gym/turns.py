"""Shares out the cases among the copies of an environment, when `training` is false.

A vector environment tells its copies neither their number nor how many they are, and no hook
runs for all kinds of them. So a copy reads both off the call that first resets it.
"""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from dvrp.files.text import warn

_IN_ONE_PROCESS = (
    "gymnasium.vector.sync_vector_env",
    "stable_baselines3.common.vec_env.dummy_vec_env",
)
_GYMNASIUM_WORKER = "gymnasium.vector.async_vector_env"
_STABLE_BASELINES_WORKER = "stable_baselines3.common.vec_env.subproc_vec_env"
_MAKE_VEC = "gymnasium.envs.registration"


class Turns:
    """Says which case an environment plays next. Of n copies, each plays every n-th."""

    def __init__(self, names: list[str], config: object) -> None:
        """Take this worker's share of the cases. RLlib's `config` says which worker it is."""
        worker, workers = (getattr(config, key, 0) or 1 for key in ("worker_index", "num_workers"))
        first = (worker - 1) % len(names)
        self._names, self._own = names, range(first, len(names), workers)
        self._turn, self._copies = 0, 0

    def next(self, seed: int | None) -> int:
        """The position of the case to play. A seed n starts again, at the n-th own case from 0."""
        if not self._copies:
            self._turn, self._copies = self._among_copies() if len(self._own) > 1 else (0, 1)
        turn = self._turn if seed is None else seed
        self._turn = turn + self._copies
        return self._own[turn % len(self._own)]

    def _among_copies(self) -> tuple[int, int]:
        """Which copy this is, and how many there are with the same cases."""
        for call in _calls_in(*_IN_ONE_PROCESS):
            envs = getattr(call.get("self"), "envs", ())
            turns = [getattr(env.unwrapped, "_turns", None) for env in envs]
            if self in turns:
                alike = [each for each in turns if each and each._names == self._names]
                return alike.index(self), len(alike)
        for worker in _calls_in(_GYMNASIUM_WORKER, _STABLE_BASELINES_WORKER):
            # A forked worker is still within the call that made it.
            for call in _calls_in(_MAKE_VEC):
                if "index" in worker and "num_envs" in call:
                    return worker["index"], call["num_envs"]
            cause = "this vector environment does not say how many copies it has"
            warn(f"{cause}: with training=False they repeat cases, unless each has its own")
            break
        return 0, 1


def _calls_in(*modules: str) -> Iterator[Mapping[str, Any]]:
    """The variables of the calls under way in these modules, the innermost first."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__") in modules:
            yield frame.f_locals

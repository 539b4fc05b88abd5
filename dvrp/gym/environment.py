"""The two environments: their settings, their days and their rewards."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar

import gymnasium
import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dvrp.errors import DvrpError, InfeasibleError, InputError, SettingError, suggestion
from dvrp.files.text import warn
from dvrp.gym import events, waves
from dvrp.gym.decision import Observation, Shapes
from dvrp.gym.episode import Episode
from dvrp.gym.policy import (
    FunctionPolicy,
    Model,
    Policy,
    View,
    action_masks,
    compile_router,
    vehicle_rows,
)
from dvrp.gym.training_days import training_day
from dvrp.gym.turns import Turns
from dvrp.instances.catalogue import expand_cases, fetch_missing, load_case
from dvrp.instances.past import read_past_days, with_past_days
from dvrp.instances.traces import with_case
from dvrp.model.instance import Instance
from dvrp.model.needs import NEEDS, refuse_unsupported
from dvrp.model.settings import Settings
from dvrp.model.snapshot import Snapshot
from dvrp.model.trace import Trace
from dvrp.simulation import record
from dvrp.simulation.checker import faults
from dvrp.simulation.settings import DaySettings
from dvrp.simulation.setup import Resolved, Setup

Case = Instance | str | Path

_MOST_DRAWS = 100
_TRAINING_SALT = int.from_bytes(b"training")
"""Mixed into the seed of the draws, so that it differs from the same seed in a case's name."""
_NOT_HERE = {
    "seconds": "give the router 'iterations', so that a seed always gives the same day",
    "dispatch": "the agent chooses the requests that go",
}
"""The settings of a day that no environment has, each with the reason."""


class EnvironmentSettings(Shapes):
    """The settings of an environment itself, apart from those of the days that it plays."""

    refusal_cost: Annotated[float, Field(ge=0)] = 1000.0
    """What a refusal takes off the score, in units of distance."""
    training: bool = True
    """Draw a new day like one of the cases at each reset. If false, play the cases in turn."""


class _Agent(Policy):
    """Stands for the agent where a day's settings ask for a solver.

    It claims to support every need, so that the environment can refuse a day in its own words.
    """

    Settings = Settings  # type: ignore[assignment]
    supports = frozenset(NEEDS)


class _DayEnv(gymnasium.Env[Observation, Any]):
    """What both environments share. An episode is one day.

    The rewards of a day add up to minus its cost and `refusal_cost` for each refusal.
    """

    columns: ClassVar[dict[str, tuple[str, ...]]]
    """The names of the columns of each part of an observation."""
    _in_waves: ClassVar[bool]
    _lacks: ClassVar[dict[str, str]]
    """The settings that only the other environment has, each with the reason."""

    def __init__(
        self,
        cases: Iterable[Case] | Case | Mapping[str, Any],
        render_mode: None = None,
        **settings: Any,
    ):
        """Load the cases and check the settings.

        As RLlib asks, `cases` may be one dictionary that holds all keywords.
        """
        config = cases
        if isinstance(config, Mapping) and "cases" in config:
            settings = {**config, **settings}
            cases, render_mode = settings.pop("cases"), settings.pop("render_mode", render_mode)
        self._check_names(settings)
        self._history = read_past_days(settings.pop("history", None))
        own = EnvironmentSettings.model_fields
        self.settings = EnvironmentSettings.parse({k: v for k, v in settings.items() if k in own})
        self._setup = Setup.parse(_Agent, {k: v for k, v in settings.items() if k not in own})
        self._cases = [self._resolve(case) for case in _read_cases(cases)]
        self._shapes = self._make_spaces()
        _warn_of_idle(render_mode, self._setup.values, self._in_waves)
        self._turns = Turns([case.name for case, _ in self._cases], config)
        self._episode: Episode | None = None
        self._view, self._return = View(), 0.0
        compile_router()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a day. `options={"case": ...}` plays that case as it is."""
        super().reset(seed=seed)
        self._episode, self._return = None, 0.0
        rng = np.random.default_rng([_TRAINING_SALT, int(self.np_random.integers(2**63))])
        if unknown := set(options or ()) - {"case"}:
            raise InputError(f"reset() has the one option 'case', not {unknown.pop()!r}")
        if options:
            case, *others = _read_cases(options["case"])
            if others:
                raise InputError(f"{options['case']!r} is {1 + len(others)} cases; name one")
            self._episode = self._as_it_is(*self._resolve(case), rng)
        elif self.settings.training:
            self._episode = self._drawn(*self._cases[rng.integers(len(self._cases))], rng)
        else:
            self._episode = self._as_it_is(*self._cases[self._turns.next(seed)], rng)
        return self._observe(), {"case": self._episode.case.name}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take an action, and play on until the agent is to act again or the day is over."""
        if not (episode := self._episode) or not episode.decision:
            raise gymnasium.error.ResetNeeded("no day is under way: call reset()")
        info: dict[str, Any] = {"allowed": episode.act(action)}
        score, before = episode.score, self._return
        self._return = -score.cost - self.settings.refusal_cost * score.refused
        if over := episode.decision is None:
            info |= {"cost": score.cost, "refused": score.refused}
        return self._observe(), self._return - before, over, False, info

    @property
    def snapshot(self) -> Snapshot:
        """What a solver would see at the start of this decision, for features of your own."""
        if self._view.snapshot is None:
            raise gymnasium.error.ResetNeeded("no day is under way: call reset()")
        return self._view.snapshot

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions the last observation allows, as sb3-contrib's `MaskablePPO` asks."""
        if self._view.masks is None:
            raise gymnasium.error.ResetNeeded("no day is under way: call reset()")
        return self._view.masks.copy()

    def trace(self) -> Trace:
        """The checked trace of the day that has just ended."""
        if not (episode := self._episode) or episode.decision:
            raise InputError("a day has a trace once it is over")
        trace = record.trace(episode.day, episode.case, episode.seed)
        if broken := faults(episode.case, trace):
            raise DvrpError("the day breaks the rules:\n  " + "\n  ".join(broken))
        return with_case(trace, episode.case)

    def solver(self, act: Callable[[Observation], Any] | Model) -> Policy:
        """Make a function or a trained model into a solver object for `dvrp.simulate`.

        It is shown this environment's observations. While it acts, `snapshot` and
        `action_masks()` are those of the day that it plays.
        """
        return FunctionPolicy(self._shapes, act, self._view)

    def _make_spaces(self) -> Shapes:
        """Set the spaces of observations and actions, and return their shapes."""
        raise NotImplementedError

    def _check_names(self, keys: Iterable[str]) -> None:
        valid = [*EnvironmentSettings.model_fields, *DaySettings.model_fields, "history"]
        for key in keys:
            if reason := (_NOT_HERE | self._lacks).get(key):
                raise SettingError(f"this environment has no '{key}': {reason}", key)
            if key not in valid:
                raise SettingError(f"unknown setting '{key}'.{suggestion(key, valid)}", key)

    def _resolve(self, case: Instance) -> tuple[Instance, Resolved]:
        """The case with its past days, and the settings as they apply to it.

        It raises an error if this environment cannot play the case.
        """
        setup = self._setup.resolve(case)
        # As for any solver without soft due times, those of a day that goes wrong are raised.
        needs = setup.needs - {"soft-due"} if setup.terms.disturbs else setup.needs
        refuse_unsupported(f"{case.name}: dvrp/Events-v0", (), needs, is_solver=False)
        if setup.terms.latency == "measured":
            cause = (
                "an agent's thinking is not timed, so 'latency' must be a time, not \"measured\""
            )
            raise SettingError(cause, "latency")
        if setup.protocol.in_waves != self._in_waves:
            other, protocol = ("Events", "waves") if self._in_waves else ("Waves", "events")
            cause = f"{case.name} is played under the {setup.protocol.name} protocol"
            raise InputError(f'{cause}: use dvrp/{other}-v0, or set protocol="{protocol}"')
        if (case.request[1:] < 0).all():
            cause = f"{case.name} has no dynamic request to decide on"
            raise InputError(f"{cause}; a name such as R101-gen50-s1 draws some")
        return with_past_days(case, self._history), replace(setup, solver="agent", needs=needs)

    def _as_it_is(self, case: Instance, setup: Resolved, rng: np.random.Generator) -> Episode:
        episode = Episode(case, setup, self._shapes, int(rng.integers(2**31)))
        if not episode.decision:
            raise InputError(f"{case.name} leaves nothing to decide")
        return episode

    def _drawn(self, case: Instance, setup: Resolved, rng: np.random.Generator) -> Episode:
        """A new day like the case, with a step to take and a plan for its static customers."""
        for _ in range(_MOST_DRAWS):
            day = training_day(case, rng)
            try:
                episode = Episode(day, setup, self._shapes, int(rng.integers(2**31)))
            except InfeasibleError:
                continue
            if episode.decision:
                return episode
        cause = "have static customers that the fleet cannot serve, or nothing to decide"
        raise InputError(f"{_MOST_DRAWS} days drawn like {case.name} all {cause}")

    def _observe(self) -> Observation:
        """The observation for the next step. After the last step it is all padding."""
        assert self._episode and isinstance(self.observation_space, gymnasium.spaces.Dict)
        if self._episode.decision:
            observation = self._episode.decision.observation()
        else:
            parts = self.observation_space.items()
            observation = {key: np.zeros(part.shape or (), part.dtype) for key, part in parts}
            observation["action_mask"][events.REFUSE] = not self._in_waves
        self._view.snapshot, self._view.masks = self._episode.snapshot, action_masks(observation)
        return observation


class EventsEnv(_DayEnv):
    """Days under events or slices, with a step for each new request.

    Action 0 refuses the request, and action k gives it to the k-th vehicle.
    """

    columns, _in_waves = events.COLUMNS, False
    _lacks: ClassVar = {"action": "that is a choice of dvrp/Waves-v0"}

    def _make_spaces(self) -> Shapes:
        fleet = max(sum(kind.count for kind in setup.fleet) for _, setup in self._cases)
        rows = vehicle_rows(self.settings, fleet), self.settings.max_requests or events.MAX_REQUESTS
        self.observation_space, self.action_space = events.spaces_for(*rows)
        return Shapes(max_vehicles=rows[0], max_requests=rows[1])


class WavesEnv(_DayEnv):
    """Days under waves, with a step for each wave that has open requests.

    The action has an entry for each open request: 1 to send it and 0 to hold it, or a prize.
    """

    columns, _in_waves = waves.COLUMNS, True
    _lacks: ClassVar = {"max_vehicles": "under waves vehicles are unlimited"}

    def _make_spaces(self) -> Shapes:
        rows, action = self.settings.max_requests or waves.MAX_REQUESTS, self.settings.action
        self.observation_space, self.action_space = waves.spaces_for(rows, action == "prizes")
        return Shapes(max_requests=rows, action=action)


def _warn_of_idle(render_mode: str | None, settings: dict[str, Any], in_waves: bool) -> None:
    """Warn of keywords that are valid, but can have no effect in an environment."""
    # Stable-Baselines3 asks for "rgb_array" by itself, and `gymnasium.make` warns of that.
    if render_mode not in (None, "rgb_array"):
        warn("'render_mode' has no effect: replay env.unwrapped.trace() to watch a day")
    if settings.get("opening") and not settings.get("iterations"):
        warn("'opening' multiplies the router's 'iterations', and it has none")
    if settings.get("waiting") == "planned" and not in_waves:
        warn('waiting = "planned" is the same as "wait" here: the router plans no departures')


def _read_cases(cases: Iterable[Case] | Case) -> list[Instance]:
    found: list[Instance] = []
    for case in cases if isinstance(cases, Iterable) and not isinstance(cases, str) else [cases]:
        if isinstance(case, Instance):
            found.append(case)
        elif isinstance(case, str | Path):
            fetch_missing(names := expand_cases([str(case)]))
            found += map(load_case, names)
        else:
            raise InputError(f"a case is a name, a pattern, a file or an Instance, not {case!r}")
    if not found:
        raise InputError("an environment needs at least one case")
    return found

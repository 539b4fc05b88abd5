"""A policy as a solver, which sees and does just what it would in an environment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from inspect import signature
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dvrp.errors import InputError, SettingError
from dvrp.files.text import warn
from dvrp.gym import events, waves
from dvrp.gym.decision import Decision, Observation, Shapes
from dvrp.model.budget import Budget
from dvrp.model.protocol import EVENTS, WAVES
from dvrp.model.snapshot import Plan, Snapshot
from dvrp.model.vehicles import VehicleType
from dvrp.simulation.setup import Setup
from dvrp.simulation.warmup import warm_up


class Policy:
    """The base of a solver that acts on an environment's observations: write `act` in a subclass.

    Its `Settings` may extend these with others of its own.
    """

    Settings = Shapes

    def __init__(self, settings: Shapes | None = None) -> None:
        self.settings = settings or self.Settings()
        self.memory: dict[str, Any] = {}
        self.snapshot: Snapshot | None = None
        """What the observation was made from."""
        self._warned: set[str] = set()
        if type(self) is not _Toy:
            compile_router()

    def act(self, observation: Observation, rng: np.random.Generator) -> Any:
        """The action for one of the environment's observations."""
        raise NotImplementedError(f"{type(self).__name__} needs a method act(observation, rng)")

    def plan(self, snapshot: Snapshot, budget: Budget, rng: np.random.Generator) -> Plan:
        """Let `act` take the decision, and log how many of its actions were `not_allowed`."""
        self._count_fleet(snapshot)
        self.snapshot, wrong = snapshot, 0
        decision, own = decision_on(snapshot, self.settings, self.memory["fleet"]), rng.spawn(1)[0]
        while decision.pending:
            wrong += not decision.act(self.act(decision.observation(), own))
        snapshot.log(not_allowed=wrong)
        self._warn_once(snapshot, wrong)
        return decision.plan(budget, lambda: rng)

    def _count_fleet(self, snapshot: Snapshot) -> None:
        """Remember the size of the day's fleet, since a snapshot lacks vehicles that have gone."""
        broken = [news.vehicle or 0 for news in snapshot.news]
        fleet = 1 + max([int(snapshot.vehicles.number.max()), *broken])
        begins = len(snapshot.new) == len(snapshot.xy) - 1 and (
            snapshot.promised is None or np.isnan(snapshot.promised).all()
        )
        self.memory["fleet"] = fleet if begins else max(fleet, self.memory.get("fleet", 0))

    def _warn_once(self, snapshot: Snapshot, wrong: int) -> None:
        """Warn of settings that this day has no use for, and of actions that ignore the mask."""
        in_waves, causes = snapshot.protocol == WAVES.name, []
        if in_waves and self.settings.max_vehicles:
            causes.append("'max_vehicles' has no effect: under waves vehicles are unlimited")
        if not in_waves and self.settings.action != "send":
            causes.append(f"'action' has no effect under the {snapshot.protocol} protocol")
        if wrong:
            cause = "the policy took an action that is not allowed, and more may follow"
            causes.append(f"{cause}. A MaskablePPO needs dvrp.gym.action_masks(observation)")
        for cause in causes:
            if cause not in self._warned:
                self._warned.add(cause)
                warn(cause)


class Model(Protocol):
    """A trained model of Stable-Baselines3 or sb3-contrib."""

    predict: Callable[..., Any]


@dataclass
class View:
    """The snapshot and the masks behind the observation that was last shown.

    An environment shares its view with the solvers that it makes.
    """

    snapshot: Snapshot | None = None
    masks: NDArray[np.bool_] | None = None


class FunctionPolicy(Policy):
    """Lets a function or a trained model act. `view` is that of the environment that made it."""

    def __init__(
        self, settings: Shapes, actor: Callable[[Observation], Any] | Model, view: View
    ) -> None:
        super().__init__(settings)
        if not (callable(actor) or hasattr(actor, "predict")):
            raise InputError(f"solver() takes a function or a model with predict(), not {actor!r}")
        self._function = actor if callable(actor) else partial(_predict, actor)
        self._view = view

    def act(self, observation: Observation, rng: np.random.Generator) -> Any:
        view = self._view
        before = view.snapshot, view.masks
        view.snapshot, view.masks = self.snapshot, action_masks(observation)
        try:
            return self._function(observation)
        finally:
            view.snapshot, view.masks = before


def action_masks(observation: Observation) -> NDArray[np.bool_]:
    """Which actions an observation allows, in the form that sb3-contrib's `MaskablePPO` takes.

    Under waves that is, row by row, whether the action may be 0, and whether it may be 1.
    """
    mask = observation["action_mask"]
    if "requests" not in observation:
        return mask.astype(bool)
    pairs = np.stack([mask != waves.MUST, mask != waves.PADDING], axis=-1)
    return pairs.reshape(*mask.shape[:-1], -1)


def _predict(model: Model, observation: Observation) -> Any:
    masked = "action_masks" in signature(model.predict).parameters
    masks = {"action_masks": action_masks(observation)} if masked else {}
    return model.predict(observation, deterministic=True, **masks)[0]


class _Toy(Policy):
    """A policy that always takes an allowed action, for `compile_router`."""

    compiled = True

    def act(self, observation: Observation, rng: np.random.Generator) -> Any:
        mask = observation["action_mask"]
        return mask > 0 if "requests" in observation else np.flatnonzero(mask)[-1]


@cache
def compile_router() -> None:
    """Compile the kernels of the observations and the router, by playing toy days.

    `_Toy` plays one under events and one under waves, since a user's policy may not be able to.
    """
    for protocol in (EVENTS, WAVES):
        warm_up(Setup.parse(_Toy).resolve_for(protocol, (VehicleType(1, 1.0),)))


def decision_on(snapshot: Snapshot, shapes: Shapes, fleet: int) -> Decision:
    """The kind of `Decision` that the snapshot's protocol calls for."""
    if snapshot.protocol == WAVES.name:
        rows = shapes.max_requests or waves.MAX_REQUESTS
        return waves.Dispatch(snapshot, rows, shapes.action == "prizes")
    vehicles = vehicle_rows(shapes, fleet)
    return events.Assignments(snapshot, vehicles, shapes.max_requests or events.MAX_REQUESTS)


def vehicle_rows(shapes: Shapes, fleet: int) -> int:
    """The number of rows for vehicles in an observation. Too few for the fleet is an error."""
    if fleet > (rows := shapes.max_vehicles or fleet):
        cause = f"the fleet has {fleet} vehicles, but max_vehicles = {rows}"
        raise SettingError(f"{cause}: raise that, or set vehicles = {rows}", "max_vehicles")
    return rows

"""Two policies for dvrp/Events-v0 as solvers. Neither needs PyTorch."""

import numpy as np

from dvrp.gym import Policy


class Trained(Policy):
    """The network of train.py, which takes the allowed action with the highest score."""

    file_settings = ("weights",)

    class Settings(Policy.Settings):
        weights: str = "weights.npz"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.weights = dict(np.load(settings.weights))

    def act(self, observation: dict[str, np.ndarray], rng: np.random.Generator) -> int:
        vehicles = observation["vehicles"]
        shared = np.concatenate([observation["day"], observation["request"], vehicles.mean(0)])
        hidden = np.maximum(self.layer("vehicle", vehicles) + self.layer("context", shared), 0)
        scores = np.append(self.layer("refuse", hidden.mean(0)), self.layer("give", hidden))
        return int(np.where(observation["action_mask"], scores, -np.inf).argmax())

    def layer(self, name: str, values: np.ndarray) -> np.ndarray:
        return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]


class Random(Policy):
    """Takes any allowed action. With `refuses = false`, it refuses only if no vehicle fits."""

    class Settings(Policy.Settings):
        refuses: bool = True

    def act(self, observation: dict[str, np.ndarray], rng: np.random.Generator) -> int:
        allowed = np.flatnonzero(observation["action_mask"])
        return int(
            rng.choice(allowed if self.settings.refuses or len(allowed) == 1 else allowed[1:])
        )

"""Trains a policy for dvrp/Events-v0 with Stable-Baselines3's PPO, and writes weights.npz.

Usage: python train.py [STEPS]. It needs `pip install stable-baselines3`, and one CPU core.
Then `dvrp run compare.toml` sets the policy against others, on days that it has not seen.
"""

import sys
from pathlib import Path

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize
from torch import nn

import dvrp.gym  # noqa: F401 (it registers the environments)

TOWN = "urgent-100-t1-d1"  # Only its town counts: each reset draws a new day there.
WIDTH = 32


class Scorer(BaseFeaturesExtractor):
    """Scores each vehicle with one small network. Returns the actions' logits, then the value."""

    def __init__(self, space: gymnasium.spaces.Dict) -> None:
        super().__init__(space, features_dim=space["action_mask"].n + 1)
        own = space["vehicles"].shape[1]
        shared = space["day"].shape[0] + space["request"].shape[0] + own
        self.vehicle, self.context = nn.Linear(own, WIDTH), nn.Linear(shared, WIDTH)
        self.give, self.refuse = nn.Linear(WIDTH, 1), nn.Linear(WIDTH, 1)
        self.value = nn.Sequential(nn.Linear(shared, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1))

    def forward(self, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        shared = torch.cat([seen["day"], seen["request"], seen["vehicles"].mean(1)], 1)
        hidden = torch.relu(self.vehicle(seen["vehicles"]) + self.context(shared)[:, None])
        logits = torch.cat([self.refuse(hidden.mean(1)), self.give(hidden)[..., 0]], 1)
        return torch.cat(
            [logits.masked_fill(seen["action_mask"] == 0, -1e8), self.value(shared)], 1
        )


class Columns(nn.Module):
    """A layer that only picks some columns of its input."""

    def __init__(self, columns: slice) -> None:
        super().__init__()
        self.columns = columns

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features[:, self.columns]


class MaskedPolicy(MultiInputActorCriticPolicy):
    """PPO's policy, with the scorer's outputs in place of the usual last layers."""

    def __init__(self, *args, **kwargs) -> None:
        own = {"features_extractor_class": Scorer, "net_arch": [], "ortho_init": False}
        super().__init__(*args, **kwargs | own)
        self.action_net, self.value_net = Columns(slice(-1)), Columns(slice(-1, None))


def make_env() -> gymnasium.Env:
    return gymnasium.make("dvrp/Events-v0", cases=[TOWN], max_requests=1)


def main(steps: int = 400_000) -> None:
    torch.set_num_threads(1)
    envs = VecNormalize(VecMonitor(DummyVecEnv([make_env] * 32)), norm_obs=False, gamma=0.97)
    model = PPO(
        MaskedPolicy,
        envs,
        learning_rate=lambda left: 1e-2 * left,
        n_steps=128,
        batch_size=512,
        n_epochs=4,
        gamma=0.97,
        gae_lambda=0.8,
        seed=1,
        verbose=1,
    )
    model.learn(steps, log_interval=10)
    weights = model.policy.features_extractor.state_dict()
    path = Path(__file__).with_name("weights.npz")
    np.savez(path, **{name: values.numpy() for name, values in weights.items()})
    print(f"Wrote {path}. Next: dvrp run {path.with_name('compare.toml')}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))

"""Steps a second of the Gymnasium environments on one core, with no search, resets included.

Usage: python benchmarks/gym_steps.py
"""

import time

import gymnasium
import numpy as np

import dvrp.gym  # noqa: F401

SECONDS = 2.0
RUNS = [
    ("Events", "R101-90", {}),
    ("Events", "urgent-100-t1-d1", {}),
    ("Events", "bent-4-rc104-1", {}),
    ("Events", "R1_10_1-gen50-s1", {}),
    ("Waves", "waves-100-t1-d1", {}),
    ("Waves", "ortec-57977bd6-s473", {}),
    ("Waves", "ortec-57977bd6-s473", {"action": "prizes"}),
]


def steps_a_second(env: gymnasium.Env) -> float:
    """Time a random policy, which under events chooses among the allowed actions."""
    rng, space, steps = np.random.default_rng(1), env.action_space, 0
    (observation, _), over = env.reset(seed=1), False
    space.seed(1)
    started = time.process_time()
    while not over or time.process_time() - started < SECONDS:
        if over:
            observation, _ = env.reset()
        if isinstance(space, gymnasium.spaces.Discrete):
            allowed = observation["action_mask"].nonzero()[0]
            action = allowed[rng.integers(len(allowed))]
        else:
            action = space.sample()
        observation, _, over, _, _ = env.step(action)
        steps += 1
    return steps / (time.process_time() - started)


if __name__ == "__main__":
    for kind, case, settings in RUNS:
        speed = steps_a_second(gymnasium.make(f"dvrp/{kind}-v0", cases=[case], **settings))
        print(f"{kind}-v0, {' '.join([case, *settings.values()])}: {speed:,.0f} steps a second")

"""The network that turns features into prizes, and its file."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dvrp.errors import InputError
from dvrp.model.arrays import Floats
from dvrp.solvers.prizes.features import COUNT, Features

FORMAT, VERSION = "dvrp-prize-weights", 1
SHIPPED = Path(__file__).with_name("weights.json")
MOST_LOG = 3.0
"""A prize lies within this power of e of its estimate."""


class Weights(NamedTuple):
    """The network, which gives the logarithm of a request's prize over its estimate.

    It is a linear term beside one hidden layer.
    """

    hidden: Floats
    """By [feature, unit]."""
    thresholds: Floats
    output: Floats
    linear: Floats
    bias: Floats

    def units(self, values: Floats) -> Floats:
        """Return the hidden layer's values for these rows of features."""
        return np.tanh(values @ self.hidden + self.thresholds)

    def multiples(self, values: Floats, units: Floats) -> Floats:
        """Return each prize as a multiple of its estimate, from the features and their `units`."""
        logs = units @ self.output + values @ self.linear + self.bias
        found: Floats = np.exp(logs.clip(-MOST_LOG, MOST_LOG))
        return found

    def prizes(self, features: Features) -> Floats:
        return features.estimate * self.multiples(features.values, self.units(features.values))

    def to_json(self, **about: Any) -> bytes:
        """Return the content of a file of weights, with `about` as further keys."""
        arrays = {k: v.astype(float).round(5).tolist() for k, v in self._asdict().items()}
        data = {"format": FORMAT, "version": VERSION, **about, **arrays}
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_weights(path: str | Path | None = None) -> Weights:
    """Read a file of weights. Without a path, read the weights that ship with dvrp."""
    path = Path(path or SHIPPED).expanduser()
    try:
        return _parse(path.read_bytes())
    except OSError as error:
        raise InputError(f"the weights cannot be read: {error.strerror}", path) from None
    except InputError as error:
        raise InputError(str(error), path) from None


@lru_cache(maxsize=8)
def _parse(content: bytes) -> Weights:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("this is not a file of weights, such as `dvrp train` writes")
    if data.get("version") != VERSION:
        raise InputError(f"the weights have version {data.get('version')}: update dvrp")
    try:
        weights = Weights(*(np.array(data[name], np.float64) for name in Weights._fields))
    except (KeyError, TypeError, ValueError):
        raise InputError("the weights are damaged: an array is missing or uneven") from None
    units = weights.output.size
    shapes = [(COUNT, units), (units,), (units,), (COUNT,), (1,)]
    if [array.shape for array in weights] != shapes:
        raise InputError("the weights are damaged: their arrays do not fit together")
    if not all(np.isfinite(array).all() for array in weights):
        raise InputError("the weights are damaged: not all are finite numbers")
    return weights

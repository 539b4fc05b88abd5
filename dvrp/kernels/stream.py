"""Random numbers for jitted code: xorshift64* (Vigna 2016), small enough to be inlined."""

import numpy as np
from numpy.typing import NDArray

from dvrp.kernels.jit import inlined, kernel
from dvrp.model.arrays import Ints

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    """Seed a stream, which is the generator's state in an array of one element."""
    return rng.integers(1, 2**64, size=1, dtype=np.uint64)


@inlined
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    state = stream[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    stream[0] = state
    bits = np.multiply(state, np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)
    return float(np.int64(bits)) * 2.0**-53


@inlined
def below(stream: Stream, bound: int) -> int:
    """A whole number in [0, bound)."""
    return int(uniform(stream) * bound)


@kernel
def shuffle(stream: Stream, values: Ints, count: int) -> None:
    """Shuffle the first `count` values."""
    for i in range(count - 1, 0, -1):
        j = below(stream, i + 1)
        values[i], values[j] = values[j], values[i]

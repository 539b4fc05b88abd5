"""The types of array, and the ways in which one is made read-only."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only, contiguous view of the values. Kernels are compiled for this one kind."""
    array = np.ascontiguousarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array


def owned(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only array that no caller's array can change.

    It is a copy, unless the values are a read-only array with memory of its own already.
    """
    array = np.ascontiguousarray(values, dtype=dtype)
    if array.flags.writeable or array.base is not None:
        array = array.copy()
        array.flags.writeable = False
    return array


def frozen_matrix(values: Floats) -> Floats:
    """A read-only copy that is laid out as a day's matrices are: as a view into a wider one.

    Kernels are compiled for that layout, and would be compiled again for another.
    """
    matrix = np.empty((len(values), len(values) + 1))[:, :-1]
    matrix[...] = values
    matrix.flags.writeable = False
    return matrix


def sealed(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view of a contiguous array that cannot be made writable again."""
    return np.asarray(array.data.toreadonly())

"""Array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats | Flags, groups: int) -> Floats:
    """The sum of `values` in each of `groups` groups."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def ranges(first: Ints, count: Ints) -> Ints:
    """`count` numbers from each of `first`, one run after another."""
    numbers: Ints = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count - first, count)
    return numbers

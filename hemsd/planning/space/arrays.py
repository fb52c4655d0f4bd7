"""The array types of the planner, each with the same width on every platform or an index's native one."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Amounts: TypeAlias = NDArray[np.int32]
"""Power in whole units, so that sums are exact and equal loads compare equal."""


def distinct(*parts: Floats) -> Floats:
    """The sorted values without repeats. `numpy.unique` would import the masked arrays, which cost memory."""
    values = np.sort(np.concatenate([part.ravel() for part in parts]))
    first = np.ones(len(values), dtype=np.bool_)
    first[1:] = values[1:] != values[:-1]
    return values[first]

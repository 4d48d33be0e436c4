"""Vectorised root finding in one dimension."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from meshrange.arrays import Floats


def root(function: Callable[..., Floats], low: ArrayLike, high: ArrayLike, *args: ArrayLike) -> Floats:
    """Where a monotone `function(x, *args)` comes nearest to zero between `low` and `high`, element by element."""
    if np.broadcast(low, high, *args).size == 0:
        return np.zeros(0)
    found = find_root(function, (low, high), args=args, tolerances={"xatol": 1e-15})
    # Rounding can push a root that lies on an end of the bracket just outside it.
    nearer_end = np.where(np.abs(found.f_bracket[0]) <= np.abs(found.f_bracket[1]), *found.bracket)
    return np.asarray(np.where(found.success, found.x, nearer_end))

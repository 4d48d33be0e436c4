"""Names for array types, whose shapes are given in docstrings, and a way to keep arrays from being changed."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

Value = TypeVar("Value")


def read_only(value: Value) -> Value:
    """Lock an array against writing, or all arrays of a tuple or a sparse matrix. Anything else is left as it is."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple):
        for part in value:
            read_only(part)
    elif hasattr(value, "indptr"):
        read_only(tuple(getattr(value, name) for name in ("data", "indices", "indptr")))
    return value

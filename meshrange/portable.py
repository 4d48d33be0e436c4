"""Elementary functions that give the same bits on every x86-64 processor.

With AVX-512, NumPy takes these from Intel's vector library, whose last digit can differ from the C library's. One such
digit in a face's angles can decide which particles lead a front. So whatever a seeded run depends on takes them from
here, which always calls the C library, as NumPy does without AVX-512.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numba import float64
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from meshrange.arrays import Floats
from meshrange.jit import kernel

_FUNCTIONS = [np.exp, np.log, np.log10, np.cos, np.sin, np.arccos, np.arctan2, np.power]
_from_numpy: ContextVar[bool] = ContextVar("from_numpy", default=False)


@contextmanager
def numpy_rounding() -> Iterator[None]:
    """Take NumPy's own functions in this thread, as releases before 0.3.0 did, to replay a result of theirs."""
    token = _from_numpy.set(True)
    try:
        yield
    finally:
        _from_numpy.reset(token)


def _portable(function: np.ufunc) -> Callable[..., Floats]:
    def call(*arguments: ArrayLike) -> Floats:
        if _from_numpy.get():
            return np.asarray(function(*arguments))
        arrays = np.broadcast_arrays(*arguments)
        flat = [np.array(array, np.float64, order="C").ravel() for array in arrays]
        _apply(_FUNCTIONS.index(function), flat[0], flat[-1])
        return flat[0].reshape(arrays[0].shape)

    return call


exp, log, log10, cos, sin, arccos, arctan2, power = map(_portable, _FUNCTIONS)


def geomspace(first: float, last: float, count: int) -> Floats:
    """`numpy.geomspace` of positive numbers."""
    values = power(10.0, np.linspace(log10(first), log10(last), count))
    values[-1], values[0] = last, first
    return values


@kernel
def _apply(function: int, x: Floats, y: Floats) -> None:
    """Overwrite `x` with one of `_FUNCTIONS`, by its number. The last two take `y` as well."""
    for i in range(len(x)):
        if function == 0:
            x[i] = math.exp(x[i])
        elif function == 1:
            x[i] = math.log(x[i])
        elif function == 2:
            x[i] = math.log10(x[i])
        elif function == 3:
            x[i] = math.cos(x[i])
        elif function == 4:
            x[i] = math.sin(x[i])
        elif function == 5:
            x[i] = math.acos(x[i])
        elif function == 6:
            x[i] = math.atan2(x[i], y[i])
        else:
            x[i] = math.pow(x[i], y[i])


def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """In a kernel, a × b + c with one rounding."""
    return float64(float64, float64, float64), lambda _, builder, __, arguments: builder.fma(*arguments)


_fma: Any = intrinsic(_multiply_add)


@kernel
def dot(x: Floats, y: Floats) -> float:
    """A dot product, summed in the order that OpenBLAS takes with AVX2. With AVX-512 it takes another."""
    sums, blocks = np.zeros(16), len(x) // 16 * 16
    for i in range(blocks):
        sums[i % 16] = _fma(x[i], y[i], sums[i % 16])
    even, odd = (
        ((sums[0] + sums[2]) + (sums[4] + sums[6])) + ((sums[8] + sums[10]) + (sums[12] + sums[14])),
        ((sums[1] + sums[3]) + (sums[5] + sums[7])) + ((sums[9] + sums[11]) + (sums[13] + sums[15])),
    )
    total = even + odd
    for i in range(blocks, len(x)):
        total += x[i] * y[i]
    return float(total)

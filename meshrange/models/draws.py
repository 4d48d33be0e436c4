"""Random numbers that inline into kernels: SplitMix64 (Steele, Lea and Flood 2014), and tables to shape them.

One 64-bit draw is cut into the several choices that one event needs.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from meshrange.jit import inline

# Annotations for 64-bit words, which numba keeps as machine integers.
Word = Any

_GAMMA, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def stream(seed: int, *key: int) -> np.uint64:
    """The first state of the stream that `key` names under a user's seed."""
    return np.uint64(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0])


@inline
def draw(state: Word) -> tuple[Word, Word]:
    """The next state, and 64 random bits."""
    state += _GAMMA
    bits = (state ^ state >> np.uint64(30)) * _MIX_1
    bits = (bits ^ bits >> np.uint64(27)) * _MIX_2
    return state, bits ^ bits >> np.uint64(31)


@inline
def bit_range(bits: Word, lowest: int, width: int) -> Word:
    """`width` of the bits, from bit `lowest` up, as an unsigned number."""
    return bits >> np.uint64(lowest) & np.uint64((1 << width) - 1)


@inline
def fraction(bits: Word, lowest: int, width: int) -> float:
    """`width` of the bits as a number strictly between 0 and 1."""
    return float((np.int64(bit_range(bits, lowest, width)) + 0.5) / (1 << width))


def _midpoints(width: int) -> Any:
    return (np.arange(1 << width) + 0.5) / (1 << width)


# Quantiles, scaled so that the mean wait and the variance of a step are exact.
_waits, _steps = -np.array([*map(math.log, _midpoints(10))]), special.ndtri(_midpoints(11))
EXPONENTIAL = (_waits / _waits.mean()).astype(np.float32)
NORMAL = (_steps / _steps.std()).astype(np.float32)

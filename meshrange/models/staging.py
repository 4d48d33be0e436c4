"""The course of a run, which is the same in every model.

Progress is the median distance of the front from the start. The front is recorded as it passes each of some levels of
progress, and the founders of each part of the source are set down when the progress reaches its delay.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from meshrange.arrays import Floats


class Growth(Protocol):
    """A population that is being grown."""

    def found(self, delay: float) -> None:
        """Set down the founders that have this delay, wherever the population has not come already."""

    def advance(self, levels: Floats, record: bool) -> int:
        """Grow past each level in turn, recording the front there if told to. Returns how many were passed.

        It takes many levels at once, so that a compiled kernel need not come back to Python between them.
        """

    def wait(self, level: float, record: bool) -> None:
        """With no front left, let the time pass that one would need to reach this level. Any record is empty."""


def grow_in_stages(growth: Growth, levels: Floats, delays: Iterable[float]) -> None:
    """Grow to the last of the rising `levels`, or until there is no front and no founder is still to come."""
    stage = 0
    for delay in sorted(set(delays)):
        # Founders come before the record of their own level, so that they are part of that front.
        before = int(np.searchsorted(levels, delay))
        for level in levels[stage + growth.advance(levels[stage:before], record=True) : before]:
            growth.wait(level, record=True)
        if (stage := before) == len(levels):
            return
        if delay and not growth.advance(np.array([delay]), record=False):
            growth.wait(delay, record=False)
        growth.found(delay)
    growth.advance(levels[stage:], record=True)

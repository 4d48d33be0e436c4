"""A speed that is set by the steepness of the ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks, portable
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.surface import LaidSpeeds, Surface


@dataclass(frozen=True)
class SlopeSpeed:
    """A speed set by the steepness of the ground, the same in every direction.

    Args:
        law: "tobler" for Tobler's hiking function: the harmonic mean of its speeds up and down the slope, scaled to 1
            on the level and never under 1e-6. Or a table [(slope, speed), …], with slope as rise ÷ run. It is read
            linearly, and its ends hold beyond them.
    """

    law: str | Sequence[tuple[float, float]] = "tobler"

    def __post_init__(self) -> None:
        checks.normalise(self, law=_law)

    def lay(self, surface: Surface) -> LaidSpeeds:
        """The speed of each face, and a sentence on where it came from."""
        up: Floats = np.array([0.0, 0.0, 1.0])
        if radii := radii_of(surface):
            up = surface.corners.mean(axis=1) / np.square([radii[0], radii[0], radii[-1]])
        with np.errstate(divide="ignore", over="ignore"):
            slope = np.linalg.norm(np.cross(surface.normals, up), axis=1) / np.abs((surface.normals * up).sum(axis=1))
            if isinstance(self.law, str):
                pace = (portable.exp(3.5 * np.abs(slope + 0.05)) + portable.exp(3.5 * np.abs(slope - 0.05))) / 2
                speed = np.maximum(portable.exp(3.5 * 0.05) / pace, 1e-6)
                return LaidSpeeds(surface, speed, ["Took speeds from slopes, by Tobler's hiking function."])
        return LaidSpeeds(surface, np.interp(slope, *np.transpose(self.law)), ["Took speeds from slopes, by a table."])


def _law(name: str, law: str | ArrayLike) -> str | tuple[tuple[float, ...], ...]:
    if isinstance(law, str):
        return checks.spelled("The law of a SlopeSpeed", law, ("tobler",))
    table = checks.numbers("A table of slopes and speeds", law)
    if (
        table.ndim != 2
        or table.shape[1:] != (2,)
        or not len(table)
        or (table < 0).any()
        or (np.diff(table[:, 0]) <= 0).any()
    ):
        raise InputError(
            "A table of slopes and speeds needs rows (slope, speed), none negative and with slopes that rise, "
            f"such as [(0, 1), (0.5, 0.2)], not {law!r:.80}."
        )
    return tuple(map(tuple, table.tolist()))

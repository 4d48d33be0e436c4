"""Where a scene is seen from, framed to fit."""

from typing import NamedTuple, TypeAlias

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError

View: TypeAlias = str | tuple[float, float]

# Azimuth and elevation in degrees, with z up and with y up. Seen exactly from the side, level ground would vanish.
VIEWS = {"oblique": ((24, 36), (35, 18)), "top": ((0, 90), (0, 90)), "side": ((90, 6), (90, 0))}
# Rows: right, away and up, for a viewer at azimuth 0.
FRAMES = {"z": np.eye(3), "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])}
# How far off a camera with perspective stands, in diagonals.
DISTANCE = 2.6
_MARGIN = 1.05


class Camera(NamedTuple):
    """The position and framing of a camera.

    `half` is the half width and height, at the `focus`, of the smallest picture that shows everything.
    """

    position: Floats
    focus: Floats
    up: Floats
    half: Floats
    parallel: bool

    def half_height(self, aspect: float) -> float:
        """Return the half height that shows everything in a picture whose width ÷ height is `aspect`."""
        return float(max(self.half[1], self.half[0] / aspect))


def angles(view: View, up: str) -> tuple[float, float]:
    """Return the azimuth and elevation in degrees of a view, which is a name or such a pair."""
    if isinstance(view, str):
        return VIEWS[checks.one_of("view", view, VIEWS)][up == "y"]
    pair = checks.numbers("view", view)
    if pair.shape != (2,) or abs(pair[1]) > 90:
        raise InputError(f"view must be a name or (azimuth, elevation) in degrees, such as (30, 40), not {view!r:.80}.")
    return float(pair[0]), float(pair[1])


def frame(points: Floats, view: View, up: str) -> Camera:
    """The camera for a view of points (n, 3)."""
    azimuth, elevation = np.radians(angles(view, up))
    right = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    back = np.array([np.sin(azimuth) * np.cos(elevation), -np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])
    axes = np.array([right, np.cross(back, right), back]) @ FRAMES[up]
    low, high = points.min(axis=0), points.max(axis=0)
    focus, distance = (low + high) / 2, DISTANCE * np.linalg.norm(high - low)
    parallel = isinstance(view, str) and view != "oblique"
    for _ in range(3):  # with perspective, moving the camera sideways changes the outline
        seen = (points - focus) @ axes.T
        flat = seen[:, :2] if parallel else seen[:, :2] * distance / (distance - seen[:, 2:])
        low, high = flat.min(axis=0), flat.max(axis=0)
        focus = focus + (low + high) / 2 @ axes[:2]
    half = (high - low) / 2
    return Camera(focus + distance * axes[2], focus, axes[1], half + (_MARGIN - 1) * half.max(), parallel)

"""The lighting that scenes, maps and web pages share."""

import numpy as np

from meshrange.arrays import Floats
from meshrange.viz.drawing.sheet import unit

AMBIENT, DIFFUSE = 0.52, 0.54
# Over terrain the sun stands to the viewer's left and a little behind; on a map, in the west.
SUN = unit(np.array([-0.75, -0.25, 0.8]))
# Any other surface is lit from over the viewer's left shoulder.
LAMP = unit(np.array([-0.4, 0.5, 0.9]))


def sun_for(azimuth: float) -> Floats:
    """Return the direction (3,) towards the sun, for a viewer at `azimuth` degrees."""
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return np.array([cos * SUN[0] - sin * SUN[1], sin * SUN[0] + cos * SUN[1], SUN[2]])


def diffuse(height_field: bool) -> float:
    """The strength of the light, such that level ground has its true colour."""
    return float((1 - AMBIENT) / SUN[2]) if height_field else DIFFUSE


def brightness(normals: Floats, height_field: bool) -> Floats:
    """What a colour is multiplied by where the surface has these normals (..., 3), seen from above."""
    return np.asarray(AMBIENT + diffuse(height_field) * np.maximum(normals @ (SUN if height_field else LAMP), 0))

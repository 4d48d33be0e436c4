"""The exact front from the south edge, with the methods of the mesh code's wavefront."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.analytic.clairaut import Places, plane_wave
from meshrange.analytic.fan import Fan
from meshrange.analytic.strip import Strip
from meshrange.arrays import Floats
from meshrange.errors import InputError


class ConeWavefront:
    """The front that sets out north from the line y = 0. Made by `ConeOnPlane.wavefront`."""

    def __init__(self, strip: Strip, length: float) -> None:
        self._strip, self._length = strip, length
        self._fan = Fan(strip.excess)
        self._radius, self._y = strip.cone.radius, strip.cone.center[1]

    def arrival(self, points: ArrayLike) -> Floats:
        """Geodesic distance (n,) from the start to `points`, (n, 2) or (n, 3)."""
        time, _ = plane_wave(self._strip.excess, self._strip.places("points", points))
        return np.maximum(self._y + self._radius * time, 0)

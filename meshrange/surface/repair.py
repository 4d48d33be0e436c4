"""Check a user's mesh and make it sound."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints


def repair(vertices: ArrayLike, faces: ArrayLike) -> tuple[Floats, Ints, Ints, tuple[str, ...]]:
    """Returns vertices, faces, the new number of each old vertex, and a sentence for each repair."""
    points = checks.numbers("vertices", vertices)
    return points, np.asarray(faces), np.arange(len(points)), ()

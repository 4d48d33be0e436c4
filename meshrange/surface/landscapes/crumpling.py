"""Whether a landscape's mesh has crumpled.

On a slope that is both very steep and curved, faces can zigzag although every vertex lies on it, as on Schwarz's
lantern. Areas and distances then come out too large, and splitting edges only makes it worse.
"""

import numpy as np

from meshrange.errors import InputError, warn
from meshrange.surface.landscapes.heights import Height
from meshrange.surface.mesh.mesh import Mesh

# Limits on the mesh's area ÷ the true one. Sound meshes stay under the first; past the second, refining diverges.
_CRUMPLED, _HOPELESS = 1.02, 3.0
_REMEDY = "Use a finer resolution or gentler slopes, or an Obstacle in place of a very tall feature."


def area_ratio(mesh: Mesh, height: Height, least: float) -> float:
    """Return the mesh's area ÷ the true area, which is estimated from the slope under each face.

    That estimate misses cliffs, so the true area is taken to be at least `least`.
    """
    centres, from_above = mesh.corners[..., :2].mean(axis=1), np.abs(mesh.area_vectors[:, 2])
    step = 1e-3 * np.sqrt(from_above)
    slopes = [
        (height(mesh.wrap(centres + step[:, None] * axis)) - height(mesh.wrap(centres - step[:, None] * axis)))
        / (2 * step)
        for axis in np.eye(2)
    ]
    return mesh.area / max(float(from_above @ np.hypot(1, np.hypot(*slopes))), least)


def refuse_if_hopeless(ratio: float) -> None:
    """Raise InputError if the `area_ratio` is so large that refining the mesh cannot mend it."""
    if ratio > _HOPELESS:
        raise InputError(f"This landscape is too steep to mesh: its faces crumple. {_REMEDY}")


def warn_if_crumpled(ratio: float) -> None:
    """Warn if the `area_ratio` shows that the mesh has crumpled."""
    if ratio > _CRUMPLED:
        warn(
            f"This landscape is so steep that its mesh has crumpled. Its slopes have {ratio - 1:.0%} too much area, "
            f"and distances over them are too long. {_REMEDY}"
        )

"""Whether a surface's features are large enough, at a given spacing, for geodesics to say where lineages go.

A patch of radius r that holds Gaussian curvature Ω turns rays by about Ω, and delays a front by about Ω r. Over the
same distance chance delays it by about r (spacing / r)^(2/3). The ratio of the two delays, at the radius where it is
largest, is the *lensing*.
"""

from typing import NamedTuple

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.surface.surface import Surface

# Here the two delays are equal, and predicted and simulated N_d correlate by about 0.55 (docs/rough-terrain.md).
LEAST_LENSING = 1.0
# Terrain that turns rays by less than this (an rms slope of about 0.1) counts as flat.
_FLAT = 0.01
_PATCHES, _FEWEST_PATCHES = 48, 8
# A float32's leading bits sort squared distances into this many bins a doubling, with no logarithm to take.
_SHIFT = 19


class Lensing(NamedTuple):
    """How strongly a surface's curvature steers lineages, compared with chance.

    `strength` is the lensing, which is reached on patches of `radius`. `turn` is the largest rms angle by which patches
    of any radius turn rays.
    """

    strength: float
    radius: float
    turn: float


def lensing(surface: Surface, spacing: float) -> Lensing | None:
    """Measure the lensing of a surface for a model with this spacing.

    Returns None if the surface is intrinsically flat, or has too many holes for large patches to fit.
    """
    spacing = checks.positive("spacing", spacing)
    if np.abs(surface.angle_defect).sum() < _FLAT:
        return None
    size = np.sqrt(surface.area)
    radii = 2 ** np.arange(-11, 0.1, 0.5)
    curvature, room = _patches(surface, radii)
    # A patch cut by the boundary holds curvature that the missing part would have cancelled.
    whole = room[:, None] > radii
    enough = whole.sum(axis=0) >= _FEWEST_PATCHES
    if not enough[radii > 1 / 17].any():
        return None
    turns = np.sqrt((curvature**2 * whole).sum(axis=0)[enough] / whole.sum(axis=0)[enough])
    strengths = turns * (size * radii[enough] / spacing) ** (2 / 3)
    return Lensing(float(strengths.max()), float(size * radii[enough][strengths.argmax()]), float(turns.max()))


def lensing_warning(surface: Surface, spacing: float) -> str | None:
    """A warning if the surface is too fine-grained for geodesics to predict N_d and lineages at this spacing."""
    found = lensing(surface, spacing)
    if found is None or found.turn < _FLAT or found.strength >= LEAST_LENSING:
        return None
    needed = spacing * (found.strength / LEAST_LENSING) ** 1.5
    return (
        f"At a spacing of {spacing:.3g}, chance steers lineages more than this surface's relief does (its lensing is "
        f"{found.strength:.2g}, under {LEAST_LENSING:g}). The simulation and the forecast stand, but rays, caustics "
        f"and geodesic N_d say little about them. They begin to at a spacing of about {needed:.2g}."
    )


def _patches(surface: Surface, radii: Floats) -> tuple[Floats, Floats]:
    """Integrate the Gaussian curvature over smooth windows, centred on places where the surface is curved.

    Returns the integrals (patch, radius), and each centre's distance (patch,) from the boundary. Lengths are in units
    of the square root of the surface's area.
    """
    defect, size = surface.angle_defect, np.sqrt(surface.area)
    running = np.cumsum(np.abs(defect))
    # Golden-ratio steps do not fall into step with the rows of a grid, as even ones can.
    centres = np.searchsorted(running, ((np.arange(_PATCHES) + 0.5) * 0.6180339887 % 1) * running[-1])
    places = np.ascontiguousarray(((_levelled(surface) - surface.vertices[0]) / size).T, np.float32)
    period = None if surface.period is None else np.float32(surface.period / size)

    bins = int(np.float32(1).view(np.int32)) >> _SHIFT
    middles = ((np.arange(bins, dtype=np.int32) << _SHIFT) + (1 << _SHIFT - 1)).view(np.float32).astype(float)
    windows = np.maximum(1 - middles[:, None] / radii**2, 0) ** 3
    rim, curvature, room = np.flatnonzero(surface.on_boundary), [], []
    for centre in centres:
        offsets = places - places[:, centre, None]
        if period is not None:
            offsets[0] -= period * np.rint(offsets[0] / period)
        squares = np.einsum("in,in->n", offsets, offsets)
        curvature.append(np.bincount(squares.view(np.int32) >> _SHIFT, defect, bins)[:bins] @ windows)
        room.append(min(np.sqrt(squares[rim].min(initial=np.inf)), np.inf if period is None else period / 2))
    return np.array(curvature), np.array(room)


def _levelled(surface: Surface) -> Floats:
    """Project a sheet's vertices onto its mean plane, since windows in 3D would favour summits or valleys."""
    mean = surface.area_vectors.sum(axis=0) / surface.area
    if np.linalg.norm(mean) < 0.3:
        return surface.vertices
    normal = np.array([0.0, 0.0, 1.0]) if surface.period is not None else mean / np.linalg.norm(mean)
    return np.asarray(surface.vertices - np.outer((surface.vertices - surface.vertices[0]) @ normal, normal))

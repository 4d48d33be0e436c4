"""Warnings for the conditions under which a forecast is unreliable."""

import numpy as np

from meshrange.forecasts.diversity import Diversity
from meshrange.forecasts.ground import Ground
from meshrange.models.coarse.grading import CoarseDomain

# A coarse front is smoother than a true one, so a loss is mistimed if it takes this share within one site's distance.
_SUDDEN = 0.3
# The mean of |K| × length², above which the surface turns by much within one length. See docs/rough-terrain.md.
_MOST_RELIEF = 0.2


def sudden_loss(diversity: Diversity, domain: CoarseDomain) -> str | None:
    """Return a warning if genotypes are lost faster than the coarse lattice can follow, as against a wall."""
    step = domain.length / domain.usual_speed
    after = diversity.levels[diversity.levels > step]
    # Soon after a start begins, the loss is steep on any ground, and is known.
    for part in domain.source.parts:
        after = after[(after < part.delay) | (after > part.delay + 4 * step)]
    before, left = diversity.genotypes(after - step), diversity.genotypes(after)
    if not len(after) or (lost := 1 - (left + 1) / (before + 1)).max() <= _SUDDEN:
        return None
    at = lost.argmax()
    return (
        f"N_surv falls from {before[at]:.3g} to {left[at]:.3g} between distances {after[at] - step:.4g} and "
        f"{after[at]:.4g}, as much of the front ends at once. Within such a fall the forecast may be out by a fifth. "
        "Before and after it, it is as good as ever."
    )


def relief(ground: Ground, length: float) -> float:
    """Return the mean of |K| × `length`² over the ground crossed: how far the surface turns within that length."""
    crossed = (ground.geodesic >= 0) & (ground.geodesic <= ground.distance)
    defect, areas = np.abs(ground.mesh.angle_defect[crossed]), ground.mesh.vertex_areas[crossed]
    # On a mesh far finer than the length, the noise of a scan would otherwise count as relief.
    return float(defect @ np.minimum(length**2, 10 * areas) / (areas.sum() or 1))


def fine_relief(ground: Ground, length: float) -> str | None:
    """Return a warning if the surface has relief finer than the model's spacing or range, or else None."""
    if (found := relief(ground, length)) <= _MOST_RELIEF:
        return None
    return (
        f"This surface has relief finer than the model's spacing or range, {length:.3g}: it turns by {found:.2g} "
        "radians within that. The forecast follows relief that the model cannot. Check it with ensemble, or go finer."
    )

"""Warnings for the conditions under which a forecast is unreliable."""

import numpy as np

from meshrange.forecasts.ground import Ground

# The mean of |K| × length², above which the surface turns by much within one length. See docs/rough-terrain.md.
_MOST_RELIEF = 0.2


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

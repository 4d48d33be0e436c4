"""Where a forecast is out of its depth."""

import numpy as np

from meshrange.forecasts.ground import Ground

# With fewer genotypes, N_surv hangs on single boundaries, which a density describes poorly.
_FEWEST_SECTORS = 3.5
# The mean of |K| × length², above which the surface turns by much within one length. See docs/rough-terrain.md.
_MOST_RELIEF = 0.2


def few_sectors(distance: float, genotypes: float) -> str | None:
    if genotypes >= _FEWEST_SECTORS:
        return None
    return (
        f"At a distance of {distance:g} the front is only a few sectors wide ({genotypes:.1f} genotypes), so the "
        "forecast of N_surv may be out by a tenth or more. Check it with ensemble, or use a finer spacing or range."
    )


def relief(ground: Ground, length: float) -> float:
    crossed = (ground.geodesic >= 0) & (ground.geodesic <= ground.distance)
    defect, areas = np.abs(ground.mesh.angle_defect[crossed]), ground.mesh.vertex_areas[crossed]
    # On a mesh far finer than the length, the noise of a scan would otherwise count as relief.
    return float(defect @ np.minimum(length**2, 10 * areas) / (areas.sum() or 1))


def fine_relief(ground: Ground, length: float) -> str | None:
    if (found := relief(ground, length)) <= _MOST_RELIEF:
        return None
    return (
        f"This surface has relief finer than the model's spacing or range, {length:.3g}: it turns by {found:.2g} "
        "radians within that. The forecast follows relief that the model cannot. Check it with ensemble, or go finer."
    )

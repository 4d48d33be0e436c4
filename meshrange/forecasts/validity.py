"""Warnings for the conditions under which a forecast is unreliable."""

import numpy as np

from meshrange.forecasts.ground import Ground

# With fewer genotypes, N_surv depends on single sector boundaries, which a density describes poorly.
_FEWEST_SECTORS = 3.5
# The mean of |K| × length², above which the surface turns by much within one length. See docs/rough-terrain.md.
_MOST_RELIEF = 0.2
# The largest standard deviation of log(speed). A habitat with discs of speed 2 has half of this, and Tobler's hiking
# speeds in mountains have more.
_MOST_PATCHY = 0.45


def few_sectors(distance: float, genotypes: float) -> str | None:
    """Return a warning if too few genotypes are left at `distance` for N_surv to be forecast well, or else None."""
    if genotypes >= _FEWEST_SECTORS:
        return None
    return (
        f"At a distance of {distance:g} the front is only a few sectors wide ({genotypes:.1f} genotypes), so the "
        "forecast of N_surv may be out by a tenth or more. Check it with ensemble, or use a finer spacing or range."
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


def patchy(ground: Ground) -> str | None:
    """Return a warning if speeds vary too widely over the ground crossed, or else None."""
    crossed = ground.geodesic[ground.mesh.faces[:, 0]] <= ground.distance
    speeds, areas = np.log(ground.elements.speed[crossed]), ground.mesh.face_areas[crossed]
    if len(speeds) < 2 or (spread := np.sqrt(np.cov(speeds, aweights=areas, ddof=0))) <= _MOST_PATCHY:
        return None
    return (
        f"The speeds of this habitat differ widely (by a factor of {np.exp(spread):.2g} about their mean). Genotypes "
        "linger in slow pockets behind the front, so the forecast of N_surv may be a third too low. Check it "
        "with ensemble."
    )

"""Warnings for the conditions under which a forecast is unreliable."""

import numpy as np

from meshrange.forecasts.ground import Ground
from meshrange.models.fluctuations import Fluctuations

# The mean of |K| × length², above which the surface turns by much within one length. See docs/rough-terrain.md.
_MOST_RELIEF = 0.2
# The share of the ground that may lie within one equivalent spacing of a wall, where particles are no lattice.
_MOST_CONFINED = 0.08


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


def confined(ground: Ground, law: Fluctuations) -> str | None:
    """Return a warning if the habitat changes within the deep front of particles, which a coarse lattice lacks."""
    crossed, elements = (ground.beyond_start > 0) & (ground.geodesic <= ground.distance), ground.elements
    # A change of speed by a factor e counts as a wall of the same length.
    changes = ground.mesh.mean_at_vertices(elements.steepness(np.log(elements.slowness))) * ground.mesh.vertex_areas
    walls, area = (elements.wall + changes)[crossed].sum(), ground.mesh.vertex_areas[crossed].sum()
    if law.on_lattice or walls * law.spacing <= _MOST_CONFINED * area:
        return None
    return (
        f"Walls or changes of speed lie about {2 * area / walls:.3g} apart, which is under {2 / _MOST_CONFINED:.0f} "
        f"times the {law.spacing:.3g} between the particles' founders. Particles lose genotypes sooner there than the "
        "forecast does, by a fifth or more. Check it with ensemble."
    )


def small_start(ground: Ground, law: Fluctuations) -> str | None:
    """Return a warning if particles fan out from a Patch before their front has formed."""
    radii = [own.part.radius for own in ground.parts if own.radial]
    if law.on_lattice or min(radii, default=np.inf) >= law.settling * law.unit:
        return None
    return (
        f"The particles' front takes a distance of {law.settling * law.unit:.3g} to form, which is more than the "
        f"radius of a Patch, {min(radii):.3g}. Genotypes may then be a fifth too few. Check them with ensemble."
    )

"""Choose how far apart the sites of a coarse lattice may be."""

import numpy as np

from meshrange.geodesics.arrival import ArrivalField
from meshrange.models.coarse.grading import CoarseDomain, coarse_domain


def resolved_domain(field: ArrivalField, spacing: float, given: float | None, distance: float, fills: bool):
    mesh = field.mesh
    area = mesh.vertex_areas[(field.values > 0) & (field.values < distance)].sum()
    resolution = given or max(float(f"{np.sqrt(area / 9000):.2g}"), spacing)
    return coarse_domain(field, spacing, resolution, np.inf if fills else distance)

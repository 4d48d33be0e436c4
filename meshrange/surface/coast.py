"""Which stretch of a boundary a compass direction means."""

import numpy as np

from meshrange.arrays import Ints
from meshrange.surface.mesh import Mesh
from meshrange.surface.topology import boundary_loop

# The axis, and the sign that makes a coordinate grow inland.
SIDES = {"south": (1, 1), "north": (1, -1), "west": (0, 1), "east": (0, -1)}


def side_half_edges(mesh: Mesh, side: str) -> Ints:
    """Boundary half-edges, in order, on one side of the largest piece; none if the surface is closed there.

    A straight side is taken as it is. A ragged one runs between the two points of the outline that lie
    nearest the corners of the piece's bounding box.
    """
    axis, sign = SIDES[side]
    largest = mesh.piece == 0
    shore = np.flatnonzero(largest & mesh.on_boundary)
    extent = np.ptp(mesh.vertices[largest], axis=0)
    if not len(shore) or extent[axis] <= 1e-9 * extent.max() or (axis == 0 and mesh.period is not None):
        return np.empty(0, int)
    inland = sign * mesh.vertices[:, axis] / extent[axis]
    inland -= inland[largest].min()
    outermost = int(shore[np.argmin(inland[shore])])
    if inland[outermost] > 0.02:
        return np.empty(0, int)

    loop = boundary_loop(mesh.faces, mesh.twin, outermost)
    tails = mesh.half_edges[loop, 0]
    loop = np.roll(loop, -np.argmax(inland[tails]))
    tails = mesh.half_edges[loop, 0]
    straight = (inland[mesh.half_edges[loop]] < 1e-6).all(axis=1)
    if mesh.period is not None:
        return loop[straight]
    if inland[tails].max() < 0.1:  # the mouth of a tube
        return loop

    across = mesh.vertices[tails, 1 - axis] / (extent[1 - axis] or 1.0)
    # Slightly under 1, so that the tip of a diamond is its side rather than a toss-up between two flanks.
    first, last = sorted(int(np.argmin(inland[tails] + tilt * across)) for tilt in (0.95, -0.95))
    lengths = mesh.lengths.ravel()[loop]
    if straight.any() and lengths[straight].sum() >= lengths[first:last].sum() / 3:
        return loop[straight]
    if first == last:
        near = inland[mesh.half_edges[loop]].min(axis=1) < inland[outermost] + 0.05
        return loop[near]
    return loop[first:last]

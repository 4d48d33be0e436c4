"""Which stretch of a boundary a compass direction means."""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.surface.mesh import Mesh
from meshrange.surface.topology import boundary_loop

# The axis, and the sign that makes a coordinate grow inland.
SIDES = {"south": (1, 1), "north": (1, -1), "west": (0, 1), "east": (0, -1)}


def side_half_edges(mesh: Mesh, side: str) -> Ints:
    """Boundary half-edges, in order, on one side of the largest piece; none if the surface is closed there.

    A straight side is taken as it is. A ragged south side runs from the south-westernmost point of the outline to
    the south-easternmost, less any inlets that reach far inland. So the half-edges need not form one chain.
    """
    axis, sign = SIDES[side]
    largest = mesh.piece == 0
    shore = np.flatnonzero(largest & mesh.on_boundary)
    extent = np.ptp(mesh.vertices[largest], axis=0)
    if not len(shore) or extent[axis] <= 1e-9 * extent.max() or (axis == 0 and mesh.period is not None):
        return np.empty(0, int)
    # Both in units of the piece's depth from this side to the opposite one.
    inland, across = sign * mesh.vertices[:, axis] / extent[axis], mesh.vertices[:, 1 - axis] / extent[axis]
    inland -= inland[largest].min()
    outermost = int(shore[np.argmin(inland[shore])])
    if inland[outermost] > 0.02:
        return np.empty(0, int)

    loop = boundary_loop(mesh.faces, mesh.twin, outermost)
    loop = np.roll(loop, -np.argmax(inland[mesh.half_edges[loop, 0]]))
    ends = mesh.half_edges[loop]
    if mesh.period is not None:
        return loop[_straight(inland[ends])]
    if inland[ends].max() < 0.1:  # the mouth of a tube
        return loop
    return loop[_facing(across[ends], inland[ends])]


def _straight(inland: Floats) -> Bools:
    return np.asarray((inland < 1e-6).all(axis=1))


def _facing(across: Floats, inland: Floats) -> Bools:
    """Which half-edges of an outline make up the side, from the coordinates (k, 2) of their ends."""
    # Slightly under 1, so that the tip of a diamond is its side rather than a toss-up between two flanks.
    first, last = sorted(int(np.argmin(inland[:, 0] + tilt * across[:, 0])) for tilt in (0.95, -0.95))
    width = abs(across[last, 0] - across[first, 0])
    straight = _straight(inland)
    if straight.any() and np.abs(np.diff(across[straight])).sum() >= width / 2:
        return straight
    if width < 0.05 * min(float(np.ptp(across)), 1.0) or first == last:  # a tip
        return np.asarray(inland.min(axis=1) < inland.min() + 0.05)

    headlands = _lower_hull(across[first : last + 1, 0], inland[first : last + 1, 0])
    depth = (inland - np.interp(across, *headlands.T)).min(axis=1)
    facing = np.zeros(len(depth), bool)
    facing[first:last] = depth[first:last] < max(0.1, width / 20)
    return facing


def _lower_hull(x: Floats, y: Floats) -> Floats:
    """(k, 2) the corners, by rising x, of a string pulled taut beneath the points."""
    hull: list[complex] = []
    for point in np.sort(x + 1j * y).tolist():
        while len(hull) > 1 and ((hull[-1] - hull[-2]).conjugate() * (point - hull[-1])).imag <= 0:
            hull.pop()
        hull.append(point)
    return np.column_stack([np.real(hull), np.imag(hull)])

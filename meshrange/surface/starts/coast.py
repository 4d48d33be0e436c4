"""Which stretch of a boundary a compass direction means."""

from collections.abc import Sequence

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.surface.ellipsoid import geodetic, middle_longitude, near, radii_of
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.topology import boundary_loop

# The axis, and the sign that makes a coordinate grow inland.
SIDES = {"south": (1, 1), "north": (1, -1), "west": (0, 1), "east": (0, -1)}
# A side is straight if it keeps within this share of the depth of the piece.
_STRAIGHT = 1e-6


def side_half_edges(mesh: Mesh, side: str, surface: Mesh | None = None) -> Ints:
    """Boundary half-edges, in order, on one side of the largest piece; none if the surface is closed there.

    A straight side is taken as it is. A ragged south side runs from the south-westernmost point of the outline to
    the south-easternmost, less any inlets that reach far inland. So the half-edges need not form one chain.

    On a globe the compass is the true one. If `mesh` was refined, only the `surface` that it came from knows of that.
    """
    axis, sign = SIDES[side]
    largest = mesh.piece == 0
    shore = np.flatnonzero(largest & mesh.on_boundary)
    if not len(shore):
        return np.empty(0, int)
    radii = radii_of(surface or mesh)
    places, all_round = _on_map(mesh, radii) if radii else (mesh.vertices, mesh.period is not None)
    extent = np.ptp(places[largest], axis=0)
    if extent[axis] <= 1e-9 * extent.max() or (axis == 0 and all_round):
        return np.empty(0, int)
    # Both in units of the piece's depth from this side to the opposite one.
    inland, across = sign * places[:, axis] / extent[axis], places[:, 1 - axis] / extent[axis]
    inland -= inland[largest].min()
    outermost = int(shore[np.argmin(inland[shore])])
    if inland[outermost] > 0.02:
        return np.empty(0, int)

    loop = boundary_loop(mesh.faces, mesh.twin, outermost)
    loop = np.roll(loop, -np.argmax(inland[mesh.half_edges[loop, 0]]))
    ends = mesh.half_edges[loop]
    if mesh.period is not None:
        return loop[_straight(inland[ends], _STRAIGHT)]
    if all_round or inland[ends].max() < 0.1:  # the coast round a pole, or the mouth of a tube
        return loop
    # On a globe an edge is a chord, and the middle of one that was split lies off the parallel.
    steps = np.hypot(np.diff(inland[ends]), np.diff(across[ends]))
    return loop[_facing(across[ends], inland[ends], 0.05 * float(np.median(steps)) if radii else _STRAIGHT)]


def _on_map(mesh: Mesh, radii: Sequence[float]) -> tuple[Floats, bool]:
    """(n, 2) degrees of arc east and north, counted round the largest piece, and whether that encircles the globe."""
    largest = mesh.piece == 0
    longitude, latitude, _ = geodetic(radii, mesh.vertices).T
    polar = np.abs(latitude) > 90 - 1e-6
    middle, _ = middle_longitude(longitude[largest & ~polar])
    east = np.where(polar, 0.0, near(longitude, middle) - middle)
    edges = mesh.half_edges[(largest & ~polar)[mesh.half_edges].all(axis=1)]
    all_round = bool((np.abs(np.diff(east[edges])) > 180).any())
    return np.c_[east * np.cos(np.radians(latitude[largest].mean())), latitude], all_round


def _straight(inland: Floats, tolerance: float) -> Bools:
    return np.asarray((inland < tolerance).all(axis=1))


def _facing(across: Floats, inland: Floats, tolerance: float) -> Bools:
    """Which half-edges of an outline make up the side, from the coordinates (k, 2) of their ends."""
    # Slightly under 1, so that the tip of a diamond is its side rather than a toss-up between two flanks.
    first, last = sorted(int(np.argmin(inland[:, 0] + tilt * across[:, 0])) for tilt in (0.95, -0.95))
    width = abs(across[last, 0] - across[first, 0])
    straight = _straight(inland, tolerance)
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

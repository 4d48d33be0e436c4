"""The paper's lattice: hexagonal as seen from above, with links that are slower the steeper they are."""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.models.habitat import Habitat
from meshrange.models.lattice import FULL_EASE, SLOTS, Lattice, link
from meshrange.surface.atlas import to_chart
from meshrange.surface.locate import Locator


def projected_lattice(habitat: Habitat) -> Lattice:
    mesh, spacing = habitat.mesh, habitat.grain
    (width, length), rise = np.diff(mesh.bounds, axis=0)[0, :2], spacing * np.sqrt(3) / 2
    # Round a seam the rows must close on themselves.
    columns = int(width / spacing + 1e-9) + 1 if mesh.period is None else round(width / spacing)
    step, rows = spacing if mesh.period is None else width / columns, int(length / rise + 1e-9) + 1
    row, column = np.divmod(np.arange(rows * columns, dtype=np.int32), columns)
    xy = mesh.bounds[0, :2] + np.column_stack([(column + row % 2 / 2) * step, row * rise])

    from_above = Locator(mesh, from_above=True)
    points, gap = from_above.nearest(xy)
    kept = (gap < 1e-6 * spacing) & np.isfinite(habitat.arrival[mesh.faces[:, 0]])[points.face]
    points = points.take(kept)
    number = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1).reshape(rows, columns)
    pairs = _hexagonal_pairs(number, mesh.period is not None)
    coastal = mesh.on_boundary[mesh.faces].any(axis=1)
    pairs = pairs[_unbroken(from_above, xy[kept], pairs, coastal[points.face], spacing)]
    lattice = link(habitat.places(points.face, to_chart(habitat.atlas, points)), pairs)

    z = mesh.interpolate(mesh.vertices[:, 2], points) / spacing
    ease = np.empty(lattice.links.shape, np.uint16)
    for slot in range(SLOTS):
        ease[:, slot] = np.rint(FULL_EASE / np.hypot(1, z[lattice.links[:, slot] // SLOTS] - z))
    return lattice._replace(ease=ease)


def _hexagonal_pairs(number: Ints, periodic: bool) -> Ints:
    """(k, 2) each pair of neighbours once, from the sites' numbers on a grid whose odd rows are shifted east."""
    east, west = np.roll(number, -1, axis=1), np.roll(number, 1, axis=1)
    if not periodic:
        east[:, -1] = west[:, 0] = -1
    odd = np.arange(len(number) - 1)[:, None] % 2 == 1
    ends = [(number, east), (number[:-1], number[1:]), (number[:-1], np.where(odd, east[1:], west[1:]))]
    pairs = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])
    return np.asarray(pairs[(pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)])


def _unbroken(from_above: Locator, xy: Floats, pairs: Ints, coastal: Bools, spacing: float) -> Bools:
    """Which links have habitat under their middle."""
    doubtful = np.flatnonzero(coastal[pairs[:, 0]] | coastal[pairs[:, 1]])
    a, b = xy[pairs[doubtful].T]
    unbroken = np.ones(len(pairs), bool)
    unbroken[doubtful] = from_above.nearest(a + from_above.mesh.shortest(b - a) / 2)[1] < 1e-6 * spacing
    return unbroken

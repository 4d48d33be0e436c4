"""The paper's lattice: hexagonal as seen from above, with links that are slower the steeper they are."""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import LimitError
from meshrange.jit import kernel
from meshrange.limits import MAX_SITES, affordable
from meshrange.models.domain.domain import Domain
from meshrange.models.lattice.links import BYTES_PER_SITE, CERTAIN, SLOTS, Lattice, link
from meshrange.surface.mesh.atlas import Atlas, TangentVector, chart_axes, make_atlas, to_chart, walk
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints


def projected_lattice(domain: Domain) -> Lattice:
    """A hexagonal lattice in the xy plane, lifted onto the part of a height field that the start can reach."""
    mesh, spacing = domain.mesh, domain.length
    (width, length), rise = np.diff(mesh.bounds, axis=0)[0, :2], spacing * np.sqrt(3) / 2
    # Round a seam the rows must close on themselves.
    columns = int(width / spacing + 1e-9) + 1 if mesh.period is None else round(width / spacing)
    step, rows = spacing if mesh.period is None else width / columns, int(length / rise + 1e-9) + 1
    # Only the part of the grid round the ground that can be reached, from an even row.
    reached = mesh.vertices[np.isfinite(domain.arrival), :2] - mesh.bounds[0, :2]
    low, high = (reached.min(axis=0) / [step, rise]).astype(int), (reached.max(axis=0) / [step, rise]).astype(int)
    west, east = (max(low[0] - 1, 0), min(high[0] + 2, columns)) if mesh.period is None else (0, columns)
    south = low[1] // 2 * 2
    rows, columns = int(min(high[1] + 2, rows) - south), int(east - west)
    if rows * columns > (most := affordable(MAX_SITES, BYTES_PER_SITE)):
        raise LimitError(
            f"The projected lattice would lay out {rows * columns:.3g} sites round this ground, and this machine has "
            f'room for {most:,}. Use a larger spacing, or lattice="uniform".'
        )
    row, column = np.divmod(np.arange(rows * columns, dtype=np.int32), columns)
    row, column = row + south, column + west
    xy = mesh.bounds[0, :2] + np.column_stack([(column + row % 2 / 2) * step, row * rise])

    points, gap = Locator(mesh, from_above=True).nearest(xy)
    kept = (gap < 1e-6 * spacing) & np.isfinite(domain.arrival[mesh.faces[:, 0]])[points.face]
    points = points.take(kept)
    number = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1).reshape(rows, columns)
    pairs = _hexagonal_pairs(number, mesh.period is not None)
    pairs = pairs[_unbroken(mesh, points, pairs)]
    lattice = link(domain.places(points.face, to_chart(domain.atlas, points)), pairs)

    z = mesh.interpolate(mesh.vertices[:, 2], points) / spacing
    acceptance = np.empty(lattice.links.shape, np.uint16)
    for slot in range(SLOTS):
        acceptance[:, slot] = np.rint(CERTAIN / np.hypot(1, z[lattice.links[:, slot] // SLOTS] - z))
    return lattice._replace(acceptance=acceptance)


def _hexagonal_pairs(number: Ints, periodic: bool) -> Ints:
    """(k, 2) each pair of neighbours once, from the sites' numbers on a grid whose odd rows are shifted east."""
    east, west = np.roll(number, -1, axis=1), np.roll(number, 1, axis=1)
    if not periodic:
        east[:, -1] = west[:, 0] = -1
    odd = np.arange(len(number) - 1)[:, None] % 2 == 1
    ends = [(number, east), (number[:-1], number[1:]), (number[:-1], np.where(odd, east[1:], west[1:]))]
    pairs = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])
    return np.asarray(pairs[(pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)])


def _unbroken(mesh: Mesh, points: SurfacePoints, pairs: Ints) -> Bools:
    """Which links cross no boundary, as seen from above."""
    plan = Mesh(mesh.vertices * [1, 1, 0], mesh.faces, mesh.period)
    # Drawn a little into their faces, so that a link along a boundary is not taken to cross it.
    inside = SurfacePoints(points.face, points.weights + 1e-6 * (1 / 3 - points.weights))
    atlas, xy = make_atlas(plan), plan.position(inside)
    return _in_the_open(atlas, chart_axes(plan), inside.face, to_chart(atlas, inside), xy, pairs, mesh.period or 0.0)


@kernel
def _in_the_open(
    atlas: Atlas, axes: Floats, face: Ints, chart: Floats, xy: Floats, pairs: Ints, period: float
) -> Bools:
    clear = np.empty(len(pairs), np.bool_)
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        east, north = xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
        if period:
            east -= period * np.rint(east / period)
        f = np.int64(face[i])
        dx, dy = axes[f, 0, 0] * east + axes[f, 0, 1] * north, axes[f, 1, 0] * east + axes[f, 1, 1] * north
        clear[pair] = not walk(atlas, TangentVector(f, chart[i, 0], chart[i, 1], dx, dy), False)[1]  # type: ignore[arg-type]
    return clear

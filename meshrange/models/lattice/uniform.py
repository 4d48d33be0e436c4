"""Sites spread evenly over the surface itself: Poisson-disc sampling by dart throwing (Cook 1986)."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word, draw, fraction
from meshrange.models.lattice.links import Lattice, link
from meshrange.surface.mesh.atlas import Atlas, TangentVector
from meshrange.surface.mesh.unfolding import Unfolding, in_sight, make_unfolding, unfold

# In spacings: the least distance between sites, and the longest link, which gives six links a site on average.
EXCLUSION = 0.68
REACH = 2.05 * EXCLUSION
# Darts per square spacing that leave the density of a hexagonal lattice. A test holds it to that.
_DARTS = 8.4
# Darts fall face by face, for the cache's sake, in thin layers to and fro, so that no direction is favoured.
_SWEEPS = 8
# Links longer than this share of REACH are the ones dropped at the few sites that have more than eight.
_SHORT = 0.88


class _Sites(NamedTuple):
    """The sites of face f are rows first[f] to first[f] + size[f] of `xy`."""

    first: Ints
    size: Ints
    xy: Floats


def uniform_lattice(domain: Domain, state: Word) -> Lattice:
    """A random lattice of even density within the surface, with a link between any two sites in reach and in sight."""
    spacing, mesh, order = domain.length, domain.mesh, domain.open_faces
    areas, exclusion = mesh.face_areas[order], EXCLUSION * spacing
    # Oler's bound on the points that fit in a convex region.
    perimeters = np.einsum("fk->f", mesh.lengths)[order]
    room = (2 / np.sqrt(3) * areas / exclusion**2 + perimeters / 2 / exclusion + 1).astype(int)
    first, near = np.zeros(len(mesh.faces), np.int64), make_unfolding(domain.atlas)
    first[order] = np.cumsum(room) - room
    sites = _Sites(first, np.zeros(len(first), np.int32), np.empty((room.sum(), 2), np.float32))
    _throw(domain.atlas, order, areas * (_DARTS / _SWEEPS / spacing**2), exclusion, sites, near, state)

    count = sites.size[order]
    packed = np.cumsum(count) - count
    sites = sites._replace(xy=sites.xy.take(np.repeat(first[order] - packed, count) + np.arange(count.sum()), axis=0))
    first[order] = packed
    pairs = np.empty((5 * len(sites.xy) + 100, 2), np.int32)
    short, long = _pairs(domain.atlas, order, REACH * spacing, sites, near, pairs)
    return link(
        domain.places(np.repeat(order.astype(np.int32), count), sites.xy.astype(float)), pairs[:short], pairs[long:]
    )


@inline
def _crowded(sites: _Sites, face: int, x: float, y: float, exclusion: float) -> bool:
    crowded = False
    for site in range(sites.first[face], sites.first[face] + sites.size[face]):
        crowded |= (sites.xy[site, 0] - x) ** 2 + (sites.xy[site, 1] - y) ** 2 < exclusion**2
    return crowded


@inline
def _free(atlas: Atlas, sites: _Sites, face: int, x: float, y: float, exclusion: float, near: Unfolding) -> bool:
    if _crowded(sites, face, x, y, exclusion):
        return False
    faces, _ = unfold(atlas, TangentVector(face, x, y, 1.0, 0.0), exclusion, near)
    for i in range(1, faces):
        if _crowded(sites, near.face[i], near.image[i, 0], near.image[i, 1], exclusion):
            return False
    return True


@kernel
def _throw(
    atlas: Atlas, order: Ints, darts: Floats, exclusion: float, sites: _Sites, near: Unfolding, state: Word
) -> None:
    """Throw a Poisson number of darts, `darts[i]` a sweep on average, at each face `order[i]`."""
    for sweep in range(_SWEEPS):
        state, bits = draw(state)
        to_next = -np.log(fraction(bits, 0, 52))
        for step in range(len(order)):
            i = len(order) - 1 - step if sweep % 2 else step
            face = order[i]
            to_next -= darts[i]
            while to_next < 0:
                state, bits = draw(state)
                to_next -= np.log(fraction(bits, 0, 22))
                u, v = fraction(bits, 22, 21), fraction(bits, 43, 21)
                u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
                x, y = u * atlas.side[face, 1, 0] + v * atlas.side[face, 2, 0], v * atlas.side[face, 2, 1]
                if _free(atlas, sites, face, x, y, exclusion, near):
                    site = sites.first[face] + sites.size[face]
                    sites.xy[site, 0], sites.xy[site, 1] = x, y
                    sites.size[face] += 1


@kernel
def _pairs(atlas: Atlas, order: Ints, reach: float, sites: _Sites, near: Unfolding, pairs: Ints) -> tuple[int, int]:
    """Fill `pairs` from the front with short links and from the back with long ones. Returns where each ends."""
    short, long = 0, len(pairs)
    for face in order:
        for site in range(sites.first[face], sites.first[face] + sites.size[face]):
            point = TangentVector(face, np.float64(sites.xy[site, 0]), np.float64(sites.xy[site, 1]), 1.0, 0.0)
            faces, walls = unfold(atlas, point, reach, near)
            for i in range(faces):
                first = sites.first[near.face[i]]
                for other in range(max(first, site + 1), first + sites.size[near.face[i]]):
                    x, y = sites.xy[other, 0], sites.xy[other, 1]
                    squared = (x - near.image[i, 0]) ** 2 + (y - near.image[i, 1]) ** 2
                    if squared >= reach**2 or short == long or (walls and not in_sight(near, walls, i, x, y)):
                        continue
                    is_short = squared < (_SHORT * reach) ** 2
                    row = short if is_short else long - 1
                    pairs[row, 0], pairs[row, 1] = site, other
                    short, long = short + is_short, long - 1 + is_short
    return short, long

"""Lay out a coarse lattice: Poisson-disc sites of graded size (Cook 1986), and the time along each link between them.

A coarse site may cover many faces, so the surface around it is unfolded just once, when its dart has stuck, and only
half a link far. Each of those faces keeps the site's image. The images bar the darts to come, and two sites whose
images meet on a face are linked.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import helper, inline, kernel
from meshrange.models.coarse.grading import CoarseDomain, Grading, length_at, size_at
from meshrange.models.domain.domain import ChartPoints
from meshrange.models.draws import Word, draw, fraction
from meshrange.surface.mesh.atlas import Atlas, TangentVector, cross, first_exit
from meshrange.surface.mesh.unfolding import Unfolding, make_unfolding, relative, unfold

# In units of the local size. These leave the density of a hexagonal lattice, with about thirteen links a site. With so
# many, and sites so even, paths are nearly straight and the lattice adds little noise of its own.
EXCLUSION, _REACH, _DARTS = 0.72, 2.0, 20
# Darts fall face by face in thin layers, to and fro, so that no direction is favoured.
_SWEEPS = 10
# A link is dropped if the straight walk along it misses its end by this share of its length, as round a sharp peak.
_ASTRAY = 0.3
# No link is walked on open ground of one speed that holds less curvature than this, in radians. Its unfolding will do.
_FLAT = 0.05
# Peak memory, which is while the lattice is laid out.
BYTES_PER_COARSE_SITE = 1000


class Sites(NamedTuple):
    """A coarse lattice, with its sites in order of geodesic arrival.

    Attributes:
        size: (n,) the distance between sites at each.
        length: (n,) the length from the start.
        at_wall: (n,) whether a boundary lies within that distance.
        first: (n + 1,) where each site's links begin in `other` and `time`.
        nearest: For each vertex of the domain, its nearest site; -1 if none is near.
    """

    places: ChartPoints
    size: Floats
    length: Floats
    at_wall: Bools
    first: Ints
    other: Ints
    time: Floats
    nearest: Ints


class _Ground(NamedTuple):
    atlas: Atlas
    corners: Ints
    frames: Floats
    period: float
    slowness: Floats
    bend: Floats
    grading: Grading


class _Layout(NamedTuple):
    """The lattice so far.

    Attributes:
        site: (x, y, size, length from the start, walls in reach) of each site, which is on `face`.
        plain: The slowness around each site if its ground is open, flat and even; otherwise NaN.
        met: The latest site that each has been paired with.
        image: (x, y, size) of a site, in the chart of a face near it. It is that of the site `owner`.
        last: Each face's latest image. `earlier` is the one before on the same face, or -1.
        covered: Whether each face lies wholly within one site's exclusion, so that no dart need be tried.
        counts: Of sites, images and links.
    """

    face: Ints
    site: Floats
    plain: Floats
    met: Ints
    image: Floats
    owner: Ints
    earlier: Ints
    last: Ints
    covered: Bools
    ends: Ints
    time: Floats
    nearest: Ints
    gap: Floats
    counts: Ints


def lay_sites(domain: CoarseDomain, state: Word) -> Sites:
    """A random lattice. Sites are linked if they are in reach, and in sight of one another within the surface."""
    mesh, faces = domain.mesh, domain.settled_faces
    ground = _Ground(
        domain.atlas, mesh.faces, domain.frames, mesh.period or 0.0, domain.slowness, domain.bend, domain.grading
    )
    least, near = domain.least_size[faces], make_unfolding(domain.atlas)
    cells = domain.cells
    room = int(1.5 * cells.sum()) + 100
    # Ground much narrower than the sites holds more of them than its area says.
    while not _throw(ground, faces, least, cells * (_DARTS / _SWEEPS), laid := _empty(domain, room), near, state):
        room *= 4
    sites, _, links = laid.counts
    arrival = domain.places(laid.face[:sites], laid.site[:sites, :2].copy()).arrival
    order = np.argsort(arrival, kind="stable")
    rank = np.full(sites + 1, -1, np.int32)  # the spare one is for vertices with no site
    rank[order] = np.arange(sites)
    site = laid.site[order]
    places = ChartPoints(laid.face[order], site[:, :2].copy(), arrival[order])
    by_site = _by_site(rank[laid.ends[:links]], laid.time[:links], sites)
    return Sites(places, site[:, 2].copy(), site[:, 3].copy(), site[:, 4] > 0, *by_site, rank[laid.nearest])


def _empty(domain: CoarseDomain, room: int) -> _Layout:
    faces, vertices = len(domain.mesh.faces), len(domain.arrival)
    images = 12 * (room + faces)
    return _Layout(
        np.empty(room, np.int32),
        np.empty((room, 5)),
        np.empty(room),
        np.empty(room, np.int32),
        np.empty((images, 3), np.float32),
        np.empty(images, np.int32),
        np.empty(images, np.int32),
        np.full(faces, -1, np.int32),
        np.zeros(faces, bool),
        np.empty((8 * room, 2), np.int32),
        np.empty(8 * room, np.float32),
        np.full(vertices, -1, np.int32),
        np.full(vertices, np.inf),
        np.zeros(3, np.int64),
    )


@kernel
def _throw(
    ground: _Ground, faces: Ints, least: Floats, darts: Floats, laid: _Layout, near: Unfolding, state: Word
) -> bool:
    """Throw `darts` a sweep on average at each of the faces. False if room ran out."""
    side = ground.atlas.side
    for sweep in range(_SWEEPS):
        state, bits = draw(state)
        to_next = fraction(bits, 0, 22)
        for step in range(len(faces)):
            i = len(faces) - 1 - step if sweep % 2 else step
            face: int = np.int64(faces[i])  # type: ignore[assignment]
            to_next -= darts[i] * (not laid.covered[face])
            while to_next < 0:
                state, bits = draw(state)
                to_next += 2 * fraction(bits, 0, 22)
                u, v = fraction(bits, 22, 21), fraction(bits, 43, 21)
                u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
                x, y = u * side[face, 1, 0] + v * side[face, 2, 0], v * side[face, 2, 1]
                if _barred(laid, face, x, y):
                    continue
                # The darts are as dense as the face's closest sites need, and are thinned elsewhere.
                size = size_at(ground.grading, face, x, y)
                state, bits = draw(state)
                if fraction(bits, 0, 52) * size**2 < least[i] ** 2 and not _stick(ground, laid, near, face, x, y, size):
                    return False
    return True


@inline
def _barred(laid: _Layout, face: int, x: float, y: float) -> bool:
    i, image = laid.last[face], laid.image
    while i >= 0 and (image[i, 0] - x) ** 2 + (image[i, 1] - y) ** 2 >= (EXCLUSION * image[i, 2]) ** 2:
        i = laid.earlier[i]
    return bool(i >= 0)


@helper
def _stick(ground: _Ground, laid: _Layout, near: Unfolding, home: int, x: float, y: float, size: float) -> bool:
    """Add a site. False if there is no room for it."""
    atlas, (new, images, links) = ground.atlas, (laid.counts[0], laid.counts[1], laid.counts[2])
    count, walls = unfold(atlas, TangentVector(home, x, y, 1.0, 0.0), _REACH / 2 * size, near)
    if new == len(laid.face) or images + count > len(laid.image):
        return False
    bend, even = 0.0, walls == 0
    for i in range(count):
        bend, even = bend + ground.bend[near.face[i]], even & (ground.slowness[near.face[i]] == ground.slowness[home])
    plain = ground.slowness[home] if even and bend < _FLAT else np.nan
    for i in range(count):
        face, there_x, there_y = near.face[i], near.image[i, 0], near.image[i, 1]
        image = laid.last[face]
        while image >= 0:
            other = laid.owner[image]
            if laid.met[other] != new:
                laid.met[other] = new
                ahead, left = relative(near, i, laid.image[image, 0], laid.image[image, 1])
                if ahead**2 + left**2 < (_REACH / 2 * (size + laid.image[image, 2])) ** 2:
                    if plain == laid.plain[other]:
                        time = np.sqrt(ahead**2 + left**2) * plain
                    else:
                        move = TangentVector(home, x, y, ahead, left)
                        time = _time_along(ground, move, laid.face[other], laid.site[other])
                    if links == len(laid.time):
                        return False
                    laid.ends[links, 0], laid.ends[links, 1], laid.time[links] = new, other, time
                    links += time < np.inf
            image = laid.earlier[image]
        furthest = 0.0
        for k in range(3):
            vertex = ground.corners[face, k]
            gap = (atlas.side[face, k, 0] - there_x) ** 2 + (atlas.side[face, k, 1] - there_y) ** 2
            furthest = max(furthest, gap)
            if gap < laid.gap[vertex]:
                laid.nearest[vertex], laid.gap[vertex] = new, gap
        laid.covered[face] |= furthest < (EXCLUSION * size) ** 2
        laid.image[images, 0], laid.image[images, 1], laid.image[images, 2] = there_x, there_y, size
        laid.owner[images], laid.earlier[images], laid.last[face], images = new, laid.last[face], images, images + 1
    laid.site[new, 0], laid.site[new, 1], laid.site[new, 2] = x, y, size
    laid.face[new], laid.site[new, 3] = home, length_at(ground.grading, home, x, y)
    laid.site[new, 4], laid.plain[new], laid.met[new] = walls, plain, new
    laid.counts[0], laid.counts[1], laid.counts[2] = new + 1, images, links
    return True


@inline
def _time_along(ground: _Ground, move: TangentVector, goal_face: int, goal: Floats) -> float:
    """The time that a straight walk takes, through the speeds on its way; inf if it meets a wall."""
    atlas, length = ground.atlas, np.sqrt(move.dx**2 + move.dy**2)
    left, time = 1.0, 0.0
    for _ in range(len(atlas.twin) + 100):
        face, x, y, dx, dy = move
        k, share = first_exit(atlas, TangentVector(face, x, y, left * dx, left * dy))
        move = TangentVector(face, x + share * left * dx, y + share * left * dy, dx, dy)
        time, left = time + share * left * length * ground.slowness[face], left * (1 - share)
        if k < 0:
            break
        if atlas.twin[face, k] < 0:
            return np.inf
        move = cross(atlas, move, k)
    # On curved ground the walk ends a little off its goal, which was unfolded along other faces.
    here, there, along, missed = ground.frames[move.face], ground.frames[goal_face], 0.0, 0.0
    for axis in range(3):
        gap = there[0, axis] + goal[0] * there[1, axis] + goal[1] * there[2, axis]
        gap -= here[0, axis] + move.x * here[1, axis] + move.y * here[2, axis]
        if axis == 0 and ground.period:
            gap -= ground.period * np.rint(gap / ground.period)
        along, missed = along + gap * (move.dx * here[1, axis] + move.dy * here[2, axis]), missed + gap**2
    if not missed < (_ASTRAY * length) ** 2:
        return np.inf
    return float(time * np.sqrt(length**2 + 2 * along + missed) / length)


@kernel
def _by_site(ends: Ints, time: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    """Each link both ways, grouped by the site that it leaves."""
    first = np.zeros(count + 2, np.uint32)
    for link in range(len(ends)):
        first[ends[link, 0] + 2] += 1
        first[ends[link, 1] + 2] += 1
    for site in range(count):
        first[site + 2] += first[site + 1]
    other, times = np.empty(2 * len(ends), np.uint32), np.empty(2 * len(ends), np.float32)
    for link in range(len(ends)):
        for end in range(2):
            slot = first[ends[link, end] + 1]
            other[slot], times[slot] = ends[link, 1 - end], time[link]
            first[ends[link, end] + 1] += 1
    return first[:-1], other, times

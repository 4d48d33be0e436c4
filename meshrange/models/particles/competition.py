"""Who competes with whom. A hashed cell list finds candidates, and distance within the surface decides."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word
from meshrange.surface.mesh.atlas import Atlas, TangentVector, chart_axes
from meshrange.surface.mesh.unfolding import Unfolding, in_sight, make_unfolding, unfold

# Most surfaces lie more flat than upright, so cells are taller than wide and one layer of them usually suffices.
_TALL = 2.0
_PER_COLUMN, _PER_LAYER = 0x9E3779B1, 0x85EBCA6B


class ParticleTable(NamedTuple):
    """Particles: a face, a place in its chart, and the row of the particle's birth."""

    face: Ints
    xy: Floats
    row: Ints

    def take(self, rows: Ints | Bools | slice) -> "ParticleTable":
        """Some of the particles."""
        return ParticleTable(self.face[rows], self.xy[rows], self.row[rows])


class Competition(NamedTuple):
    """The rule of competition on one domain.

    Attributes:
        frame: (m, 3, 3) each chart's origin, x axis and y axis, in units of the grid's cells.
        columns: Cells round the periodic seam; more than there are if it has none.
        half: Half of the range of competition along x, in cells. Along y it is 1/2.
        radius: Of the disc within the surface; 0 for the projected square.
        strength: (m,) the share of encounters that count: cos φ for the projected square.
    """

    atlas: Atlas
    frame: Floats
    columns: int
    half: float
    radius: float
    strength: Floats
    near: Unfolding


class CellList(NamedTuple):
    """A hash table of cells, each (count, last particle); and each particle's place, and the one before it there."""

    cells: Ints
    xyz: Floats
    previous: Ints


def make_competition(domain: Domain, projected: bool) -> Competition:
    """The rule for a disc within the surface or, if `projected`, for the paper's square as seen from above."""
    mesh, delta = domain.mesh, domain.length
    radius = 0.0 if projected else delta / np.sqrt(np.pi)
    size = delta if projected else 2 * radius
    columns = 1 << 40 if mesh.period is None else int(mesh.period / size)
    scale = np.array(
        [columns / mesh.period if mesh.period else 1 / size, 1 / size, 0 if projected else 1 / size / _TALL]
    )
    frame = np.concatenate([mesh.corners[:, :1] - mesh.bounds[0], chart_axes(mesh)], axis=1) * scale
    frame[:, 0] += [1, 1, 1.5]  # no cell has a negative number, and a plane lies in the middle of a layer
    strength = np.abs(mesh.normals[:, 2]) if projected else np.ones(len(frame))
    return Competition(
        domain.atlas, frame, columns, size * scale[0] / 2, radius, strength, make_unfolding(domain.atlas)
    )


def make_cell_list(competition: Competition, capacity: int) -> CellList:
    """An empty cell list with room for this many particles."""
    slots = 1 << max(capacity, 4096).bit_length()
    # Two cells that are searched together must not share a slot, or their particles would count twice.
    across_seam = [(competition.columns - 1) * _PER_COLUMN + j + k * _PER_LAYER for j in (-1, 0, 1) for k in (-1, 0, 1)]
    while any(offset % slots == 0 for offset in across_seam):
        slots *= 2
    return CellList(np.empty((slots, 2), np.int32), np.empty((capacity, 3)), np.empty(capacity, np.int32))


@inline
def _slot(competition: Competition, grid: CellList, i: int, j: int, k: int) -> Word:
    i = i - competition.columns if i >= competition.columns else i
    return np.uint64((i * _PER_COLUMN + j + k * _PER_LAYER) & (len(grid.cells) - 1))


@inline
def push(competition: Competition, grid: CellList, particles: ParticleTable, p: int) -> None:
    """Put particle p into the cell list."""
    face, frame = np.uint32(particles.face[p]), competition.frame
    for axis in range(3):
        grid.xyz[p, axis] = (
            frame[face, 0, axis] + particles.xy[p, 0] * frame[face, 1, axis] + particles.xy[p, 1] * frame[face, 2, axis]
        )
    if grid.xyz[p, 0] >= competition.columns + 0.5:
        grid.xyz[p, 0] -= competition.columns
    slot = _slot(competition, grid, int(grid.xyz[p, 0]), int(grid.xyz[p, 1]), int(grid.xyz[p, 2]))
    grid.previous[p] = grid.cells[slot, 1]
    grid.cells[slot, 0] += 1
    grid.cells[slot, 1] = p


@inline
def pop(competition: Competition, grid: CellList, p: int) -> None:
    """Take out the particle that was pushed last."""
    slot = _slot(competition, grid, int(grid.xyz[p, 0]), int(grid.xyz[p, 1]), int(grid.xyz[p, 2]))
    grid.cells[slot, 0] -= 1
    grid.cells[slot, 1] = grid.previous[p]


@inline
def fill(competition: Competition, grid: CellList, particles: ParticleTable, count: int) -> None:
    """Empty the cell list, and put the first `count` particles into it."""
    for slot in range(len(grid.cells)):
        grid.cells[slot, 0] = grid.cells[slot, 1] = 0
    for p in range(count):
        push(competition, grid, particles, p)


@inline
def _compete(competition: Competition, grid: CellList, particles: ParticleTable, p: int, q: int) -> bool:
    dx = abs(grid.xyz[p, 0] - grid.xyz[q, 0])
    dx = min(dx, competition.columns - dx) / (2 * competition.half)
    dy, dz = abs(grid.xyz[p, 1] - grid.xyz[q, 1]), (grid.xyz[p, 2] - grid.xyz[q, 2]) * _TALL
    if not competition.radius:
        return bool((p != q) & (max(dx, dy) < 0.5))
    # No path is shorter than the chord, and within one face the chord is the path.
    if (p == q) | (dx**2 + dy**2 + dz**2 >= 0.25):
        return False
    if particles.face[p] == particles.face[q]:
        return True
    near, x, y = competition.near, particles.xy[q, 0], particles.xy[q, 1]
    faces, walls = unfold(
        competition.atlas,
        TangentVector(particles.face[p], particles.xy[p, 0], particles.xy[p, 1], 1.0, 0.0),
        competition.radius,
        near,
    )
    for i in range(1, faces):
        if near.face[i] == particles.face[q]:
            close = (x - near.image[i, 0]) ** 2 + (y - near.image[i, 1]) ** 2 < competition.radius**2
            return bool(close) and in_sight(near, walls, i, x, y)
    return False


@inline
def dies(
    competition: Competition, grid: CellList, particles: ParticleTable, p: int, ticket: float, tickets: float
) -> bool:
    """Whether particle p loses a lottery in which each competitor holds one of the `tickets`.

    `ticket` is uniform on [0, tickets). Every candidate in the cells nearby is dealt one, so only the holder
    need be measured. Where there are more candidates than tickets, the true competitors are counted instead.
    """
    i, j = int(grid.xyz[p, 0] - 0.5), int(grid.xyz[p, 1] - 0.5)
    k = int(grid.xyz[p, 2] - 0.5 / _TALL)
    layers = int(grid.xyz[p, 2] + 0.5 / _TALL) - k + 1
    candidates = 0
    for layer in range(k, k + layers):
        for cell in range(4):
            candidates += grid.cells[_slot(competition, grid, i + (cell >> 1), j + (cell & 1), layer), 0]
    if ticket >= candidates:
        return False
    holder, dealt = int(ticket), candidates <= tickets
    if ticket - holder >= competition.strength[particles.face[p]]:
        return False
    for cell in range(4 * layers):
        slot = _slot(competition, grid, i + (cell >> 1 & 1), j + (cell & 1), k + (cell >> 2))
        size, q = grid.cells[slot, 0], grid.cells[slot, 1]
        if dealt and holder >= size:
            holder -= size
            continue
        for _ in range(size):
            if (dealt and holder) or _compete(competition, grid, particles, p, q):
                if not holder:
                    return True
                holder -= 1
            elif dealt:
                return False
            q = grid.previous[q]
    return False

"""Linear finite elements with streamline upwinding (SUPG; Brooks and Hughes 1982), from edge lengths alone."""

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import kernel
from meshrange.surface.mesh.mesh import Mesh

# Across a sliver, an interpolated arrival can be a thousand times too steep, and its square would throw Newton's method
# off. A true solution is about 1 in these units.
_STEEPEST = 3.0


class Elements:
    """Linear finite elements on a mesh with a speed on each face. Every field is (n,), on its vertices.

    Attributes:
        weight: (m, 3) half the cotangent of the angle opposite each side.
        size: (m,) the edge of an equilateral face of the same area.
        edge: (n,) the mean `size` around each vertex.
        slowness: (n,) the mean of 1 / speed around each vertex.
        wall: (n,) the length of boundary that falls to each vertex.
    """

    def __init__(self, mesh: Mesh, speed: Floats) -> None:
        self.mesh, self.speed, self.areas, self.count = mesh, speed, mesh.face_areas, len(mesh.vertices)
        self.faces = np.ascontiguousarray(mesh.faces, np.int32)
        squares = mesh.lengths**2
        self.weight = (squares.sum(axis=1, keepdims=True) - 2 * squares) / (8 * self.areas[:, None])
        self.size = np.sqrt(4 / np.sqrt(3) * self.areas)
        self.edge, self.slowness = mesh.mean_at_vertices(self.size), mesh.mean_at_vertices(1 / speed)
        face, side = np.nonzero(mesh.twin < 0)
        ends = np.concatenate([self.faces[face, side], self.faces[face, (side + 1) % 3]])
        self.wall = np.bincount(ends, np.tile(mesh.lengths[face, side] / 2, 2), self.count).astype(float)

        shape, links = (self.count,) * 2, (self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel())
        pattern = sparse.csr_array((np.ones(self.faces.size, bool), links), shape=shape)
        pattern = pattern + pattern.T + sparse.eye_array(self.count, dtype=bool, format="csr")
        self._first, self._column = pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)
        self._slots = np.empty((len(self.faces), 3, 3), np.int32)
        _find_slots(self._first, self._column, self.faces, self._slots)
        self._diagonal = np.empty(self.count, np.int32)
        for k in range(3):
            self._diagonal[self.faces[:, k]] = self._slots[:, k, k]

    def on_faces(self, field: Floats) -> Floats:
        """Return the mean (m,) of a field over the corners of each face."""
        return np.asarray((field[self.faces[:, 0]] + field[self.faces[:, 1]] + field[self.faces[:, 2]]) / 3)

    def steepness(self, field: Floats) -> Floats:
        """Return the magnitude (m,) of a field's gradient on each face."""
        corners = field[self.faces]
        rises = corners - np.roll(corners, -1, axis=1)
        return np.asarray(np.sqrt(np.maximum(np.einsum("fk,fk,fk->f", self.weight, rises, rises), 0) / self.areas))

    def upwinding(self, viscosity: Floats) -> Floats:
        """Return the SUPG parameter (m,): the length by which each test function is shifted upstream.

        It is the one that makes the solution exact at the nodes in one dimension.
        """
        peclet = np.maximum(self.size / self.on_faces(viscosity), 1e-4)
        return np.asarray(self.size / 2 * (1 / np.tanh(peclet) - 1 / peclet))

    def eikonal(self, u: Floats, viscosity: Floats, upwinding: Floats) -> tuple[Floats, Floats]:
        """Assemble the viscous eikonal equation at `u`, and return its residual and the entries of its Jacobian.

        The equation is (v² |∇u|² − 1 − ε ∇·(v∇u)) / 2v = 0, with zero normal derivative at walls.
        """
        return self._assembled(u, viscosity * self.slowness, upwinding, True)

    def transport(self, u: Floats, viscosity: Floats, upwinding: Floats) -> Floats:
        """Assemble the advection–diffusion operator v∇u · ∇ − ε Δ / 2, and return its entries.

        Its transpose carries a density down ∇u, and spreads it.
        """
        return self._assembled(u, viscosity, upwinding, False)[1]

    def _assembled(self, u: Floats, viscosity: Floats, upwinding: Floats, newton: bool) -> tuple[Floats, Floats]:
        residual, entries = np.zeros(self.count), np.zeros(len(self._column))
        _assemble(
            self.faces,
            self.weight,
            self.areas,
            self.speed,
            self._slots,
            u,
            viscosity,
            upwinding,
            newton,
            residual,
            entries,
        )
        return residual, entries

    def matrix(self, entries: Floats, diagonal: Floats | None = None, fixed: Bools | None = None) -> sparse.csr_array:
        """Build a sparse matrix from assembled `entries`, with `diagonal` added.

        Unknowns that are `fixed` get a Dirichlet condition: their rows keep only a diagonal entry, so they solve to 0
        where the right-hand side is 0.
        """
        entries = entries.copy()
        if diagonal is not None:
            entries[self._diagonal] += diagonal
        if fixed is not None:
            entries[np.repeat(fixed, np.diff(self._first))] = 0
            entries[self._diagonal[fixed]] = self.edge[fixed]
        return sparse.csr_array((entries, self._column, self._first), shape=(self.count,) * 2)


@kernel
def _find_slots(first: Ints, column: Ints, faces: Ints, slots: Ints) -> None:
    """Fill `slots` (m, 3, 3) with the position among the CSR entries of each pair of a face's corners."""
    for face in range(len(faces)):
        for i in range(3):
            for j in range(3):
                slot = first[faces[face, i]]
                while column[slot] != faces[face, j]:
                    slot += 1
                slots[face, i, j] = slot


@kernel
def _assemble(
    faces: Ints,
    weight: Floats,
    areas: Floats,
    speed: Floats,
    slots: Ints,
    u: Floats,
    viscosity: Floats,
    upwinding: Floats,
    newton: bool,
    residual: Floats,
    entries: Floats,
) -> None:
    """Add each face's part to `residual` and `entries`: of the eikonal equation if `newton`, or else of transport."""
    for face in range(len(faces)):
        a, b, c = u[faces[face, 0]], u[faces[face, 1]], u[faces[face, 2]]
        ab, bc, ca = weight[face, 0], weight[face, 1], weight[face, 2]
        stiffness = (ab + ca, -ab, -ca), (-ab, ab + bc, -bc), (-ca, -bc, bc + ca)
        # ∇u · ∇(each hat function), integrated over the face.
        along = ab * (a - b) + ca * (a - c), bc * (b - c) + ab * (b - a), ca * (c - a) + bc * (c - b)
        v, area = speed[face], areas[face]
        steepness = v * np.sqrt(max(along[1] * (b - a) + along[2] * (c - a), 0.0) / area)
        held = min(steepness, _STEEPEST)
        # The flow is v∇u, cut down to a greatest speed. Beyond that the equation goes on linearly in |∇u|.
        flow = v * held / steepness if steepness > _STEEPEST else v
        excess = (held * (2 * steepness - held) - 1) / (2 * v)
        # The test functions lean along ∇u, so they too change with u.
        leaning = upwinding[face] * flow * excess * newton * (steepness <= _STEEPEST)
        for i in range(3):
            vertex = faces[face, i]
            test, half = area / 3 + upwinding[face] * flow * along[i], viscosity[vertex] / 2 * (v if newton else 1.0)
            residual[vertex] += test * excess + half * along[i]
            for j in range(3):
                entries[slots[face, i, j]] += test * flow * along[j] / area + (half + leaning) * stiffness[i][j]

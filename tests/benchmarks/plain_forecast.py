"""The forecast as a plain prototype: linear elements, Newton's method and SuperLU. It is the baseline for speed."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

WANDERING = 0.62  # a lineage of length y strays by this × spacing^(1/3) y^(2/3) on a plane
SECTORS = 0.813  # genotypes on a plane: this × width ÷ (spacing^(1/3) y^(2/3))
WALL = 0.2  # how far a front lags at a wall: the outward slope of its arrival there
SMEAR = 3  # sector boundaries spread this many times as fast as a lineage


def factorise(matrix, free):
    part = matrix.tocsr()[free][:, free].tocsc()
    return splu(part, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})


class Forecast:
    def __init__(self, mesh, arrival, spacing, speed=1.0):
        self.arrival, self.spacing, self.free = arrival, spacing, arrival > 1e-6 * arrival.max()
        self.faces, self.areas = mesh.faces, mesh.face_areas
        self.speed = np.broadcast_to(speed, self.areas.shape)
        opposite = np.roll(mesh.corners, -2, 1) - np.roll(mesh.corners, -1, 1)
        self.hats = np.cross(mesh.normals[:, None], opposite) / (2 * self.areas[:, None, None])
        self.stiffness = np.einsum("fia,fja,f->fij", self.hats, self.hats, self.areas)
        self.size = np.sqrt(4 * self.areas / np.sqrt(3))
        self.edge = self.size.mean()
        wall = mesh.lengths * (mesh.twin < 0) / 2
        self.wall = self.gather(wall + np.roll(wall, 1, 1))
        self.slowness = self.gather(self.areas / self.speed) / self.gather(self.areas)

    def gather(self, values):
        """Values for each face, or each corner, summed at the vertices."""
        values = np.broadcast_to(values.reshape(len(self.faces), -1), self.faces.shape)
        return np.bincount(self.faces.ravel(), values.ravel())

    def viscosity(self, length):
        """The variance that a lineage of this length gains in each unit of length, on average."""
        return WANDERING**2 * self.spacing ** (2 / 3) * np.maximum(length, self.edge) ** (1 / 3)

    def linearise(self, u, eps):
        """The residual and Jacobian of (v |∇u|² − 1/v) / 2 − ε Δu / 2 = 0."""
        eps = np.broadcast_to(eps, u.shape)
        along = np.einsum("fk,fka,fja->fj", u[self.faces], self.hats, self.hats)  # ∇u · ∇(each hat)
        drift = self.speed[:, None] * along
        peclet = self.size / eps[self.faces].mean(1)
        upwind = self.size / 2 * (1 / np.tanh(peclet) - 1 / peclet)
        weight = (1 / 3 + upwind[:, None] * drift) * self.areas[:, None]
        excess = ((drift * u[self.faces]).sum(1) - 1 / self.speed) / 2
        bending = self.gather(along * self.areas[:, None]) - WALL * self.wall * self.slowness
        blocks = weight[:, :, None] * drift[:, None, :] + eps[self.faces][:, :, None] / 2 * self.stiffness
        where = np.repeat(self.faces, 3, 1).ravel(), np.tile(self.faces, (1, 3)).ravel()
        return self.gather(weight * excess[:, None]) + eps / 2 * bending, sparse.csr_array((blocks.ravel(), where))

    def mean_front(self, eps):
        """The arrival of the mean front, and the factorised Jacobian there."""
        u = self.arrival.copy()
        for _ in range(30):
            residual, jacobian = self.linearise(u, eps)
            solver = factorise(jacobian, self.free)
            step = solver.solve(residual[self.free])
            u[self.free] -= step
            if abs(step).max() < 0.02 * np.mean(eps):
                return u, solver
        raise RuntimeError("Newton's method did not converge")

    def steepness(self, u):
        """|∇u| integrated around each vertex."""
        gradient = np.einsum("fk,fka->fa", u[self.faces], self.hats)
        return self.gather(np.linalg.norm(gradient, axis=1) * self.areas / 3)

    def front(self, u, distance):
        """The length of the front at `distance` that falls to each vertex."""
        level = np.median(u[abs(self.arrival - distance) < self.edge])
        return self.steepness(u) * np.exp(-(((u - level) / self.edge) ** 2) / 2) / self.edge / np.sqrt(2 * np.pi)

    def descendants(self, distance, length=None):
        """N_d: the density of lineages that run back from the front. `length` is theirs, if speed is not 1."""
        u, solver = self.mean_front(self.viscosity(length or distance))
        density = np.zeros(len(u))
        density[self.free] = solver.solve(self.front(u, distance)[self.free], trans="T")
        return density

    def genotypes(self, distances):
        """N_surv, from the density n of sector boundaries: carried by the front, smeared, and lost as n^(5/2)."""
        eps = self.viscosity(self.arrival)
        u, _ = self.mean_front(eps)
        outflow = self.wall * (self.arrival > 1.03 * max(distances))
        transport = self.linearise(-u, SMEAR * eps)[1].T + sparse.diags_array(outflow)
        n, free, mass = np.maximum(self.arrival, self.edge) ** (-2 / 3), self.arrival > 3 * self.edge, self.steepness(u)
        for _ in range(30):
            solver = factorise(transport + sparse.diags_array(5 / 3 * n**1.5 * mass), free)
            step = solver.solve((transport @ n + 2 / 3 * n**2.5 * mass)[free])
            n[free] = np.maximum(n[free] - step, n[free] / 4)
            if abs(step / n[free]).mean() < 2e-3:
                return np.array([SECTORS * self.spacing ** (-1 / 3) * self.front(u, d) @ n for d in distances])
        raise RuntimeError("Newton's method did not converge")

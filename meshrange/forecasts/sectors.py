"""Sector boundaries: carried by the mean front, spread along it, and lost where they meet their neighbours.

    ∇·(n v∇u) − Δ(s ε n) / 2 + rate × n ñ^α = 0

n is their density along the front, and ñ the same averaged over part of a sector's width to either side. A boundary
cannot merge with itself, so one that a caustic holds in a narrow line must not count as a crowd.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d

from meshrange.arrays import Floats
from meshrange.errors import ConvergenceError
from meshrange.forecasts.early import POWER, early_law
from meshrange.forecasts.linear import System
from meshrange.forecasts.mean_front import MeanFront
from meshrange.forecasts.pieces import Pieces
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.starts import Patch, Start

# These were chosen together on the surfaces that docs/forecast.md marks as fitted. Boundaries spread this many times
# as fast as a lineage. Neighbours are counted over this share of a sector, and less far along the flow than across it.
_SPREAD, _WINDOW, _LESS_ALONG = 2.5, 0.35, 0.8
_MOST_STEPS = 80


class Sectors:
    """`front` has the viscosity of the distance gone, and `travelled` (n,) is that distance."""

    def __init__(self, front: MeanFront, travelled: Floats, start: Start, law: Fluctuations) -> None:
        ground, elements = front.ground, front.ground.elements
        self._front, self._travelled, self._pieces = front, travelled, Pieces(front)
        edge = elements.edge[ground.start].mean()
        handover = max(3 * edge, _SPREAD * float(law.viscosity(3 * edge)))
        leaving = front.outflow if isinstance(start, Patch) else ground.shore
        early = self._early = early_law(ground, start, leaving.sum(), law, handover, travelled.max())
        self._source = leaving * early.carried[0] / leaving.sum()
        self._even = early.at(early.carried / early.front, travelled)
        self._flow = elements.at_vertices(elements.speed * elements.steepness(front.u)) * ground.mesh.vertex_areas

        # The width of sectors sets how boundaries spread and meet, so a rough solution goes first.
        on_a_plane, gone = law.sector_width(np.maximum(travelled, elements.edge)), np.maximum(early.length, edge)
        spread = _SPREAD * law.viscosity(gone)
        self._solve(1.8 * spread, 1.0, self._even, None, 0.1)
        width = front.fronts.total() / self._genotypes_at(front.fronts.levels)
        width = np.maximum(np.interp(front.u, front.fronts.levels, width), elements.edge)
        self._solve(spread, np.sqrt(width / on_a_plane), self._density, _WINDOW * width, 0.01)

    def genotypes(self, progress: Floats) -> Floats:
        return self._genotypes_at(self._front.time_at(progress))

    def _genotypes_at(self, times: Floats) -> Floats:
        front, early, levels = self._front, self._early, self._front.fronts.levels
        counts = np.interp(times, np.append(0, levels), np.append(early.carried[0], self._counts))
        gone = front.progress_at(times)
        return np.asarray(
            np.maximum(np.minimum(counts * early.at(early.genotypes / early.carried, gone), early.genotypes[0]), 1)
        )

    def density(self) -> Floats:
        """(n,) n, scaled so that its total along each front is the number of genotypes there."""
        front, early, fronts = self._front, self._early, self._front.fronts
        unresolved = early.genotypes / early.carried
        density = self._density * early.at(unresolved, self._travelled)
        totals = fronts.total(front.ground.mesh.interpolate(density, fronts.middle))
        shares = self._genotypes_at(fronts.levels)[totals > 0] / totals[totals > 0]
        return np.asarray(density * np.interp(front.u, fronts.levels[totals > 0], shares))

    def _solve(self, spread: Floats, more: Floats | float, n: Floats, window: Floats | None, tolerance: float) -> None:
        """Newton's method from `n`, with ñ/n held in each step. `spread` is a table, and `more` a field."""
        front, early, elements = self._front, self._early, self._front.ground.elements
        viscosity = early.at(spread, self._travelled) * more
        viscosity = np.maximum(viscosity, np.minimum(front.ground.kink, elements.edge))
        transport = elements.eikonal(-front.u, viscosity, elements.upwinding(viscosity))[1]
        # Spreading along the flow is no part of the model, so the rate is set to undo it for the early law's front.
        even = early.carried / early.front
        flux = 1 - np.gradient(spread * even, early.length) / (2 * even) + spread / (2 * _SPREAD) * early.bend
        rate = self._flow * early.at(early.rate * np.maximum(flux, 0.5) ** (1 + POWER), self._travelled)
        ends = self._pieces.ends * elements.edge
        carry, neighbours = elements.matrix(transport, ends).T, None if window is None else self._averaging(window)
        # Late fronts hold few boundaries, so each tenth of the way must settle by itself.
        band = np.clip(10 * front.u / front.time_at(np.array(front.ground.distance)), 0, 10).astype(int)
        for _ in range(_MOST_STEPS):
            near = n if neighbours is None else neighbours(n)
            lost = rate * near**POWER
            step = System(elements.matrix(transport, ends + (1 + POWER) * lost)).solve(
                carry @ n + lost * n - self._source, 0.01, transposed=True
            )
            n, before = np.maximum(n - step, n / 4), n
            moved, present = (np.bincount(band, values * self._flow) for values in (np.abs(n - before), n))
            if (moved <= tolerance * present).all():
                loss = (lost * (n / before) ** POWER + ends) * n
                self._density = n
                counts = self._pieces.genotypes(loss * self._source.sum() / loss.sum(), POWER)
                # Losses are known at vertices, which may lie in rows.
                blur = front.ground.typical_edge / 2 / front.fronts.levels[0]
                self._counts = np.exp(gaussian_filter1d(np.log(counts), blur, mode="nearest"))
                return
        raise ConvergenceError(f"Newton's method does not settle on the sectors in {_MOST_STEPS} steps")

    def _averaging(self, window: Floats) -> Callable[[Floats], Floats]:
        """A screened Poisson equation averages over the `window`. Beyond a wall there are no neighbours."""
        ground, elements = self._front.ground, self._front.ground.elements
        mass = ground.mesh.vertex_areas / window**2
        walls = np.where(ground.start, 0, elements.wall / window)
        system = System(elements.matrix(elements.stiffness(self._front.u, _LESS_ALONG), mass + walls))
        return lambda n: self._even * np.maximum(system.solve(mass * n / self._even, 1e-3), 1e-9)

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
from meshrange.forecasts.early import POWER, Early, early_law
from meshrange.forecasts.linear import System
from meshrange.forecasts.mean_front import MeanFront
from meshrange.forecasts.pieces import Pieces
from meshrange.models.fluctuations import Fluctuations

# These were chosen together on the surfaces that docs/forecast.md marks as fitted. Boundaries spread this many times
# as fast as a lineage. Neighbours are counted over this share of a sector, and less far along the flow than across it.
_SPREAD, _WINDOW, _LESS_ALONG = 2.5, 0.35, 0.8
_MOST_STEPS = 80


class Sectors:
    """The density of sector boundaries, and the number of genotypes, on a mean front.

    At each place, that front's viscosity is the one of lineages as long as those that end there.
    """

    def __init__(self, front: MeanFront, law: Fluctuations) -> None:
        ground, elements, travelled = front.ground, front.ground.elements, front.ground.travelled
        self._front, self._pieces = front, Pieces(front)
        edge = elements.edge[ground.start].mean()
        handover = max(3 * edge, _SPREAD * float(law.viscosity(3 * edge)))
        self._length = np.append(0, np.geomspace(0.01 * law.unit, max(travelled.max(), 2 * handover), 600))
        self._source, self._laws = np.zeros(elements.count), []
        for number, field in enumerate(ground.parts):
            leaving = (front.outflow if field.radial else ground.shore) * (ground.first == number)
            if leaving.any():  # or else it has been overrun
                self._laws.append((number, early := early_law(ground, number, self._length, law, handover)))
                self._source += leaving * early.carried[0] / leaving.sum()
        self._even = self._field(lambda early: early.carried / early.front)
        self._flow = (
            ground.mesh.mean_at_vertices(elements.speed * elements.steepness(front.u)) * ground.mesh.vertex_areas
        )

        # The width of sectors sets how boundaries spread and meet, so a rough solution goes first.
        on_a_plane, gone = law.sector_width(np.maximum(travelled, elements.edge)), np.maximum(self._length, edge)
        spread = _SPREAD * law.viscosity(gone)
        self._solve(1.8 * spread, 1.0, self._even, None, 0.1)
        # Each start has sectors of its own width, and the mesh tells how all differ from their early laws.
        density, fronts = self._field(lambda early: early.genotypes / early.front), front.fronts
        fewer = fronts.total(ground.mesh.interpolate(density, fronts.middle)) / np.maximum(
            self._genotypes_at(fronts.levels), 1
        )
        width = np.maximum(np.interp(front.u, fronts.levels, fewer) / density, elements.edge)
        self._solve(spread, np.sqrt(width / on_a_plane), self._density, _WINDOW * width, 0.01)

    def genotypes(self, progress: Floats) -> Floats:
        """The mean number of genotypes at the front, at each progress."""
        return self._genotypes_at(self._front.time_at(progress))

    def _genotypes_at(self, times: Floats) -> Floats:
        front, ground, progress = self._front, self._front.ground, self._front.progress_at(times)
        counts, founders = np.interp(times, front.fronts.levels, self._counts), np.zeros(np.shape(times))
        for number, early in self._laws:
            speed = np.median(1 / ground.elements.slowness[ground.start & (ground.first == number)])
            delay = ground.parts[number].part.delay
            begun, gone = progress >= delay * (1 - 1e-9), speed * (progress - delay)
            counts = counts + begun * np.interp(gone, self._length, early.genotypes - early.carried)
            founders += begun * early.genotypes[0]
        return np.asarray(np.minimum(np.maximum(counts, 1), np.where(founders > 0, np.maximum(founders, 1), 0)))

    def density(self) -> Floats:
        """(n,) n, scaled so that its total along each front is the number of genotypes there."""
        front, fronts = self._front, self._front.fronts
        density = self._density * self._field(lambda early: early.genotypes / early.carried)
        totals = fronts.total(front.ground.mesh.interpolate(density, fronts.middle))
        shares = self._genotypes_at(fronts.levels)[totals > 0] / totals[totals > 0]
        return np.asarray(density * np.interp(front.u, fronts.levels[totals > 0], shares))

    def _field(self, table: Callable[[Early], Floats]) -> Floats:
        """(n,) a table of the early law of the start that comes first, at the length gone."""
        travelled = self._front.ground.travelled
        field = np.interp(travelled, self._length, table(self._laws[0][1]))
        for number, early in self._laws[1:]:
            own = self._front.ground.first == number
            field[own] = np.interp(travelled[own], self._length, table(early))
        return np.asarray(field)

    def _solve(self, spread: Floats, more: Floats | float, n: Floats, window: Floats | None, tolerance: float) -> None:
        """Solve for the density n by Newton's method, with ñ/n held fixed in each step.

        `spread` is the boundaries' diffusivity against the length travelled, and `more` a factor on it at each vertex.
        """
        front, elements = self._front, self._front.ground.elements
        viscosity = np.interp(front.ground.travelled, self._length, spread) * more
        viscosity = np.maximum(viscosity, np.minimum(front.ground.kink, elements.edge))
        transport = elements.transport(-front.u, viscosity, elements.upwinding(viscosity))

        def loss_rate(early: Early) -> Floats:
            """Spreading along the flow is no part of the model, so the rate undoes it for the early law's front."""
            even = early.carried / early.front
            flux = 1 - np.gradient(spread * even, self._length) / (2 * even) + spread / (2 * _SPREAD) * early.bend
            return np.asarray(early.rate * np.maximum(flux, 0.5) ** (1 + POWER))

        rate = self._flow * self._field(loss_rate)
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
                self._density, self._counts = n, self._count((lost * (n / before) ** POWER + ends) * n)
                return
        raise ConvergenceError(f"Newton's method does not settle on the sectors in {_MOST_STEPS} steps")

    def _count(self, loss: Floats) -> Floats:
        """The genotypes at each of the front's levels, from the boundaries lost at each vertex."""
        front, levels = self._front, self._front.fronts.levels
        late = np.where(front.u > levels[0], self._source, 0)
        counts = self._pieces.genotypes(loss * self._source.sum() / loss.sum(), late, POWER)
        joined = np.cumsum(np.bincount(np.searchsorted(levels, front.u), late, len(levels) + 1))[:-1]
        # Losses are known at vertices, which may lie in rows.
        blur = front.ground.typical_edge * np.median(front.ground.elements.slowness) / 2 / levels[0]
        return np.asarray(gaussian_filter1d(counts - joined, min(blur, 10), mode="nearest") + joined)

    def _averaging(self, window: Floats) -> Callable[[Floats], Floats]:
        """A screened Poisson equation averages over the `window`. Beyond a wall there are no neighbours."""
        ground, elements = self._front.ground, self._front.ground.elements
        mass = ground.mesh.vertex_areas / window**2
        walls = np.where(ground.start, 0, elements.wall / window)
        system = System(elements.matrix(elements.stiffness(self._front.u, _LESS_ALONG), mass + walls))
        return lambda n: self._even * np.maximum(system.solve(mass * n / self._even, 1e-3), 1e-9)

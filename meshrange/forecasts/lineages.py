"""Forecast lineages, which run back in time down the gradient of the mean arrival, and diffuse.

Their density solves the adjoint of the mean front's linearised equation.
"""

from functools import cached_property

import numpy as np

from meshrange.arrays import Floats
from meshrange.forecasts.fronts import cut
from meshrange.forecasts.linear import System
from meshrange.forecasts.mean_front import MeanFront
from meshrange.geodesics.contours import joined, level_lines
from meshrange.geodesics.queries.frechet import FrechetMeans
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface

_STEPS = 100


class Lineages:
    """The density of ancestral lineages behind a mean front, and from it N_d and the mean lineages.

    Densities are (n,) on the ground's vertices, in lineages per unit length of the front that passes there.
    """

    def __init__(self, front: MeanFront) -> None:
        self.front, self.mesh = front, front.ground.mesh

    @cached_property
    def _system(self) -> System:
        # Lineages leave freely through the start. Absorbing them there would thin them out ahead of it.
        return System(self.front.ground.elements.matrix(self.front.jacobian, self.front.outflow))

    def _density(self, amounts: Floats, ends: SurfacePoints, time: float) -> Floats:
        """Return the density of the lineages that end at `ends`, `amounts` at each, when the front is at `time`."""
        density, levels, totals = self.unscaled(amounts, ends, time)
        return density / np.interp(self.front.u, levels, totals) if len(levels) else density

    def unscaled(self, amounts: Floats, ends: SurfacePoints, time: float) -> tuple[Floats, Floats, Floats]:
        """The same as it is solved for, the times of earlier fronts, and its total on each ÷ what that should be.

        Every lineage crosses every earlier front, and the equation conserves their flux. That flux is the density only
        where the front is straight and the speed is even, since lineages diffuse across the front too.
        """
        density = np.maximum(self._system.solve(self.mesh.deposit(amounts, ends), 1e-7, transposed=True), 0)
        fronts, u = self.front.fronts, self.front.u
        totals = fronts.total(self.mesh.interpolate(density, fronts.middle))
        # The last fronts pass through the elements in which the lineages are set down.
        last = min(2 * float(np.median(self.mesh.interpolate(self.front.ground.edge_time, ends))), time / 4)
        # Lineages of a late start do not go back beyond its time.
        gone = np.bincount(np.searchsorted(fronts.levels, u), self.front.outflow * density, len(totals) + 1)
        share = np.cumsum(gone)[:-1] / gone.sum()
        clear = (fronts.levels < time - last) & (totals > 0) & (share > 0.01)
        return density, fronts.levels[clear], totals[clear] / (amounts.sum() * share[clear])

    def descendants(self, time: float) -> Floats:
        """Return N_d (n,), the descendants on the front at `time`.

        It is 1 on that front, and stays 1 beyond it so that it can be interpolated between vertices.
        """
        final = cut(self.mesh, self.front.u, np.array([time]))
        return np.where(self.front.u < time, self._density(final.length, final.middle, time), 1.0)

    def ancestors(self, end: SurfacePoints) -> Floats:
        """Return the probability density (n,) of the one lineage that ends at `end`."""
        return self._density(np.ones(1), end, float(self.mesh.interpolate(self.front.u, end)[0]))

    def mean(self, end: SurfacePoints, means: FrechetMeans) -> Floats:
        """Return the mean lineage (k, 3) from the start to `end`.

        Each point is the Fréchet mean of where the lineage crosses one of many earlier fronts.
        """
        time, last = float(self.mesh.interpolate(self.front.u, end)[0]), self.mesh.position(end)
        if self.mesh.interpolate(self.front.ground.beyond_start, end)[0] <= 0:
            return last
        density = self.ancestors(end)
        began = max(float(self.front.u[np.argmax(self.front.outflow * density)]), 0)
        levels = began + (time - began) * np.linspace(1e-5, 1, _STEPS, endpoint=False)
        fronts = cut(self.mesh, self.front.u, levels)
        weights = fronts.length * self.mesh.interpolate(density, fronts.middle)
        places, path = self.mesh.position(fronts.middle), [last[0]]
        for level in reversed(range(_STEPS)):
            here = np.flatnonzero(fronts.level == level)
            here = here[weights[here] > 1e-3 * weights[here].max(initial=0)]
            if len(here):
                path.append(means.mean(places[here], path[-1], weights=weights[here])[0])
        return np.array(path[::-1])

    def sketches(self, time: float, count: int, surface: Surface) -> list[Floats]:
        """Return `count` approximate mean lineages, to evenly spaced places along the front at `time`.

        Each is a mean in space that is then moved onto the surface, in place of a Fréchet mean.
        """
        mesh, u = self.mesh, self.front.u
        final = joined(level_lines(mesh, u, time, False))
        ends, fronts = (
            final.at(*final.spaced(mesh, count)),
            cut(mesh, u, np.linspace(1e-5, 1, _STEPS // 2, False) * time),
        )
        places, paths = mesh.position(fronts.middle), []
        for end in (ends.take(slice(i, i + 1)) for i in range(count)):
            density = self._system.solve(mesh.deposit(np.ones(1), end), 3e-3, transposed=True)
            weights, last = mesh.interpolate(np.maximum(density, 0), fronts.middle), mesh.position(end)
            offsets, totals = mesh.shortest(places - last), fronts.total(weights)
            crossed = totals > 0.3
            means = np.column_stack([fronts.total(weights * axis) for axis in offsets.T])[crossed]
            found, _ = surface.locator.nearest(mesh.wrap(last + means / totals[crossed, None]))
            paths.append(np.vstack([surface.position(found), last]))
        return paths

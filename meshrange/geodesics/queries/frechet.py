"""The Fréchet mean: the place on a surface with the least sum of squared geodesic distances to some points.

It is also called the Riemannian centre of mass (Karcher 1977).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.geodesics.solver import solver_of
from meshrange.jit import kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, from_chart, make_atlas, to_chart, walk
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface, require_surface

Cost = Callable[[SurfacePoints], float]

_TRIPOD = np.exp(2j * np.pi * np.arange(3) / 3)


class FrechetMeans:
    """Many means on one surface, with distances by marching. Threads may share one and run side by side."""

    def __init__(self, surface: Surface) -> None:
        fine = solver_of(surface).fine
        self.mesh, self._locator, self._between, self._atlas = (
            fine.mesh,
            fine.locator,
            fine.between,
            make_atlas(fine.mesh),
        )
        self._piece, self._top_speed = self.mesh.piece[self.mesh.faces[:, 0]], self.mesh.metric.top_speed

    def mean(
        self, points: Floats, guess: Floats | None = None, *, thorough: bool = False, weights: Floats | None = None
    ) -> tuple[Floats, float]:
        """The mean (3,) of points (n, 3), and their rms distance from it.

        Args:
            points: On one connected piece.
            guess: (3,) a place to try first, such as the mean of a similar cluster.
            thorough: Search from many places even if the cluster looks flat, and for longer.
            weights: (n,) how much each point counts.
        """
        mesh, (targets, _) = self.mesh, self._locator.nearest(points)
        piece = self._piece[targets.face]
        if (piece != piece[0]).any():
            raise InputError(
                "These points lie on separate pieces of the surface. Take the mean of each piece's points."
            )

        # Times are scaled to lengths at the points' own speed, which is what the search is tuned for.
        speed = float(np.median(mesh.speed[targets.face]))

        def cost(place: SurfacePoints) -> float:
            if self._piece[place.face[0]] != piece[0]:
                return np.inf
            return float(np.average((speed * self._between(place, targets)) ** 2, weights=weights))

        positions = mesh.position(targets)
        middle = self._middle(positions)
        if weights is not None:
            middle += np.average(mesh.shortest(positions - middle), axis=0, weights=weights)
        offsets = mesh.shortest(positions - middle)
        central = positions[np.argmin((offsets**2).sum(axis=1))]
        firsts = [middle, central, *([] if guess is None else [guess])]
        value, place = min(((cost(place), place) for place in self._places(firsts)), key=lambda pair: pair[0])
        # No path is quicker than its chord at top speed, so nothing can beat a place that does as well as that.
        least = np.average((offsets**2).sum(axis=1), weights=weights) * (speed / self._top_speed) ** 2
        if value > (1 + 1e-9) * least:
            value, place, flat = self._descend(cost, place, value, 30 if thorough else 6)
            if thorough or not flat:
                # Around a peak or an obstacle there can be a local minimum on each side.
                squares = (offsets**2).sum(axis=1)
                others = _scattered(mesh.shortest, positions[squares <= np.median(squares)], 4 if thorough else 3)
                for other in self._places(others + _scattered(mesh.shortest, positions, 6 * thorough) or [central]):
                    found = self._descend(cost, other, cost(other), 10 if thorough else 3)
                    if found[0] < value:
                        value, place, _ = self._descend(cost, found[1], found[0], 30 if thorough else 4)
        return mesh.position(place)[0], float(np.sqrt(value)) / speed

    def _places(self, points: list[Floats]) -> list[SurfacePoints]:
        found, _ = self._locator.nearest(np.array(points, float))
        return [found.take(slice(i, i + 1)) for i in range(len(points))]

    def _middle(self, positions: Floats) -> Floats:
        """The mean in space, with the seam cut wherever makes the points most compact."""
        middle = positions.mean(axis=0)
        if (period := self.mesh.period) is not None:
            x, moved = np.sort(positions[:, 0]), np.arange(len(positions))
            sums = x.sum() + period * moved
            squares = 2 * period * (np.cumsum(x) - x) + period**2 * moved
            middle[0] = sums[np.argmin(squares - sums**2 / len(x))] / len(x)
        return np.asarray(middle)

    def _descend(
        self, cost: Cost, place: SurfacePoints, value: float, rounds: int
    ) -> tuple[float, SurfacePoints, bool]:
        """Newton's method, with the slope and curvature of the cost taken from three probes around the place.

        Returns the least cost, its place, and whether the cost was all along the bowl |x − mean|² of a plane.
        """
        scale, flat = np.sqrt(value), True
        reach = 0.1 * scale
        for _ in range(rounds):
            if reach <= 1e-4 * scale:
                break
            probes = [self._walk(place, reach * direction) for direction in _TRIPOD]
            values = np.array([cost(probe) for probe in probes])
            slope = complex(2 * (values @ _TRIPOD) / (3 * reach))
            bowl = (values.mean() - value) / reach**2
            flat &= bool(abs(bowl - 1) < 0.25)
            step = -slope / (2 * np.clip(bowl, 0.3, 3))
            target = self._walk(place, step)
            tried = [(value, place), (cost(target), target), *zip(values.tolist(), probes, strict=True)]
            least, place = min(tried, key=lambda pair: pair[0])
            if least == tried[1][0] and abs(step) < 0.003 * scale:
                return least, place, flat
            if least == value or abs(step) < reach:
                reach /= 3
            value = least
        return value, place, flat

    def _walk(self, place: SurfacePoints, step: complex) -> SurfacePoints:
        x, y = to_chart(self._atlas, place)[0]
        face, x, y = _walked(self._atlas, TangentVector(int(place.face[0]), x, y, step.real, step.imag))
        return from_chart(self._atlas, np.array([face]), np.array([[x, y]]))


def frechet_mean(surface: Surface, points: ArrayLike) -> Floats:
    """The place with the least sum of squared distances, within the surface, to the points.

    With speeds, the distances are travel times.

    Where several places tie, as for a ring of points about a peak, it is one of them.

    Args:
        surface: Any surface.
        points: (n, 3), or (n, 2) on a height field, all on one connected piece.

    Returns:
        (3,) on the surface.
    """
    positions = require_surface(surface).place(points)
    if not len(positions):
        raise InputError("There is no mean of no points. Give at least one.")
    return FrechetMeans(surface).mean(positions, thorough=True)[0]


def _scattered(shortest: Callable[[Floats], Floats], positions: Floats, count: int) -> list[Floats]:
    """Up to `count` of the points, each as far as can be from those before it."""
    chosen: list[Floats] = []
    gaps = np.linalg.norm(shortest(positions - positions[0]), axis=1)
    while len(chosen) < count and gaps.any():
        chosen.append(positions[np.argmax(gaps)])
        to_last = np.linalg.norm(shortest(positions - chosen[-1]), axis=1)
        gaps = np.minimum(gaps, to_last) if len(chosen) > 1 else to_last
    return chosen


@kernel
def _walked(atlas: Atlas, move: TangentVector) -> tuple[int, float, float]:
    end, _ = walk(atlas, move, False)
    return end.face, end.x, end.y

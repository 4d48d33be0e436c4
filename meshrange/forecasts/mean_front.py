"""The mean front: the eikonal equation with the viscosity that wandering lineages give it, by Newton's method.

v² |∇u|² − ε v Δu = 1,    u = 0 on the start,    v ∂u/∂n = 0.2 at walls
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import ConvergenceError
from meshrange.forecasts.fronts import Fronts, cut
from meshrange.forecasts.ground import Ground
from meshrange.forecasts.linear import System

# How far a front lags at a wall. It was chosen on the walled plane, the disc and jacksboro.
_WALL = 0.2
# A kink needs a viscosity of about this share of itself, or the solution rings (von Neumann and Richtmyer 1950).
_AT_KINKS = 0.25
# Newton's method needs a viscosity of this share of an edge, and on a bad mesh the second. A smaller ε is unresolved.
_LEAST = (0.03, 0.2)
# A step that changes the slope of u by more than this share is sharp.
_SHARP = 0.5
_MOST_STEPS, _LEVELS = 20, 300


@dataclass(frozen=True, eq=False, repr=False)
class MeanFront:
    """The solution `u`, which is a time, and the entries of the equation's Jacobian there.

    `steadied` (n,) is the viscosity that was needed to stop it ringing, at the few places where any was.
    """

    ground: Ground
    u: Floats
    jacobian: Floats
    steadied: Floats

    @cached_property
    def fronts(self) -> Fronts:
        """At even steps of time, which are closer before the distance that matters than beyond it."""
        top = float(self.u.max())
        middle = min(1.3 * self.ground.distance, top)
        beyond = np.linspace(middle, top, 1 + int(_LEVELS / 3 * (1 - middle / top)), endpoint=False)
        levels = np.linspace(0, middle, _LEVELS, endpoint=False)[1:]
        return cut(self.ground.mesh, self.u, np.concatenate([levels, beyond[beyond < top]]))

    @cached_property
    def _clock(self) -> tuple[Floats, Floats]:
        """Times and the progress at each, as a simulation measures it: the front's median geodesic distance."""
        ground, fronts, top = self.ground, self.fronts, self.u.max()
        medians = fronts.median(ground.mesh.interpolate(ground.geodesic, fronts.middle))
        # A run is at a distance when its median first gets there.
        progress = np.fmax.accumulate(np.concatenate([[0], medians, [ground.geodesic[-1]]]))
        times = np.concatenate([[0], fronts.levels, [top]])
        return times, progress + 1e-12 * times

    def progress_at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, *self._clock))

    def time_at(self, progress: Floats) -> Floats:
        return np.asarray(np.interp(progress, *self._clock[::-1]))

    @cached_property
    def outflow(self) -> Floats:
        """The length of front that sets out from each vertex of the start; 0 elsewhere."""
        through = -(self.ground.elements.matrix(self.jacobian).T @ np.ones(len(self.u)))
        return np.where(self.ground.start, np.maximum(through, 0), 0)


def mean_front(ground: Ground, viscosity: Floats, guess: MeanFront | None = None) -> MeanFront:
    """`viscosity` (n,) is ε. The first `guess` is by default the geodesic arrival."""
    elements = ground.elements
    sharp = np.maximum(viscosity, _AT_KINKS * np.clip(ground.kink, 0.01 * elements.edge, 2 * elements.edge))
    for least in _LEAST:
        unresolved = 1 / (1 + (viscosity / (least * elements.edge)) ** 4)
        try:
            u, steadied = _newton(ground, np.maximum(sharp, least * elements.edge), unresolved, guess)
        except ConvergenceError:
            if least == _LEAST[-1]:
                raise
        else:
            break
    # Lineages obey a linear equation, which needs no such floor.
    sharp = np.maximum(sharp, steadied)
    return MeanFront(ground, u, elements.eikonal(u, sharp, elements.upwinding(sharp))[1], steadied)


def _newton(ground: Ground, viscosity: Floats, unresolved: Floats, guess: MeanFront | None) -> tuple[Floats, Floats]:
    elements, start, geodesic = ground.elements, ground.start, ground.geodesic
    u, steadied = (geodesic, np.zeros(len(start))) if guess is None else (guess.u, guess.steadied.copy())
    viscosity = np.maximum(viscosity, steadied)
    upwinding, wanted = _terms(ground, viscosity, unresolved)
    for _ in range(_MOST_STEPS):
        residual, jacobian = elements.eikonal(u, viscosity, upwinding, exact=True)
        step = System(elements.matrix(jacobian, fixed=start)).solve(np.where(start, 0, residual - wanted), 1e-3)
        # Where a step would turn the front sharply it has begun to ring, and takes the viscosity of a monotone scheme.
        turned = elements.speed * elements.steepness(step) > _SHARP
        monotone = np.zeros(len(u))
        np.maximum.at(monotone, elements.faces[turned], elements.mesh.lengths[turned].max(axis=1, keepdims=True) / 2)
        if (ringing := monotone > 2 * viscosity).any():
            steadied[ringing] = viscosity[ringing] = monotone[ringing]
            upwinding, wanted = _terms(ground, viscosity, unresolved)
            continue
        if np.abs(step).max() > 2 * geodesic[-1]:
            break
        # Convergence is quadratic, so what is left after a step this small is far smaller.
        small = 0.1 * np.maximum(viscosity, 0.1 * elements.edge) * elements.slowness
        u = u - step
        if (np.abs(step) < small).all():
            return u, steadied
    raise ConvergenceError("Newton's method does not settle on the mean front")


def _terms(ground: Ground, viscosity: Floats, unresolved: Floats) -> tuple[Floats, Floats]:
    """The upwinding, and the residual that the solution should have."""
    elements = ground.elements
    upwinding, wanted = elements.upwinding(viscosity), viscosity / 2 * _WALL * elements.wall * elements.slowness
    if unresolved.max() > 0.01:
        # Defect correction (Stetter 1978): as ε vanishes, the geodesic arrival becomes the exact solution.
        wanted += unresolved * (elements.eikonal(ground.geodesic, viscosity, upwinding)[0] - wanted)
    return upwinding, wanted

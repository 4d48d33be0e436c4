"""The mean front, from a viscous eikonal equation that is solved by Newton's method.

The viscosity ε comes from the wandering of lineages.

v² |∇u|² − ε ∇·(v∇u) = 1,    u = 0 on the start,    v ∂u/∂n = a fitted slope at walls
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import ConvergenceError
from meshrange.forecasts.elements import Elements
from meshrange.forecasts.fronts import Fronts, cut
from meshrange.forecasts.ground import Ground
from meshrange.forecasts.linear import System
from meshrange.models.calibration import LATTICE

# Artificial viscosity at a kink of the front, as a share of the kink's strength. With less, the solution oscillates
# (von Neumann and Richtmyer 1950).
_AT_KINKS = 0.25
# Newton's method needs a viscosity of this share of an edge. A smaller ε is unresolved.
_LEAST = 0.03
# A Newton step that changes the slope of u by more than this share is a sign of oscillation.
_SHARP = 0.5
_MOST_STEPS, _MOST_RETRIES, _LEVELS = 60, 3, 300


@dataclass(frozen=True, eq=False, repr=False)
class MeanFront:
    """The front's mean arrival time `u` (n,), and the entries of the equation's `jacobian` at that solution.

    `steadied` (n,) is the artificial viscosity that was needed to stop the solution oscillating, at the few places
    where any was.
    """

    ground: Ground
    u: Floats
    jacobian: Floats
    steadied: Floats

    @cached_property
    def fronts(self) -> Fronts:
        """Contours of `u` at even steps of time, which are closer up to about the final distance than beyond it."""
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
        """Return the front's progress, its median geodesic distance from the start, at these times."""
        return np.asarray(np.interp(times, *self._clock))

    def time_at(self, progress: Floats) -> Floats:
        """Return the times at which the front has made this progress: the inverse of `progress_at`."""
        return np.asarray(np.interp(progress, *self._clock[::-1]))

    @cached_property
    def outflow(self) -> Floats:
        """The length of front that sets out from each vertex of the start; 0 elsewhere."""
        through = -(self.ground.elements.matrix(self.jacobian).T @ np.ones(len(self.u)))
        return np.where(self.ground.start, np.maximum(through, 0), 0)


def mean_front(ground: Ground, viscosity: Floats, guess: MeanFront | None = None) -> MeanFront:
    """Solve the viscous eikonal equation for the mean front, by Newton's method.

    `viscosity` (n,) is ε. The iteration starts from `guess`, or by default from the geodesic arrival.
    """
    elements, edge = ground.elements, ground.elements.edge
    unresolved = 1 / (1 + (viscosity / (_LEAST * edge)) ** 4)
    sharp = np.maximum(viscosity, _AT_KINKS * np.clip(ground.kink, 0.01 * edge, 2 * edge))
    u, steadied = (ground.geodesic, np.zeros(len(edge))) if guess is None else (guess.u, guess.steadied.copy())
    retries = 0
    for _ in range(_MOST_STEPS):
        viscous = np.maximum(np.maximum(sharp, _LEAST * edge), steadied)
        upwinding, wanted = _upwinding_and_target(ground, viscous, unresolved)
        residual, jacobian = elements.eikonal(u, viscous, upwinding)
        system = System(elements.matrix(jacobian, fixed=ground.start))
        step = system.solve(np.where(ground.start, 0, residual - wanted), 1e-3)
        more = _artificial_viscosity(elements, u, step, viscous)
        steadied = np.maximum(steadied, more)
        # The border of a patch of added viscosity can turn sharply itself, so a step is retried only a few times.
        if more.any() and retries < _MOST_RETRIES:
            retries += 1
            continue
        u, retries = u - step, 0
        # Convergence is quadratic, so what is left after a step this small is far smaller.
        if not more.any() and (np.abs(step) < 0.1 * np.maximum(viscous, 0.1 * edge) * elements.slowness).all():
            # Lineages obey a linear equation, which needs none of that added viscosity.
            return MeanFront(ground, u, elements.transport(u, sharp, elements.upwinding(sharp)), steadied)
    raise ConvergenceError("Newton's method does not settle on the mean front")


def _artificial_viscosity(elements: Elements, u: Floats, step: Floats, viscosity: Floats) -> Floats:
    """Return the viscosity (n,) needed where a Newton step would turn the front sharply; 0 elsewhere.

    Such a turn shows that the solution has begun to oscillate there.
    """
    turned = np.flatnonzero(elements.speed * elements.steepness(step) > _SHARP)
    corners, longest = elements.faces[turned], elements.mesh.lengths[turned].max(axis=1)
    # What a monotone scheme would need, for the flow that the step leaves.
    flow = np.clip(elements.speed[turned] * elements.steepness(u - step)[turned], 1, 3)
    needed = np.zeros(len(u))
    np.maximum.at(needed, corners, (longest * flow / 2)[:, None])
    return np.where(needed > 1.2 * viscosity, 1.5 * needed, 0)


def _upwinding_and_target(ground: Ground, viscosity: Floats, unresolved: Floats) -> tuple[Floats, Floats]:
    """Return the SUPG parameter, and the residual that the solution should have.

    That residual holds the boundary condition at walls, and a correction where ε is too small for the mesh.
    """
    elements = ground.elements
    upwinding = elements.upwinding(viscosity)
    wanted = viscosity / 2 * LATTICE.wall_slope * elements.wall * elements.slowness
    if unresolved.max() > 0.01:
        # Defect correction (Stetter 1978): as ε vanishes, the geodesic arrival becomes the exact solution.
        wanted += unresolved * (elements.eikonal(ground.geodesic, viscosity, upwinding)[0] - wanted)
    return upwinding, wanted

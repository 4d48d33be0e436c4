"""The rays of a plane wave that meet the eastern half of a cone of radius 1, in closed form.

A ray is named by its angle of incidence on the rim, α from 0 to π/2; it comes north along x = sin α. Time is the
distance gone, and is 0 when the undisturbed front is level with the axis. A ray crosses the unrolled flank on a
chord, leaves it turned towards the axis, and ends where it meets its mirror image, due north of the apex.
"""

import math
from dataclasses import dataclass

import numpy as np

from meshrange.analytic.clairaut import Places
from meshrange.analytic.roots import root
from meshrange.arrays import Floats


@dataclass(frozen=True)
class Fan:
    """The rays over a cone whose slant height is 1 + `excess`. Arguments broadcast."""

    excess: float

    @property
    def slant(self) -> float:
        return 1 + self.excess

    def entry(self, alpha: Floats) -> Floats:
        """Return the times at which rays reach the rim and enter the cone."""
        return -np.cos(alpha)

    def exit(self, alpha: Floats) -> Floats:
        """Return the times at which rays leave the cone again, if they have not ended on the caustic before."""
        return (2 * self.slant - 1) * np.cos(alpha)

    def deflection(self, alpha: Floats) -> Floats:
        """The angle through which the cone turns rays."""
        return self.excess * (np.pi - 2 * alpha)

    def _legs(self, alpha: Floats, time: Floats) -> tuple[Floats, Floats]:
        """How far rays have gone on the cone, and beyond it."""
        entry, exit = self.entry(alpha), self.exit(alpha)
        return np.clip(time, entry, exit) - entry, np.maximum(time - exit, 0)

    def place(self, alpha: Floats, time: Floats) -> Places:
        """Return the positions of rays at `time`, as complex numbers x + iy from the axis."""
        on, beyond = self._legs(alpha, time)
        unrolled = 1 - on / self.slant * np.exp(-1j * alpha)
        flank = np.abs(unrolled) * np.exp(1j * (alpha - np.pi / 2 + self.slant * np.angle(unrolled)))
        before = np.minimum(time - self.entry(alpha), 0)
        return np.asarray(flank + 1j * (before + beyond * np.exp(1j * self.deflection(alpha))))

    def spread(self, alpha: Floats, time: Floats) -> Floats:
        """Return the Jacobi field ξ: the separation of neighbouring rays, relative to that at the start.

        It is linear between crossings of the rim, where ξ' gains ξ (1 − 1/slant) / cos α.
        """
        on, beyond = self._legs(alpha, time)
        return 1 + self.excess * (on / self.slant + 2 * beyond) / np.cos(alpha)

    def death(self, alpha: Floats) -> Floats:
        """When rays end on the caustic, by the law of sines on the flank or on the plane; inf if they never do."""
        if self.excess == 0:
            return np.full(np.shape(alpha), np.inf)
        slant, turned = self.slant, self.deflection(alpha)
        with np.errstate(divide="ignore"):
            on = slant * np.sin((self.excess * np.pi + alpha) / slant) / np.sin(self.excess * (np.pi - alpha) / slant)
            beyond = np.sin(alpha - turned) / np.sin(turned)
        return np.where(alpha <= turned, self.entry(alpha) + on, self.exit(alpha) + beyond)

    def dead(self, time: Floats) -> tuple[Floats, Floats]:
        """The least and greatest α (n,) of the rays that have ended by `time` (n,); equal if none has."""

        def outlives(alpha: Floats, time: Floats) -> Floats:
            return np.arctan(self.death(alpha) - time)  # finite for the grazing ray too

        # The first ray to end meets its image head on. Up to a slant of 2 none does, and the apex's ray is first.
        first = math.pi * (self.slant / 2 - 1) / self.excess if self.slant > 2 else 0.0
        low, high = np.full(len(time), first), np.full(len(time), first)
        some = time > self.death(np.array(first))
        ringed = some & (time < self.excess)
        high[some] = root(outlives, first, np.pi / 2, time[some])
        low[some] = 0
        low[ringed] = root(outlives, 0.0, first, time[ringed])
        return low, high

    def reaches(self, alpha: Floats, y: float) -> float:
        """When one ray reaches a `y` north of the cone; inf if it ends on the flank."""
        turned, exit = self.deflection(alpha), self.exit(alpha)
        return math.inf if alpha <= turned else float(exit + (y - self.place(alpha, exit).imag) / np.cos(turned))

    def itinerary(self, alpha: Floats, start: float, end: float, pieces: int) -> Floats:
        """Return increasing times (k,) at which to sample one ray for drawing.

        There are `pieces` steps on each leg (before, on and beyond the cone), and more where it rounds the apex.
        """
        entry, exit = float(self.entry(alpha)), min(float(self.exit(alpha)), end)
        around = np.linspace(0, min(np.pi - 2 * alpha, (np.pi - alpha) / self.slant), pieces, endpoint=False)[1:]
        bend = entry + self.slant * np.sin(around) / np.sin(alpha + around)
        legs = [np.linspace(*leg, pieces + 1) for leg in [(start, entry), (entry, exit), (exit, end)]]
        time = np.unique(np.concatenate([*legs, bend[bend < exit]]))
        # Times that differ by rounding alone would make segments with no direction.
        return time[np.diff(time, prepend=-np.inf) > 1e-13 * (end - start)]

    def front(self, low: float, high: float, time: float, step: float) -> Places:
        """The front (k,) at `time` between two rays: no more than `step` apart, with a point where it is on the rim."""
        on_rim = math.acos(min(max(-time, time / (2 * self.slant - 1)), 1))
        corners = [low, on_rim, high] if low + 1e-9 < on_rim < high - 1e-9 else [low, high]
        alpha = np.unique(np.linspace(corners[:-1], corners[1:], 33))
        while True:
            places = self.place(alpha, np.array(time))
            middle = (alpha[:-1] + alpha[1:]) / 2
            # The second test stops where floating point has no ray left between two.
            coarse = (np.abs(np.diff(places)) > step) & (np.diff(alpha) > 1e-15)
            if not coarse.any():
                return places
            alpha = np.union1d(alpha, middle[coarse])

"""The exact front that sets out from the south edge, with the same methods as the mesh code's `Wavefront`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks, limits
from meshrange.analytic.clairaut import Places, plane_wave
from meshrange.analytic.fan import Fan
from meshrange.analytic.strip import Strip
from meshrange.arrays import Floats
from meshrange.errors import InputError, LimitError
from meshrange.geodesics.optics.ray import Ray

_STEP = 0.005  # the longest segment of a curved front, in radii
_PIECES = 128  # segments in each part of a ray, and in a straight stretch of front or caustic
_SLACK = 1e-9  # in radii: a point this near a front is on it


class ConeWavefront:
    """The front that sets out north from y = 0, where all distances are counted from.

    Made by `ConeOnPlane.wavefront`. The points of every polyline are exact; the segments between them are chords.
    """

    def __init__(self, strip: Strip, length: float) -> None:
        self._strip, self._fan = strip, Fan(strip.excess)
        self._radius, self._y = strip.cone.radius, strip.cone.center[1]
        self._south, self._north = -self._y / self._radius, (length - self._y) / self._radius

    def _time(self, name: str, distance: float) -> float:
        return (checks.non_negative(name, distance) - self._y) / self._radius

    def arrival(self, points: ArrayLike) -> Floats:
        """Geodesic distance (n,) from the start to `points`; 0 behind the start."""
        time, _ = plane_wave(self._strip.excess, self._strip.places("points", points))
        return np.maximum(self._y + self._radius * time, 0)

    def contour(self, distance: float) -> list[Floats]:
        """The front at `distance`, as (k, 3) polylines that each end on their first point.

        The first runs east all round the strip. Where |height| / radius > √3, a second rings the apex for a time.
        """
        time = self._time("distance", distance)
        low, high = (float(alpha[0]) for alpha in self._fan.dead(np.array([time])))
        split = 0 < low < high
        east = self._fan.front(high if low < high else 0.0, np.pi / 2, time, _STEP)
        straight = np.linspace(1, self._strip.period - 1, _PIECES + 1 if self._strip.period > 2 else 1) + 1j * time
        pieces = [np.concatenate([east[:-1], straight, -east[-2:0:-1].conj(), east[:1]])]
        if split:
            east = self._fan.front(0.0, low, time, _STEP)
            pieces.append(np.concatenate([east, -east[-2:0:-1].conj(), east[:1]]))
        return [self._strip.points(piece) for piece in pieces]

    def rays(self, origins: int | ArrayLike) -> list[Ray]:
        """Rays from points on the start, or from a count n of them at x = (i + ½) · width / n.

        Each has a point wherever it crosses the rim, so its spread is linear from one point to the next.
        """
        if np.isscalar(origins):
            count = checks.whole("origins, as a count,", origins, 1)
            most = limits.affordable(1_000_000, 200 * _PIECES)
            if count > most:
                raise LimitError(f"{count:,} rays are too many to hold. Ask for {most:,} or fewer.")
            origins = np.column_stack([(np.arange(count) + 0.5) * self._strip.width / count, np.zeros(count)])
        places = self._strip.places("origins", origins)
        if (places.imag - self._south > 1e-6 * self._strip.period).any():
            raise InputError("origins must lie on the start, y = 0. Give points such as (x, 0), or a count.")
        return [self._ray(x) for x in places.real]

    def _ray(self, x: float) -> Ray:
        places: Places
        time: Floats
        spread: Floats
        if abs(x) >= 1 or self._fan.excess == 0:
            time = np.linspace(self._south, self._north, _PIECES + 1)
            places, spread, dies = x + 1j * time, np.ones(len(time)), False
        else:
            alpha = np.arcsin(np.array(abs(x)))
            death, leaving = float(self._fan.death(alpha)), self._fan.reaches(alpha, self._north)
            time = self._fan.itinerary(alpha, self._south, min(death, leaving), _PIECES)
            places, spread, dies = self._fan.place(alpha, time), self._fan.spread(alpha, time), death <= leaving
            places = places if x >= 0 else -places.conj()
        distance = self._radius * (time - self._south)
        points = self._strip.points(places)
        return Ray(
            points.astype(float), distance.astype(float), spread.astype(float), "caustic" if dies else "boundary"
        )

    def caustics(self) -> list[Floats]:
        """The trace of the front's kink: one (k, 3) polyline due north from the apex, or none on a plane."""
        if self._fan.excess == 0:
            return []
        y = np.union1d(np.linspace(0, 1, _PIECES + 1), np.linspace(1, self._north, _PIECES + 1))
        return [self._strip.points(1j * y)]

    def surviving_fraction(self, distances: ArrayLike) -> Floats:
        """f_surv (n,): the share of the start whose rays have not ended on the caustic by each of `distances`."""
        wanted = np.atleast_1d(checks.numbers("distances", distances))
        if (wanted < 0).any():
            raise InputError(f"distances must be zero or positive, not {wanted.min():g}. Count them from y = 0.")
        low, high = self._fan.dead((wanted.ravel() - self._y) / self._radius)
        return np.reshape(1 - 2 * (np.sin(high) - np.sin(low)) / self._strip.period, wanted.shape)

    def descendants(self, points: ArrayLike, distance: float) -> Floats:
        """N_d (n,): the length of the front at `distance` that descends from unit length of front at `points`.

        It is ξ there over ξ here, so 1 on a plane; and 0 on rays that have ended by then, and beyond that front.
        """
        final = np.array(self._time("distance", distance))
        places = self._strip.places("points", points)
        time, alpha = plane_wave(self._strip.excess, places)
        alive = np.maximum(time, self._south) <= final + _SLACK
        gain = np.ones(len(places))
        over = np.abs(places.real) < 1
        alive[over] &= self._fan.death(alpha[over]) >= final - _SLACK * math.hypot(1, final)
        gain[over] = self._fan.spread(alpha[over], final) / self._fan.spread(alpha[over], time[over])
        return np.where(alive, gain, 0.0)

"""The model of the records, and its linear form about some values of the parameters.

    date = the least, over introductions, of start + travel time
           + an error shared with neighbours + an error of its own
    log slowness = that which is known + a constant + covariates + a smooth field

Times here are counted from the first find, in standard deviations of the finds' dates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.marching.derivatives import Basis
from meshrange.inference.spread.tomography.fields import SPEED_SCALES, Scale
from meshrange.inference.spread.tomography.products import Jacobian
from meshrange.inference.spread.tomography.travel import Front, Habitable, Introduction, march, with_slowness
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# The log slowness departs from its constant by no more than this, which keeps a wild trial step finite.
_MOST_CONTRAST = 12.0
# Shared errors grow over about this travel time, from this share of their full size.
_GROWTH, _AT_FIRST = 0.6, 0.3


def growth(travel: Floats) -> Floats:
    """The factor on shared errors. They build up as the front travels, so they cannot hide where it began."""
    return np.asarray(np.sqrt(1 - (1 - _AT_FIRST**2) * np.exp(-travel / _GROWTH)))


def growth_rate(travel: Floats) -> Floats:
    """The derivative of `growth`."""
    grown = growth(travel)
    return np.asarray((1 - grown**2) / (2 * _GROWTH * grown))


class Clock(NamedTuple):
    """From the user's times to the model's: they are counted from `zero`, in this `unit`.

    Dates are whole multiples of `step` from `zero`, and each stands for the middle of its step. If not, it is 0.
    """

    zero: float
    unit: float
    step: float

    @classmethod
    def of(cls, finds: Floats) -> "Clock":
        """That of the dates of the finds."""
        since = np.unique(finds) - finds.min()
        least, steps = np.diff(since).min(), [0.0]
        for trial in (least, 1.0, 0.1, 0.01):
            if trial > 1e-4 * since[-1] and np.abs(since / trial - np.round(since / trial)).max() < 1e-3:
                steps.append(trial * np.gcd.reduce(np.round(since / trial).astype(np.int64)))
        return cls(float(finds.min()), float(finds.std()), float(max(steps)))

    def to_user(self, times: Floats) -> Floats:
        """The user's times, from the model's."""
        return np.asarray(self.zero + self.unit * times)

    def end_of(self, times: Floats | float) -> Floats:
        """The model's times at the ends of the steps that these dates stand for."""
        return np.asarray((times - self.zero + self.step / 2) / self.unit)

    def bounds(self, times: Floats, found: Bools) -> tuple[Floats, Floats]:
        """Between which of the model's times each place had, or will have, its first record."""
        since, half = times - self.zero, max(self.step, 1e-4 * self.unit) / 2
        still_empty = (np.floor(since / self.step + 1e-3) + 0.5) * self.step if self.step else since
        return np.where(found, since - half, still_empty) / self.unit, np.where(found, since + half, np.inf) / self.unit


class State(NamedTuple):
    """Values of the parameters: of the log slowness, the introductions, their start times and the shared errors."""

    slowness: Floats
    origins: tuple[Introduction, ...]
    starts: Floats
    shared: Floats

    @property
    def vector(self) -> Floats:
        """In the order of a Jacobian's columns. Each origin has two shifts from where it is, which are 0."""
        return np.concatenate([self.slowness, self.starts, np.zeros(2 * len(self.starts)), self.shared])


class Solved(NamedTuple):
    """A state with its fronts. At each record: which came `first`, how long it travelled, and the date `expected`."""

    state: State
    on: MarchingMesh
    fronts: list[Front]
    first: Ints
    travel: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """All that stays the same during a fit.

    Attributes:
        covariates: (m, k) on the faces, centred and scaled.
        low: The least time that each record allows, and `high` the greatest. That is inf where a place is empty.
    """

    mesh: Mesh
    habitable: Habitable
    covariates: Floats
    scales: list[Scale]
    sites: SurfacePoints
    low: Floats
    high: Floats

    @property
    def found(self) -> Bools:
        return np.isfinite(self.high)

    @cached_property
    def basis(self) -> Basis:
        dense = np.column_stack([np.ones(len(self.covariates)), self.covariates]).astype(np.float32)
        return Basis(dense, self._stacked(self.scales[:SPEED_SCALES]))

    @cached_property
    def shared_bumps(self) -> sparse.csr_array:
        """(n, q) of the errors that neighbours share, at the vertices."""
        return self._stacked(self.scales)

    def _stacked(self, scales: list[Scale]) -> sparse.csr_array:
        none = sparse.csr_array((len(self.mesh.vertices), 0), dtype=np.float32)
        return sparse.hstack([none, *(scale.bumps for scale in scales)], format="csr")

    @cached_property
    def _reading(self) -> sparse.csr_array:
        """(records, n) reads a field on the vertices at the records."""
        count = len(self.low)
        parts = self.sites.weights.ravel().astype(np.float32), self.mesh.faces[self.sites.face].ravel()
        return sparse.csr_array((*parts, np.arange(0, 3 * count + 1, 3)), shape=(count, len(self.mesh.vertices)))

    @cached_property
    def _shared_at_records(self) -> sparse.csr_array:
        return (self._reading @ self.shared_bumps).astype(float)

    def groups(self, origins: int) -> Ints:
        """For each parameter, the field and scale that it belongs to, counted through the speed's first; or -1."""
        speed, shared = ([scale.bumps.shape[1] for scale in some] for some in (self.scales[:SPEED_SCALES], self.scales))
        numbers = [-1, *range(len(speed)), -1, *range(len(speed), len(speed) + len(shared))]
        return np.repeat(numbers, [1 + self.covariates.shape[1], *speed, 3 * origins, *shared])

    def log_slowness(self, slowness: Floats) -> Floats:
        """(m,) beyond that which is known."""
        values = self.basis.log_slowness(self.mesh.faces, slowness)
        return np.clip(values, slowness[0] - _MOST_CONTRAST, slowness[0] + _MOST_CONTRAST)

    def solve(self, state: State, divide: bool = False) -> Solved:
        """March from each introduction."""
        on = with_slowness(self.mesh, self.log_slowness(state.slowness), divide)
        fronts = [march(on, origin) for origin in state.origins]
        times = np.array([front.at(self.sites) for front in fronts])
        first = np.argmin(times + state.starts[:, None], axis=0)
        travel = times[first, np.arange(len(first))]
        expected = state.starts[first] + travel + growth(travel) * (self._shared_at_records @ state.shared)
        return Solved(state, on, fronts, first, travel, expected)

    def jacobian(self, solved: Solved) -> Jacobian:
        """(records, parameters) the derivatives of the expected dates."""
        size, count = self.basis.size, len(solved.fronts)
        rows = np.zeros((len(self.low), size + 3 * count))
        for k, front in enumerate(solved.fronts):
            own = np.flatnonzero(solved.first == k)
            reading = self._reading[own]
            read = reading @ front.derivatives(self.basis, reading.indices)
            rows[own, :size], rows[own, size + k] = read[:, :size], 1
            rows[own, size + count + 2 * k : size + count + 2 * k + 2] = read[:, size:]
        grown, shared = growth(solved.travel), self._shared_at_records @ solved.state.shared
        stretch = 1 + shared * growth_rate(solved.travel)
        rows[:, :size] *= stretch[:, None]
        rows[:, size + count : size + 3 * count] *= stretch[:, None]
        return Jacobian(rows, sparse.diags_array(grown) @ self._shared_at_records)

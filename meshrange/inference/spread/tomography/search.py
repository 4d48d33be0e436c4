"""Where a fit sets out from, and the circle that it is compared with."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.inference.spread.tomography.model import Model, State
from meshrange.inference.spread.tomography.travel import Introduction, march

_CANDIDATES = 32


class Candidates(NamedTuple):
    """Trial origins, the earliest first, with their travel times (candidate, find) and the finds' `dates`."""

    origins: list[Introduction]
    times: Floats
    dates: Floats

    def correlations(self) -> Floats:
        """Of the dates with the times from each."""
        centred = self.times - self.times.mean(axis=1, keepdims=True)
        return np.asarray(centred @ self.dates / len(self.dates) / self.dates.std() / centred.std(axis=1))

    def line(self, chosen: Ints) -> tuple[float, float, Floats]:
        """For introductions at some of them, by least squares: the mean square error, the slowness and start times."""
        times, dates, count = self.times[chosen], self.dates, len(chosen)
        first, least = times.argmin(axis=0), 0.1 * dates.std() / max(times.min(axis=0).std(), 1e-300)
        for _ in range(1 if count == 1 else 5):
            own, members = times[first, np.arange(len(dates))], np.maximum(np.bincount(first, minlength=count), 1)
            middle, date = np.bincount(first, own, count) / members, np.bincount(first, dates, count) / members
            centred = own - middle[first]
            slowness = max(float(centred @ dates / max(centred @ centred, 1e-300)), least)
            starts = np.where(np.bincount(first, minlength=count), date - slowness * middle, dates.max())
            first = (arrival := starts[:, None] + slowness * times).argmin(axis=0)
        return float(np.mean((dates - arrival.min(axis=0)) ** 2)), slowness, starts

    def best(self, count: int, kept: tuple[int, ...] = ()) -> Ints:
        """The best set of `count` that has those `kept`: add one at a time, then exchange each for a better."""
        chosen = list(kept)
        for place in [*range(len(kept), count), *range(len(kept), count if count > 1 else 0)]:
            others = chosen[:place] + chosen[place + 1 :]
            trials = [k for k in range(len(self.origins)) if k not in others]
            errors = [self.line(np.array([*others, k]))[0] for k in trials]
            chosen[place : place + 1] = [trials[int(np.argmin(errors))]]
        return np.array(chosen)

    def state(self, model: Model, chosen: Ints) -> State:
        """A state with one speed, and introductions at some of them."""
        _, slowness, starts = self.line(chosen)
        parameters = np.zeros(model.basis.size)
        parameters[0] = np.log(slowness)
        return State(parameters, tuple(self.origins[k] for k in chosen), starts, np.zeros(model.shared_bumps.shape[1]))


def candidates(model: Model, on: MarchingMesh, count: int = 1, given: list[Introduction] | None = None) -> Candidates:
    """Finds that are the earliest in their neighbourhoods; or else the introductions that are `given`."""
    finds = model.sites.take(model.found)
    dates = (model.low + model.high)[model.found] / 2
    if given:
        return Candidates(given, np.array([march(on, origin).at(finds) for origin in given]), dates)
    places = model.habitable.nearest(model.mesh.position(finds))[0]
    origins, times, gap = [], [], np.full(len(dates), np.inf)
    for _ in range(max(_CANDIDATES, 4 * count)):
        # The earliest of the finds that are not near a candidate already.
        row = int(np.argmin(np.where(gap >= 0.4 * gap.max(), dates, np.inf)))
        origins.append(Introduction(places.take(slice(row, row + 1))))
        times.append(march(on, origins[-1]).at(finds))
        gap = np.minimum(gap, times[-1])
        gap[row] = 0
    return Candidates(origins, np.array(times), dates)


def beginnings(trials: Candidates, count: int) -> list[Ints]:
    """A few sets of candidates that differ: the best by least squares, and the best with each of the earliest."""
    sets = [trials.best(count), trials.best(count, (0,))]
    if count > 1:
        sets += [trials.best(count, (k,)) for k in (1, 2)]
    return list({tuple(sorted(chosen)): chosen for chosen in sets}.values())


def fit_circle(model: Model, trials: Candidates) -> State:
    """One origin and one speed by least squares, as `fit_origin` has it. The `model` has nothing else to fit."""
    solved, found = model.solve(trials.state(model, trials.best(1))), model.found
    for _ in range(12):
        errors, (slowness, (origin,), start, none) = trials.dates - solved.expected[found], solved.state
        rows = model.jacobian(solved).dense[found]
        scale = np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
        shift = (np.linalg.lstsq(rows / scale, errors)[0] / scale)[None, 2:]
        for size in (1, 0.3, 0.1):
            moved = Introduction(model.habitable.shifted(origin.place, size * shift)[0])
            times = march(solved.on, moved).at(model.sites)[found]
            error, factor, start = Candidates([moved], times[None], trials.dates).line(np.array([0]))
            if error < (1 - 1e-4) * np.mean(errors**2):
                solved = model.solve(State(slowness + np.log(factor), (moved,), start, none))
                break
        else:
            break
    return solved.state

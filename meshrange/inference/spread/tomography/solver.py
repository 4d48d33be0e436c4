"""Fit the model: Gauss–Newton for the travel times, around expectation propagation (Minka 2001) for the records.

Expectation propagation stands a normal observation in for each record, whether that is a date, a year or an empty
place. The fields' variances then climb the evidence, and the noise climbs the records' leave-one-out probability.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from meshrange.arrays import Floats
from meshrange.inference.spread.tomography.fields import SPEED_SCALES
from meshrange.inference.spread.tomography.model import Model, Solved, State
from meshrange.inference.spread.tomography.noise import Noise
from meshrange.inference.spread.tomography.travel import Introduction

# Before the data, the standard deviation of each scale of the speed's field and of the shared errors is about this.
_USUAL_SPEED, _USUAL_SHARED = 0.1, 0.15
# The log of that is uncertain by the first of these for a whole field, and by the second for each scale of it.
_FIELD_DOUBT, _SCALE_DOUBT = 1.0, 0.5
# Standard deviations beyond this are held back further, or a huge field and a false front could cancel each other.
_AMPLE = 0.3
# The prior of the noise's free numbers: their means and standard deviations. The delay's share is uniform.
_NOISE_MEAN, _NOISE_DOUBT = np.array([-1.0, -0.5, -1.0, 0.0]), np.array([3.0, 1.7, 1.5, 1.5])
# Dates are never taken for more exact than marching is, in standard deviations of the dates.
_LEAST_NOISE = 3e-3
# Each round takes this share of the change that it asks of the stand-ins.
_DAMPING = 0.7
# If finds waited less than this share of their travel time, the shared errors have cancelled the front.
LEAST_WAIT = 0.25


class Solver:
    """A fit under way. A `flat` one has no field in the speed, so it is a circle with its residuals kriged.

    Attributes:
        log_sd: The log standard deviation of each scale of each field.
        free: The noise, as `Noise.from_free` takes it.
        weight: The precision of each record's stand-in, and `pull` is that times its date.
        offset: What to add to each expected date, for marching that divides edges where the speed jumps.
        toll: For each record, what a unit of its travel time costs in log evidence. A longer or slower path gives the
            speed's field more room to fit the noise, and a search for the mode alone would take that room for free.
        gain: That of the last step, in log posterior.
        score: The log probability of the records, each given all the others.
    """

    def __init__(self, model: Model, state: State, flat: bool = False) -> None:
        self.model, self.groups = model, model.groups(len(state.origins))
        self.solved, self.offset, found = model.solve(state), np.zeros(len(model.low)), model.found
        dates = np.where(found, (model.low + np.where(found, model.high, 0)) / 2, 0)
        spread = max(float(np.std((dates - self.solved.expected)[found])), 0.05)
        speeds, scales = min(len(model.scales), SPEED_SCALES), len(model.scales)
        self.usual = np.log([1e-4 if flat else _USUAL_SPEED] * speeds + [_USUAL_SHARED] * scales)
        together = linalg.block_diag(np.ones((speeds, speeds)), np.ones((scales, scales)))
        self.sd_precision = np.linalg.inv(_FIELD_DOUBT**2 * together + _SCALE_DOUBT**2 * np.eye(len(together)))
        self.log_sd, self.free = self.usual.copy(), np.array([np.log(spread), *_NOISE_MEAN[1:]])
        self.weight, self.pull, self.score = found / spread**2, dates / spread**2, -np.inf
        self.toll: Floats = np.zeros(len(found))
        self.gain, self.flat = 0.0, flat
        self.linearise()

    @property
    def noise(self) -> Noise:
        return Noise.from_free(self.free)

    @property
    def expected(self) -> Floats:
        return self.solved.expected + self.offset

    @property
    def shifts(self) -> slice:
        """Where the origins' shifts are among the parameters. Their start times come just before."""
        size, count = self.model.basis.size, len(self.solved.fronts)
        return slice(size + count, size + 3 * count)

    def prior(self, log_sd: Floats) -> tuple[Floats, Floats]:
        """The precision of each parameter before the data, and how far it now is from its mean."""
        precision, away = np.append(np.exp(-2 * log_sd), 1.0)[self.groups], self.solved.state.vector
        # The mean speed, the start times and the origins have no prior. These only keep steps within reason.
        starts = slice(self.model.basis.size, self.shifts.start)
        precision[0], precision[starts], precision[self.shifts] = 0.25, 0.04, (self.model.scales[0].reach / 2) ** -2
        away[0], away[starts] = 0, 0
        return precision, away

    @property
    def waited(self) -> float:
        """The mean time from a start to a find."""
        solved, found = self.solved, self.model.found
        waited = (self.expected - solved.state.starts[solved.first])[found].mean()
        return float(max(waited, LEAST_WAIT * solved.travel[found].mean()))

    @property
    def roughness(self) -> float:
        """How far the front strays from the covariates' travel times, as a share of those to the finds."""
        speeds, variances = min(len(self.model.scales), SPEED_SCALES), np.exp(2 * self.log_sd)
        travel = self.solved.travel[self.model.found].mean()
        return float(np.sqrt(variances[:speeds].sum() + variances[speeds:].sum() / travel**2))

    def linearise(self) -> None:
        self.jacobian = self.model.jacobian(self.solved)
        self.weigh()

    def weigh(self) -> None:
        """Form the normal equations of the stand-ins."""
        self.gram = self.jacobian.gram(self.weight)

    @property
    def right(self) -> Floats:
        """Their right-hand side."""
        right, tolls = self.jacobian.back(self.pull - self.weight * self.expected), self.toll @ self.jacobian.dense
        for part in (slice(self.model.basis.size), self.shifts):
            right[part] -= tolls[part]
        return right

    def _factor(self, log_sd: Floats) -> tuple[Floats, Floats]:
        """The move to the posterior mean of the linear model, and the Cholesky factor of its precision."""
        (precision, away), normal = self.prior(log_sd), self.gram.copy()
        normal[np.diag_indices_from(normal)] += precision + 1e-11 * self.gram.diagonal()
        factor = linalg.cholesky(normal.T, lower=True, overwrite_a=True, check_finite=False)
        return linalg.cho_solve((factor, True), self.right - precision * away, check_finite=False), factor

    def posterior(self, log_sd: Floats) -> tuple[Floats, Floats]:
        """In the linear model: the move to the posterior mean, and R such that the covariance is RᵀR."""
        move, factor = self._factor(log_sd)
        return move, linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

    def cavities(self, move: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean and variance of each expected date given all the other records, and its `toll`."""
        mean, (variance, left) = self.expected + self.jacobian.times(move), self.jacobian.spread(covariance)
        field, travel = slice(1 + self.model.covariates.shape[1], self.model.basis.size), self.solved.travel
        leverage = self.weight * np.einsum("ij,ij->i", left[:, field], self.jacobian.dense[:, field])
        toll = leverage / (travel + 0.02 * travel[self.model.found].mean())
        rest = np.maximum(1 - variance * self.weight, 1e-3)
        return (mean - variance * self.pull) / rest, variance / rest, toll

    def log_chances(self, free: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
        """As `Noise.between`, for the records."""
        model = self.model
        return Noise.from_free(free).between(model.low - mean, model.high - mean, variance, self.solved.travel)

    def field_slopes(self, move: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """The gradient of the log posterior by `log_sd`, and its Fisher information."""
        precision, away = self.prior(self.log_sd)
        member = (self.groups[:, None] == np.arange(len(self.log_sd))).astype(float)
        learnt = covariance * -np.outer(np.sqrt(precision), np.sqrt(precision))
        learnt[np.diag_indices_from(learnt)] += 1
        gradient = member.T @ (precision * (away + move) ** 2 - learnt.diagonal())
        information = 2 * member.T @ learnt**2 @ member
        # The curvature has this term too. Without it, steps overshoot where the data ask for a smaller field.
        information += np.diag(2 * np.maximum(-gradient, 0))
        steep = np.exp(2 * (self.log_sd - np.log(_AMPLE)))
        gradient -= self.sd_precision @ (self.log_sd - self.usual) + steep
        return gradient, information + self.sd_precision + np.diag(2 * steep)

    def propagate(self) -> None:
        """Update the fields' variances, the noise and the stand-ins, once each."""
        move, root = self.posterior(self.log_sd)
        gradient, information = self.field_slopes(move, covariance := covariance_of(root))
        mean, variance, self.toll = self.cavities(move, covariance)
        self.log_sd = self.log_sd + _within(0.8 * np.linalg.solve(information, gradient), 0.5)
        self._fit_noise(mean, variance)
        chances, slope, curvature = self.log_chances(self.free, mean, variance)
        # A record that would widen the posterior, as one between the bulk and the jumps does, only pulls on it.
        curvature = np.clip(-curvature, 0, 1 / (variance + self.noise.scatter**2))
        weight = curvature / (1 - variance * curvature)
        self.weight = self.weight + _DAMPING * (weight - self.weight)
        self.pull = self.pull + _DAMPING * (weight * mean + slope * (1 + weight * variance) - self.pull)
        self.score = float(chances.sum())
        self.weigh()

    def linear_evidence(self, log_sd: Floats, move: Floats, root: Floats) -> float:
        """The log posterior of the fields' variances, given the stand-ins. `move` and `root` are their `posterior`."""
        (precision, away), off = self.prior(log_sd), log_sd - self.usual
        fit = (self.right - precision * away) @ move - precision @ away**2
        belief = off @ self.sd_precision @ off + np.sum(np.exp(2 * log_sd)) / _AMPLE**2
        return float((fit - belief + np.log(precision).sum()) / 2 + np.log(root.diagonal()).sum())

    def evidence(self) -> tuple[float, Floats]:
        """The log probability of all the records, and that of each given the others."""
        toll, self.toll = self.toll, 0 * self.toll  # the determinant is counted in full here
        move, root = self.posterior(self.log_sd)
        (mean, variance, _), weight, pull, expected = (
            self.cavities(move, covariance_of(root)),
            self.weight,
            self.pull,
            self.expected,
        )
        wider, slope = 1 + weight * variance, pull - weight * mean
        stand_ins = (pull - weight * mean / 2) * mean + variance * slope**2 / wider / 2 - np.log(wider) / 2
        chances = self.log_chances(self.free, mean, variance)[0]
        own = chances - stand_ins + (pull - weight * expected / 2) * expected
        whole = float(own.sum()) + self.linear_evidence(self.log_sd, move, root)
        self.toll = toll
        return whole, chances

    def noise_posterior(self, free: Floats, mean: Floats, variance: Floats) -> float:
        """The log posterior of some noise, given the `cavities`."""
        return float(self.log_chances(free, mean, variance)[0].sum()) + _noise_prior(free)

    def _fit_noise(self, mean: Floats, variance: Floats) -> None:
        """One step of scoring (Berndt, Hall, Hall and Hausman 1974)."""

        now = self.log_chances(self.free, mean, variance)[0]
        scores = np.array([self.log_chances(self.free + 1e-3 * e, mean, variance)[0] - now for e in np.eye(4)]) / 1e-3
        gradient = scores.sum(axis=1) - (self.free - _NOISE_MEAN) / _NOISE_DOUBT**2
        step = np.clip(np.linalg.solve(scores @ scores.T + np.diag(_NOISE_DOUBT**-2), gradient), -0.7, 0.7)
        for size in (1, 0.4, 0.1):
            trial = np.maximum(self.free + size * step, [np.log(_LEAST_NOISE), -np.inf, -np.inf, -np.inf])
            if self.noise_posterior(trial, mean, variance) > now.sum() + _noise_prior(self.free):
                self.free = trial
                return

    def step(self) -> float:
        """Take a step of Gauss–Newton, shortened until it gains. Returns the gain in log posterior."""
        (move, factor), (precision, away) = self._factor(self.log_sd), self.prior(self.log_sd)
        units = np.eye(len(move), self.shifts.stop - self.shifts.start, -self.shifts.start)
        with_shifts = linalg.cho_solve((factor, True), units, check_finite=False)

        def loss(solved: Solved, moved: Floats) -> float:
            expected = solved.expected + self.offset
            return float(
                self.toll @ solved.travel
                + (self.weight * expected / 2 - self.pull) @ expected
                + precision @ (away + moved) ** 2 / 2
            )

        now, longest = loss(self.solved, 0 * move), np.abs(move[: self.model.basis.size]).max()
        for size in 0.5 ** np.arange(5) / max(longest, 1):
            origins, shifts = self._moved_origins(size * move[self.shifts])
            # An origin that meets a shore stops short, and the other parameters make up for that.
            short = np.linalg.solve(with_shifts[self.shifts], shifts - size * move[self.shifts])
            moved = size * move + with_shifts @ short
            slowness, starts, _, shared = np.split(
                self.solved.state.vector + moved, [self.model.basis.size, self.shifts.start, self.shifts.stop]
            )
            if abs(moved[0]) < 5:
                trial = self.model.solve(State(slowness, origins, starts, shared))
                if (gain := now - loss(trial, moved)) > 0:
                    self.solved = trial
                    self.linearise()
                    return gain
        return 0.0

    def _moved_origins(self, shifts: Floats) -> tuple[tuple[Introduction, ...], Floats]:
        habitable, origins, made = self.model.habitable, list(self.solved.state.origins), shifts.reshape(-1, 2).copy()
        for k, origin in enumerate(origins):
            if origin.part is None:
                origins[k] = Introduction(habitable.shifted(origin.place, made[k, None])[0])
                made[k] = habitable.shifts(origin.place, origins[k].place)[0]
        return tuple(origins), made.ravel()

    def correct(self) -> None:
        """Make up for the edges that were left whole, by one march with them divided."""
        finer = self.model.solve(self.solved.state, divide=True)
        self.offset = finer.expected - self.solved.expected

    def run(self, rounds: int, tick: Callable[[], None]) -> None:
        """Take rounds of both kinds of step, until they change little."""
        for _ in range(rounds):
            before = self.score, self.log_sd
            self.propagate()
            self.gain = gain = self.step()
            tick()
            if gain < 0.3 and abs(self.score - before[0]) < 0.5 and np.allclose(self.log_sd, before[1], atol=0.05):
                break


def _noise_prior(free: Floats) -> float:
    return float(-(((free - _NOISE_MEAN) / _NOISE_DOUBT) ** 2).sum() / 2)


def _within(step: Floats, most: float) -> Floats:
    return np.asarray(step * most / max(np.abs(step).max(), most))


def covariance_of(root: Floats) -> Floats:
    """RᵀR, for a lower triangular R."""
    lower = linalg.lapack.dlauum(root, lower=True)[0]
    whole = lower + lower.T
    whole[np.diag_indices_from(whole)] /= 2
    return np.asarray(whole)

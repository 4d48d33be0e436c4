"""Cross-validation by spatial blocks (Roberts et al. 2017), beside a circle."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import linalg

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, warn, warnings_held
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.inference.records import Records
from meshrange.inference.spread.estimate import TICKS, estimate, plain_distances
from meshrange.inference.spread.prediction import Predictor
from meshrange.inference.spread.problem import Problem
from meshrange.inference.spread.tomography.model import Clock, Model
from meshrange.inference.spread.tomography.search import candidates, fit_circle
from meshrange.inference.spread.tomography.solver import Solver, covariance_of
from meshrange.inference.spread.tomography.travel import Habitable
from meshrange.progress import progress_bar
from meshrange.surface.mesh.mesh import Mesh

_BLOCKS_PER_FOLD = 5
NO_BETTER = "The fit predicts held-out places no better than a circle does"


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How well finds were predicted by fits that had not seen their block of ground.

    If the records have empty places, each find is predicted given that it was made before the survey ended.

    Attributes:
        error: The root mean square of `residuals`, in the unit of the times.
        circle_error: The same for one origin and one speed, fitted to the finds by least squares.
        coverage: The share of the finds that lay within their 95% intervals.
        residuals: (n,) each find's date less its prediction; NaN for other records.
        fold: (n,) which fit held each record out; -1 for none.
    """

    error: float
    circle_error: float
    coverage: float
    residuals: Floats
    fold: Ints

    def __repr__(self) -> str:
        return (
            f"<Validation: error {self.error:.4g} against a circle's {self.circle_error:.4g}; "
            f"95% intervals held {self.coverage:.0%}>"
        )


def cross_validate(problem: Problem, folds: Any) -> Validation:
    """See `SpreadFit.validate`."""
    records = problem.records
    fold = _folds(problem, folds)
    dates, circle = np.full((len(fold), 3), np.nan), np.full(len(fold), np.nan)
    numbers = np.unique(fold[(fold >= 0) & records.found])
    with progress_bar("Validating", TICKS * len(numbers)) as advance, warnings_held():
        for number in numbers:
            rest, out = replace(problem, records=records.take(fold != number)), (fold == number) & records.found
            try:
                rest.require_enough()
            except InputError as refusal:
                raise InputError(f"With a fold held out, too few records are left. Use more folds. {refusal}") from None
            predictor = Predictor(rest, estimate(rest, lambda: advance(1))[0])
            dates[out] = predictor.quantiles(records.sites.take(out), [0.5, 0.025, 0.975], survey_end(records))
            circle[out] = circle_dates(problem.surface, rest.records, records.take(out))
    scored, times = ~np.isnan(circle), records.times
    error, circle_error = (_rms((times - guess)[scored]) for guess in (dates[:, 0], circle))
    if error >= circle_error:
        warn(_no_better(error, circle_error, ""))
    half = Clock.of(times[records.found]).step / 2 * (survey_end(records) is not None)
    # An interval that is cut off by the end of the survey holds all of the last year or day.
    within = (dates[:, 1] <= times) & ((times <= dates[:, 2]) | (dates[:, 2] + half >= times.max()) & bool(half))
    residuals, every = np.full(len(records.used), np.nan), np.full(len(records.used), -1)
    residuals[records.used], every[records.used] = times - dates[:, 0], fold
    return Validation(error, circle_error, float(within[scored].mean()), residuals, every)


def survey_end(records: Records) -> float | None:
    """The last date of a survey that found some places empty."""
    return None if records.found.all() else float(records.times.max())


def _folds(problem: Problem, folds: Any) -> Ints:
    records = problem.records
    if isinstance(folds, Integral):
        return block_folds(problem.surface, records, checks.whole("folds", folds, 2))
    labels = checks.numbers("folds", folds, missing=True)
    if labels.shape != records.used.shape:
        raise InputError(f"folds must be how many, or one number for each of the {len(records.used):,} records.")
    labels = labels[records.used]
    if np.isnan(labels[records.found]).all():
        raise InputError("folds holds out no find. Give some of them a number.")
    return np.where(np.isnan(labels), -1, np.unique(labels, return_inverse=True)[1])


def block_folds(mesh: Mesh, records: Records, folds: int) -> Ints:
    """Blocks are the ground nearest to each of some far-apart finds. The largest go first, to the smallest fold."""
    stencil, finds = plain_distances(mesh).stencil, np.flatnonzero(records.found)
    gap, block, row = np.full(len(records.times), np.inf), np.zeros(len(records.times), np.int64), finds[0]
    for number in range(min(_BLOCKS_PER_FOLD * folds, len(finds))):
        own = from_points(stencil, records.sites.take(slice(row, row + 1))).at(records.sites)
        block[own < gap], gap = number, np.minimum(gap, own)
        row = finds[gap[finds].argmax()]
    sizes, filled = np.bincount(block, records.found), np.zeros(folds)
    fold = np.zeros(len(sizes), np.int64)
    for number in np.argsort(-sizes, kind="stable"):
        fold[number] = filled.argmin()
        filled[fold[number]] += sizes[number]
    return np.asarray(fold[block])


def _circle_model(mesh: Mesh, records: Records, clock: Clock) -> Model:
    plain = Mesh(mesh.vertices, mesh.faces, mesh.period, mesh.twin)
    anywhere = Habitable(plain, mesh.piece[mesh.faces[:, 0]] == mesh.piece[mesh.faces[records.sites.face[0], 0]])
    return Model(
        plain, anywhere, np.empty((len(mesh.faces), 0)), [], records.sites, *clock.bounds(records.times, records.found)
    )


def circle_dates(mesh: Mesh, fitted: Records, others: Records) -> Floats:
    """What a circle that is fitted to the finds among some records predicts at others."""
    model = _circle_model(mesh, fitted, clock := Clock.of(fitted.times[fitted.found]))
    solved = model.solve(fit_circle(model, candidates(model, plain_distances(mesh))))
    return clock.to_user(solved.state.starts[0] + solved.fronts[0].at(others.sites))


def warn_unless_it_beats_a_circle(problem: Problem, solver: Solver, clock: Clock) -> None:
    """Hold out blocks in the linear forms of the fit and of a circle. That needs no new fits, and flatters both."""
    records, noise = problem.records, solver.noise
    circle = _circle_model(problem.surface, finds := records.take(records.found), clock)
    solved = circle.solve(fit_circle(circle, candidates(circle, plain_distances(problem.surface))))
    dates, fold = (finds.times - clock.zero) / clock.unit, block_folds(problem.surface, records, 5)
    rows, (precision, away) = circle.jacobian(solved).dense, solver.prior(solver.log_sd)
    rows /= np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    ours, theirs, end = np.zeros(len(dates)), dates - solved.expected, survey_end(records)
    misfit, force = theirs.copy(), solver.pull - solver.weight * solver.expected
    for number in np.unique(fold[records.found]):
        out = fold == number
        own, wanted, scored = solver.jacobian.take(out), solver.jacobian.take(out & records.found), out[records.found]
        normal = solver.gram - own.gram(solver.weight[out]) + np.diag(precision + 1e-10 * solver.gram.diagonal())
        covariance = covariance_of(linalg.lapack.dtrtri(linalg.cholesky(normal, lower=True), lower=True)[0])
        move = covariance @ (solver.right - own.back(force[out]) - precision * away)
        mean, variance = solver.expected[out & records.found] + wanted.times(move), wanted.spread(covariance)[0]
        most = None if end is None else clock.end_of(end) - mean
        ours[scored] = (
            dates[scored] - mean - noise.quantile(0.5, variance, solver.solved.travel[out & records.found], most)
        )
        theirs[scored] -= rows[scored] @ np.linalg.lstsq(rows[~scored], misfit[~scored], rcond=1e-4)[0]
    if _rms(ours) >= _rms(theirs):
        warn(_no_better(_rms(ours) * clock.unit, _rms(theirs) * clock.unit, "about "))


def _no_better(error: float, circle: float, about: str) -> str:
    return (
        f"{NO_BETTER}: its error is {about}{error:.3g}, against "
        f"{circle:.3g}. One speed describes these records as well, so make nothing of the map of speeds."
    )


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))

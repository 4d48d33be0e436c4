"""`fit_spread`, and the doubts that it warns of."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange.errors import warn, warnings_held
from meshrange.inference.caveats import ON_EDGE, warn_if_cut_short, warn_of_early_finds
from meshrange.inference.spread.estimate import TICKS, Estimate, estimate
from meshrange.inference.spread.problem import Problem, pose
from meshrange.inference.spread.result import SpreadFit
from meshrange.inference.spread.tomography.solver import LEAST_WAIT, Solver
from meshrange.inference.spread.validation import warn_unless_it_beats_a_circle
from meshrange.progress import doing, progress_bar
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface, require_surface

# A border limits an origin if the region that holds it with this chance touches the border.
_LIMITED = 0.7
# Covariates cannot be told apart if they inflate the variance of each other's effects by more than this.
_INFLATION = 5.0
# The records say little of an effect if this share of its prior standard deviation is left.
_UNTOLD = 0.6
# A fit has not settled if its last step still gained this much log probability.
_UNSETTLED = 25.0


@doing("Fitting the spread")
def fit_spread(
    surface: Surface,
    points: ArrayLike,
    times: ArrayLike,
    *,
    covariates: Mapping[str, Any] | None = None,
    absent: ArrayLike | None = None,
    origins: int | Start = 1,
    seed: int | None = None,
) -> SpreadFit:
    """Where and when a spread began, what sets its speed and when it will arrive, by Bayesian travel-time tomography.

    Args:
        surface: Any surface. Speeds that it has already are kept as known, and the fitted ones multiply them.
        points: (n, 3) places, or (n, 2) on a height field. Those far off the surface, or on another piece of it than
            most finds, are left out.
        times: (n,) when it was first found at each: datetime64, or numbers that increase as the front spreads. NaN or
            NaT where it has not been found.
        covariates: What may set the speed, by name. Each is a number or the name of a class for each face or vertex;
            a function of points; "height" or "slope"; the path of a raster, of polygons, or of a mesh as in
            "heart.vtk|fibrosis"; a path after "classes:", to take its numbers for classes; a `SpeedMap`; or
            `SpeedShapes`, whose own speed is not used.
        absent: (n,) when each place was last surveyed and found empty, or NaN if never; or one time for all. It
            counts where there is no find.
        origins: How many introductions to seek; or where they were, as a `Patch`, `Edge`, `Curve` or `Starts`. Their
            times are always fitted.
        seed: For the draws from the posterior. The same input gives the same fit, with or without one.
    """
    said: list[str] = []
    try:
        with warnings_held() as said:
            problem = pose(require_surface(surface), points, times, covariates, absent, origins, seed)
            with progress_bar("Fitting", TICKS) as advance:
                found, solver = estimate(problem, lambda: advance(1))
                _doubt_origins(problem, found, solver)
                _doubt_effects(problem, found)
                _doubt_records(problem, found, solver)
                warn_unless_it_beats_a_circle(problem, solver, found.clock)
    finally:
        for message in said:
            warn(message)
    return SpreadFit(problem, found, said)


def _doubt_origins(problem: Problem, found: Estimate, solver: Solver) -> None:
    surface, likely = problem.surface, found.rank < _LIMITED
    if isinstance(problem.origins, int):
        if (likely & surface.on_boundary).any():
            warn(ON_EDGE)
        elif likely[surface.faces[~solver.model.habitable.allowed]].any():
            warn(
                "The origin is at or near the border of the ground on which it was sought, such as the coast. It may "
                "have come in by a port; or it came to several places, and one origin between them is a compromise."
            )
    finds = np.bincount(solver.solved.first[problem.records.found], minlength=problem.count)
    if finds.min() < 3:
        warn(
            f"One of the {problem.count} introductions comes first at only {finds.min()} finds, so its place and time "
            "mean little, and the records do not call for it. Ask for fewer."
        )


def _doubt_effects(problem: Problem, found: Estimate) -> None:
    columns, draws = problem.covariates.columns, found.draws.effects
    if not columns:
        return
    precision = np.linalg.inv(np.atleast_2d(np.corrcoef(draws.T)))
    # The classes of one map all depend on its baseline, which is no fault of theirs.
    partial = precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    family = np.array([column.baseline or column.name for column in columns])
    tied = (precision.diagonal() > _INFLATION) & (np.abs(partial) * (family[:, None] != family) > 0.5).any(axis=1)
    untold = (draws.std(axis=0) > _UNTOLD) & ~tied
    names = np.array([repr(column.name) for column in columns])
    if tied.any():
        warn(
            f"The effects of {', '.join(names[tied])} cannot be told apart, since they vary together along the "
            "front's paths. Predictions hold, but keep only one of them before reading its effect."
        )
    if untold.any():
        warn(f"The records say little of {', '.join(names[untold])}, so that effect is mostly the prior's.")


def _doubt_records(problem: Problem, found: Estimate, solver: Solver) -> None:
    records, clock = problem.records, found.clock
    finds, start = records.times[records.found], found.start_times()[:, 0].min()
    remedy = "try more origins" if isinstance(problem.origins, int) else "the origins that were given"
    scatter = found.noise.scatter * clock.unit
    warn_of_early_finds(finds + clock.step / 2, start, scatter, f"Check the earliest dates, or {remedy}.")
    if not records.found.all() and records.times[~records.found].max() < finds.min():
        warn(
            "Every empty place was surveyed before the first find, so they tell nothing. Check that absent has the "
            "unit and era of the finds."
        )
    if solver.waited <= LEAST_WAIT * solver.solved.travel[records.found].mean():
        warn(f"The finds hardly spread from the origin, so the speed means nothing. Check the dates, or {remedy}.")
    if records.found.all():
        # The shared errors would bend to follow the end of the survey, so the front alone is asked.
        front = solver.solved.state.starts[solver.solved.first] + solver.solved.travel
        warn_if_cut_short(finds, clock.to_user(front), "Give the empty places, as absent or with --absent.")
    places = len(np.unique(problem.surface.position(records.sites.take(records.found)), axis=0))
    if places < 0.8 * len(finds):
        warn(
            f"The {len(finds):,} finds are from only {places:,} places. Each is taken for the first at its place, so "
            "later ones make the front seem late. Keep only the first from each."
        )
    if solver.gain > _UNSETTLED:
        warn("The fit had not settled when it stopped, so one front describes these records poorly. Try more origins.")

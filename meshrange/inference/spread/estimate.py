"""Fit a problem from a few beginnings, and average over the fits that the records leave plausible."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.special import ndtr

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.inference.caveats import require_spreading
from meshrange.inference.spread.problem import Problem
from meshrange.inference.spread.tomography.fields import make_scales, nearest_vertices
from meshrange.inference.spread.tomography.model import Clock, Model
from meshrange.inference.spread.tomography.noise import Noise
from meshrange.inference.spread.tomography.posterior import Draws, Fields, at_vertices, sample
from meshrange.inference.spread.tomography.search import beginnings, candidates
from meshrange.inference.spread.tomography.solver import Solver
from meshrange.inference.spread.tomography.travel import Habitable, march, with_slowness
from meshrange.surface.mesh.mesh import Mesh

# Rounds for every beginning, and then twice for those that are kept.
_FIRST_ROUNDS, _LATER_ROUNDS = 5, 6
# A fit with less than this share of the weight is dropped.
_LEAST_WEIGHT = 0.05
_DRAWS = 2000
# Averaging helps predictions even over fits that are too poor to say where it began, so for those the differences in
# evidence count this many times less.
_TEMPER = 3.0
# About how many times a fit calls `tick`.
TICKS = 55


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a fit found, in the model's times.

    Attributes:
        speed: (m,) on the faces, of the best fit.
        origins: (k, 3) of the best fit, and `starts` (k,) are when it set out from them, before any delay.
        correction: (n,) from that fit's front to the mean date of a record, averaged over the fits.
        variance: (n,) of that mean.
        travel: (n,) how long the front had travelled.
        rank: (n,) the least level at which each vertex is in the region of an origin.
        mean_speed: The finds' mean distance from their origins, for each unit of the mean time that they waited.
    """

    clock: Clock
    noise: Noise
    speed: Floats
    origins: Floats
    starts: Floats
    correction: Floats
    variance: Floats
    travel: Floats
    rank: Floats
    mean_speed: float
    draws: Draws

    def start_times(self) -> Floats:
        """(k, 3) the median of each start time and the ends of its 95% interval, as the user's numbers."""
        return self.clock.to_user(np.quantile(self.draws.starts, [0.5, 0.025, 0.975], axis=0).T)

    def factors(self, column: int, change: float) -> tuple[float, float, float]:
        """Likewise for the factor on the speed that comes of this change in a scaled covariate."""
        with np.errstate(over="ignore"):
            logs = np.quantile(-change * self.draws.effects[:, column], [0.5, 0.025, 0.975])
            middle, low, high = np.exp(logs).tolist()
        return middle, low, high


def plain_distances(mesh: Mesh) -> MarchingMesh:
    """The mesh with speed 1 everywhere."""
    return with_slowness(mesh, np.log(mesh.speed))


def make_model(problem: Problem) -> tuple[Model, Clock]:
    """The model of a problem, and how its times are counted."""
    mesh, records, (columns, values) = problem.surface, problem.records, problem.covariates
    clock, finds = Clock.of(records.times[records.found]), records.sites.take(records.found)
    scaled = (values - values[finds.face].mean(axis=0)) / [column.scale for column in columns]
    scales = make_scales(mesh, plain_distances(mesh).stencil, finds)
    bounds = clock.bounds(records.times, records.found)
    return Model(mesh, Habitable(mesh, problem.habitable()), scaled, scales, records.sites, *bounds), clock


def estimate(problem: Problem, tick: Callable[[], None]) -> tuple[Estimate, Solver]:
    """The estimate, and the best of the fits that it averages over."""
    (model, clock), rng = make_model(problem), np.random.default_rng(problem.seed)
    tick()
    solvers, weights = _fit(problem, model, tick)
    best, state, mesh = solvers[0], solvers[0].solved.state, model.mesh
    origins = np.vstack([mesh.position(origin.place) for origin in state.origins])
    order = np.argsort(state.starts, kind="stable") if isinstance(problem.origins, int) else np.arange(len(origins))
    # A flat fit helps to predict. It must bend its origin and effects to do so, and has no say in those.
    says = _weights([solver for solver in solvers if not solver.flat])
    speeds, drawn, fields = [_mean_speed(solver) for solver in solvers], [], []
    for solver, weight, speed in zip(solvers, [*says, 0.0], speeds, strict=False):
        draws, covariance = sample(solver, rng, tick)
        fields.append(at_vertices(solver, covariance))
        # Each fit numbers its introductions in its own way.
        apart = np.linalg.norm(mesh.shortest(origins[order, None] - draws.origins[0]), axis=2)
        same, some = linear_sum_assignment(apart)[1], slice(round(weight * _DRAWS))
        slower = draws.duration[some] + np.log(speeds[0] / speed)
        drawn.append((draws.origins[some, same], draws.starts[some, same], draws.effects[some], slower))
        tick()
    draws = Draws(*map(np.concatenate, zip(*drawn, strict=True)))
    noise = Noise.from_free(weights @ [solver.free for solver in solvers])
    fitted = mesh.speed * np.exp(-model.log_slowness(state.slowness))
    found = Estimate(
        clock,
        noise,
        fitted,
        origins[order],
        state.starts[order],
        *_averaged(fields, weights),
        _ranks(problem, best, draws.origins),
        speeds[0],
        draws,
    )
    return found, best


def _fit(problem: Problem, model: Model, tick: Callable[[], None]) -> tuple[list[Solver], Floats]:
    """Fits that differ, the best first and any flat one last, and their weights in predictions."""
    given = problem.given()
    trials = candidates(model, with_slowness(model.mesh, np.zeros(len(model.mesh.faces))), problem.count, given)
    if not given:
        require_spreading(trials.correlations())
    elif trials.correlations().max() <= 0 and np.corrcoef(trials.times.min(axis=0), trials.dates)[0, 1] <= 0:
        raise InputError(
            "The finds get no later with distance from the origin that was given, so they did not spread from there. "
            "Check it, or leave it out to have it sought. If the times are ages, give them a minus sign."
        )
    sets = [np.arange(len(given))] if given else beginnings(trials, problem.count)
    solvers = [Solver(model, trials.state(model, chosen)) for chosen in sets]
    solvers.append(Solver(model, trials.state(model, sets[0]), flat=True))
    for stage, rounds in enumerate((_FIRST_ROUNDS, _LATER_ROUNDS, _LATER_ROUNDS)):
        for solver in solvers:
            if stage:
                solver.correct()
            solver.run(rounds, tick)
        weights = _weights(solvers, _TEMPER)
        order = np.lexsort([-weights, np.array([solver.flat for solver in solvers])])
        kept = [order[0], *(k for k in order[1:] if weights[k] >= _LEAST_WEIGHT)]
        solvers, weights = [solvers[k] for k in kept], weights[kept]
    return solvers, weights / weights.sum()


def _weights(solvers: list[Solver], temper: float = 1.0) -> Floats:
    """About the chance that each would have the greatest evidence, were the records drawn again.

    Weights by the evidence itself are far too sure when no model is quite right (Huggins and Miller 2023).
    """
    evidences, chances = zip(*(solver.evidence() for solver in solvers), strict=True)
    best = int(np.argmax(evidences))
    errors = np.sqrt(len(chances[0])) * np.std(np.array(chances) - chances[best], axis=1)
    weights = 1e-12 + ndtr((np.array(evidences) - evidences[best]) / (temper * np.maximum(errors, 1.5)))
    return np.asarray(weights / weights.sum())


def _mean_speed(solver: Solver) -> float:
    solved, found, plain = solver.solved, solver.model.found, plain_distances(solver.model.mesh)
    distances = np.array([march(plain, origin).at(solver.model.sites) for origin in solved.state.origins])
    own = distances[solved.first, np.arange(len(found))]
    return float(own[found].mean() / solver.waited)


def _averaged(fields: list[Fields], weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The correction to the first one's front, the variance of the mixture, and the time travelled."""
    reached = np.isfinite(fields[0].front)
    fronts, travels, means, variances = (np.where(reached, part, 0) for part in zip(*fields, strict=True))
    mean = weights @ means
    return mean - fronts[0], weights @ (variances + (means - mean) ** 2), weights @ travels


def _ranks(problem: Problem, solver: Solver, origins: Floats) -> Floats:
    """Regions of highest density, from a normal kernel about each origin that was drawn."""
    mesh, rank = problem.surface, np.ones(len(problem.surface.vertices))
    allowed = np.zeros(len(rank), bool)
    allowed[mesh.faces[solver.model.habitable.allowed]] = True
    for origin in problem.given():
        rank[nearest_vertices(mesh, origin.place) if origin.vertices is None else origin.vertices] = 0
    for drawn in origins.transpose(1, 0, 2) if isinstance(problem.origins, int) else ():
        places, counts = np.unique(drawn, axis=0, return_counts=True)
        shares, nearest = counts / counts.sum(), nearest_vertices(mesh, mesh.locator.nearest(places)[0])
        # Scott's rule, widened by the spacing of the vertices, since the origin lies between them.
        spread = np.cov(mesh.shortest(drawn - drawn[0]).T) * (shares @ shares) ** (1 / 3)
        spread += np.eye(3) * (0.25 * mesh.longest_edges[nearest].mean()) ** 2
        limit = 5 * np.sqrt(np.linalg.eigvalsh(spread)[-1])
        near = np.isfinite(dijkstra(mesh.graph, indices=np.unique(nearest), min_only=True, limit=limit))
        near, white = np.flatnonzero(near & allowed), np.linalg.cholesky(np.linalg.inv(spread))
        density = np.full(len(near), 1e-300)
        for place, share in zip(places, shares, strict=True):
            density += share * np.exp(-((mesh.shortest(mesh.vertices[near] - place) @ white) ** 2).sum(axis=1) / 2)
        near, density = near[order := np.argsort(-density, kind="stable")], density[order]
        mass = density * mesh.vertex_areas[near]
        rank[near] = np.minimum(rank[near], (np.cumsum(mass) - mass) / mass.sum())
    return rank

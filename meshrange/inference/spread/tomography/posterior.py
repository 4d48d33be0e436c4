"""The uncertainty of one fit.

Given the origins and the fields' variances, the linear model gives everything else a normal posterior. Those two are
sampled by importance, and each trial origin has a march of its own, since times are far from linear in its place.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.special import softmax

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.methods.marching.derivatives import Basis
from meshrange.inference.spread.tomography.fields import SPEED_SCALES
from meshrange.inference.spread.tomography.model import growth, growth_rate
from meshrange.inference.spread.tomography.noise import Noise
from meshrange.inference.spread.tomography.products import Jacobian
from meshrange.inference.spread.tomography.solver import Solver, covariance_of
from meshrange.inference.spread.tomography.travel import Introduction, march

# Trials of the fields' variances, draws for each of them, and trial origins in each of two rounds.
_VARIANCES, _DRAWS, _ORIGINS = 16, 250, (40, 60)
# Origins are proposed from Student's distribution with this many degrees of freedom, whose tails are heavy.
_FREEDOM = 4
# A real front has a width and rounds off its corners, so it answers to small patches less than travel times do. An
# effect may thus be greater than it seems: in its log, by up to this much, and by this share of the front's roughness.
_MOST_BLUR, _BLUR = 0.3, 2.0
_MOST_CHANGE = 0.5
_CHUNK = 8192


class Draws(NamedTuple):
    """From the posterior.

    Attributes:
        origins: (d, k, 3)
        starts: (d, k) when the front set out from each.
        effects: (d, c) on the log slowness.
        duration: (d,) the log of the mean time from a start to a find, less that at the best fit.
    """

    origins: Floats
    starts: Floats
    effects: Floats
    duration: Floats


class Trials(NamedTuple):
    """Trial `places` (t, 3) of one origin, with the log of the `area` that each stands for.

    `fit` (t,) is the log likelihood of each with all else unchanged, and `pull` (t, p) is its force on the parameters.
    """

    places: Floats
    area: Floats
    fit: Floats
    pull: Floats


def sample(solver: Solver, rng: np.random.Generator, tick: Callable[[], None]) -> tuple[Draws, Floats]:
    """Draws of what is reported, and the covariance of all the parameters."""
    model, state, shifts = solver.model, solver.solved.state, solver.shifts
    move, root = solver.posterior(solver.log_sd)
    cavities = solver.cavities(move, covariance := covariance_of(root))[:2]
    trials = []
    for k in range(len(state.origins)):
        trials.append(_trial_origins(solver, k, root, rng))
        tick()
    # What is drawn: the effects, the start times, and the mean time that the finds waited after their start.
    effects, count = model.covariates.shape[1], len(trials)
    starts = slice(shifts.start - count, shifts.start)
    wanted = 1.0 * (np.r_[1 : 1 + effects, starts, 0][:, None] == np.arange(len(move)))
    wanted[-1], wanted[-1, starts] = solver.jacobian.back(model.found / model.found.sum()) / solver.waited, 0
    half = rng.standard_normal((_VARIANCES // 2, len(solver.log_sd)))
    information = linalg.cholesky(solver.field_slopes(move, covariance)[1])
    log_weights, covariances, places, values = [], [], [], []
    for normal in np.vstack([half, -half]):
        log_sd = solver.log_sd + linalg.solve_triangular(information, normal)
        own, own_root = solver.posterior(log_sd)
        log_weights.append(solver.linear_evidence(log_sd, own, own_root) + normal @ normal / 2)
        covariances.append((covariance_of(own_root) + np.outer(own - move, own - move)).astype(np.float32))
        fixed, mean = _with_origins_fixed(own_root, shifts), _mean_at_origins(own, own_root, shifts)
        chosen, pulls = _gibbs(trials, mean, fixed, rng)
        read = fixed @ wanted.T
        scatter = rng.standard_normal((_DRAWS, len(wanted))) @ np.linalg.qr(read, mode="r")
        values.append((wanted @ mean + sum((z @ read)[rows] for z, rows in zip(pulls, chosen, strict=True)), scatter))
        places.append(np.stack([one.places[rows] for one, rows in zip(trials, chosen, strict=True)], axis=1))
    # The weights are flattened a little, so that no one trial stands for all (Ionides 2008).
    weights = np.minimum(softmax(log_weights), _VARIANCES**-0.5)
    weights /= weights.sum()
    rows = rng.choice(_VARIANCES * _DRAWS, _VARIANCES * _DRAWS, p=np.repeat(weights, _DRAWS) / _DRAWS)
    means, scatter = (np.concatenate(part)[rows] for part in zip(*values, strict=True))
    # The size of the noise is itself estimated, which makes the tails Student's.
    freedom = max(model.found.sum() - 2 - effects - 3 * count, 3)
    drawn = means + scatter * np.sqrt(freedom / rng.chisquare(freedom, (len(rows), 1)))
    began = state.starts + drawn[:, effects:-1] - _delays(solver, cavities, len(rows), rng)[:, None]
    blur = min(_BLUR * solver.roughness, _MOST_BLUR) * np.maximum(rng.standard_normal((len(rows), effects)), 0)
    sizes = (state.slowness[1 : 1 + effects] + drawn[:, :effects]) * np.exp(blur)
    draws = Draws(np.concatenate(places)[rows], began, sizes, drawn[:, -1])
    return draws, np.einsum("v,vij->ij", weights.astype(np.float32), covariances) * (freedom / (freedom - 2))


def _with_origins_fixed(root: Floats, shifts: slice) -> Floats:
    """The root of the covariance, given the origins' shifts."""
    across = np.linalg.qr(root[:, shifts])[0]
    return np.asarray(root - across @ (across.T @ root))


def _mean_at_origins(move: Floats, root: Floats, shifts: slice) -> Floats:
    """The posterior mean, given that the origins stay where they are."""
    with_shifts = root.T @ root[:, shifts]
    return np.asarray(move - with_shifts @ np.linalg.solve(with_shifts[shifts], move[shifts]))


def _gibbs(
    trials: list[Trials], mean: Floats, fixed: Floats, rng: np.random.Generator
) -> tuple[list[Ints], list[Floats]]:
    """Draws of a trial for each origin, with the other parameters integrated out; and the trials' whitened pulls."""
    pulls: list[Floats] = [one.pull @ fixed.T for one in trials]
    alone = [
        one.area + one.fit + one.pull @ mean + (z**2).sum(axis=1) / 2 for one, z in zip(trials, pulls, strict=True)
    ]
    chosen: list[Ints] = [np.full(_DRAWS, own.argmax()) for own in alone]
    between = [[other @ z.T if other is not z else None for other in pulls] for z in pulls]
    for _ in range(1 if len(trials) == 1 else 6):
        for k, own in enumerate(alone):
            others = sum(pair[rows] for pair, rows in zip(between[k], chosen, strict=True) if pair is not None)
            chosen[k] = np.argmax(own + others + rng.gumbel(size=(_DRAWS, len(own))), axis=1)
    return chosen, pulls


def _trial_origins(solver: Solver, k: int, root: Floats, rng: np.random.Generator) -> Trials:
    """Adaptive multiple importance sampling (Cornuet et al. 2012), from the linear model's covariance."""
    model, solved = solver.model, solver.solved
    origin, own = solved.state.origins[k], slice(solver.shifts.start + 2 * k, solver.shifts.start + 2 * k + 2)
    here = Trials(model.mesh.position(origin.place), np.zeros(1), np.zeros(1), np.zeros((1, len(root))))
    if origin.part is not None:
        return here
    rows = np.flatnonzero(solved.first == k)
    sites, weight, jacobian = model.sites.take(rows), solver.weight[rows], solver.jacobian.take(rows)
    force = solver.pull[rows] - weight * solver.expected[rows] - solver.toll[rows]
    stretch = 1 + (solved.expected - solved.state.starts[k] - solved.travel)[rows] * (
        growth_rate(solved.travel[rows]) / growth(solved.travel[rows])
    )
    fixed, mean = _with_origins_fixed(root, own), _mean_at_origins(solver.posterior(solver.log_sd)[0], root, own)
    centre, covariance = np.zeros(2), 1.5 * root[:, own].T @ root[:, own]
    proposals, shifts, places, changes = [], np.empty((0, 2)), np.empty((0, 3)), np.empty((0, len(rows)))
    for count in _ORIGINS:
        factor = np.linalg.cholesky(covariance)
        steps = rng.standard_normal((20 * count, 2)) / np.sqrt(rng.chisquare(_FREEDOM, (20 * count, 1)) / _FREEDOM)
        found, beyond = model.habitable.shifted(origin.place, steps := centre + steps @ factor.T)
        if not len(kept := np.flatnonzero(~beyond)[:count]):
            continue
        proposals.append((kept[-1] + 1, centre, factor))
        times = [march(solved.on, Introduction(found.take(slice(i, i + 1)))).at(sites) for i in kept]
        shifts, places = np.vstack([shifts, steps[kept]]), np.vstack([places, model.mesh.position(found.take(kept))])
        changes = np.vstack([changes, np.nan_to_num(times - solved.travel[rows], posinf=1e3) * stretch])
        area = -np.log(sum(number * _student(shifts - middle, scale) for number, middle, scale in proposals))
        here = Trials(places, area, changes @ force - changes**2 @ weight / 2, -jacobian.back(changes * weight))
        # A trial that only a very different mean speed would suit is beyond what the linear model can judge.
        here.fit[np.abs(here.pull @ (fixed.T @ fixed[:, 0])) > _MOST_CHANGE] -= 1e6
        chances = softmax(area + here.fit + here.pull @ mean + ((here.pull @ fixed.T) ** 2).sum(axis=1) / 2)
        # With few trials that count, keep more of the proposal as it was.
        trust, centre = 1 / (1 + 4 * chances @ chances), chances @ shifts
        covariance = trust * ((shifts - centre).T * chances) @ (shifts - centre) + (1 - trust) * covariance / 2
    return here


def _student(shifts: Floats, factor: Floats) -> Floats:
    """The density, but for a constant, of the proposal whose covariance has this Cholesky `factor`."""
    squared = (linalg.solve_triangular(factor, shifts.T, lower=True) ** 2).sum(axis=0)
    return np.asarray((1 + squared / _FREEDOM) ** (-_FREEDOM / 2 - 1) / factor.diagonal().prod())


def _delays(solver: Solver, cavities: tuple[Floats, Floats], count: int, rng: np.random.Generator) -> Floats:
    """Draws of the mean delay, which only the skew of the errors tells."""
    trials = np.tile(solver.free, (21, 1))
    trials[:, 1] = np.linspace(-5, 5, len(trials))
    chances = softmax([solver.noise_posterior(free, *cavities) for free in trials])
    return np.asarray(rng.choice([Noise.from_free(free).delay for free in trials], count, p=chances))


class Fields(NamedTuple):
    """(n,) at the vertices: the first front's arrival, how long it travelled, and a record's mean and its variance."""

    front: Floats
    travel: Floats
    mean: Floats
    variance: Floats


def at_vertices(solver: Solver, covariance: Floats) -> Fields:
    """The predictions of one fit. They are infinite where no front comes."""
    model, solved, state = solver.model, solver.solved, solver.solved.state
    times = np.array([front.at_vertices for front in solved.fronts])
    first, size, count = np.argmin(times + state.starts[:, None], axis=0), model.basis.size, len(times)
    travel, shared = times[first, np.arange(len(first))], model.shared_bumps @ state.shared
    # Beyond the bumps the fields are as large as elsewhere, and nothing is known of them.
    lacking, variances = np.array([scale.lacking for scale in model.scales]), np.exp(2 * solver.log_sd)
    speeds = min(len(lacking), SPEED_SCALES)
    unknown = np.sqrt(variances[:speeds] @ lacking[:speeds])[model.mesh.faces].mean(axis=1)
    basis = Basis(np.column_stack([unknown, model.basis.on_faces]).astype(np.float32), model.basis.on_vertices)
    variance = growth(travel) ** 2 * (variances[speeds:] @ lacking)
    for k, front in enumerate(solved.fronts):
        own = np.flatnonzero((first == k) & np.isfinite(travel))
        every, shift = front.derivatives(basis, own), size + count + 2 * k
        columns = np.r_[:size, shift, shift + 1, size + k, size + 3 * count : len(covariance)]
        part = covariance[np.ix_(columns, columns)].astype(np.float32)
        for rows in np.array_split(own, 1 + len(own) // _CHUNK):
            stretch = 1 + shared[rows, None] * growth_rate(travel[rows, None])
            dense = np.hstack([every[rows, 1:] * stretch, np.ones((len(rows), 1))], dtype=np.float32)
            bumps = sparse.diags_array(growth(travel[rows]), dtype=np.float32) @ model.shared_bumps[rows]
            # Along a long path the unknown field partly cancels, which halving its variance allows for.
            variance[rows] += Jacobian(dense, bumps).spread(part)[0] + every[rows, 0] ** 2 / 2
    arrival = state.starts[first] + travel
    return Fields(arrival, travel, arrival + growth(travel) * shared, variance)

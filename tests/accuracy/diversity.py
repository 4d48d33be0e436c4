"""The forecast's diversity and coarse ensembles against true ensembles, on random habitats.

    python tests/accuracy/diversity.py FOLDER [--data DATA] [--particles] [--seeds FIRST STOP]

The true ensembles are kept in FOLDER, and take half an hour of processor time. DATA holds the public files that
docs/forecast.md names, under dem/ and mesh/; without it, made-up ground takes their place.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from accuracy.habitats import habitat

import meshrange as mr
from meshrange.ensembles.agreement import Squares
from meshrange.errors import ConvergenceError, warnings_held
from meshrange.results.provenance import model_of

# The most by which each may miss. A worst case is counted beyond two standard errors.
BOUNDS = {"mean": 0.04, "worst": 0.09, "scatter": 0.2, "H": 0.03, "N_d": 0.03, "F_ST": 0.05, "halved": 0.03}
PARTICLE_BOUNDS = {"mean": 0.1, "worst": 0.1}


def halves(case, model, replicates, folder, name):
    """An ensemble, and the N_d of each half of it."""
    options = {"start": case.start, "distance": case.distance, "samples": case.places, "seed": 1, "workers": 1}

    def stored(count, out):
        with warnings_held():
            return mr.ensemble(case.surface, model, count, out=folder / out, **options)

    first = stored(replicates // 2, f"{name}-half.nc")
    if not (folder / f"{name}.nc").exists():
        (folder / f"{name}.nc").write_bytes((folder / f"{name}-half.nc").read_bytes())
    data = stored(replicates, f"{name}.nc")
    return data, (first.descendants.values, 2 * data.descendants.values - first.descendants.values)


def beyond_sampling(miss, error):
    return float(np.nanmax(np.maximum(abs(miss) - 2 * error, 0)))


def forecast_misses(made, true):
    distance, counts = true.distance.values[1:], true.genotypes_mean.values[1:]
    scale = np.maximum(counts, 1)
    miss, error = (made.genotypes(distance) - counts) / scale, true.genotypes_se.values[1:] / scale
    scatter = made.genotypes_sd(distance) / scale, true.genotypes.values[:, 1:].std(axis=0, ddof=1) / scale
    heterozygosity = made.heterozygosity(distance) - true.heterozygosity_mean.values[1:]
    return {
        "mean": abs(miss).mean(),
        "worst": beyond_sampling(miss, error),
        "raw worst": miss[abs(miss).argmax()],
        "error": error.mean(),
        "scatter": scatter[0].mean() / scatter[1].mean() - 1,
        "H": beyond_sampling(heterozygosity, true.heterozygosity_se.values[1:]),
    }


def ensemble_misses(case, true, coarse):
    """How far the correlation of N_d falls short of what sampling allows (Spearman 1904), and the miss in F_ST."""
    squares = Squares(case.surface, true[0].predicted_arrival.values, case.distance)
    # The correlation between two halves tells that of the whole with the truth (Spearman and Brown 1910).
    between = np.array([squares.compare(*two)[0] for _, two in (true, coarse)])
    allowed = np.sqrt(np.prod(2 * between / (1 + between)))
    (true, _), (coarse, _) = true, coarse
    found = squares.compare(true.descendants.values, coarse.descendants.values)[0]
    miss, error = (coarse.fst - true.fst).values, np.hypot(coarse.fst_se, true.fst_se).values
    return {"N_d": max(1 - found / allowed, 0), "F_ST": beyond_sampling(miss, error)}


def map_miss(made, true):
    """The same for the forecast's N_d, which has no sampling error."""
    squares = Squares(made.surface, true[0].predicted_arrival.values, made.distance)
    between = squares.compare(*true[1])[0]
    try:
        found = squares.compare(true[0].descendants.values, made.descendants_around_vertices())[0]
    except ConvergenceError:
        return np.nan
    return max(1 - found / np.sqrt(2 * between / (1 + between)), 0)


def lattice_misses(case, folder, name, replicates=320):
    """Every measure in BOUNDS for one habitat, and the forecast's warnings."""
    model, options = mr.SteppingStone(case.spacing), {"start": case.start, "distance": case.distance}
    true = halves(case, model, replicates, folder, name)
    coarse = halves(case, replace(model, lattice="coarse"), replicates, folder, f"{name}-coarse")
    resolution = model_of(coarse[0]).resolution
    with warnings_held():
        made = mr.forecast(case.surface, model, **options)
        finer = mr.SteppingStone(case.spacing, lattice="coarse", resolution=max(resolution / 2, case.spacing))
        halved, of_map = mr.forecast(case.surface, finer, **options), map_miss(made, true)
    before, after = (np.maximum(one.genotypes(true[0].distance.values), 1) for one in (made, halved))
    moved = {"halved": abs(after / before - 1).mean(), "h/a": resolution / case.spacing, "forecast N_d": of_map}
    return forecast_misses(made, true[0]) | ensemble_misses(case, true, coarse) | moved, made.caveats


def particle_misses(case, folder, name, replicates=48):
    model, options = mr.Particles(2 * case.spacing), {"start": case.start, "distance": case.distance}
    with warnings_held():
        true = mr.ensemble(
            case.surface, model, replicates, seed=1, workers=1, out=folder / f"{name}-particles.nc", **options
        )
        made = mr.forecast(case.surface, model, **options)
    return forecast_misses(made, true), made.caveats


def missed(misses, bounds):
    return [name for name, bound in bounds.items() if abs(misses[name]) > bound]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--particles", action="store_true")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1064))
    given = parser.parse_args()
    measure, bounds = (particle_misses, PARTICLE_BOUNDS) if given.particles else (lattice_misses, BOUNDS)
    rows = []
    for seed in range(*given.seeds):
        case = habitat(seed, given.data)
        misses, caveats = measure(case, given.folder, str(seed))
        rows.append((misses, bool(caveats)))
        figures = "  ".join(f"{name} {value:.3f}" for name, value in misses.items())
        print(seed, f"{case.name:8}", figures, missed(misses, bounds) or "", *(one[:30] for one in caveats), flush=True)
    quiet = [misses for misses, warned in rows if not warned]
    print(f"{len(rows) - len(quiet)} of {len(rows)} warn. Of the rest, the median and the worst:")
    for name in rows[0][0]:
        values = np.abs([misses[name] for misses in quiet])
        over = f", {(values > bounds[name]).sum()} over {bounds[name]}" if name in bounds else ""
        print(f"{name:10}{np.nanmedian(values):.3f} {np.nanmax(values):.3f}{over}")

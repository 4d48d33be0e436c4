"""Many expansions."""

import time
from collections.abc import Iterable, Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.ensembles.accumulator import Accumulator
from meshrange.ensembles.batches import Batch, schedule
from meshrange.ensembles.job import Job, first_wanted
from meshrange.ensembles.measurements import measurements
from meshrange.ensembles.replay import require_same_numbers
from meshrange.ensembles.statistics.users import Function
from meshrange.ensembles.workers import on_cluster, on_threads
from meshrange.errors import InputError, warn
from meshrange.files import sole_writer
from meshrange.genetics.sampling import RESTING, scatter_warning
from meshrange.genetics.strains import Mutation, Strain, checked_genetics
from meshrange.io.netcdf import write_netcdf
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.resolution import sudden_loss
from meshrange.models.protocol import Model
from meshrange.models.setup import Setup, choose_seed, set_up
from meshrange.progress import progress_bar
from meshrange.results.provenance import describe, rules_of
from meshrange.results.store import PathLike, read_result, require_same_run, result_path
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface

# Saving may take a twentieth of the time. Until a save has been timed, it is taken to need this many seconds a vertex.
_SAVING_EVERY, _SAVING_A_VERTEX = 20, 3e-6


def ensemble(
    surface: Surface,
    model: Model,
    replicates: int,
    *,
    start: Start | None = None,
    distance: float | None = None,
    seed: int | None = None,
    strains: Iterable[Strain] | None = None,
    mutation: Mutation | None = None,
    endpoints: ArrayLike | None = None,
    samples: ArrayLike | Mapping[str, ArrayLike] | None = None,
    sample_size: int = 20,
    statistics: Mapping[str, Function] | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
) -> xr.Dataset:
    """Run many expansions and return their statistics, each mean with its standard error.

    The numbers depend on the seed alone: not on threads, clusters, interruptions or extensions.

    Args:
        surface: The habitat.
        model: `SteppingStone` or `Particles`.
        replicates: How many expansions.
        start: As for `simulate`.
        distance: As for `simulate`.
        seed: None takes the seed of the result at `out` if there is one, and otherwise draws one.
        strains: As for `simulate`. They add `strain_share`.
        mutation: As for `simulate`.
        endpoints: Points whose lineages are kept for `mean_lineages`, on the final front or behind it.
        samples: Points at which to sample the living when growth stops, or a dict of them by name. They add
            `identity`, `sample_heterozygosity` and `fst`.
        sample_size: How many individuals to take at each.
        statistics: Functions by name, each of which takes an `Expansion` and returns a number or an array of one
            shape. They add NAME, NAME_mean and NAME_se.
        out: A folder for ensemble.nc, or a path ending in .nc. Work is saved there as it goes, and the same call
            resumes it or, with more replicates, extends it. A different ensemble there is refused.
        workers: Threads. None takes every core that the memory allows.
        client: A `dask.distributed.Client` to run on instead.
    """
    replicates = checks.whole("replicates", replicates, 1)
    workers = None if workers is None else checks.whole("workers", workers, 1)
    if workers is not None and client is not None:
        raise InputError("workers counts local threads, which a Dask client replaces. Give one or the other.")
    path = None if out is None else result_path(out)
    chosen = choose_seed(seed)
    genetics = checked_genetics(strains, mutation)
    setup = set_up(surface, model, start, distance, genetics)
    ends = np.empty((0, 3)) if endpoints is None else surface.place(endpoints, "endpoints")

    def begin(setup: Setup, seed: int) -> Accumulator:
        measured, fixed, attributes = measurements(setup, replicates, ends, samples, sample_size, statistics)
        job = Job(setup, seed, measured, first_wanted.get() if client is None else None)
        return Accumulator(job, fixed, describe(setup, seed, attributes))

    accumulator = begin(setup, chosen)
    if samples is not None and setup.model.scales().resting:
        warn(RESTING)
    with nullcontext() if path is None else sole_writer(path):
        batches, saved = schedule(setup.model, replicates), 0
        if path is not None and path.exists():
            stored = read_result(path)
            if any(used and not allowed for used, allowed in zip(setup.rules, rules_of(stored), strict=True)):
                accumulator = begin(set_up(surface, model, start, distance, genetics, rules_of(stored)), chosen)
            if seed is None:
                accumulator.job.seed = accumulator.attributes["seed"] = int(stored.attrs["seed"])
            require_same_run(stored, accumulator.attributes, accumulator.fixed, path)
            saved = stored.sizes["replicate"]
            if saved < replicates or statistics:
                require_same_numbers(accumulator.job, stored, accumulator.attributes, path)
            if saved > replicates:
                warn(
                    f"{path} already holds {saved} replicates, more than the {replicates} asked for. All are returned."
                )
            if saved >= replicates:
                return _with_warning(stored, setup)
            batches = [batch for batch in batches if batch.replicates.stop > saved]
            accumulator.restore(stored, batches[0].replicates.start)
        return _with_warning(_gather(accumulator, batches, path, saved, workers, client), setup)


def _with_warning(data: xr.Dataset, setup: Setup) -> xr.Dataset:
    if short := int((data.genotypes[:, -1] == 0).sum()):
        warn(
            f"In {short} of {len(data.replicate)} replicates the front ran out of habitat before a distance of "
            f"{data.final_distance:g}. They count no genotypes from there on; descendants are of their last front. "
            "Ask for a shorter distance or, if a passage is too narrow, a finer spacing or range."
        )
    if isinstance(setup.domain, CoarseDomain) and (
        caveat := sudden_loss(setup.domain, data.distance.values, data.genotypes_mean.values)
    ):
        warn(caveat)
    if "sample_radius" in data:
        # One replicate in twenty may have stopped short, as for `arrival`.
        radius = np.quantile(data.sample_radius.values, 0.95, axis=0, method="higher")
        if caveat := scatter_warning(radius, setup.model.scales().density, data.attrs["sample_size"]):
            warn(caveat)
    return data


def _gather(
    accumulator: Accumulator, batches: list[Batch], path: Path | None, saved: int, workers: int | None, client: Any
) -> xr.Dataset:
    """Run the batches, saving now and then, and also when stopped by Ctrl-C or an error."""
    job = accumulator.job
    due = time.monotonic() + max(_SAVING_EVERY * _SAVING_A_VERTEX * len(job.setup.surface.vertices), 1)
    with progress_bar("Replicates", batches[-1].replicates.stop, len(accumulator.batch)) as advance:
        outcomes = (
            on_threads(job, batches, workers, advance) if client is None else on_cluster(job, batches, client, advance)
        )
        with closing(outcomes):
            for batch in batches:
                try:
                    outcome = next(outcomes)
                    accumulator.check(batch, outcome)
                except BaseException:
                    if path is not None and len(accumulator.batch) > saved:
                        write_netcdf(accumulator.dataset(), path)
                    raise
                accumulator.add(batch, outcome)
                if path is not None and batch is not batches[-1] and (began := time.monotonic()) > due:
                    write_netcdf(accumulator.dataset(), path)
                    saved, due = len(accumulator.batch), began + max(_SAVING_EVERY * (time.monotonic() - began), 2)
    data = accumulator.dataset()
    if path is not None:
        write_netcdf(data, path)
    return data

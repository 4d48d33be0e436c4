"""Many expansions."""

import time
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.ensembles.batches import Batch, schedule
from meshrange.ensembles.job import Job
from meshrange.ensembles.provenance import describe, surface_variables
from meshrange.ensembles.replay import require_same_numbers
from meshrange.ensembles.result import Accumulator
from meshrange.ensembles.statistics.front import FRONT_STATISTICS
from meshrange.ensembles.statistics.lineages import Lineages, place_endpoints
from meshrange.ensembles.statistics.places import Arrival, Descendants, Survival, stretch_origins
from meshrange.ensembles.statistics.protocol import Statistic
from meshrange.ensembles.store import PathLike, read_result, require_same_run, result_path
from meshrange.ensembles.workers import on_cluster, on_threads
from meshrange.errors import InputError, warn
from meshrange.files import sole_writer
from meshrange.io.netcdf import Variable, variable, write_netcdf
from meshrange.models.protocol import Model
from meshrange.models.setup import Setup, choose_seed, set_up
from meshrange.progress import progress_bar
from meshrange.surface.starts import Start
from meshrange.surface.surface import Surface


def ensemble(
    surface: Surface,
    model: Model,
    replicates: int,
    *,
    start: Start | None = None,
    distance: float | None = None,
    seed: int | None = None,
    endpoints: ArrayLike | None = None,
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
        endpoints: Points whose lineages are kept for `mean_lineages`, on the final front or behind it.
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
    setup = set_up(surface, model, start, distance)
    ends = np.empty((0, 3)) if endpoints is None else surface.project(endpoints)
    statistics, fixed = _measurements(setup, ends)

    with nullcontext() if path is None else sole_writer(path):
        stored = read_result(path) if path is not None and path.exists() else None
        if stored is not None and seed is None:
            chosen = int(stored.attrs["seed"])
        job = Job(setup, chosen, statistics)
        accumulator = Accumulator(job, fixed, describe(setup, chosen))
        batches, saved = schedule(setup.model, replicates), 0
        if path is not None and stored is not None:
            require_same_run(stored, accumulator.attributes, ends, path)
            saved = stored.sizes["replicate"]
            if saved > replicates:
                warn(
                    f"{path} already holds {saved} replicates, more than the {replicates} asked for. All are returned."
                )
            if saved >= replicates:
                return _with_warning(stored)
            require_same_numbers(job, stored, accumulator.attributes, path)
            batches = [batch for batch in batches if batch.replicates.stop > saved]
            accumulator.restore(stored, batches[0].replicates.start)
        return _with_warning(_gather(accumulator, batches, path, saved, workers, client))


def _measurements(setup: Setup, ends: Floats) -> tuple[list[Statistic], dict[str, Variable]]:
    """The statistics to take, and the variables that say where they were taken."""
    origins, surface = stretch_origins(setup.field, setup.domain.length), setup.surface
    statistics: list[Statistic] = [*FRONT_STATISTICS, Arrival(), Descendants(), Survival(origins)]
    predicted = np.maximum(setup.domain.arrival[: len(surface.vertices)], 0)
    fixed = {
        "predicted_arrival": variable("vertex", predicted, "geodesic distance from the start"),
        "origin": variable("stretch xyz", origins, "middle of each stretch of the start"),
        **surface_variables(surface),
    }
    if len(ends):
        statistics.append(Lineages(place_endpoints(setup, ends)))
        fixed["endpoints"] = variable("endpoint xyz", ends, "where lineages end")
    return statistics, fixed


def _with_warning(data: xr.Dataset) -> xr.Dataset:
    if short := int((data.genotypes[:, -1] == 0).sum()):
        warn(
            f"In {short} of {len(data.replicate)} replicates the front ran out of habitat before a distance of "
            f"{data.final_distance:g}. They count no genotypes from there on; descendants are of their last front. "
            "Ask for a shorter distance or, if a passage is too narrow, a finer spacing or range."
        )
    return data


def _gather(
    accumulator: Accumulator, batches: list[Batch], path: Path | None, saved: int, workers: int | None, client: Any
) -> xr.Dataset:
    """Run the batches, saving now and then, and also when stopped by Ctrl-C or an error."""
    job, due = accumulator.job, time.monotonic() + 1
    with progress_bar("Replicates", batches[-1].replicates.stop, len(accumulator.batch)) as advance:
        outcomes = (
            on_threads(job, batches, workers, advance) if client is None else on_cluster(job, batches, client, advance)
        )
        with closing(outcomes):
            for batch in batches:
                try:
                    outcome = next(outcomes)
                except BaseException:
                    if path is not None and len(accumulator.batch) > saved:
                        write_netcdf(accumulator.dataset(), path)
                    raise
                accumulator.add(batch, outcome)
                if path is not None and batch is not batches[-1] and (began := time.monotonic()) > due:
                    write_netcdf(accumulator.dataset(), path)
                    # Saving may take a twentieth of the time.
                    saved, due = len(accumulator.batch), began + max(20 * (time.monotonic() - began), 2)
    data = accumulator.dataset()
    if path is not None:
        write_netcdf(data, path)
    return data

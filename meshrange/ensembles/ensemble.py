"""Many expansions."""

import time
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.ensembles.batches import Batch, schedule
from meshrange.ensembles.endpoints import place_endpoints
from meshrange.ensembles.job import Job
from meshrange.ensembles.provenance import describe
from meshrange.ensembles.result import Gathered
from meshrange.ensembles.store import (
    PathLike,
    read_result,
    require_same_release,
    require_same_run,
    result_path,
    sole_writer,
    write_result,
)
from meshrange.ensembles.workers import on_cluster, on_threads
from meshrange.errors import InputError, warn
from meshrange.geodesics.field import arrival_field
from meshrange.models.setup import Model, choose_seed, set_up
from meshrange.progress import progress_bar
from meshrange.surface.starts import Start
from meshrange.surface.surface import Surface

# Founders are grouped by stretches of the start about this many spacings long, and into no more than this many.
_STRETCH, _MOST_STRETCHES = 10, 200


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
    field = arrival_field(surface, setup.habitat.start)
    stretches = round(field.outline.lengths(field.mesh).sum() / (_STRETCH * setup.habitat.grain))
    origins = field.mesh.position(field.origins(min(max(stretches, 1), _MOST_STRETCHES)))

    with nullcontext() if path is None else sole_writer(path):
        stored = read_result(path) if path is not None and path.exists() else None
        if stored is not None and seed is None:
            chosen = int(stored.attrs["seed"])
        job = Job(setup, chosen, origins, place_endpoints(setup, ends))
        gathered = Gathered(surface, job, describe(surface, setup, chosen, field.method))
        batches, saved = schedule(setup.model, replicates), 0
        if path is not None and stored is not None:
            require_same_run(stored, gathered.attributes, ends, path)
            saved = stored.sizes["replicate"]
            if saved > replicates:
                warn(
                    f"{path} already holds {saved} replicates, more than the {replicates} asked for. All are returned."
                )
            if saved >= replicates:
                return _with_warning(stored)
            require_same_release(stored, gathered.attributes, path)
            batches = [batch for batch in batches if batch.replicates.stop > saved]
            gathered.restore(stored, batches[0].replicates.start)
        return _with_warning(_gather(gathered, batches, path, saved, workers, client))


def _with_warning(data: xr.Dataset) -> xr.Dataset:
    if short := int((data.genotypes[:, -1] == 0).sum()):
        warn(
            f"In {short} of {len(data.replicate)} replicates the front ran out of habitat before a distance of "
            f"{data.final_distance:g}. They count no genotypes from there on; descendants are of their last front. "
            "Ask for a shorter distance or, if a passage is too narrow, a finer spacing or range."
        )
    return data


def _gather(
    gathered: Gathered, batches: list[Batch], path: Path | None, saved: int, workers: int | None, client: Any
) -> xr.Dataset:
    """Run the batches, saving now and then, and also when stopped by Ctrl-C or an error."""
    job, due = gathered.job, time.monotonic() + 1
    with progress_bar("Replicates", batches[-1].replicates.stop, len(gathered.batch)) as advance:
        outcomes = (
            on_threads(job, batches, workers, advance) if client is None else on_cluster(job, batches, client, advance)
        )
        with closing(outcomes):
            for batch in batches:
                try:
                    outcome = next(outcomes)
                except BaseException:
                    if path is not None and len(gathered.batch) > saved:
                        write_result(gathered.dataset(), path)
                    raise
                gathered.add(batch, outcome)
                if path is not None and batch is not batches[-1] and (began := time.monotonic()) > due:
                    write_result(gathered.dataset(), path)
                    # Saving may take a twentieth of the time.
                    saved, due = len(gathered.batch), began + max(20 * (time.monotonic() - began), 2)
    data = gathered.dataset()
    if path is not None:
        write_result(data, path)
    return data

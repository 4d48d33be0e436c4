"""Grow one replicate of an ensemble again."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from meshrange import checks
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.job import Job
from meshrange.ensembles.statistics.front import GENOTYPES
from meshrange.ensembles.statistics.protocol import Replicate, is_pooled
from meshrange.errors import InputError, ResultError, warn
from meshrange.models.expansion import Expansion
from meshrange.models.setup import set_up
from meshrange.models.simulate import as_expansion
from meshrange.portable import numpy_rounding
from meshrange.progress import doing
from meshrange.results.provenance import (
    check_format,
    genetics_of,
    lacking_method,
    model_of,
    rules_of,
    start_of,
    surface_of,
)
from meshrange.results.store import PathLike, read_result
from meshrange.surface.surface import Surface


def replay(data: xr.Dataset | PathLike, replicate: int = 0) -> Expansion:
    """One replicate in full, from its seed and the mesh stored with the result.

    Args:
        data: What `ensemble` returned, or the path of a result.
        replicate: Which one, counted from 0.
    """
    data = data if isinstance(data, xr.Dataset) else read_result(data)
    return replay_on(surface_of(data), data, replicate)


def check_replicate(data: xr.Dataset, replicate: int) -> None:
    """Refuse a replicate that the result does not have."""
    check_format(data)
    if checks.whole("replicate", replicate) not in data.replicate:
        raise InputError(f"There is no replicate {replicate}. The last is {int(data.replicate.max())}.")


@doing("Growing a replicate again")
def replay_on(surface: Surface, data: xr.Dataset, replicate: int) -> Expansion:
    """`replay` on the surface that the result was made on, whose geodesics are known already."""
    check_replicate(data, replicate)
    run = _grow_again(surface, data, replicate)
    if not _is_stored(run, data):
        # Before 0.3.0 the bits were NumPy's, which differ with AVX-512. A fresh surface has nothing cached from above.
        with numpy_rounding():
            other = _grow_again(surface_of(data), data, replicate)
        run = other if _is_stored(other, data) else run
    if not _is_stored(run, data):
        remedy = lacking_method(data) or (
            "To get that one, use the same kind of processor and the versions that made it: "
            f"{json.loads(data.attrs['versions'])}."
        )
        warn(f"This is a valid expansion, but not the stored replicate: its genotype counts differ. {remedy}")
    return as_expansion(run.setup, run.seed, run.history)


def _grow_again(surface: Surface, data: xr.Dataset, replicate: int) -> Replicate:
    distance = None if data.attrs["fills"] else float(data.attrs["final_distance"])
    setup = set_up(surface, model_of(data), start_of(data), distance, genetics_of(data), rules_of(data))
    job = Job(setup, int(data.attrs["seed"]), ())
    return job.grow(job.simulator(int(data.batch.sel(replicate=replicate))), replicate)


def _is_stored(run: Replicate, data: xr.Dataset) -> bool:
    return np.array_equal(GENOTYPES(run)[: data.sizes["distance"]], data.genotypes.sel(replicate=run.number))


def require_same_numbers(job: Job, stored: xr.Dataset, attributes: dict[str, Any], path: Path) -> None:
    """Grow the first and last replicates again and compare, if other versions or a user's functions measured them."""
    own = json.loads(attributes.get("statistics", "[]"))
    if stored.attrs["versions"] == attributes["versions"] and not own:
        return
    for number in {0, stored.sizes["replicate"] - 1}:
        then = stored.isel(replicate=number)
        now = job.run(Batch(int(then.batch), range(number, number + 1), whole=False))
        for name in (statistic.name for statistic in job.statistics if not is_pooled(statistic)):
            # A different birth changes far more than this, which allows for a sum taken in another order.
            values = now[name][0]
            if values.shape == then[name].shape and np.allclose(values, then[name], rtol=1e-9, atol=0, equal_nan=True):
                continue
            remedy = f"extend it with the versions that made it: {json.loads(stored.attrs['versions'])}"
            if name in own:
                remedy = f"give the statistic {name!r} the function that it had, which must depend on the run alone"
            raise ResultError(
                f"{path} is left as it is: grown again here, its replicate {number} has another {name}. "
                f"Start anew, or {remedy}."
            )

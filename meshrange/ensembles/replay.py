"""Grow one replicate of an ensemble again."""

import json

import numpy as np
import xarray as xr

from meshrange import checks
from meshrange.ensembles.fronts import front_statistics
from meshrange.ensembles.provenance import model_of, start_of, surface_of
from meshrange.ensembles.store import PathLike, read_result
from meshrange.errors import InputError, warn
from meshrange.models.expansion import Expansion
from meshrange.models.setup import set_up
from meshrange.models.simulate import as_expansion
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
    if checks.whole("replicate", replicate) not in data.replicate:
        raise InputError(f"There is no replicate {replicate}. The last is {int(data.replicate.max())}.")


def replay_on(surface: Surface, data: xr.Dataset, replicate: int) -> Expansion:
    """`replay` on the surface that the result was made on, whose geodesics are known already."""
    check_replicate(data, replicate)
    stored, seed = data.sel(replicate=replicate), int(data.attrs["seed"])
    distance = None if data.attrs["fills"] else float(data.attrs["final_distance"])
    setup = set_up(surface, model_of(data), start_of(data), distance)
    history = setup.grow(setup.grower(seed, int(stored.batch)), seed, replicate)
    if not np.array_equal(front_statistics(history)[0, : data.sizes["distance"]], stored.genotypes):
        warn(
            "This is a valid expansion, but not the stored replicate: its genotype counts differ. To get that one, "
            f"use the same kind of processor and the versions that made it: {json.loads(data.attrs['versions'])}."
        )
    return as_expansion(surface, setup, seed, history)

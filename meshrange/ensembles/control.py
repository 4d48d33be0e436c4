"""The flat control: the same expansion on a plane."""

from typing import Any

import numpy as np
import xarray as xr

from meshrange.ensembles.ensemble import ensemble
from meshrange.ensembles.plane import plane_for
from meshrange.results.provenance import check_format, genetics_of, model_of, start_of, surface_of
from meshrange.results.store import PathLike, result_path
from meshrange.surface.surface import Surface


def relative_diversity(
    data: xr.Dataset, *, out: PathLike | None = None, workers: int | None = None, client: Any = None
) -> xr.Dataset:
    """Run a flat control, and return the ensemble's N_surv ÷ N_surv on a plane, against distance.

    The control has the same model, distance and number of replicates, and an independent seed. It starts from a
    straight line as long as the start, which closes on itself if the start does, or from the same Patch. Several
    starts keep their places on the map, and their delays. The plane's speed is the median over the ground covered.

    Args:
        data: What `ensemble` returned.
        out: A folder for the control's own result, control.nc, or a path ending in .nc.
        workers: As for `ensemble`.
        client: As for `ensemble`.

    Returns:
        `ratio` and `plane` (the control's mean N_surv), with their standard errors `ratio_se` and `plane_se`.
    """
    check_format(data)
    return against_plane(surface_of(data), data, out, workers, client)


def against_plane(
    surface: Surface, data: xr.Dataset, out: PathLike | None, workers: int | None, client: Any
) -> xr.Dataset:
    """Do the work of `relative_diversity`, for a caller that already has the surface of `data`."""
    model, distance = model_of(data), float(data.attrs["final_distance"])
    plane, start, genetics = plane_for(surface, start_of(data), genetics_of(data), model.scales(), distance)
    control = ensemble(
        plane,
        model,
        data.sizes["replicate"],
        start=start,
        distance=distance,
        seed=int(data.attrs["seed"]) ^ 1 << 61,
        strains=genetics.strains,
        mutation=genetics.mutation,
        out=None if out is None else result_path(out, "control.nc"),
        workers=workers,
        client=client,
    )
    return diversity_ratio(data, control)


def diversity_ratio(data: xr.Dataset, control: xr.Dataset) -> xr.Dataset:
    """The ratio of two independent ensembles' mean genotypes."""
    plane, plane_se = control.genotypes_mean, control.genotypes_se
    ratio = data.genotypes_mean / plane
    error = np.hypot(data.genotypes_se, ratio * plane_se) / plane
    return xr.Dataset({"ratio": ratio, "ratio_se": error, "plane": plane, "plane_se": plane_se}).drop_attrs()

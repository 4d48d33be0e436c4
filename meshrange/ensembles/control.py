"""The flat control: the same expansion on a plane."""

from typing import Any

import numpy as np
import xarray as xr

from meshrange.ensembles.ensemble import ensemble
from meshrange.ensembles.provenance import check_format, model_of, start_of, surface_of
from meshrange.ensembles.store import PathLike, result_path
from meshrange.geodesics.solver import arrival_field
from meshrange.models.protocol import Model
from meshrange.surface.landscape import landscape
from meshrange.surface.starts import Curve, Edge, Patch, Start
from meshrange.surface.surface import Surface


def relative_diversity(
    data: xr.Dataset, *, out: PathLike | None = None, workers: int | None = None, client: Any = None
) -> xr.Dataset:
    """N_surv ÷ N_surv on a plane, against distance.

    The control has the same model, distance and number of replicates, and an independent seed. It starts from a
    straight line as long as the start, which closes on itself if the start does, or from the same Patch.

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
    model, distance = model_of(data), float(data.attrs["final_distance"])
    plane, start = _plane(surface, start_of(data), model, distance)
    control = ensemble(
        plane,
        model,
        data.sizes["replicate"],
        start=start,
        distance=distance,
        seed=int(data.attrs["seed"]) ^ 1 << 61,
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


def _plane(surface: Surface, start: Start, model: Model, distance: float) -> tuple[Surface, Start]:
    scales = model.scales()
    room, edge = 1.1 * distance + 3 * scales.front_depth, 6 * scales.length
    if isinstance(start, Patch):
        half = start.radius + room
        return landscape(2 * half, 2 * half, resolution=edge, periodic=False), Patch((half, half), start.radius)
    field = arrival_field(surface, start)
    # A length is a sum of many edges, and its last digit must not decide how many sites fit along it.
    length = float(f"{field.outline.lengths(field.mesh).sum():.9g}")
    closed = bool(field.sources[0] == field.sources[-1])
    if isinstance(start, Edge):
        return landscape(length, room, resolution=edge, periodic=closed), Edge("south")
    # A curve's front fans out from each end that is not on a boundary.
    west, east = (0.0 if closed or field.mesh.on_boundary[end] else room for end in field.sources[[0, -1]])
    line = Curve(((west, room), (west + length, room)))
    return landscape(west + length + east, 2 * room, resolution=edge, periodic=closed), line

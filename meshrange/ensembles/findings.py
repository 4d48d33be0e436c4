"""The few numbers that sum up an ensemble, and how well geometry predicted it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from meshrange.surface.surface import Surface


class Findings(NamedTuple):
    """The headline numbers of an ensemble. `genotypes_se` and `noise` are NaN for a single replicate.

    Attributes:
        founders: Mean number of genotypes at the first front.
        genotypes: Mean number of genotypes at the final front, with standard error `genotypes_se`.
        gap: Mean over the colonised area of |simulated − predicted arrival|.
        noise: The gap that sampling alone would leave, were the prediction perfect.
    """

    founders: float
    genotypes: float
    genotypes_se: float
    gap: float
    noise: float


def findings(surface: Surface, data: xr.Dataset) -> Findings:
    """Sum up an ensemble's genotypes, and how far its mean arrival is from the geodesic prediction."""
    compared = np.isfinite(data.arrival.values) & (data.predicted_arrival.values > 0)
    weights = surface.vertex_areas[compared]
    gap, error = (
        float(weights @ values.values[compared] / weights.sum()) if compared.any() else np.nan
        for values in (abs(data.arrival - data.predicted_arrival), data.arrival_se)
    )
    final = data.isel(distance=-1)
    return Findings(
        float(data.genotypes_mean[0]),
        float(final.genotypes_mean),
        float(final.genotypes_se),
        gap,
        error * (2 / np.pi) ** 0.5,
    )

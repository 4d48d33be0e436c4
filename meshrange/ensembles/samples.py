"""Isolation by distance: each pair of an ensemble's sampled places, with how far apart they are."""

import numpy as np
import xarray as xr

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.geodesics.queries.distance import distance_matrix
from meshrange.results.provenance import check_format
from meshrange.surface.surface import Surface


def sample_pairs(surface: Surface, data: xr.Dataset) -> dict[str, Floats]:
    """Return a table of distance, F_ST and identity, as columns with a row for each pair of sampled places.

    On a surface with speeds, the distance is a travel time.
    """
    check_format(data)
    if "samples" not in data:
        raise InputError("This ensemble took no samples. Run it with samples=[...], or --samples POINTS.csv.")
    points = data.samples.values
    first, second = np.triu_indices(len(points), 1)
    apart = distance_matrix(surface, points)[first, second]
    measured = {name: data[name].values[first, second] for name in ("fst", "fst_se", "identity_mean", "identity_se")}
    return {"sample": first.astype(float), "other_sample": second.astype(float), "distance": apart, **measured}

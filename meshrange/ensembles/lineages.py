"""Mean lineages: in each bin of time, the Fréchet mean of where the replicates' lineages were."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.statistics.means import over_replicates
from meshrange.errors import InputError
from meshrange.geodesics.queries.frechet import FrechetMeans
from meshrange.limits import local_cores
from meshrange.progress import progress_bar
from meshrange.results.provenance import check_format, require_same_habitat
from meshrange.surface.surface import Surface


def mean_lineages(surface: Surface, data: xr.Dataset) -> xr.DataArray:
    """Return the mean lineage (endpoint, bin, xyz) to each of the ensemble's `endpoints`, from the founding on.

    Two coordinates (endpoint, bin) come with it. `spread` is the rms distance within the surface of the lineages
    from their mean: where that is as large as the surface's features, the mean is no typical path. `se` is the
    standard error of the mean's position.
    """
    check_format(data)
    require_same_habitat(surface, data)
    if "lineages" not in data:
        raise InputError("This ensemble kept no lineages. Run it with endpoints=[...], points on its final front.")
    lineages, batch = data.lineages.transpose("endpoint", "bin", "replicate", "xyz").values, data.batch.values
    means, table = FrechetMeans(surface), np.empty((*lineages.shape[:2], 5))

    def follow(endpoint: int) -> None:
        guess = None
        for time, points in enumerate(lineages[endpoint]):
            guess, spread = means.mean(points, guess)
            table[endpoint, time] = *guess, spread, spread * _relative_error(surface.shortest(points - guess), batch)
            advance(1)

    with progress_bar("Mean lineages", table[..., 0].size) as advance, ThreadPoolExecutor(local_cores()) as pool:
        list(pool.map(follow, range(len(table))))
    beside = {"spread": (("endpoint", "bin"), table[..., 3]), "se": (("endpoint", "bin"), table[..., 4])}
    return xr.DataArray(table[..., :3], {"xyz": list("xyz"), **beside}, ("endpoint", "bin", "xyz"), "mean_lineages")


def _relative_error(offsets: Floats, batch: Ints) -> float:
    """Standard error ÷ spread, which is about 1/√n unless lineages on one lattice keep together."""
    return float(np.linalg.norm(over_replicates(offsets, batch)[1]) / (np.linalg.norm(offsets.std(axis=0)) or 1.0))

"""An ensemble as an xarray Dataset, gathered batch by batch."""

from typing import Any

import numpy as np
import xarray as xr

from meshrange.arrays import Floats
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.fronts import FRONT_STATISTICS
from meshrange.ensembles.job import Job, Outcome
from meshrange.ensembles.means import SUMS, mean_and_error, over_replicates
from meshrange.models.setup import STAGES
from meshrange.surface.surface import Surface

_MEANS = {
    "arrival": ("vertex", "progress when the place was colonised"),
    "descendants": ("vertex", "descendants at the final front of one individual here, N_d"),
    "survival": ("stretch", "chance that a founder on this stretch of the start has descendants at the final front"),
}
# Where more replicates than this stopped short of a place, the mean of the rest would be too early.
_UNREACHED = 0.05


class Gathered:
    """The outcomes so far, in the order of their batches."""

    def __init__(self, surface: Surface, job: Job, attributes: dict[str, Any]) -> None:
        self.surface, self.job, self.attributes = surface, job, attributes
        self.batch: list[int] = []
        self.fronts: list[Floats] = []
        self.lineages: list[Floats] = []
        self.sums: dict[str, Floats] = {}
        # An extension goes on from the sums of whole batches, and runs a part batch again.
        self.whole_sums: dict[str, Floats] = {}

    def add(self, batch: Batch, outcome: Outcome) -> None:
        self.batch += [batch.number] * len(batch.replicates)
        self.fronts.append(outcome.fronts)
        self.lineages.append(outcome.lineages)
        self.sums = {name: self.sums.get(name, 0.0) + sums for name, sums in outcome.sums.items()}
        if batch.whole:
            self.whole_sums = self.sums

    def restore(self, stored: xr.Dataset, replicates: int) -> None:
        """Take over the first `replicates`, which are those of the whole batches in `stored`."""
        stored = stored.isel(replicate=slice(replicates))
        self.batch = stored.batch.values.tolist()
        self.fronts = [np.stack([stored[name].values for name in FRONT_STATISTICS], axis=1)]
        self.lineages = [stored.lineages.values] if "lineages" in stored else []
        self.sums = self.whole_sums = {name: stored[f"{name}_sums"].values for name in _MEANS}

    def dataset(self) -> xr.Dataset:
        surface, setup, batch = self.surface, self.job.setup, np.array(self.batch, np.int32)
        coordinates = {"replicate": np.arange(len(batch)), "distance": setup.levels[: STAGES + 1], "xyz": list("xyz")}
        data = xr.Dataset(coords={**coordinates, "sum": SUMS}, attrs=self.attributes)

        def put(name: str, dims: str, values: Any, meaning: str) -> None:
            data[name] = dims.split(), values, {"long_name": meaning}

        for values, (name, meaning) in zip(
            np.concatenate(self.fronts).swapaxes(0, 1), FRONT_STATISTICS.items(), strict=True
        ):
            put(
                name,
                "replicate distance",
                values.astype(np.int32) if name in ("genotypes", "pieces") else values,
                meaning,
            )
            mean, error = over_replicates(values, batch)
            put(f"{name}_mean", "distance", mean, f"mean {meaning}")
            put(f"{name}_se", "distance", error, f"standard error of {name}_mean")
        for name, (dim, meaning) in _MEANS.items():
            mean, error = mean_and_error(self.sums[name])
            if name == "arrival":
                short = self.sums[name][SUMS.index("count")] < (1 - _UNREACHED) * len(batch)
                mean[short] = error[short] = np.nan
            put(name, dim, mean, f"mean {meaning}")
            put(f"{name}_se", dim, error, f"standard error of {name}")
            put(f"{name}_sums", f"sum {dim}", self.whole_sums[name], "sums over whole batches, to extend the ensemble")
        if self.job.endpoints:
            put("endpoints", "endpoint xyz", [end.position for end in self.job.endpoints], "where lineages end")
            put("lineages", "replicate endpoint bin xyz", np.concatenate(self.lineages), "birth in each bin of time")
        predicted = np.maximum(setup.habitat.arrival[: len(surface.vertices)], 0)
        put("predicted_arrival", "vertex", predicted, "geodesic distance from the start")
        put("origin", "stretch xyz", self.job.origins, "middle of each stretch of the start")
        put("batch", "replicate", batch, "batch; the replicates of one share a lattice")
        put("position", "vertex xyz", surface.vertices, "vertices of the surface")
        put("faces", "face corner", surface.faces.astype(np.int32), "faces of the surface")
        put("vertex_map", "input_vertex", surface.vertex_map.astype(np.int32), "vertex for each of the input's")
        return data

"""An ensemble as an xarray Dataset, gathered batch by batch."""

from typing import Any

import numpy as np
import xarray as xr

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.job import Job, Outcome, require_same_shape
from meshrange.ensembles.statistics.means import SUMS, mean_and_error, over_replicates
from meshrange.ensembles.statistics.protocol import Statistic, is_pooled
from meshrange.io.netcdf import Variable, variable
from meshrange.models.setup import STAGES
from meshrange.results.units import with_units


class Accumulator:
    """Collects the outcomes of batches, in order, and turns them into the ensemble's Dataset.

    `fixed` are the variables that no replicate changes.
    """

    def __init__(self, job: Job, fixed: dict[str, Variable], attributes: dict[str, Any]) -> None:
        self.job, self.fixed, self.attributes = job, fixed, attributes
        self.batch: list[int] = []
        self.pooled = [one.name for one in job.statistics if is_pooled(one)]
        self.kept: dict[str, list[Floats]] = {one.name: [] for one in job.statistics if not is_pooled(one)}
        self.sums: dict[str, Floats] = {}
        # Extending an ensemble resumes from the sums over complete batches, and runs an incomplete batch again.
        self.whole_sums: dict[str, Floats] = {}

    def check(self, batch: Batch, outcome: Outcome) -> None:
        """Raise InputError if a statistic has another shape in this batch than in the earlier ones."""
        for name, rows in self.kept.items():
            if rows:
                require_same_shape(name, batch.replicates.start, rows[0].shape[1:], outcome[name].shape[1:])

    def add(self, batch: Batch, outcome: Outcome) -> None:
        """Add the outcome of the next batch."""
        self.batch += [batch.number] * len(batch.replicates)
        for name, rows in self.kept.items():
            rows.append(outcome[name])
        self.sums = {name: self.sums.get(name, 0.0) + outcome[name] for name in self.pooled}
        if batch.whole:
            self.whole_sums = self.sums

    def restore(self, stored: xr.Dataset, replicates: int) -> None:
        """Resume from a stored ensemble, taking its first `replicates`: those of its complete batches."""
        stored = stored.isel(replicate=slice(replicates))
        self.batch = stored.batch.values.tolist()
        self.kept = {name: [stored[name].values] for name in self.kept}
        self.sums = self.whole_sums = {name: stored[f"{name}_sums"].values for name in self.pooled}

    def dataset(self) -> xr.Dataset:
        """Return the ensemble so far as a Dataset, with means and standard errors."""
        batch = np.array(self.batch, np.int32)
        variables: dict[str, Variable] = {}
        for statistic in self.job.statistics:
            variables |= self._pooled(statistic) if is_pooled(statistic) else self._kept(statistic, batch)
        variables["batch"] = variable("replicate", batch, "batch; the replicates of one share a lattice")
        distance = self.job.setup.levels[: STAGES + 1]
        coordinates = {"replicate": np.arange(len(batch)), "distance": distance, "xyz": list("xyz"), "sum": SUMS}
        return with_units(xr.Dataset(variables | self.fixed, coordinates, self.attributes))

    def _kept(self, statistic: Statistic, batch: Ints) -> dict[str, Variable]:
        name, dims, values = statistic.name, statistic.dims, np.concatenate(self.kept[statistic.name])
        dims += tuple(f"{name}_dim_{axis}" for axis in range(values.ndim - len(dims)))
        variables = {name: variable(dims, values, statistic.meaning)}
        if statistic.averaged:
            mean, error = over_replicates(values, batch)
            variables[f"{name}_mean"] = variable(dims[1:], mean, f"mean {statistic.meaning}")
            variables[f"{name}_se"] = variable(dims[1:], error, f"standard error of {name}_mean")
        return variables

    def _pooled(self, statistic: Statistic) -> dict[str, Variable]:
        name, dims, sums = statistic.name, statistic.dims, self.sums[statistic.name]
        few = sums[SUMS.index("count")] < statistic.least_observed * len(self.batch)
        mean, error = (np.where(few, np.nan, values) for values in mean_and_error(sums))
        return {
            name: variable(dims, mean, f"mean {statistic.meaning}"),
            f"{name}_se": variable(dims, error, f"standard error of {name}"),
            f"{name}_sums": variable(
                ("sum", *dims), self.whole_sums[name], "sums over whole batches, to extend the ensemble"
            ),
        }

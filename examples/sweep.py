"""A sweep over a cone's height. Stop it at any time: run again, it goes on where it was."""

import xarray as xr
from matplotlib.figure import Figure

import meshrange as mr

heights = [0, 40, 120]
model = mr.SteppingStone(1, lattice="coarse")  # which will do, as only means are wanted
results, figure = [], Figure((6, 3.6), layout="constrained")
ax = figure.subplots()
for height in heights:
    surface = mr.landscape(200, 200, [mr.Cone((100, 60), 40, height)], resolution=3)
    # On a cluster, add client=dask.distributed.Client(...).
    data = mr.ensemble(surface, model, 200, distance=180, seed=height, out=f"sweep/height-{height}")
    results.append(data[["genotypes_mean", "genotypes_se"]])
    mr.viz.plot_diversity(data, ax, label=f"height {height}")

sweep = xr.concat(results, dim=xr.DataArray(heights, dims="height"))
print(sweep.isel(distance=-1).to_dataframe().round(2))
ax.set(xscale="linear", yscale="linear", xlim=(20, 180), ylim=(0, 25))
ax.legend(frameon=False)
figure.savefig("sweep.png", dpi=110)

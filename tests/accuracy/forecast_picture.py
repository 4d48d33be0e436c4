"""The pictures of docs/forecast.md, from the ensembles that forecast.py has left in FOLDER.

python tests/accuracy/forecast_picture.py FOLDER
"""

import sys
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import meshrange as mr

folder = Path(sys.argv[1])
for name, blur in (("jacksboro", 260), ("tall", 4)):
    data = xr.load_dataset(folder / f"{name}.nc")
    run = mr.replay(data)
    made = mr.forecast(run.surface, run.model, distance=run.distance)
    figure = Figure((12, 3.3), layout="constrained")
    *maps, counts = figure.subplots(1, 4, width_ratios=[1, 1, 1, 1.15])
    sources = {f"{data.sizes['replicate']:,} simulations": data, "forecast": made, "geodesics alone": made.wave}
    for ax, (title, source) in zip(maps, sources.items(), strict=True):
        style = {"limits": (0, 2 if name == "jacksboro" else 3), "colorbar": ax is maps[-1]}
        mr.viz.Map(run.surface, ax).descendants(source, run.distance, smoothing=blur, **style)
        ax.set(title=title, xticks=[], yticks=[], xlabel="", ylabel="")
    mr.viz.plot_diversity(data, counts, color="black", label="simulations")
    mr.viz.plot_diversity(made, counts, color="#d1342b", linestyle="--", label="forecast").legend(frameon=False)
    figure.savefig(folder / f"forecast-{name}.jpg", dpi=130)

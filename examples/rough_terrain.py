"""Front speed, diversity and the worth of geodesics and of the forecast, on random and on real terrain.

Prints tables, and saves the data and figures in a folder. The same command resumes an interrupted run.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import meshrange as mr
from meshrange.studies.estimates import reading
from meshrange.studies.folder import open_study
from meshrange.studies.rough_terrain import real_terrain, sweep
from meshrange.surface.lensing import LEAST_LENSING

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true", help="the size in the manual, which takes minutes")
parser.add_argument("--out", type=Path, help="the folder; by default rough-terrain or rough-terrain-full")
arguments = parser.parse_args()

if arguments.full:
    random = {"slopes": [0.25, 0.5, 1], "lengths": [2, 4, 8, 16, 32], "terrains": 4, "replicates": 80}
    real = {"spacings": [192, 96, 48], "sides": ["south", "north", "west", "east"], "replicates": 50}
else:
    random, real = {"slopes": [0.5], "lengths": [8], "terrains": 2, "replicates": 16}, None

folder = arguments.out or Path("rough-terrain-full" if arguments.full else "rough-terrain")
with open_study(folder, {"random": random, "real": real}) as study:
    swept = sweep(study, **random)
    jacksboro = real_terrain(study, mr.load_surface("jacksboro"), **real) if real else None

COLUMNS = ["lensing", "geodesic_speed", "speed", "diversity", "correlation", "contrast"]
COLUMNS += ["forecast_correlation", "forecast_contrast", "forecast_genotypes"]
rows = {f"slope {s:g}, length {n}": swept.sel(slope=s, length=n) for s in random["slopes"] for n in random["lengths"]}
if real:
    rows |= {f"jacksboro, {spacing} m": jacksboro.sel(spacing=spacing) for spacing in real["spacings"]}
print(f"{'':22}" + "".join(f"{name:22}" for name in COLUMNS))
for label, row in rows.items():
    print(f"{label:22}" + "".join(f"{reading(row, name)!s:22}" for name in COLUMNS))

figure = Figure((9, 6.4), layout="constrained")
LABELS = {"speed": "front speed ÷ plane's", "diversity": "genotypes ÷ plane's", "correlation": "correlation of $N_d$"}
*axes, collapse = figure.subplots(2, 2).flat
STYLE = {"fmt": "o-", "ms": 3, "lw": 1}
for number, slope in enumerate(random["slopes"]):
    one = swept.sel(slope=slope)
    for ax, (name, label) in zip(axes, LABELS.items(), strict=True):
        ax.errorbar(one.length, one[name], one[f"{name}_se"], **STYLE)
        ax.set(xscale="log", xlabel="correlation length in spacings", ylabel=label)
        ax.set_xticks(random["lengths"], map(str, random["lengths"]))
        ax.minorticks_off()
    axes[0].plot(one.length, one.geodesic_speed, "--", color=f"C{number}", lw=1, label=None if number else "geodesic")
    axes[2].plot(
        one.length, one.forecast_correlation, "s:", color=f"C{number}", ms=3, lw=1, label=None if number else "forecast"
    )
    collapse.errorbar(one.lensing, one.correlation, one.correlation_se, label=f"rms slope {slope:g}", **STYLE)
if real:
    collapse.errorbar(
        jacksboro.lensing, jacksboro.correlation, jacksboro.correlation_se, color="k", label="jacksboro", **STYLE
    )
collapse.axvspan(0.15, LEAST_LENSING, color="0.92", label="rays in doubt", zorder=0)
collapse.set(xscale="log", xlabel="lensing", ylabel=LABELS["correlation"], xlim=(0.15, 8), ylim=(-0.2, 1.2))
collapse.set_xticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
collapse.minorticks_off()
axes[2].set_ylim(collapse.get_ylim())
axes[0].legend(frameon=False)
axes[2].legend(frameon=False, loc="lower right")
collapse.legend(frameon=False, loc="lower right")
figure.savefig(folder / "rough-sweep.png", dpi=110)
print(f"\nData and the figure are in {folder}")

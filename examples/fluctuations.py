"""How lineages wander and fronts roughen on a plane, and what a cone does to the wandering.

Prints tables, and saves the data and figures in a folder. The same command resumes an interrupted run.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import meshrange as mr
from meshrange.studies.estimates import reading
from meshrange.studies.fluctuations import CONE, OFFSETS, on_plane, past_cone
from meshrange.studies.folder import open_study

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true", help="the size in the manual, which takes minutes")
parser.add_argument("--out", type=Path, help="the folder; by default fluctuations or fluctuations-full")
arguments = parser.parse_args()

MODELS = {
    "uniform": mr.SteppingStone(1),
    "projected": mr.SteppingStone(1, lattice="projected"),
    "particles": mr.Particles(1),
}
# Distance and replicates of each model on the plane, and replicates on the cone at each spacing.
if arguments.full:
    planes = {"uniform": (1000, 200), "projected": (1000, 200), "particles": (300, 24)}
    cones = {1: 600, 2: 1000, 4: 2000}
else:
    planes, cones = {"uniform": (150, 20)}, {4: 50}

folder = arguments.out or Path("fluctuations-full" if arguments.full else "fluctuations")
with open_study(folder, {"planes": planes, "cones": cones}) as study:
    flat = {
        name: study.table(f"plane-{name}", partial(on_plane, MODELS[name], *size, seed))
        for seed, (name, size) in enumerate(planes.items())
    }
    bumped = {
        CONE.radius / spacing: study.table(f"cone-{spacing}", partial(past_cone, spacing, replicates, 10 + spacing))
        for spacing, replicates in cones.items()
    }


def row(*cells):
    print("".join(f"{cell!s:20}" for cell in cells).rstrip())


EXPONENTS = {"wandering": "2/3", "roughness": "1/3", "growth": "1/3", "genotypes": "-2/3"}
row("Exponent", "expected", *flat)
for name, expected in EXPONENTS.items():
    row(name, expected, *(reading(table, f"{name}_exponent") for table in flat.values()))

for radius, table in bumped.items():
    print(f"\nA cone of radius {radius:g} spacings. Wandering is relative to that far from the cone.")
    row("ends off axis by", "wandering beside it", "and at the start", "crossed the axis")
    for offset in OFFSETS[:-1]:
        at = [table.sel(offset=offset).sel(distance=y, method="nearest") for y in (CONE.center[1], 0)]
        row(offset, *(reading(one, "narrowing") for one in at), reading(at[0], "crossed"))
    print(f"Founders whose geodesics have ended survive {reading(table, 'escape')} times as often as on a plane.")

figure = Figure((10, 3.2), layout="constrained")
LABELS = {"wandering": "rms sideways move of a lineage", "roughness": "rms roughness", "genotypes": "genotypes"}
for ax, (name, label), power in zip(figure.subplots(1, 3), LABELS.items(), (2 / 3, 1 / 3, -2 / 3), strict=True):
    for model, table in flat.items():
        ax.errorbar(table.distance, table[name], table[f"{name}_se"], fmt="o-", ms=3, lw=1, label=model)
    guide = flat["uniform"][name]
    line = 0.8 * guide[-1] * (guide.distance / guide.distance[-1]) ** power
    ax.plot(guide.distance, line, "k--", lw=1, label="expected slope")
    ax.set(xscale="log", yscale="log", xlabel="distance", ylabel=label)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
figure.savefig(folder / "fluctuations-plane.png", dpi=110)

figure = Figure((10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
for offset in OFFSETS:
    one = bumped[max(bumped)].sel(offset=offset)
    left.errorbar(one.distance, one.wandering, one.wandering_se, lw=1, label=offset)
left.axvspan(CONE.center[1] - CONE.radius, CONE.center[1] + CONE.radius, color="0.92")
left.set(xlabel="distance from the start", ylabel="rms distance from the geodesic", ylim=(0, None))
left.legend(title="ends off axis by", frameon=False)
for radius, table in bumped.items():
    right.errorbar(table.origin, table.survival, table.survival_se, fmt="o-", ms=3, lw=1, label=f"{radius:g}")
right.axvspan(0, float(table.last_dead), color="0.92")
right.axhline(1, color="k", lw=0.6)
right.set(xlabel="founder's distance from the axis", ylabel="survival ÷ that on a plane", xticks=np.arange(6) * 100)
right.legend(title="radius in spacings", frameon=False)
figure.savefig(folder / "fluctuations-cone.png", dpi=110)
print(f"\nData and figures are in {folder}")

"""How does a bump change the chance that a fitter strain takes over, by where the strain starts?

`python takeover.py 600` is the study in the manual. With no argument it takes a quick look at half the size.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import meshrange as mr

replicates, scale = (int(sys.argv[1]), 1.0) if len(sys.argv) > 1 else (40, 0.5)
width, radius, distance = 240 * scale, 50 * scale, 500 * scale
offsets = [0, 0.25, 0.5, 0.75, 1, 1.5, 2.4] if len(sys.argv) > 1 else [0, 2.4]  # from the cone's axis, in radii
cone = mr.landscape(width, 1.1 * distance, [mr.Cone((width / 2, 1.2 * radius), radius, 2 * radius)], resolution=4)
plane = mr.landscape(width, 1.1 * distance, resolution=4)
model = mr.SteppingStone(1)


def strain_at(offset):
    return [mr.Strain(1.05, within=mr.Patch(((width / 2 + offset * radius) % width, 0), 3))]


def took_over(run):
    return np.mean(run.strain[run.front] == 0) > 0.5


def chance(surface, offset, seed, replicates=replicates):
    options = {"distance": distance, "seed": seed, "strains": strain_at(offset), "workers": 1}
    data = mr.ensemble(surface, model, replicates, statistics={"won": took_over}, **options)
    survived = float((data.strain_share[:, 0, -1] > 0).mean())
    print(f"{float(data.won_mean):.3f} ± {float(data.won_se):.3f} take over, and {survived:.3f} survive")
    return float(data.won_mean), float(data.won_se)


print("On a plane:", end=" ")
flat, flat_error = chance(plane, 0, seed=1, replicates=4 * replicates)
found = []
for seed, offset in enumerate(offsets, 2):
    print(f"At {offset} R:", end=" ")
    found.append(chance(cone, offset, seed))

figure = Figure((10, 4.2), layout="constrained")
*maps, ax = figure.subplots(1, 3, width_ratios=[1, 1, 2.6])
for panel, offset, far in zip(maps, (0, 1), (1.5 * radius, 0.9 * distance), strict=True):
    # The first run in which the strain gets so far.
    for seed in range(100):
        run = mr.simulate(cone, model, distance=distance, seed=seed, strains=strain_at(offset))
        if run.position[run.strain == 0, 1].max() > far:
            break
    mr.viz.Map(cone, panel).sectors(run, colorbar=False)
    panel.set_title(f"from {offset} R")
ax.axhspan(flat - 2 * flat_error, flat + 2 * flat_error, color="0.85", label="on a plane")
ax.axhline(flat, color="0.5", linewidth=0.8)
ax.errorbar(offsets, np.array(found)[:, 0], 2 * np.array(found)[:, 1], fmt="o-", capsize=3, label="before a cone")
ax.set(xlabel="start of the strain, from the cone's axis (R)", ylabel="chance of taking over", ylim=(0, None))
ax.legend(frameon=False, loc="lower right")
figure.savefig("takeover.png", dpi=130)

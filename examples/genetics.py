"""Diversity and F_ST on either side of a caustic, from a genealogy completed with msprime."""

import warnings

import msprime
import numpy as np
from matplotlib.figure import Figure

import meshrange as mr

# One unit of the model's time is one birth per individual at the front; here it stands for a generation.
warnings.simplefilter("ignore", msprime.TimeUnitsMismatchWarning)

surface = mr.landscape(400, 280, [mr.Cone(center=(200, 90), radius=70, height=140)], resolution=4)
# Strips of the final front that are 30 wide, begin 5 from the line, and face each other across it.
lines = {"the caustic": 200, "a line far from the cone": 40}
found = {name: [] for name in lines}
for seed in range(1, 21):
    run = mr.simulate(surface, mr.SteppingStone(1), distance=260, seed=seed)
    trees = run.to_tskit(sequence_length=1e6)
    trees = msprime.sim_ancestry(initial_state=trees, ploidy=1, population_size=10_000, random_seed=seed)
    trees = msprime.sim_mutations(trees, rate=1e-8, random_seed=seed)
    x = run.position[run.front, 0]  # sample i is run.front[i]
    for name, line in lines.items():
        sides = [np.flatnonzero(abs(x - line - offset) < 15) for offset in (-20, 20)]
        found[name].append([trees.diversity(sides).mean(), trees.divergence(sides)])

figure = Figure((10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[3, 2])
picture = mr.viz.Map(surface, left).sectors(run).lineages(run, width=0.6)
for colour, (name, values) in zip(("C3", "C0"), found.items(), strict=True):
    picture.points(run.position[run.front][abs(abs(x - lines[name]) - 20) < 15], color=colour)
    right.plot(*np.transpose(values), "o", color=colour, label=f"across {name}")
    within, between = np.mean(values, axis=0)
    print(f"Across {name}: diversity {within:.2e}, divergence {between:.2e}, Hudson's F_ST {1 - within / between:.2f}")
right.set(xlabel="diversity within the strips", ylabel="divergence between them")
right.ticklabel_format(scilimits=(0, 0))
figure.legend(*right.get_legend_handles_labels(), loc="outside upper right", ncols=2)
figure.savefig("genetics.jpg", dpi=110)

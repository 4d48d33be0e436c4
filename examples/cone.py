"""Simulation, forecast and geodesics on a cone: arrival, mean lineages, and the diversity that the caustic costs."""

import numpy as np
from matplotlib.figure import Figure

import meshrange as mr

cone = mr.Cone(center=(150, 100), radius=50, height=50)
surface = mr.landscape(300, 300, [cone], resolution=3)
wave = mr.wavefront(surface)
exact = mr.analytic.ConeOnPlane(cone, width=300).wavefront()

# The ray that enters the cone just inside its rim is bent towards the axis.
(ray,) = wave.rays([(103, 0)])
path = ray.points[ray.distance <= 250]
data = mr.ensemble(surface, mr.SteppingStone(1), 60, distance=250, seed=1, endpoints=path[-1:])
lineage = mr.mean_lineages(surface, data)[0]
expected = mr.forecast(surface, mr.SteppingStone(1), distance=250).mean_lineage(path[-1])
control = mr.relative_diversity(data)
relative = control.isel(distance=-1)

truth = exact.arrival(surface.vertices)
print(f"Mean error in arrival: mesh {np.mean(abs(wave.arrival(surface.vertices) - truth)):.3f}, ", end="")
print(f"simulation {np.nanmean(abs(data.arrival - truth)):.3f}")
# Some lineages come round the other side of the cone, which the forecast allows for and the geodesic does not.
print(f"The mean lineage began at x = {lineage[0, 0]:.1f} ± {lineage.se[0]:.1f}, ", end="")
print(f"the forecast's at {expected[0, 0]:.1f}, the geodesic at {path[0, 0]:.1f}")
print(f"Rays that survive: {wave.surviving_fraction(250):.2f}")
print(f"Genotypes relative to a plane: {relative.ratio:.2f} ± {relative.ratio_se:.2f}")

figure = Figure((10, 4.4), layout="constrained")
left, right = figure.subplots(1, 2)
picture = mr.viz.Map(surface, left).predicted_fronts(wave, color="0.5", width=0.5).caustics(wave).mean_lineages(lineage)
picture.curves([path], color="C0", name="geodesic").curves([expected], color="C3", name="forecast")
left.legend(loc="lower right")
mr.viz.plot_relative_diversity(control, right)
figure.savefig("cone.jpg", dpi=110)

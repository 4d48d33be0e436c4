"""The forecast against small ensembles. tests/accuracy/forecast.py does the same with large ones."""

import numpy as np
import pytest
import shapes

import meshrange as mr
from meshrange.ensembles.agreement import agreement

pytestmark = pytest.mark.slow

HILLS = [mr.Gaussian((60, 60), 15, 35), mr.Obstacle((150, 90), 18)]
CASES = {
    "walls": (lambda: mr.landscape(220, 190, HILLS, resolution=3, periodic=False), mr.SteppingStone(1), None, 170, 400),
    "sphere": (lambda: shapes.sphere(45), mr.SteppingStone(1), mr.Patch((0, 0, 45), 15), 105, 300),
    "particles": (lambda: mr.landscape(200, 150, HILLS[:1], resolution=3), mr.Particles(1), None, 125, 32),
}


@pytest.mark.parametrize("name", CASES)
def test_the_forecast_is_the_mean_of_many_expansions(name):
    make, model, start, distance, replicates = CASES[name]
    surface = make()
    data = mr.ensemble(surface, model, replicates, start=start, distance=distance, seed=3)
    made = mr.forecast(surface, model, start=start, distance=distance)
    found, final = agreement(made, data, mr.replay(data)), data.isel(distance=-1)
    assert found.gap < 0.05 + found.noise
    assert abs(found.genotypes - final.genotypes_mean) < 0.08 * found.genotypes + 2 * final.genotypes_se
    assert found.correlation > found.ceiling - 0.1 > 0.4
    # Geodesics fall short of what sampling allows, so the measure can tell a forecast from a worse one.
    if name == "walls":
        with pytest.warns(mr.MeshrangeWarning, match="cannot stand for so fine"):
            rays = mr.forecast(surface, mr.SteppingStone(1e-6), distance=distance)
        assert agreement(rays, data, mr.replay(data)).correlation < found.correlation - 0.1
        assert np.nanmean(abs(made.arrival(surface.vertices) - data.arrival)) < np.nanmean(
            abs(data.predicted_arrival - data.arrival)
        )

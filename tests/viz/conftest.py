import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import meshrange as mr
from meshrange.opengl import has_opengl

matplotlib.use("agg")


@pytest.fixture(scope="session")
def opengl():
    if not has_opengl():
        pytest.skip("needs OpenGL (libosmesa6)")


@pytest.fixture(scope="session")
def hill():
    return mr.landscape(60, 70, [mr.Cone((30, 30), 12, 12)], resolution=2)


@pytest.fixture(scope="session")
def run(hill):
    return mr.simulate(hill, mr.SteppingStone(1), distance=60, seed=3)


@pytest.fixture(scope="session")
def swarm(hill):
    return mr.simulate(hill, mr.Particles(1), distance=50, seed=3)


@pytest.fixture(scope="session")
def result(tmp_path_factory):
    return tmp_path_factory.mktemp("result")


@pytest.fixture(scope="session")
def data(hill, result):
    return mr.ensemble(hill, mr.SteppingStone(1), 12, distance=60, seed=3, endpoints=[(10, 60), (40, 59)], out=result)


@pytest.fixture(scope="session")
def control(data):
    return mr.relative_diversity(data)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="session")
def colours_at():
    """Read a map's image at points (k, 2 or 3)."""

    def read(picture, points):
        (image,) = picture.ax.images
        west, east, south, north = image.get_extent()
        pixels = np.asarray(image.get_array())
        share = (np.asarray(points, float)[:, :2] - [west, south]) / [east - west, north - south]
        column, row = np.minimum(share * pixels.shape[1::-1], np.array(pixels.shape[1::-1]) - 1).astype(int).T
        return pixels[row, column].astype(int)

    return read

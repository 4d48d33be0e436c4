"""Public files that may not be copied into the project, with the values that their README gives."""

import numpy as np
import pytest
import shapes

import meshrange as mr
from meshrange.surface.starts.coast import side_half_edges

DATA = shapes.SHARED / "data"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not DATA.is_dir(), reason="the public sample files are not beside this checkout"),
]


@pytest.mark.parametrize(
    ("name", "vertices", "euler", "area"),
    [
        ("spot.obj", 2930, 2, 5.70952),
        ("stanford_bunny.obj", 34834, -3, 0.0571288),
        ("featuretype.STL", 1722, -16, 53.8274),
        ("torus.STL", 4350, 0, 19.7155),
    ],
)
def test_manifold_meshes(name, vertices, euler, area):
    surface = mr.load_surface(DATA / "mesh" / name)
    assert (len(surface.vertices), surface.euler, surface.area) == (vertices, euler, pytest.approx(area, rel=1e-5))


@pytest.mark.parametrize(("name", "area", "cut"), [("beetle.obj", 0.535129, 47), ("suzanne.obj", 12.47, 1)])
def test_non_manifold_meshes(name, area, cut):
    surface = mr.load_surface(DATA / "mesh" / name)
    assert surface.area == pytest.approx(area, rel=5e-4)
    assert f"Cut {cut} non-manifold" in " ".join(surface.repairs)
    assert surface.vertex_areas[surface.piece == 0].sum() > 0.94 * surface.area


@pytest.mark.filterwarnings("ignore:Assumed that x and y are longitude")
@pytest.mark.parametrize(
    ("name", "extent", "heights"),
    [
        ("mongon.tif", (116 * 30.85, 116 * 30.85), (238, 1094)),
        ("zion_srtm.tif", (34_200, 42_200), (1024, 2892)),
        ("colorado_srtm.asc", (10_200, 13_300), (2186, 3345)),
        ("west_bijou_gully.asc", (105, 240), (1681, 1725)),
    ],
)
def test_elevation_models(name, extent, heights):
    surface = mr.load_surface(DATA / "dem" / name)
    assert np.ptp(surface.bounds[:, :2], axis=0) == pytest.approx(extent, rel=0.006)
    assert surface.bounds[:, 2] == pytest.approx(heights, abs=0.5)


def test_new_zealand_keeps_its_land_and_starts_on_the_south_islands_south_coast():
    surface = mr.load_surface(DATA / "dem/new_zealand.tif")
    assert (surface.vertex_map >= 0).sum() == 268_111 - 2
    assert "2 lone cells" in " ".join(surface.repairs)
    x, y, _ = surface.vertices[surface.half_edges[side_half_edges(surface, "south"), 0]].T
    assert np.ptp(x) > 200_000 and 4_820_000 < y.min() < y.max() < 4_900_000


def test_the_forecast_converges_on_the_thin_faces_of_the_torus():
    # 600 replicates leave 4.6 genotypes.
    made = mr.forecast(mr.load_surface(DATA / "mesh" / "torus.STL"), mr.SteppingStone())
    assert made.genotypes(made.distance) == pytest.approx(4.6, rel=0.15)

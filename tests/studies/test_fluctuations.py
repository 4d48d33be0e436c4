"""The study's measurements against geometry and the known exponents."""

import numpy as np
import pytest

import meshrange as mr
from meshrange.studies.cone_paths import geodesics_to, passing, strays
from meshrange.studies.estimates import reading
from meshrange.studies.fluctuations import CONE, on_plane, past_cone

pytestmark = pytest.mark.slow

EXACT = mr.analytic.ConeOnPlane(CONE, 1000)


def test_geodesics_are_shortest_paths_that_end_where_asked():
    offsets = [-120, 30, 200]
    paths = geodesics_to(EXACT, offsets, 650)
    assert paths[:, -1, 0] - 500 == pytest.approx(offsets, abs=0.01)
    assert EXACT.distance(paths[:, 0, :2], paths[:, -1, :2]) == pytest.approx(650, abs=0.01)


def test_strays_are_signed_and_cross_the_seam():
    (path,) = geodesics_to(EXACT, [480], 650)
    points = np.array([[960, 100, 0], [15, 300, 0]])
    assert strays(EXACT, path, points) == pytest.approx([-20, 35])
    assert passing(points, 250) == 15


def test_the_plane_has_the_exponents_of_the_kpz_class():
    table = on_plane(mr.SteppingStone(1), 250, 60, seed=1)
    for name, expected in {"wandering": 2 / 3, "growth": 1 / 3, "genotypes": -2 / 3}.items():
        found = reading(table, f"{name}_exponent")
        assert found.error < 0.05
        assert found.value == pytest.approx(expected, abs=3.5 * found.error)


def test_a_cone_hems_lineages_in_and_dooms_some_founders():
    table = past_cone(4, 160, seed=1)
    assert table.origin[table.doomed].values.tolist() == [0, 40, 80, 120]
    escape, narrowing = reading(table, "escape"), reading(table.sel(offset=75, distance=405), "narrowing")
    assert 3 * escape.error < escape.value < 1 - 3 * escape.error
    assert narrowing.value < 1 - 3 * narrowing.error
    assert table.crossed[0] > 0.1 > table.crossed[2]

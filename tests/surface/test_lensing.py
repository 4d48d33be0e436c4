"""The warning about terrain that is too fine for geodesics."""

import re

import numpy as np
import pytest
import shapes
import trimesh
from scipy.spatial.transform import Rotation

import meshrange as mr
from meshrange.studies.paper.settings import EXPERIMENTS
from meshrange.studies.rough_terrain import Crossing, measure, random_terrain
from meshrange.surface.lensing import lensing, lensing_warning

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def terrain():
    return random_terrain(0.5, 0)


def test_it_warns_where_the_prediction_is_poor_and_not_where_it_is_good(terrain):
    for surface, spacing, good in [(terrain, 1 / 3, False), (random_terrain(1, 0), 1 / 12, True)]:
        found = measure(Crossing(surface), spacing, 60, seed=0)
        assert (lensing_warning(surface, spacing) is None) == good
        # The slope is how much of a predicted excess the simulation shows.
        assert (np.polyfit(found.predicted, found.simulated.mean("half"), 1)[0] > 0.2) == good


def test_the_spacing_that_it_names_is_where_it_falls_silent(terrain):
    named = float(re.search(r"about ([\d.]+)\.$", lensing_warning(terrain, 0.5))[1])
    assert lensing_warning(terrain, 0.9 * named) is None
    assert lensing_warning(terrain, 1.1 * named) is not None


def test_a_sphere_has_the_lensing_of_its_closed_form():
    # Area within a chord d of a point is π d², so a window of radius r holds a curvature of π r² / 4 up to r = 2.
    found = lensing(shapes.sphere(1), 0.01)
    turn = np.pi * found.radius**2 / 4 * (1 - max(1 - 4 / found.radius**2, 0) ** 4)
    assert found.strength == pytest.approx(turn * (found.radius / 0.01) ** (2 / 3), rel=0.02)


def test_units_place_and_pose_change_nothing():
    sheet = mr.landscape(16, 13, [mr.Rough(0.15, 1)], resolution=1 / 6, periodic=False)
    moved = mr.Surface(Rotation.from_rotvec([1, 2, 3]).apply(sheet.vertices.copy()) * 300 + 5e6, sheet.faces)
    assert lensing(moved, 300 / 4).strength == pytest.approx(lensing(sheet, 1 / 4).strength, rel=0.02)


@pytest.mark.parametrize("name", ["plane", "disc", "cone-0.5", "cone-3", "pit", "six-cones", "gaussian"])
def test_it_is_silent_on_the_papers_surfaces(name):
    one = EXPERIMENTS[name]
    assert lensing_warning(mr.landscape(one.width, one.distance + 100, one.features, resolution=20), 1) is None


def test_it_is_silent_on_folds_closed_meshes_and_gentle_ground():
    torus, box = trimesh.creation.torus(3, 1), trimesh.creation.box()
    closed = [mr.Surface(mesh.vertices, mesh.faces) for mesh in (torus, box)]
    for surface in [shapes.folded(10, 10, 0.1), shapes.rectangle(1, 1), random_terrain(0.03, 0), *closed]:
        assert lensing_warning(surface, surface.area**0.5 / 100) is None

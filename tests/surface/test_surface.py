import pickle

import numpy as np
import pytest
import shapes
import trimesh

import meshrange as mr
from meshrange.surface.mesh.atlas import TangentVector, from_chart, make_atlas, walk
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import refine


def test_a_surface_is_immutable_and_survives_pickling():
    surface = mr.landscape(20, 20, resolution=2)
    with pytest.raises(ValueError, match="read-only"):
        surface.vertices[0] = 1
    with pytest.raises(AttributeError):
        surface.faces = None
    copy = pickle.loads(pickle.dumps(surface))
    assert (copy.area, copy.period) == (surface.area, 20)


def test_projection_finds_the_nearest_place_of_all():
    torus = trimesh.creation.torus(2, 0.7, 12, 7)
    points = np.random.default_rng(0).normal(scale=2, size=(200, 3))
    gaps = np.linalg.norm(mr.Surface(torus.vertices, torus.faces).project(points) - points, axis=1)
    assert gaps == pytest.approx(trimesh.proximity.closest_point_naive(torus, points)[1])


def test_projection_from_above_and_across_the_seam():
    slope = mr.landscape(20, 20, [mr.HeightFunction(lambda x, y: 2 * y)], resolution=2)
    found = slope.project([(19.99, 5), (-3, 5), (47, 25)])
    assert found == pytest.approx(np.array([(19.99, 5, 10), (17, 5, 10), (7, 20, 40)]))
    assert slope.project(np.empty((0, 2))).shape == (0, 3)


def test_two_sheets_are_no_height_field():
    sheet = shapes.rectangle(1, 1)
    stacked = mr.Surface(
        np.r_[sheet.vertices, sheet.vertices + np.array([0, 0, 1])], np.r_[sheet.faces, sheet.faces + 4]
    )
    for surface in (stacked, shapes.sphere(1, 1)):
        with pytest.raises(mr.MeshrangeError, match="no height field"):
            surface.project([(0.5, 0.5)])


@pytest.mark.parametrize("points", [[(1, 2, 3, 4)], [(np.nan, 0)], "here", [(1, 2), (3,)]])
def test_bad_points_are_refused(points):
    with pytest.raises(mr.MeshrangeError, match="points"):
        shapes.rectangle(1, 1).project(points)


@pytest.mark.parametrize(
    "surface", [shapes.folded(30, 50, 0.2), shapes.sphere(10, 1), mr.landscape(30, 20, resolution=3)]
)
def test_refining_keeps_the_shape(surface):
    fine, prolong = refine(surface, 1.0)
    assert fine.lengths.max() <= 1
    assert (fine.area, fine.euler) == (pytest.approx(surface.area), surface.euler)
    assert (prolong @ surface.vertices)[:, 1:] == pytest.approx(fine.vertices[:, 1:])
    assert np.array_equal(fine.twin, Mesh(fine.vertices, fine.faces).twin)


def test_a_walk_goes_straight_over_a_fold_and_reflects_at_a_wall():
    sheet = shapes.folded(10, 21, gap=1)
    atlas = make_atlas(sheet)
    # Face 0 has the first edge of the sheet as its chart's x axis.
    end, met = walk(atlas, TangentVector(0, 5.0, 1.0, 8.0, 15.0), True)
    place = sheet.position(from_chart(atlas, np.array([end.face]), np.array([[end.x, end.y]])))
    assert met
    assert place[0] == pytest.approx([7, 5, 1])

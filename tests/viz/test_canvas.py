import numpy as np
import pytest
import shapes

import meshrange as mr
from meshrange.viz.drawing import fields
from meshrange.viz.drawing.canvas import from_above, texture_canvas
from meshrange.viz.drawing.segments import along
from meshrange.viz.drawing.sheet import sheet_of


def test_a_periodic_surface_is_cut_open_with_straight_sides():
    surface = mr.landscape(40, 30, [mr.Gaussian((3, 15), 3, 5, cutoff=9)], resolution=1.5)
    sheet = sheet_of(surface)
    assert sheet.mesh.area == pytest.approx(surface.area, rel=1e-9)
    assert sheet.mesh.euler == 1
    x, y, _ = sheet.mesh.vertices[sheet.mesh.on_boundary].T
    assert np.min(np.abs([x, x - 40, y, y - 30]), axis=0).max() < 1e-7
    np.testing.assert_allclose(sheet.carry @ surface.vertices[:, 1:], sheet.mesh.vertices[:, 1:], atol=1e-9)


def test_pixels_from_above_lie_on_a_grid_even_at_map_coordinates():
    plane, corner = shapes.rectangle(30, 20, 3), np.array([5e5, 4.2e6, 100])
    canvas = from_above(sheet_of(mr.Surface(plane.vertices + corner, plane.faces)), 600)
    row, column = np.mgrid[:20, :30] + 0.5
    np.testing.assert_allclose(canvas.position[canvas.index] - corner, np.dstack([column, row, 0 * row]), atol=1e-4)


def test_from_above_shows_the_upper_side_and_leaves_the_rest_blank():
    canvas = from_above(sheet_of(shapes.sphere()), 40_000)
    assert canvas.position[:, 2].min() >= 0
    assert (canvas.index >= 0).mean() == pytest.approx(np.pi / 4, rel=0.01)


@pytest.mark.parametrize(
    "surface", [shapes.sphere(subdivisions=2), shapes.folded(1, 40, 0.01)], ids=["round", "slivers"]
)
def test_a_texture_shows_each_place_where_its_uv_says(surface):
    canvas, rng = texture_canvas(sheet_of(surface), 50_000), np.random.default_rng(0)
    face, weights = rng.integers(len(surface.faces), size=5000), rng.dirichlet([0.3] * 3, 5000)
    column, row = (np.einsum("nk,nki->ni", weights, canvas.uv[face]) * canvas.index.shape[::-1]).astype(int).T
    sample = canvas.index[row, column]
    assert (canvas.samples.face[sample] == face).all()
    miss = np.linalg.norm(canvas.position[sample] - np.einsum("nk,nki->ni", weights, surface.corners[face]), axis=1)
    assert np.quantile(miss, 0.8) < 2 * np.sqrt(surface.area / 50_000)


def test_curves_break_at_the_seam_and_keep_their_length(hill):
    segments = along(hill, [np.array([[50, 0, 0], [58, 0, 0], [2, 4, 0], [57, 9, 0.0]])])
    expected = [[50, 0, 58, 0], [58, 0, 60, 2], [0, 2, 2, 4], [2, 4, 0, 6], [60, 6, 57, 9]]
    np.testing.assert_allclose(segments[..., :2].reshape(-1, 4), expected)


def test_smoothing_keeps_the_integral_and_spreads_as_far_as_it_says():
    plane = mr.landscape(60, 60, resolution=1, periodic=False)
    middle = np.argmin(np.linalg.norm(plane.vertices - [30, 30, 0], axis=1))
    spike = np.where(plane.vertices[:, 0] < 2, np.nan, np.arange(len(plane.vertices)) == middle)
    blurred = fields.smoothed(plane, spike, 4)
    np.testing.assert_array_equal(np.isnan(blurred), np.isnan(spike))
    amounts = np.nan_to_num(blurred) * plane.vertex_areas
    assert amounts.sum() == pytest.approx(plane.vertex_areas[middle])
    variance = amounts @ (plane.vertices - plane.vertices[middle]) ** 2 / amounts.sum()
    np.testing.assert_allclose(np.sqrt(variance[:2]), 4, rtol=0.1)

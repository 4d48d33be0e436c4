"""What a compass direction picks on outlines of many shapes."""

import numpy as np
import pytest
import shapes
import trimesh

import meshrange as mr
from meshrange.surface.starts.coast import SIDES, side_half_edges

Y, X = np.mgrid[100:-1:-1, 0:101]


def land(mask):
    return mr.load_surface(np.where(mask, 0.0, np.nan), cell_size=1)


def coast(surface, side="south"):
    """The x and y of both ends of each half-edge."""
    half_edges = side_half_edges(surface, side)
    assert (surface.twin.ravel()[half_edges] < 0).all()
    return surface.vertices[surface.half_edges[half_edges].ravel(), :2].T


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("degrees", [0, 3, -30])
@pytest.mark.parametrize("size", [(1, 1), (20, 1), (1, 20)])
def test_a_turned_rectangle_gives_one_whole_side(side, degrees, size):
    upright = shapes.rectangle(*size, cells=8)
    turn = trimesh.transformations.rotation_matrix(np.radians(degrees), (0, 0, 1))[:3, :3]
    half_edges = side_half_edges(mr.Surface(upright.vertices @ turn.T, upright.faces), side)
    axis, sign = SIDES[side]
    assert len(half_edges) == 8
    assert np.allclose(upright.vertices[upright.half_edges[half_edges], axis], 0 if sign > 0 else size[axis])


def test_a_disc_gives_its_southern_quarter():
    x, y = coast(land(np.hypot(X - 50, Y - 50) < 50))
    bearings = np.degrees(np.arctan2(x - 50, 50 - y))
    assert (bearings.min(), bearings.max()) == (pytest.approx(-45, abs=8), pytest.approx(45, abs=8))


def test_a_wavy_coast_is_taken_whole_but_not_its_fjord():
    x, y = coast(land((3 + 3 * np.sin(X / 3) < Y) & ((abs(X - 52) > 2) | (Y > 70))))
    assert y.max() < 13
    assert set(range(2, 98)) - set(x) <= set(range(50, 55))


def test_a_long_valley_starts_at_its_end_and_not_along_its_flank():
    assert coast(land(abs(X - 50 + Y / 3) < 6))[1].max() < 5


def test_a_tip_gives_a_short_stretch_around_it():
    x, y = coast(land(abs(X - 50) + abs(Y - 50) <= 50))
    assert y.max() < 7 and x.min() < 50 < x.max()


def test_islets_and_lakes_are_passed_over():
    surface = land(((Y >= 20) & (np.hypot(X - 50, Y - 26) > 4)) | ((Y < 5) & (X < 5)))
    x, y = coast(surface)
    assert set(y) == {20} and set(x) == set(range(101))


def test_the_curved_parallel_of_a_tile_in_degrees_is_taken_whole(tmp_path):
    path = tmp_path / "tile.asc"
    path.write_text("ncols 40\nnrows 5\nxllcorner 10\nyllcorner 60\ncellsize 0.05\n" + "0 " * 200)
    surface = mr.load_surface(path, units="degrees")
    assert [len(side_half_edges(surface, side)) for side in SIDES] == [39, 39, 4, 4]


def test_a_tube_gives_its_whole_mouth_and_a_ball_nothing():
    angle = np.linspace(0, 2 * np.pi, 13)
    tube = mr.Surface([(np.cos(a), y, np.sin(a)) for y in range(4) for a in angle], shapes.grid_faces(13, 4))
    assert len(side_half_edges(tube, "south")) == 12
    assert len(side_half_edges(shapes.sphere(subdivisions=1), "south")) == 0

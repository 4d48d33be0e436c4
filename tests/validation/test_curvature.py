"""Curvature against closed forms."""

import numpy as np
import pytest
import shapes

import meshrange as mr

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("height", [1, 2, -6])
def test_apex_and_rim_hold_opposite_curvature(height):
    surface = mr.landscape(6, 6, [mr.Cone((3, 3), 2, height)], resolution=2 / 30)
    r = np.hypot(*(surface.vertices[:, :2] - 3).T)
    total = 2 * np.pi * (1 - 2 / np.hypot(2, height))
    assert surface.angle_defect[r < 0.5].sum() == pytest.approx(total, rel=0.01)
    assert surface.angle_defect[np.argmin(r)] == pytest.approx(total, rel=0.05)
    assert surface.angle_defect[np.abs(r - 2) < 1e-6].sum() == pytest.approx(-total, rel=0.01)


def test_gaussian_bump_has_the_curvature_of_its_height_function():
    surface = mr.landscape(8, 8, [mr.Gaussian((4, 4), 1, 3)], resolution=0.06, periodic=False)
    squared = ((surface.vertices[:, :2] - 4) ** 2).sum(axis=1)
    f = 3 * np.exp(-squared / 2)
    true = f**2 * (1 - squared) / (1 + squared * f**2) ** 2  # (f_xx f_yy − f_xy²) / (1 + f_x² + f_y²)²
    error = np.abs(surface.gaussian_curvature - true)
    assert error @ surface.vertex_areas < 0.03 * np.abs(true) @ surface.vertex_areas
    assert error.max() < 0.1 * true.max()


def test_sphere():
    sphere = shapes.sphere(radius=2)
    assert sphere.angle_defect.sum() == pytest.approx(4 * np.pi)
    assert sphere.gaussian_curvature == pytest.approx(1 / 4, rel=0.01)

import numpy as np
import pytest
import shapes
from matplotlib import colormaps
from PIL import Image

import meshrange as mr
from meshrange.viz import Scene
from meshrange.viz.drawing.sectors import PALETTE, sectors_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("opengl")]


def cropped(image):
    """The picture without its white margin, bottom row first."""
    rows, columns = np.nonzero((image < 235).any(axis=2))
    return image[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1][::-1].astype(int)


def red(image):
    return (image[..., 0] > 180) & (image[..., 1] < 90)


def test_from_the_top_each_individual_on_level_ground_has_its_colour(hill, run):
    image = cropped(Scene(hill, "top").sectors(run).image(700))
    assert image.shape[1] / image.shape[0] == pytest.approx(60 / 70, rel=0.01)
    x, y, _ = run.position.T
    level = (np.hypot(x - 30, y - 30) > 15) & (abs(x - 30) < 29.5) & (y > 0.5)
    seen = image[(y[level] / 70 * image.shape[0]).astype(int), (x[level] / 60 * image.shape[1]).astype(int)]
    assert (np.abs(seen - PALETTE[sectors_of(run).colour[run.founder[level]], :3]).max(axis=1) < 6).mean() > 0.99


def test_a_field_on_a_closed_surface_is_where_it_belongs_and_has_a_bar(tmp_path):
    sphere = shapes.sphere(subdivisions=3)
    scene = Scene(sphere, "top").field(sphere.vertices[:, 0], "x", limits=(-1, 1)).save(tmp_path / "x.png", (480, 400))
    image = np.asarray(Image.open(tmp_path / "x.png"))
    np.testing.assert_array_equal(image, scene.image((480, 400)))
    ball, bar = cropped(image[:, :410]), image[:, 410:].reshape(-1, 3).astype(int)
    scale = colormaps["viridis"](np.linspace(0, 1, 101), bytes=True)[:, :3].astype(float)
    for percent in (20, 50, 80):
        seen = ball[len(ball) // 2, ball.shape[1] * percent // 100]
        # Shading changes a colour's brightness, but not its direction.
        assert abs(np.argmax(scale @ seen / np.linalg.norm(scale, axis=1)) - percent) <= 3
        assert np.abs(bar - scale[percent]).max(axis=1).min() < 5


def test_a_curve_shows_whole_on_a_slope_and_not_through_a_hill(hill):
    def ink(view, line):
        return red(Scene(hill, view).curves([line], color="red", width=4).image((400, 400)))

    over, level = ink("top", [(15, 30), (44, 30)]), ink("top", [(15, 5), (44, 5)])
    assert over.sum() == pytest.approx(level.sum(), rel=0.15) and level.sum() > 200
    behind = [(28, 39), (32, 39)]
    assert ink((180, 20), behind).any() and not ink((0, 20), behind).any()


@pytest.mark.parametrize(("scale", "shift"), [(1, [5e5, 4.2e6, 0]), (1e-9, 0)], ids=["utm", "tiny"])
def test_the_picture_does_not_depend_on_units_or_origin(scale, shift):
    bump = mr.landscape(4, 4, [mr.Cone((2, 2), 1.5, 1)], resolution=0.2, periodic=False)

    def picture(scale, shift):
        surface = mr.Surface(bump.vertices * scale + shift, bump.faces)
        line = np.array([[0.1, 1.5, 0], [3.9, 1.5, 0]]) * scale + shift
        return Scene(surface).field(bump.vertices[:, 2], colorbar=False).curves([line], color="red", width=5).image(300)

    usual = picture(1, 0)
    assert red(usual).sum() > 100
    assert np.abs(picture(scale, np.array(shift)).astype(int) - usual).mean() < 0.3


def test_the_side_view_shows_the_height_and_exaggeration_stretches_it():
    sphere = shapes.sphere(subdivisions=2)
    height, width, _ = cropped(Scene(sphere, "side", exaggeration=2).image(300)).shape
    assert height / width == pytest.approx(2, rel=0.05)


def test_the_plotter_is_the_users_to_add_to(hill, run):
    import pyvista as pv

    plotter = Scene(hill).arrival(mr.wavefront(hill)).lineages(run).plotter(off_screen=True, window_size=[400, 300])
    try:
        np.testing.assert_allclose(plotter.actors["surface"].bounds, [0, 60, 0, 70, 0, 12], atol=1e-5)
        assert list(plotter.scalar_bars.keys()) == ["predicted arrival"]
        assert not red(plotter.screenshot()).any()
        plotter.add_mesh(pv.Sphere(radius=3, center=(30, 30, 12)), color="red", lighting=False)
        plotter.render()
        assert red(plotter.screenshot()).sum() > 100
    finally:
        plotter.close()


def test_a_notebook_shows_a_scene_as_a_picture(hill):
    assert Scene(hill)._repr_png_().startswith(b"\x89PNG")

import subprocess
import sys

import numpy as np
import pytest
import shapes
from matplotlib import colormaps
from scipy.spatial import KDTree

import meshrange as mr
from meshrange.viz import Map, Scene
from meshrange.viz.drawing.canvas import texture_canvas
from meshrange.viz.drawing.marks import GROUND
from meshrange.viz.drawing.moments import tree_at
from meshrange.viz.drawing.sectors import PALETTE, sectors_of
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.report.figures import best_axis


def drawn(ax):
    """Every point of every line, and the length of each step between them."""
    points = np.concatenate([line.get_xydata() for line in ax.lines])
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return points[np.isfinite(points[:, 0])], steps[np.isfinite(steps)]


@pytest.mark.parametrize("lattice", ["uniform", "projected"])
def test_every_individual_shows_its_genotype_on_a_mesh_of_two_triangles(ax, colours_at, lattice):
    surface = shapes.rectangle(40, 40, slope=0.5)
    run = mr.simulate(surface, mr.SteppingStone(1, lattice=lattice), distance=30, seed=1)
    picture = Map(surface, ax, shading=False).sectors(run)
    np.testing.assert_array_equal(colours_at(picture, run.position), PALETTE[sectors_of(run).colour[run.founder]])
    assert (colours_at(picture, [[20, 35]]) == GROUND).all()


def test_neighbouring_sectors_differ_in_colour_also_across_the_seam(run):
    tiled = np.concatenate([run.position, run.position + np.array([60, 0, 0])])
    pairs = np.tile(run.founder, 2)[KDTree(tiled).query_pairs(1.5, output_type="ndarray")]
    one, other = sectors_of(run).colour[pairs[pairs[:, 0] != pairs[:, 1]]].T
    assert len(one) > 500
    assert (one != other).all()


def test_colour_does_not_leak_through_a_thin_fold():
    surface = shapes.folded(20, 60, 0.05)
    run = mr.simulate(surface, mr.SteppingStone(1), start=mr.Curve([(0, 1, 0), (20, 1, 0)]), distance=20, seed=1)
    canvas = texture_canvas(sheet_of(surface), 20_000)
    painted, (_, y, z) = sectors_of(run).paint(canvas, np.inf)[:, 3] > 0, canvas.position.T
    assert painted[(z == 0) & (y < 14)].mean() > 0.99
    assert painted[z > 0.04].mean() < 0.01


@pytest.mark.parametrize("model", ["run", "swarm"])
@pytest.mark.parametrize("distance", [12, 35.25])
def test_an_earlier_moment_shows_the_population_and_lineages_of_then(request, ax, colours_at, hill, model, distance):
    run = request.getfixturevalue(model)
    picture = Map(hill, ax, shading=False).sectors(run, distance).lineages(run, distance)
    colonised = (colours_at(picture, hill.vertices) != GROUND).any(axis=1)
    expected = mr.wavefront(hill).arrival(hill.vertices) < distance
    assert hill.vertex_areas @ colonised == pytest.approx(hill.vertex_areas @ expected, abs=2.5 * 60)
    points, steps = drawn(ax)
    assert points[:, 1].min() < 1
    assert 0 < points[:, 1].max() - distance < 10  # a particle front is about that deep
    assert steps.max() < 2.5  # nothing is drawn right across the picture


def test_lineages_pass_through_every_ancestor_of_the_front_and_nobody_else(ax, hill, run):
    Map(hill, ax).lineages(run)
    points, _ = drawn(ax)
    ancestors = np.concatenate(run.lineages())[:, :2]
    assert KDTree(points).query(ancestors)[0].max() < 1e-9
    off_seam = np.abs(points[:, 0] - 30) < 30 - 1e-9
    assert not off_seam.all()
    assert KDTree(ancestors).query(points[off_seam])[0].max() < 1e-9


def test_the_long_steps_of_particles_follow_the_surface(hill, swarm):
    middles = np.concatenate(tree_at(swarm, 60)).mean(axis=1)
    assert middles[:, 2].max() > 1
    # A scene lifts its curves by about this share of its size. Straight steps would sink four times as deep.
    assert np.linalg.norm(hill.shortest(hill.project(middles) - middles), axis=1).max() < 0.004 * hill.diagonal


def test_geodesic_layers_lie_where_the_wave_says(ax, hill, run):
    wave = mr.wavefront(hill)
    Map(hill, ax).predicted_fronts(wave, [40]).rays(wave, 6).caustics(wave).fronts(run, [30])
    front, rays, caustics, dots = (line.get_xydata()[np.isfinite(line.get_xdata())] for line in ax.lines)
    assert ax.get_legend_handles_labels()[1] == ["predicted fronts", "rays", "caustics", "earlier fronts"]
    np.testing.assert_allclose(wave.arrival(front), 40, atol=0.05)
    np.testing.assert_allclose(np.sort(rays[rays[:, 1] < 1e-9, 0]), [5, 15, 25, 35, 45, 55], atol=1e-6)
    assert np.median(np.abs(caustics[:, 0] - 30)) < 1
    assert np.median(wave.arrival(dots)) == pytest.approx(30, abs=0.5)


def test_mean_lineages_leave_out_empty_bins(ax, hill, data):
    means = mr.mean_lineages(hill, data).values
    means[0, :5] = np.nan
    Map(hill, ax).mean_lineages(means)
    np.testing.assert_allclose(drawn(ax)[0], means[np.isfinite(means[..., 0])][:, :2], atol=1e-6)


def test_curves_on_the_far_side_are_hidden(ax):
    Map(shapes.sphere(), ax).points([[0.6, 0, 0.8], [-0.6, 0, -0.8]])
    np.testing.assert_allclose(drawn(ax)[0], [[0.6, 0]], atol=0.01)


def test_a_field_has_the_colours_of_its_bar_and_nan_shows_the_ground(ax, colours_at, hill):
    y = hill.vertices[:, 1]
    picture = Map(hill, ax).field(np.where(y < 60, y, np.inf), "north", limits=(0, 50))
    expected = colormaps["viridis"]([0.1, 0.6, 1.0], bytes=True)
    np.testing.assert_allclose(
        colours_at(picture, [[5, 5], [25, 30], [59.9, 55], [5, 66]]), [*expected, GROUND], atol=3
    )
    (bar,) = ax.child_axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("north", (0, 50))


def test_simulated_and_predicted_descendants_are_both_one_on_a_plane(ax, colours_at):
    plane = mr.landscape(30, 30, resolution=2)
    data = mr.ensemble(plane, mr.SteppingStone(1), 8, distance=24, seed=1)
    for source in (data, mr.wavefront(plane)):
        ax.clear()
        picture = Map(plane, ax).descendants(source, 24, smoothing=12, cmap="gray", limits=(0, 2))
        np.testing.assert_allclose(colours_at(picture, [[3, 12], [18, 12]])[:, 0], 128, atol=13)
        assert (colours_at(picture, [[15, 29]]) == GROUND).all()


def test_a_point_start_does_not_swamp_predicted_descendants(ax, colours_at):
    sphere = shapes.sphere()
    picture = Map(sphere, ax).descendants(mr.wavefront(sphere, mr.Patch((0, 0, 1))), 1.5, cmap="gray", limits=(0, 2))
    # N_d goes as 1 / sin θ, whose mean over the cap is θ / (1 - cos θ).
    assert colours_at(picture, [[0.6, 0]])[0, 0] / 128 == pytest.approx((1 - np.cos(1.5)) / 1.5 / 0.6, rel=0.1)


def test_an_upright_sheet_is_mapped_from_the_side(ax, colours_at):
    flat = shapes.rectangle(10, 20, 2)
    wall = mr.Surface(flat.vertices[:, [2, 0, 1]], flat.faces)
    assert (best_axis(wall), best_axis(flat), best_axis(shapes.sphere())) == ("x", "z", "z")
    picture = Map(wall, ax, axis="x").field(wall.vertices[:, 2], cmap="gray").points([0, 3, 15])
    assert colours_at(picture, [[3, 15]])[0, 0] == pytest.approx(192, abs=2)
    np.testing.assert_allclose(drawn(ax)[0], [[3, 15]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y", "z")


def test_curvature_is_red_on_a_peak_and_blue_at_its_foot(ax, colours_at, hill):
    peak, foot, plain = colours_at(Map(hill, ax).curvature(), [[30, 30], [42, 30], [5, 60]])
    assert peak[0] - peak[2] > 100 and foot[2] - foot[0] > 50 and abs(plain[0] - plain[2]) < 5


@pytest.mark.parametrize(("suffix", "magic"), [(".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xm")])
def test_a_map_saves_and_overwrites_only_when_asked(ax, hill, tmp_path, suffix, magic):
    picture, path = Map(hill, ax), tmp_path / f"map{suffix}"
    path.write_text("mine")
    with pytest.raises(mr.MeshrangeError, match="exists already"):
        picture.save(path)
    assert path.read_text() == "mine"
    picture.save(path, overwrite=True, dpi=30)
    assert path.read_bytes()[:4] == magic
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda scene, run: Scene(run), "Expected a Surface"),
        (lambda scene, run: Scene(run.surface, "above"), "view must be one of"),
        (lambda scene, run: Scene(run.surface, (0, 100)), "azimuth, elevation"),
        (lambda scene, run: Scene(shapes.rectangle(1, 1)).sectors(run), "another surface"),
        (lambda scene, run: scene.rays(mr.wavefront(shapes.rectangle(1, 1))), "another surface"),
        (lambda scene, run: scene.rays(run), "Expected a wave"),
        (lambda scene, run: scene.sectors(run.surface), "Expected a run"),
        (lambda scene, run: scene.lineages(run, 500), "never went"),
        (lambda scene, run: scene.lineages(run, color="blurple"), "matplotlib colour"),
        (lambda scene, run: scene.lineages(run, width=0), "positive"),
        (lambda scene, run: scene.field([1, 2, 3]), "one value for each"),
        (lambda scene, run: scene.curvature(limits=(1, 1)), "a low and a higher"),
        (lambda scene, run: scene.curvature(cmap="plaid"), "colour map"),
        (lambda scene, run: scene.descendants(mr.wavefront(run.surface)), "distance"),
        (lambda scene, run: scene.curves([(0, 0), (1, 1)]), "list of polylines"),
        (lambda scene, run: scene.save("picture.tiff"), "End its name"),
        (lambda scene, run: scene.image(100_000), "up to 8192"),
        (lambda scene, run: Map(run.surface, "axes"), "matplotlib Axes"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(hill, run, misuse, complaint):
    with pytest.raises(mr.MeshrangeError, match=complaint):
        misuse(Scene(hill), run)


@pytest.mark.slow
def test_importing_the_pictures_loads_neither_vtk_nor_pyplot():
    script = "import sys, meshrange.viz.report.page;"
    script += "print({'pyvista', 'vtkmodules', 'matplotlib.pyplot'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"

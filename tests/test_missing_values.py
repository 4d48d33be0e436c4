"""What is masked, or marked as no data, is never taken for a number."""

import numpy as np
import pytest
from rasters import in_degrees

import meshrange as mr
from meshrange.readers import from_file_coordinates, to_file_coordinates

CONE = mr.Cone((30, 30), 8, 8)
GROUND = mr.landscape(60, 60, [CONE], resolution=6)
EXACT = mr.analytic.ConeOnPlane(CONE, width=60)
HERE = (20, 20)

OF_POINTS = {
    "project": GROUND.project,
    "distance": lambda points: mr.distance(GROUND, points, HERE),
    "distance_matrix": lambda points: mr.distance_matrix(GROUND, [HERE], points),
    "shortest_path": lambda points: mr.shortest_path(GROUND, HERE, points[1]),
    "log_map": lambda points: mr.log_map(GROUND, HERE, points),
    "trace": lambda points: mr.trace(GROUND, points[1], (0, 1), 5),
    "frechet_mean": lambda points: mr.frechet_mean(GROUND, points),
    "projected_speed": lambda points: mr.projected_speed(GROUND, points, (0, 1)),
    "directions": lambda points: mr.projected_speed(GROUND, HERE, points),
    "Patch": lambda points: mr.wavefront(GROUND, mr.Patch(points[1], 2)),
    "Curve": lambda points: mr.wavefront(GROUND, mr.Curve(points)),
    "arrival": lambda points: mr.wavefront(GROUND).arrival(points),
    "endpoints": lambda points: mr.ensemble(GROUND, mr.SteppingStone(3), 2, endpoints=points),
    "exact distance": lambda points: EXACT.distance(points, HERE),
    "exact arrival": lambda points: EXACT.wavefront().arrival(points),
    "Map.points": lambda points: mr.viz.Map(GROUND).points(points),
    "Map.curves": lambda points: mr.viz.Map(GROUND).curves([points]),
}


@pytest.mark.parametrize("name", OF_POINTS)
def test_a_point_cannot_be_missing(name):
    points = np.array([(5.0, 5), (10, 12), (40, 9)])
    masked = np.ma.masked_equal(points, 12)
    for given in (masked, list(masked)):
        with pytest.raises(mr.MeshrangeError, match="masked"):
            OF_POINTS[name](given)
    with pytest.raises(mr.MeshrangeError, match="-9999 is taken for a no-data marker"):
        OF_POINTS[name](masked.filled(-9999))


def test_nothing_else_that_needs_every_value_takes_a_masked_one():
    run = mr.simulate(GROUND, mr.SteppingStone(3), distance=20, seed=1)
    for call in [
        lambda: mr.Surface(np.eye(3), np.ma.masked_equal([[0, 1, 2]], 0)),
        lambda: mr.Surface(np.ma.masked_equal(np.eye(3), 1), [[0, 1, 2]]),
        lambda: mr.Starts([mr.Edge(), mr.Patch(HERE, 1)], np.ma.masked_equal([0, 5], 5)),
        lambda: mr.SlopeSpeed(np.ma.masked_equal([[0, 1], [1, 0.5]], 0.5)),
        lambda: mr.wavefront(GROUND).surviving_fraction(np.ma.masked_equal([3, 5], 5)),
        lambda: to_file_coordinates(GROUND, np.ma.masked_equal(HERE, 20)),
        lambda: run.lineages(np.ma.masked_equal([3, 5], 5)),
        lambda: GROUND.with_speed(np.ma.masked_equal(np.arange(len(GROUND.faces)), 5)),
        lambda: mr.landscape(20, 20, [mr.HeightFunction(lambda x, y: np.ma.sqrt(y - 5))], resolution=4),
    ]:
        with pytest.raises(mr.MeshrangeError, match=r"masked|finite"):
            call()
    assert mr.Surface(np.ma.array(np.eye(3)), np.ma.array([[0, 1, 2]])).area == pytest.approx(3**0.5 / 2)


def test_markers_among_heights_and_speeds():
    vertices, speeds = GROUND.vertices.copy(), np.ones(len(GROUND.faces))
    vertices[7, 2], speeds[7] = -9999, 9.96921e36
    for call in [
        lambda: mr.Surface(vertices, GROUND.faces),
        lambda: GROUND.with_speed(speeds),
        lambda: mr.landscape(20, 20, [mr.HeightFunction(lambda x, y: np.where(y > 15, -32768, y))], resolution=4),
    ]:
        with pytest.raises(mr.MeshrangeError, match="no-data marker"):
            call()
    with pytest.warns(mr.MeshrangeWarning, match="9999 is used, but looks like a no-data marker"):
        GROUND.with_speed(np.minimum(speeds, 9999))
    with pytest.warns(mr.MeshrangeWarning, match="-9999 means no data, at 1 vertices"):
        mr.viz.Map(GROUND).field(vertices[:, 2], "height")


def test_a_marker_that_is_a_true_value_is_kept():
    square = mr.Surface(9999 * np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]), [(0, 1, 2), (0, 2, 3)])
    assert mr.distance(square, (-9999, -9999), (9999, -9999)) == pytest.approx(2 * 9999)


def test_a_marker_is_no_longitude(tmp_path):
    # Counted round the globe, -9999 is 81°E.
    india = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((8, 8)), 80, 21, 0.25))
    with pytest.raises(mr.MeshrangeError, match="no-data marker"):
        from_file_coordinates(india, (-9999, 20))


def test_rows_of_heights_keep_their_masks():
    heights = np.ma.masked_equal(np.arange(25.0).reshape(5, 5), 0)
    assert len(mr.load_surface(list(heights), cell_size=1).vertices) == 24


@pytest.mark.parametrize(
    "text",
    ["x,y,z\n0,0,1\n1,0,inf\n0,1,2\n1,1,3", "x;y;z\n0;0;1\n1;0;1e999\n0;1;2\n1;1;3", "5 5 5 5\n5 5 5 5\n5 -inf 5 5"],
)
def test_an_infinity_in_a_table_of_heights_is_refused(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(mr.MeshrangeError, match="infinity on line 3"):
        mr.load_surface(tmp_path / "a.csv")


def test_an_infinity_in_a_table_of_costs_is_a_barrier(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "x,y,z\n"
        + "".join(f"{x},{y},{np.inf if x == 200 else 1}\n" for x in range(0, 500, 100) for y in range(0, 400, 100))
    )
    ground = mr.landscape(400, 300, resolution=50, periodic=False).with_speed(mr.SpeedMap(path, cost=True))
    assert np.isinf(mr.distance(ground, (50, 150), (350, 150)))

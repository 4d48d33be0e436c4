"""`fit_spread`, on records whose truth is known."""

import warnings

import numpy as np
import pytest
import pyvista as pv
import shapely
from accuracy import invasions, spreads
from rasterio import Affine
from rasters import in_degrees, raster
from shapes import SHARED, rectangle, sphere
from vector_files import save

import meshrange as mr
from meshrange.readers import from_file_coordinates, to_file_coordinates

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The fit predicts held-out")]

PLANE = mr.landscape(100, 100, resolution=4, periodic=False)
POINTS = np.random.default_rng(0).uniform(0, 100, (90, 2))


def circle(points=POINTS, origin=(40, 45), noise=1.0):
    """Times at speed 2 from the time 100, by Pythagoras."""
    return 100 + np.linalg.norm(points - origin, axis=1) / 2 + np.random.default_rng(1).normal(0, noise, len(points))


def holds(interval, value):
    return interval[-2] <= value <= interval[-1]


def said(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=mr.MeshrangeWarning):
        return " ".join(mr.fit_spread(*arguments, **options).warnings)


def north(points):
    return (points[:, 1] - 50) / 50


@pytest.fixture(scope="module")
def gradient():
    """The speed is 2 exp(0.5 north), records are a year late and rounded, and the survey ends in 2024."""
    points = np.random.default_rng(2).uniform(0, 100, (400, 2))
    arrival = 2000 + mr.distance(PLANE.with_speed(lambda p: 2 * np.exp(0.5 * north(p))), (30, 35), points)
    dates = np.round(arrival + np.random.default_rng(3).exponential(1, 400))
    times = np.where(dates <= 2024, dates, np.nan)[:200]
    return mr.fit_spread(PLANE, points[:200], times, covariates={"north": north}, absent=2024), points, arrival, dates


def test_it_finds_the_origin_the_start_and_the_effect(gradient):
    fit = gradient[0]
    assert np.linalg.norm(fit.origins[0, :2] - (30, 35)) < fit.origin_radii[0] < 5
    assert fit.origin_region()[np.linalg.norm(PLANE.vertices[:, :2] - (30, 35), axis=1).argmin()]
    assert fit.origin_region(0.5).sum() <= fit.origin_region().sum() < 15
    assert holds(fit.start_intervals[0], 2000) and np.ptp(fit.start_intervals) < 3
    assert holds(fit.effects["north"], np.exp(0.5)) and fit.effects["north"][1] > 1.4


def test_intervals_and_chances_hold_for_new_places_also_after_the_survey(gradient):
    fit, points, arrival, dates = (gradient[0], *(part[200:] for part in gradient[1:]))
    low, high = fit.interval(points).T
    assert np.mean((low <= dates) & (dates <= high)) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 200)
    assert np.median(high - low) < 6 and abs(np.median((fit.predict(points) - dates)[dates > 2024])) < 1
    assert np.mean((fit.probability(points, 2020) - (arrival <= 2020.5)) ** 2) < 0.02
    assert np.isnan(fit.residuals).sum() == (gradient[3][:200] > 2024).sum() and np.nanstd(fit.residuals) < 1.3


def test_validation_beats_a_circle_where_the_speed_is_uneven(gradient):
    checked = gradient[0].validate(3)
    assert checked.error < 0.8 * checked.circle_error and checked.coverage > 0.85
    assert set(checked.fold) == {0, 1, 2} and np.sqrt(np.nanmean(checked.residuals**2)) == pytest.approx(checked.error)


def test_the_fitted_surface_and_starts_go_into_the_models(gradient):
    fit, points, arrival, _ = gradient
    assert np.abs(fit.start_times[0] + mr.distance(fit.surface, fit.origins[0], points) - arrival).mean() < 1
    model = mr.SteppingStone(1)
    run = mr.simulate(fit.surface, model, start=fit.starts, distance=15, seed=1)
    assert np.median(mr.distance(fit.surface, fit.origins[0], run.position[run.front])) == pytest.approx(15, rel=0.2)
    assert mr.forecast(fit.surface, model, start=fit.starts, distance=15).genotypes([15])[0] >= 1
    assert mr.ensemble(fit.surface, model, 2, start=fit.starts, distance=8, seed=1, workers=1).sizes["replicate"] == 2


def test_a_stored_fit_predicts_as_it_did_and_is_not_overwritten(gradient, tmp_path):
    fit, points = gradient[:2]
    fit.save(tmp_path / "fit.nc")
    again = mr.load_fit(tmp_path)
    assert again.interval(points) == pytest.approx(fit.interval(points)) and again.effects == fit.effects
    with pytest.raises(mr.MeshrangeError, match="exists already"):
        fit.save(tmp_path / "fit.nc")
    with pytest.raises(mr.MeshrangeError, match="no fit at"):
        mr.load_fit(tmp_path / "other")
    with pytest.warns(mr.MeshrangeWarning, match="far off the surface"):
        assert np.isnan(fit.predict([(50, 50), (500, 50)])).tolist() == [False, True]


def test_empty_places_keep_an_early_end_from_inflating_the_speed():
    points = np.random.default_rng(0).uniform(0, 100, (400, 2))
    times = np.where((dates := circle(points, noise=4)) < 116, dates, np.nan)
    fit = mr.fit_spread(PLANE, points, times, absent=116)
    with pytest.warns(mr.MeshrangeWarning):
        blind = mr.fit_spread(PLANE, points[dates < 116], times[dates < 116])
    assert "while the front still moves" in " ".join(blind.warnings)
    far = np.array([(90, 90), (90, 5)])
    assert np.abs(fit.predict(far) - circle(far, noise=0)).max() < 5 < (circle(far, noise=0) - blind.predict(far)).min()


def test_long_jumps_do_not_drag_the_fit():
    times, far = circle(noise=0.5), np.argsort(-circle(noise=0))[[0, 5, 10]]
    times[far] -= 20
    fit = mr.fit_spread(PLANE, POINTS, times)
    assert fit.speed == pytest.approx(2, rel=0.06) and fit.residuals[far].max() < -17


def test_known_speeds_are_kept():
    habitat = PLANE.with_speed(lambda p: np.where(p[:, 0] > 60, 0.4, 1))
    fit = mr.fit_spread(
        habitat, POINTS, circle(noise=0.3) - circle(noise=0) + mr.distance(habitat, (40, 45), POINTS) / 3
    )
    assert np.quantile(fit.surface.speed / habitat.speed, [0.05, 0.95]) == pytest.approx(3, rel=0.08)


def test_two_introductions_are_both_found():
    fit = mr.fit_spread(PLANE, POINTS, np.minimum(circle(origin=(75, 70)) + 6, circle(origin=(20, 30))), origins=2)
    assert np.abs(fit.origins[:, :2] - [(20, 30), (75, 70)]).max() < 4
    assert fit.starts.delays == pytest.approx((0, 6), abs=2)


@pytest.mark.parametrize(
    "start",
    [mr.Edge("west"), mr.Curve([(20, 10), (30, 80)]), mr.Starts([mr.Patch((70, 30), 9), mr.Patch((20, 80))])],
    ids=["edge", "curve", "patches"],
)
def test_origins_may_be_given(start, tmp_path):
    arrival = np.maximum(mr.wavefront(PLANE, start=start).arrival(POINTS), 0) / 2
    fit = mr.fit_spread(PLANE, POINTS, arrival + circle(noise=0.4) - circle(noise=0), origins=start)
    fit.save(tmp_path / "fit.nc")
    assert np.abs(fit.start_times).max() < 1 and fit.speed == pytest.approx(2, rel=0.06)
    assert np.abs(mr.load_fit(tmp_path).predict(POINTS) - arrival).mean() < 0.3


def test_on_a_sphere_and_across_a_seam():
    ball, rng = sphere(30, 3), np.random.default_rng(0)
    points = ball.vertices[rng.choice(len(ball.vertices), 80, replace=False)]
    fit = mr.fit_spread(ball, points, 30 * np.arccos(points @ [0.6, 0, 0.8] / 30) + rng.normal(0, 1, 80))
    assert np.linalg.norm(fit.origins[0] - [18, 0, 24]) < 2 and fit.speed == pytest.approx(1, rel=0.05)
    times = np.min([circle(origin=(x, 45)) for x in (1, 101)], axis=0)
    fit = mr.fit_spread(mr.landscape(100, 100, resolution=4), POINTS, times)
    assert abs((fit.origins[0, 0] + 49) % 100 - 50) < 2 and fit.origin_radii[0] < 5


def test_dates_come_back_as_dates_and_a_coarse_mesh_is_refined():
    square, times = rectangle(100, 100), np.datetime64("2020-01-01") + np.round(10 * circle() - 1000).astype(int)
    fit = mr.fit_spread(square, POINTS, times)
    assert abs(fit.start_times[0] - np.datetime64("2020-01-01")) < np.timedelta64(20, "D")
    assert fit.interval(POINTS).dtype == times.dtype and fit.speed == pytest.approx(0.2, rel=0.08)
    assert fit.probability([(40, 45), (99, 99)], np.datetime64("2020-04-01")) == pytest.approx([1, 0], abs=0.03)
    assert fit.origin_region().shape == (4,)
    with pytest.raises(mr.MeshrangeError, match="must be too"):
        fit.probability(POINTS, 2021)


def test_covariates_come_from_rasters_classes_shapes_and_mesh_arrays(tmp_path):
    cells = Affine(2, 0, 0, 0, -2, 100)
    ground = mr.load_surface(raster(tmp_path / "ground.tif", np.ones((25, 25)), transform=Affine(4, 0, 0, 0, -4, 100)))
    y, x = np.mgrid[99:0:-2, 1:100:2]
    raster(tmp_path / "cold.tif", -np.sin(x / 9.0), transform=cells)
    raster(tmp_path / "cover.tif", np.where(y > 66, 7, 3).astype("uint8"), transform=cells)
    save(tmp_path / "river.gpkg", [shapely.LineString([(60, -5), (64, 105)])], "EPSG:32633")
    mesh = ground.to_pyvista()
    mesh["idle"] = np.cos(mesh.points[:, 1] / 7)
    pv.PolyData.save(mesh, tmp_path / "mesh.vtp")
    habitat = ground.with_speed(lambda p: np.exp(-0.3 * np.sin(p[:, 0] / 9)) * np.where(p[:, 1] > 66, 0.5, 1))
    habitat = habitat.with_speed(river := mr.SpeedShapes(tmp_path / "river.gpkg", 0.2, width=2))
    points = np.random.default_rng(0).uniform(3, 97, (200, 2))
    times = mr.distance(habitat, (35, 40), points) + np.random.default_rng(1).normal(0, 0.7, 200)
    covariates = {"cold": tmp_path / "cold.tif", "cover": f"classes:{tmp_path}/cover.tif", "river": river}
    effects = mr.fit_spread(
        ground, points, times, covariates=covariates | {"idle": f"{tmp_path}/mesh.vtp|idle"}
    ).effects
    truth = {"cold": np.exp(0.3), "cover: 3": 1, "cover: 7": 0.5, "river": 0.2, "idle": 1}
    assert {name: effect[0] for name, effect in effects.items()} == pytest.approx(truth, rel=0.15)


def test_on_the_globe_the_origin_is_kept_out_of_the_sea(tmp_path):
    heights = np.ones((30, 40))
    heights[12:18, 17:23] = -50
    globe = mr.load_surface(in_degrees(tmp_path / "land.tif", heights, 160, 60), globe=True)
    degrees = np.random.default_rng(0).uniform((161, 31), (199, 59), (120, 2))
    points = from_file_coordinates(globe, degrees[np.abs(degrees - (180, 45)).max(axis=1) > 3.5])
    times = mr.distance(globe, from_file_coordinates(globe, (181, 45))[0], points, method="marching") / 1e5
    times += np.random.default_rng(1).normal(0, 0.5, len(times))
    with pytest.warns(mr.MeshrangeWarning, match="at sea"):
        mr.fit_origin(globe, points, times)
    with warnings.catch_warnings(action="ignore", category=mr.MeshrangeWarning):
        fit = mr.fit_spread(globe, points, times)
    east, up = to_file_coordinates(globe, fit.origins)[0, :2]
    assert 1.4 < max(abs(east % 360 - 180), abs(up - 45)) < 4 and "border of the ground" in " ".join(fit.warnings)


def test_it_warns_of_what_the_records_cannot_settle():
    assert "the map limits the fit" in said(PLANE, POINTS, circle(origin=(-40, 50)))
    assert "comes after 1 of the 90 finds" in said(
        PLANE, POINTS, np.where(POINTS[:, 0] == POINTS[:, 0].max(), 80, circle())
    )
    twins = {"a": north, "b": lambda p: north(p) + 0.01 * np.sin(p[:, 0])}
    assert "'a', 'b' cannot be told apart" in said(PLANE, POINTS, circle(), covariates=twins)
    assert "no better than a circle" in said(PLANE, POINTS, circle(noise=3))
    assert "they tell nothing" in said(PLANE, POINTS, np.where(circle() < 125, circle(), np.nan), absent=8)
    assert "only 2 whole values" in said(PLANE, POINTS, circle(), covariates={"c": lambda p: 41 + 41 * (p[:, 0] > 60)})
    assert "closes in" in said(PLANE, POINTS, -circle())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": POINTS[:11], "times": circle()[:11]}, "at least 12 different places, and there are 11"),
        ({"points": POINTS[:19], "times": circle()[:19], "origins": 2, "covariates": {"n": north}}, "at least 20"),
        ({"times": np.ones(90)}, "3 different dates"),
        ({"origins": 0}, "origins must be"),
        ({"times": circle(origin=(10, 10)), "origins": mr.Patch((90, 90))}, "did not spread from there"),
        ({"absent": np.ones(4)}, "absent has shape"),
        ({"covariates": {"rain": np.ones(90)}}, "'rain': It needs a value for each"),
        ({"covariates": {"height": "height"}}, "is 0 on all the ground"),
        ({"covariates": {"rain": "rain.tif"}}, "'rain': rain.tif"),
        ({"covariates": [north]}, "must name each one"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.fit_spread(PLANE, **{"points": POINTS, "times": circle()} | change)


@pytest.mark.filterwarnings("ignore::meshrange.errors.MeshrangeWarning")
def test_a_few_spreads_that_our_own_model_grew():
    scores = [spreads.score(seed) for seed in (2000, 2001, 2002, 2004, 2005)]
    # Each holds about 19 times in 20, so two misses of one kind would be a chance of 2%.
    assert all(sum(one[name] for one in scores) >= 4 for name in ("effect held", "origin held"))
    assert sum(one["idle called real"] for one in scores) <= 1
    assert 0.9 < np.mean([one["new records held"] for one in scores]) < 0.99


@pytest.mark.skipif(not (SHARED / "data/dates").is_dir(), reason="the real records are not here")
@pytest.mark.filterwarnings("ignore::meshrange.errors.MeshrangeWarning")
def test_the_lanternfly_began_in_berks_county():
    surface, points, times, _, _ = invasions.load(SHARED / "data", "lanternfly")
    fit = mr.fit_spread(surface, points, times)
    assert np.linalg.norm(fit.origins[0, :2] - from_file_coordinates(surface, (-75.7, 40.4))[0, :2]) < 30_000
    assert 2010 < fit.start_times[0] <= 2015.5

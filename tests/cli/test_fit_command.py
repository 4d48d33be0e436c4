import csv
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import pyvista as pv
import rasterio
from rasters import in_degrees
from shapes import sphere

import meshrange as mr
from meshrange.cli import main
from meshrange.readers import from_file_coordinates

pytestmark = pytest.mark.slow

GEOD, START = pyproj.Geod(ellps="WGS84"), np.datetime64("2010-01-01")


def days(east, north):
    """From 12°E 46°N at 100 m a day."""
    return GEOD.inv(np.full_like(east, 12), np.full_like(east, 46), east, north)[2] / 100


@pytest.fixture(autouse=True)
def survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_degrees("land.tif", 100 + np.random.default_rng(0).random((24, 30)), 10, 48, 0.2)
    rng = np.random.default_rng(1)
    east, north = rng.uniform((10.2, 43.4), (15.8, 47.8), (120, 2)).T
    dates = START + np.round(days(east, north) + rng.exponential(60, 120)).astype(int)
    rows = [
        (x, y, *((date, "") if date < START + 2500 else ("", START + 2500)))
        for x, y, date in zip(east, north, dates, strict=True)
    ]
    Path("finds.csv").write_text(
        "lon,lat,found_date,empty_date\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
    )
    Path("towns.csv").write_text("name,lon,lat\n=1+1,15.5,43.6\n<b>Udine,13.2,46.1\n")


def test_fit_answers_in_the_users_calendar_and_hands_on_a_scenario(capsys):
    flags = "--absent empty_date --covariate height --at towns.csv --folds 2 --out out"
    assert main(["fit", "land.tif", "finds.csv", *flags.split()]) == 0
    printed, found = capsys.readouterr().out, json.loads(Path("out/fit.json").read_text())
    assert found["origins"][0][:2] == pytest.approx([12, 46], abs=0.06) and found["empty"] > 10
    assert found["start_intervals"][0][0] < "2010-01-01" < found["start_intervals"][0][1]
    assert (
        found["speed"] == pytest.approx(100, rel=0.05) and "°E 4" in printed and "height has no clear effect" in printed
    )
    with Path("out/predictions.csv").open(encoding="utf-8-sig") as file:
        far = next(csv.DictReader(file))
    due = START + round(days(np.array([15.5]), np.array([43.6]))[0] + 40)
    assert far["name"] == "'=1+1" and far["earliest"] < str(due) < far["latest"]
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;Udine" in page and page.count("<img") == 4 and page.index("Held out") < page.index("<img")
    with rasterio.open("out/arrival.tif") as file:
        middle, early, late = next(file.sample([(14.1, 45.1)]))
    assert early < middle < late and middle == pytest.approx(
        2010.1 + days(np.array([14.1]), np.array([45.1]))[0] / 365, abs=0.2
    )
    fit = mr.load_fit("out")
    assert str(fit.predict(from_file_coordinates(fit.surface, (15.5, 43.6)))[0]) == far["arrival"]
    assert np.array_equal(mr.load_surface("out/scenario.toml").speed, fit.surface.speed)
    assert main(["forecast", "out/scenario.toml", "--spacing=2000", "--distance=1500", "--no-pictures"]) == 0
    assert main(["fit", "land.tif", "finds.csv", *flags.split()]) == 2


def test_fit_on_a_closed_mesh_with_its_own_array_a_given_start_and_ages():
    ball, rng = sphere(30, 3), np.random.default_rng(0)
    mesh = ball.to_pyvista()
    mesh.cell_data["scar"] = scar = 1.0 * (ball.centres[:, 0] > 8)
    mesh.save("ball.vtk")
    points = ball.vertices[rng.choice(len(ball.vertices), 80, replace=False)]
    ages = 900 - mr.distance(ball.with_speed(0.5**scar), (0, 0, 30), points) + rng.normal(0, 1, 80)
    np.savetxt("ages.csv", np.c_[points, ages], delimiter=",", header="x,y,z,years BP", comments="")
    assert main(["fit", "ball.vtk", "ages.csv", "--covariate=scar", "--start=0,0,30", "--folds=0", "--out=out"]) == 0
    found = json.loads(Path("out/fit.json").read_text())
    assert found["start_times"] == pytest.approx([900], abs=2) and found["effects"]["scar"][0] == pytest.approx(
        0.5, rel=0.1
    )
    assert pv.read("out/arrival.vtp")["arrival"].max() == pytest.approx(900, abs=3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time found_date --absent gone", "no columns named 'gone'"),
        ("--absent empty_date --covariate rain", "NAME=FILE"),
        ("--absent empty_date --origins 2 --start 12,46", "not both"),
        ("--time found_date --absent found_date", "no row is marked as empty"),
        ("--absent empty_date --folds 1", "--folds"),
    ],
)
def test_fit_refuses_bad_flags_and_leaves_nothing(flags, message, capsys):
    assert main(["fit", "land.tif", "finds.csv", "--out=out", *flags.split()]) == 2
    assert message in capsys.readouterr().err and not list(Path().glob("out/*"))

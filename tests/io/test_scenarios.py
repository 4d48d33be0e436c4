"""Scenario files and the ready-made surfaces."""

import inspect

import numpy as np
import pytest

import meshrange as mr
from meshrange.readers import to_file_coordinates
from meshrange.workflows.load import load_scenario, ready_made
from meshrange.workflows.scenario import read_scenario

STRIP = "[landscape]\nwidth = 10\nlength = 20\nresolution = 1\n"
CONE = STRIP + '[[landscape.features]]\nkind = "cone"\ncenter = [5, 8]\nradius = 3\nheight = 4\n'


def load(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "mine.toml").write_text(text, encoding=encoding)
    return load_scenario(tmp_path / "mine.toml", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_gives_what_python_would(tmp_path, encoding):
    rest = '[start]\nkind = "patch"\ncenter = [5, 1]\nradius = 1\n[model]\nkind = "particles"\ndt = 0.1\n'
    scenario = load(tmp_path, "distance = 15 # cône\n" + CONE + rest, encoding)
    twin = mr.landscape(10, 20, [mr.Cone((5, 8), 3, 4)], resolution=1)
    assert np.array_equal(scenario.surface.vertices, twin.vertices)
    assert scenario.surface.provenance == twin.provenance | {"name": "mine"}
    assert (scenario.start, scenario.model, scenario.distance) == (
        mr.Patch((5, 1), 1),
        {"kind": "particles", "dt": 0.1},
        15,
    )


def test_paths_are_relative_and_starts_are_in_the_files_coordinates(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.asc").write_text("ncols 3\nnrows 3\nxllcorner 7\nyllcorner 46\ncellsize 0.01\n" + "5 " * 9)
    monkeypatch.chdir(tmp_path / "data")
    text = "[surface]\nfile = 'data\\a.asc'\nunits = 'degrees'\nexaggeration = 2\n[start]\nkind = 'patch'\ncenter = "
    scenario = load(tmp_path, text + "[7.01, 46.02]", exaggeration=3)
    assert to_file_coordinates(scenario.surface, scenario.start.center)[0] == pytest.approx([7.01, 46.02])
    assert scenario.surface.bounds[1, 2] == 15
    with pytest.raises(mr.MeshrangeError, match=r"x runs from 7\.005 to 7\.025"):
        load(tmp_path, text + "[46.02, 7.01]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CONE.replace("radius", "raduis"), "feature 1: Unknown key 'raduis'. Did you mean 'radius'"),
        (CONE.replace("center", "centre"), "Did you mean 'center'"),
        (CONE.replace("width", "Width"), "Did you mean 'width'"),
        (CONE.replace("[landscape]", "[landscpe]"), "Did you mean 'landscape'"),
        (CONE.replace('"cone"', '"cones"'), "Did you mean 'cone'"),
        (CONE.replace("kind", "knd"), "'kind' for 'knd'"),
        (CONE.replace("height = 4\n", ""), "'height' is missing"),
        (CONE.replace("radius = 3", "radius = -3"), "radius must be positive"),
        (CONE.replace("radius = 3", "radius = nan"), "radius must be a finite number"),
        (CONE.replace("[5, 8]", '["5", true]'), "center must be a finite number"),
        (CONE.replace("[5, 8]", "5"), "center must be a pair"),
        (CONE.replace("height = 4", "height = \"__import__('os').getpid()\""), "height must be a finite number"),
        (CONE.replace("[[landscape.features]]", "[landscape.features]"), r"\[\[landscape.features\]\]"),
        (CONE + "distance = 5\n", "Move it to the top"),
        (STRIP + 'periodic = "no"\n', "periodic must be true or false"),
        (STRIP + '[model]\nkind = "particles"\nspacing = 1\n', r"\[model\]: Unknown key 'spacing'"),
        (STRIP + '[model]\nkind = "stepping-stone"\nspacing = 0\n', "spacing must be positive"),
        (STRIP + '[start]\nkind = "patch"\ncenter = [5, 900]\n', r"\[start\]: .* off the surface"),
        (STRIP + "[sphere]\nradius = 1\n", "exactly one"),
        ("distance = 1,5\n", "not valid TOML.*line 1"),
        ("[sphere]\nradius = 1\nresolution = 1e-9\n", "too many vertices"),
        ('[surface]\nfile = "mine.toml"\n', "cannot include another"),
        ('[surface]\nfile = "gone.tif"\n', "no file"),
        ('[surface]\nsample = "jacksboro"\ncrop = [1, 2]\n', "crop must be"),
    ],
)
def test_mistakes_name_the_key(tmp_path, text, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(("kind", "model"), [("stepping-stone", "SteppingStone"), ("particles", "Particles")])
def test_the_keys_of_a_model_are_its_arguments(tmp_path, kind, model):
    keys = ", ".join(inspect.signature(getattr(mr, model)).parameters)
    with pytest.raises(mr.MeshrangeError, match=f"The keys here are kind, {keys}."):
        load(tmp_path, f'[sphere]\nradius = 1\n[model]\nkind = "{kind}"\nzzz = 1\n')


def cone_gain(radius, height):
    return np.pi * radius * (np.hypot(radius, height) - radius)


def gaussian_gain():
    r = np.linspace(0, 500, 5001)
    return np.trapezoid(2 * np.pi * r * (np.hypot(1, 0.03 * r * np.exp(-(r**2) / 2e4)) - 1), r)


AREAS = {
    "plane": 1.1e6,
    "cone": 1.1e6 + cone_gain(150, 150),
    "tall-cone": 1.1e6 + cone_gain(150, 450),
    "pit": 1.1e6 + cone_gain(150, 150),
    "obstacle": 1.1e6 - np.pi * 150**2,
    "gaussian": 1.1e6 + gaussian_gain(),
    "six-cones": 1.8e6 + 6 * cone_gain(125, 125),
    "sphere": 4 * np.pi * 200**2,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AREAS)
def test_ready_made_surfaces_have_their_exact_areas(name):
    assert mr.load_surface(name).area == pytest.approx(AREAS[name], rel=3e-4)


def test_the_other_ready_made_surfaces():
    assert set(ready_made()) == {*AREAS, "rough", "jacksboro", "hotspots"}
    assert read_scenario(ready_made()["rough"]).table["features"] == [mr.Rough(20, 60)]
    jacksboro = mr.load_surface("jacksboro")
    assert len(jacksboro.vertices) == 344 * 403
    assert np.ptp(jacksboro.bounds, axis=0) == pytest.approx([30_000, 31_700, 840], rel=2e-3)
    assert jacksboro.vertices[0, 2] == 483 and jacksboro.vertices[0, 1] > 0


def test_a_mistyped_name_gets_the_nearest(tmp_path):
    (tmp_path / "Valley.tif").touch()
    for source, message in [
        ("jacksborough", "'jacksboro'"),
        (tmp_path / "valley.tiff", "Valley.tif"),
        (tmp_path, "folder"),
        (None, "Give a path"),
    ]:
        with pytest.raises(mr.MeshrangeError, match=message):
            mr.load_surface(source)


def test_kinds_sides_and_names_in_any_letter_case(tmp_path):
    (tmp_path / "a.toml").write_text(
        '[landscape]\nwidth = 20\nlength = 20\nresolution = 2\n[[landscape.features]]\nkind = "Cone"\n'
        'center = [10, 10]\nradius = 5\nheight = 5\n[start]\nkind = "EDGE"\nside = "North"\n'
        '[model]\nkind = "Stepping-Stone"\nlattice = "Projected"\n'
    )
    scenario = load_scenario(tmp_path / "a.toml")
    assert (scenario.start, scenario.surface.bounds[1, 2]) == (mr.Edge("north"), pytest.approx(5))
    assert scenario.model == {"kind": "stepping-stone", "lattice": "projected"}
    assert load_scenario("Jacksboro", max_vertices=20).name == "jacksboro"

"""Speeds and several starts, from scenarios and from flags."""

import json

import numpy as np
import pytest
from rasters import in_degrees

import meshrange as mr
from meshrange.cli import main
from meshrange.cli.flags.reading import Reading, open_scenario, parse_start
from meshrange.readers import to_file_coordinates
from meshrange.surface.starts.kinds import Starts

STRIP = "[landscape]\nwidth = 20\nlength = 20\nresolution = 0.5\n"


@pytest.fixture
def folder(tmp_path):
    """Level ground, whose western half is of class 1 and whose eastern of class 2."""
    in_degrees(tmp_path / "ground.tif", np.zeros((11, 11)), 10, 45, 0.001)
    in_degrees(tmp_path / "cover.tif", np.array([[1, 2]] * 2, "u1"), 10, 45, 0.0055)
    (tmp_path / "a.toml").write_text(
        '[surface]\nfile = "ground.tif"\n[speed]\nfile = "cover.tif"\nclasses = { 1 = 0.5 }\nunlisted = 3\nvalue = 2\n'
        '[[start]]\nkind = "edge"\n[[start]]\nkind = "Patch"\ncenter = [10.002, 44.998]\ndelay = 40\n'
    )
    return tmp_path


def test_a_scenario_gives_speeds_and_delayed_starts(folder):
    scenario = open_scenario(str(folder / "a.toml"))
    assert set(scenario.surface.speed) == {1, 6}
    (edge, patch), delays = scenario.start.starts, scenario.start.delays
    assert (edge, list(delays)) == (mr.Edge("south"), [0, 40])
    assert to_file_coordinates(scenario.surface, patch.center)[0] == pytest.approx([10.002, 44.998])


def test_flags_win_over_a_scenario(folder):
    def speeds(source, **flags):
        return set(open_scenario(str(folder / source), Reading(**flags)).surface.speed)

    assert speeds("a.toml", speed_classes="2=4") == {6, 8}
    assert speeds("a.toml", speed=str(folder / "cover.tif")) == {2, 4}
    assert speeds("ground.tif", speed=str(folder / "cover.tif"), speed_classes="1=0; 2=0.5") == {0.5}
    assert speeds("ground.tif", slope_speed="0=0.25,1=0.1") == {0.25}
    assert sorted(speeds("ground.tif", slope_speed="Tobler")) == pytest.approx([1])
    with pytest.raises(mr.MeshrangeError, match="--speed"):
        speeds("ground.tif", speed_classes="1=0")


def test_discs_may_straddle_the_seam(tmp_path):
    (tmp_path / "a.toml").write_text(STRIP + "[[speed.discs]]\ncenter = [1, 10]\nradius = 5\nspeed = 2\n")
    surface = mr.load_surface(tmp_path / "a.toml")
    assert surface.face_areas[surface.speed == 2].sum() == pytest.approx(25 * np.pi, rel=0.02)


def test_names_of_classes_may_hold_commas():
    options = Reading(speed="a.tif", speed_classes="Developed, Open Space=0.5, -1=0,").options()
    assert options == {"speed": {"file": "a.tif", "classes": {"Developed, Open Space": 0.5, "-1": 0}}}


@pytest.mark.parametrize("text", ["Water", "Water=slow", "Water=0,5", "Water=0,5,4=1", "a=1,a=2", "a=1=2", ""])
def test_classes_that_cannot_be_read(text):
    with pytest.raises(mr.MeshrangeError, match="--speed-classes"):
        Reading(speed_classes=text).options()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[speed]\nslop = 'tobler'", "Did you mean 'slope'"),
        ("[speed]\nvalue = -1", "value must be positive"),
        ("[speed]\nfile = 'a.tif'\nclasses = { Water = -1 }", "speed of 'Water'"),
        ("[[speed.discs]]\ncenter = [99, 99]\nradius = 1\nspeed = 2", "holds no face"),
        ("[[start]]\nkind = 'edge'\n[[start]]\nkind = 'edge'\ndelay = -1", "start 2: delay"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(STRIP + text)
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.load_surface(tmp_path / "a.toml")


def test_start_may_be_repeated_with_delays(folder, capsys):
    assert parse_start(["North"]) == parse_start("north@0") == mr.Edge("north")
    assert parse_start(["south", "patch:1,2:3 @ 50"]) == Starts([mr.Edge(), mr.Patch((1, 2), 3)], [0, 50])
    with pytest.raises(mr.MeshrangeError, match="delay"):
        parse_start("south@soon")
    words = ["info", str(folder / "a.toml"), "--start", "north", "--start", "-349.995,44.995@9"]
    assert main([*words, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["speed"], facts["unreachable"]) == ([1, 6], 0)
    assert main(words) == 0 and "1 to 6" in capsys.readouterr().out

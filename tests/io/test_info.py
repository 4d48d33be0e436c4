"""`meshrange info`, and the flags that it shares with the other commands."""

import json

import pytest
from cyclopts import App

import meshrange as mr
from meshrange.cli import application
from meshrange.cli.flags.reading import Reading, open_scenario, parse_start
from meshrange.cli.info import info
from meshrange.readers import to_file_coordinates

# Triangles of area 2 and 0.5, and an unused vertex.
ISLANDS = "v 0 0 0\nv 2 0 0\nv 0 2 0\nv 5 0 0\nv 6 0 0\nv 5 1 0\nv 9 9 9\nf 1 2 3\nf 4 5 6\n"
TILE = "ncols 4\nnrows 4\nxllcorner -71\nyllcorner -34\ncellsize 0.01\n" + "5 " * 16


def run(capsys, *words):
    App(default_command=info, result_action="return_value")(list(map(str, words)), exit_on_error=False)
    return capsys.readouterr().out


def test_info_reports_repairs_and_what_the_start_cannot_reach(tmp_path, capsys):
    (path := tmp_path / "[bold]a.obj").write_text(ISLANDS)
    facts = json.loads(run(capsys, path, "--json"))
    assert [facts[key] for key in ("vertices", "faces", "area", "pieces", "euler", "extent")] == [
        6,
        2,
        2.5,
        2,
        2,
        [6, 2, 0],
    ]
    assert (facts["repairs"], facts["unreachable"]) == (["Dropped 1 unused vertex."], pytest.approx(0.2))
    text = run(capsys, path, "--start", "5.1,0.1")
    assert "[bold]a" in text and "80% of the area" in text and "Dropped 1 unused vertex." in text


def test_flags_repeat_a_reading_even_with_negative_numbers(tmp_path, capsys):
    (path := tmp_path / "a.asc").write_text(TILE)
    reading = Reading(crop="-71,-34,-70.97,-33.9", sea_level=-5.0, units="degrees")
    typed = run(capsys, path, "--json", "--crop", reading.crop, "--sea-level", "-5", "--units", "degrees")
    assert json.loads(typed)["vertices"] == 12
    assert run(capsys, path, "--json", *reading.flags()) == typed
    assert Reading().flags() == []
    assert "Assumed that x and y" in run(capsys, path, "--start", "-70.98,-33.98")


def test_a_start_is_typed_in_the_files_coordinates(tmp_path):
    (path := tmp_path / "a.asc").write_text(TILE)
    scenario = open_scenario(str(path), Reading(units="degrees"), "patch:-70.99,-33.98:200")
    assert to_file_coordinates(scenario.surface, scenario.start.center)[0] == pytest.approx([-70.99, -33.98])
    assert scenario.start.radius == 200


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("North", mr.Edge("north")),
        ("(1, -2.5)", mr.Patch((1, -2.5))),
        ("patch:1,2,3:4", mr.Patch((1, 2, 3), 4)),
        ("curve:0,0; 1,1;", mr.Curve([(0, 0), (1, 1)])),
    ],
)
def test_start_texts(text, start):
    assert parse_start(text) == start


@pytest.mark.parametrize("text", ["", "soutj", "1", "1,2,3,4", "nan,1", "patch:1,2:-1", "curve:1,2", "curve:1,2;1,2,3"])
def test_bad_start_texts(text):
    with pytest.raises(mr.MeshrangeError):
        parse_start(text)


@pytest.mark.parametrize("command", ["view", "movie", "run", "info"])
def test_up_turns_the_mesh_but_only_the_camera_of_a_picture(command):
    _, bound, _ = application().parse_args([command, "cone", "--up", "y", "--globe"], exit_on_error=False)
    camera, mesh = bound.arguments.get("up"), bound.arguments["reading"].up
    assert (camera, mesh) == (("y", None) if command in ("view", "movie") else (None, "y"))


@pytest.mark.parametrize("globe", [True, False])
def test_flags_repeat_switches_and_axes(globe):
    reading = Reading(globe=globe, up="-z", band="2")
    assert application().parse_args(["info", "cone", *reading.flags()])[1].arguments["reading"] == reading

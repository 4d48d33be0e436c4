import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shapes
import trimesh
from PIL import Image

from meshrange.cli import main
from meshrange.viz import Scene
from meshrange.viz.subject import OF_A_RUN, Subject

pytestmark = pytest.mark.slow

# Runs the command, and in place of waiting for a person, clicks and types in the window that it opened.
USER = """
import json, sys
import numpy as np, pyvista as pv
from meshrange.cli import main

def use(plotter, show=pv.Plotter.show):
    show(plotter, interactive_update=True, auto_close=False)
    events, seen = plotter.iren.interactor, {"window": plotter.render_window.GetClassName()}

    def click(x, y):
        events.SetEventInformation(x, y)
        events.MouseMoveEvent(), events.LeftButtonPressEvent(), events.LeftButtonReleaseEvent()

    def look(when):
        plotter.render()
        scene = plotter.screenshot()[40:740, 200:1080].astype(int)
        seen[when] = {"colour": int((np.ptp(scene, axis=2) > 25).sum()), "bars": list(plotter.scalar_bars.keys())}

    look("at first")
    click(704, 64)
    look("halfway")
    click(22, 22 + 26)
    look("with arrival")
    events.SetKeySym("t"), events.KeyPressEvent()
    seen["direction"] = plotter.camera.direction
    print(json.dumps(seen))
    plotter.close()

pv.Plotter.show = use
sys.exit(main(["view", sys.argv[1]]))
"""


@pytest.fixture
def screen(opengl):
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1300x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.mark.usefixtures("data")
def test_the_window_answers_its_slider_switches_and_keys(screen, result):
    environment = {**os.environ, "DISPLAY": screen}
    environment.pop("VTK_DEFAULT_OPENGL_WINDOW", None)
    done = subprocess.run(
        [sys.executable, "-c", USER, result], env=environment, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (0, "")
    seen = json.loads(done.stdout)
    assert seen["window"] == "vtkXOpenGLRenderWindow"
    assert 0.4 < seen["halfway"]["colour"] / seen["at first"]["colour"] < 0.7
    assert (seen["halfway"]["bars"], seen["with arrival"]["bars"]) == ([], ["mean arrival"])
    np.testing.assert_allclose(seen["direction"], [0, 0, -1], atol=1e-9)


@pytest.mark.usefixtures("opengl")
def test_the_command_saves_the_replicate_asked_for(result, data, tmp_path):
    assert main(["view", str(result), "--replicate=5", "--view=-20,50", "--size=300", f"--out={tmp_path}/5.png"]) == 0
    saved = np.asarray(Image.open(tmp_path / "5.png"))
    for replicate in (0, 5):
        subject = Subject.of_result(data, replicate)
        expected = subject.draw(Scene(subject.surface, (-20, 50)), OF_A_RUN).image(300)
        assert np.array_equal(saved, expected) == (replicate == 5)


def test_a_surface_is_simulated_only_for_layers_that_need_it(tmp_path, capsys):
    sphere = shapes.sphere(subdivisions=2)
    trimesh.Trimesh(sphere.vertices, sphere.faces).export(tmp_path / "ball.ply")
    command = ["view", str(tmp_path / "ball.ply"), "--spacing=0.1", "--seed=7"]
    assert main([*command, f"--out={tmp_path}/bare.html"]) == 0
    assert "Seed" not in capsys.readouterr().out
    assert main([*command, "--layers=sectors,fronts,lineages", f"--out={tmp_path}/grown.html"]) == 0
    assert "Seed       7" in capsys.readouterr().out
    assert '"name": "rays"' in (tmp_path / "bare.html").read_text()
    assert '"name": "lineages"' in (tmp_path / "grown.html").read_text()


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("flag", "complaint"),
    [
        ("--layers=sector", "Did you mean 'sectors'"),
        ("--layers=sectors,arrival", "cover each other"),
        ("--view=below", "AZIMUTH,ELEVATION"),
        ("--size=big", "WIDTHxHEIGHT"),
        ("--seed=1", "--seed cannot apply"),
        ("--exaggeration=2", "--exaggeration cannot apply"),
        ("--replicate=12", "The last is 11"),
    ],
)
def test_bad_flags_give_one_message(result, tmp_path, capsys, flag, complaint):
    assert main(["view", str(result), flag, f"--out={tmp_path}/page.html"]) == 2
    assert complaint in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

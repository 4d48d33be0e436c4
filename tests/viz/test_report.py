import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import meshrange as mr
from meshrange.errors import warn
from meshrange.geodesics.wavefront import Wavefront
from meshrange.viz import Scene
from meshrange.viz.report.page import Report
from meshrange.viz.report.text import summary, with_error

pytestmark = pytest.mark.slow

NAME = 'a <b>&amp; "c" </script></title>$_$ {{ 7 * 7 }}'
COMMAND = "meshrange run '<i>.obj' --seed=3"
DOUBT = "These fronts are in doubt"
CHROMIUM = """
    --headless --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync
    --use-angle=swiftshader --enable-unsafe-swiftshader --enable-logging=stderr --virtual-time-budget=60000
    --window-size=900,700 --hide-scrollbars --dump-dom
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module")
def folder(tmp_path_factory, hill, data, run, control):
    folder = tmp_path_factory.mktemp("report")
    repaired = mr.Surface.from_sound_mesh(hill, ("Dropped <u>3</u> faces.",))
    contour = Wavefront.contour
    with pytest.MonkeyPatch.context() as patch, pytest.warns(mr.MeshrangeWarning, match=DOUBT):
        patch.setattr(Wavefront, "contour", lambda *arguments: warn(DOUBT) or contour(*arguments))
        Report(repaired, data, lambda: run, NAME).write(folder, COMMAND, control)
    return folder


@pytest.fixture
def browse(tmp_path):
    """Load a page, and return its screenshot, its DOM and what it logged."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    flags = CHROMIUM.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def load(page):
        places = [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'shot.png'}", page.as_uri()]
        done = subprocess.run([chromium, *flags, *places], capture_output=True, text=True, timeout=120, check=True)
        logged = [line for line in done.stderr.splitlines() if ":CONSOLE" in line and "GPU stall" not in line]
        return np.asarray(Image.open(tmp_path / "shot.png").convert("RGB"), int), done.stdout, logged

    return load


def test_the_report_is_whole_in_itself_and_keeps_text_as_text(folder, data):
    assert sorted(path.name for path in folder.iterdir()) == ["expansion.png", "report.html", "scene.html"]
    report, scene = Page(folder / "report.html"), Page(folder / "scene.html")
    assert [address for address in report.addresses + scene.addresses if address[:5] != "data:"] == ["scene.html"]
    assert report.tags.count("img") == 6 and not {"script", "b", "u"} & set(report.tags)
    assert scene.tags.count("script") == 2 and "b" not in scene.tags
    assert report.text.count(NAME) == scene.text.count(NAME) == 2
    assert COMMAND in report.text and "Dropped <u>3</u> faces." in report.text
    assert report.text.count(DOUBT) == 2  # under the picture, and beside the rays
    remained = float(re.search(r"([\d.]+) ± [\d.]+ remained", report.text)[1])
    assert remained == pytest.approx(float(data.genotypes[:, -1].mean()), abs=0.006)


def test_the_summary_claims_a_difference_only_where_there_is_one(hill, data, control):
    def verdict(ratio, error):
        changed = control.assign(ratio=0 * control.ratio + ratio, ratio_se=0 * control.ratio + error)
        return summary(hill, data, None, changed)[1]

    assert "0.700 ± 0.020: fewer" in verdict(0.7, 0.02) and "more survive" in verdict(1.3, 0.02)
    assert all("cannot tell" in verdict(0.7, error) for error in (0.2, 0.0, np.nan))
    assert [with_error(1234.56, 150), with_error(3.0, np.nan)] == ["1,235 ± 150", "3"]


def test_the_report_loads_in_a_browser_without_errors_or_requests(folder, browse, tmp_path):
    shot, _, logged = browse(folder / "report.html")
    assert logged == []
    assert (np.ptp(shot, axis=2) > 40).mean() > 0.1
    # The page's own policy refuses and logs any request, so silence means that there was none.
    prying = tmp_path / "prying.html"
    prying.write_text((folder / "report.html").read_text("utf-8") + '<img src="shot.png">', "utf-8")
    assert "Content Security Policy" in browse(prying)[2][0]


def test_the_scene_loads_in_a_browser_without_errors(folder, browse):
    shot, dom, logged = browse(folder / "scene.html")
    assert logged == [] and '<p id="status">Drag to rotate' in dom
    assert (np.ptp(shot, axis=2) > 40).mean() > 0.15


def test_the_scene_turns_when_dragged(hill, browse, tmp_path):
    page = tmp_path / "page.html"
    Scene(hill, (0, 60)).field(hill.vertices[:, 0], cmap="bwr", colorbar=False).save(page)
    drag = """<script>new MutationObserver(() =>
      [["pointerdown", 700], ["pointermove", 100]].forEach(([kind, clientX]) =>
        canvas.dispatchEvent(new PointerEvent(kind, {clientX, pointerId: 1, buttons: 1}))
    )).observe(document.getElementById("status"), {childList: true})</script>"""
    sides = []
    for addition in ("", drag):
        page.write_text(page.read_text("utf-8") + addition, "utf-8")
        shot, _, logged = browse(page)
        assert logged == []
        sides.append(np.nonzero(shot[..., 0] - shot[..., 2] > 100)[1].mean())
    assert sides[0] > 550 and sides[1] < 350  # the red east has gone from right to left


@pytest.mark.skipif(sys.platform != "linux", reason="hides OpenGL by a means that only Linux has")
def test_without_opengl_the_report_has_a_map_and_one_line_says_what_to_install(tmp_path):
    (tmp_path / "dish.toml").write_text("[landscape]\nwidth = 30\nlength = 30\nresolution = 3\n")
    script = """if True:
        from meshrange.cli import main
        common = ["dish.toml", "--spacing=1"]
        status = main(["run", *common, "--replicates=1", "--out=result"])
        print(status, main(["movie", *common, "--frames=2"]), main(["view", *common]))
    """
    # Empty files stand before the libraries, so that loading them fails as it does where they are not installed.
    for library in ("libEGL.so", "libOSMesa.so"):
        for version in ("", ".1", ".6", ".8"):
            (tmp_path / f"{library}{version}").touch()
    blind = {"LD_LIBRARY_PATH": f"{tmp_path}:{os.environ.get('LD_LIBRARY_PATH', '')}"}
    environment = {**os.environ, **blind, "DISPLAY": ""}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.endswith("0 2 2\n"), done.stderr
    assert done.stdout.count("apt install libosmesa6") == 1 and done.stderr.count("apt install libosmesa6") == 2
    text = Page(tmp_path / "result" / "report.html").text
    assert "in a single expansion" in text and not re.search(r"\bnan\b", text)
    assert (np.ptp(np.asarray(Image.open(tmp_path / "result" / "expansion.png")), axis=2) > 40).mean() > 0.5

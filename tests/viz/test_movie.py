import io
import sys

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

import meshrange as mr
from meshrange.cli import main
from meshrange.viz import movie
from meshrange.viz.scenes import movies

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("opengl")]


def frames_of(path):
    if path.suffix == ".gif":
        with Image.open(path) as film:
            return np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(film)], int)
    about, *frames = imageio_ffmpeg.read_frames(str(path))
    return np.array([np.frombuffer(frame, np.uint8).reshape(*about["size"][::-1], 3) for frame in frames], int)


@pytest.mark.parametrize(("model", "name"), [("run", "a film.mp4"), ("swarm", "-100%d.gif")])
def test_the_population_grows_from_frame_to_frame(request, tmp_path, model, name):
    run = request.getfixturevalue(model)
    frames = frames_of(movie(run, tmp_path / name, "genotypes", frames=5, size=(201, 240), view="top"))
    assert frames.shape == (5, 240, 202, 3)
    coloured = (np.ptp(frames, axis=3) > 25).sum(axis=(1, 2)) / (frames[0] < 240).any(axis=2).sum()
    np.testing.assert_allclose(coloured, np.linspace(0, run.distance / 70, 5), atol=0.07)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_film_of_lineages_has_trees_on_one_colour_and_a_progress_bar(run, tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    frames = frames_of(movie(run, tmp_path / "trees.gif", "lineages", frames=3, size=600, view="top"))
    dark = (frames.max(axis=3) < 80).sum(axis=(1, 2))
    assert dark[0] == 0 < dark[1] < dark[2]
    assert (frames[..., 0] - frames[..., 2]).max() < 25  # nothing red or yellow
    assert "Frames" in sys.stderr.getvalue()


def test_a_failing_encoder_is_reported_and_leaves_no_file(run, tmp_path, monkeypatch):
    monkeypatch.setitem(movies.FORMATS, ".mp4", ["-c:v", "absent"])
    with pytest.raises(mr.MeshrangeError, match=r"ffmpeg stopped.*absent"):
        movie(run, tmp_path / "film.mp4", frames=4, size=200)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("data")
def test_the_command_films_a_result_and_never_overwrites(result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["movie", str(result), "--frames", "3", "--size", "64x48", "--replicate", "2"]
    assert main(command) == main(command) == 0
    first, second = tmp_path.iterdir()
    assert frames_of(first).shape == frames_of(second).shape == (3, 48, 64, 3)
    assert main([*command, "--out", str(first)]) == 2
    assert "already exists" in capsys.readouterr().err

import io
import os
import re
import subprocess
import sys
import threading
import warnings

import pytest

from meshrange.cli.common import say
from meshrange.errors import MeshrangeWarning, warn, warnings_held
from meshrange.progress import doing, status_line

CLEAR_LINE = "\x1b[2K"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def left_on_screen(text):
    """The lines that stay, on a terminal that knows returns, moving up and clearing a line."""
    lines, row = [""], 0
    for token in re.findall(r"\x1b\[[\d;?]*[a-zA-Z]|.|\n", text):
        if token == "\n":
            row += 1
            lines += [""] * (row == len(lines))
        elif token == "\x1b[1A":
            row -= 1
        elif token == CLEAR_LINE:
            lines[row] = ""
        elif token != "\r" and len(token) == 1:
            lines[row] += token
    return [line for line in lines if line]


def test_the_status_line_names_the_step_and_leaves_only_what_was_said(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(sys, "stdout", screen)
    with status_line(), doing("Reading [bold]"):
        with doing("compiling", aside=True):
            assert "Reading [bold] (compiling)" in left_on_screen(screen.getvalue())[-1]
        say("first")
        assert "Reading [bold]," in left_on_screen(screen.getvalue())[-1]
        say("second")
    assert left_on_screen(screen.getvalue()) == ["first", "second"]


def test_nothing_is_shown_in_a_pipe(capsys):
    with status_line(), doing("Reading"):
        say("first")
    assert tuple(capsys.readouterr()) == ("first\n", "")


@pytest.mark.slow
def test_a_run_on_a_terminal_names_its_steps(tmp_path):
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "meshrange", "run", "cone", "--spacing", "10", "--replicates", "2"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    shown = b""
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        try:
            while more := os.read(ours, 65536):
                shown += more
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(ours)
    text = shown.decode()
    assert process.returncode == 0
    for step in ("Reading the surface", "Solving for geodesics", "Replicates", "Making the forecast", "Drawing the"):
        assert step in text
        assert not any(step in line for line in left_on_screen(text))
    assert [line.split()[0] for line in left_on_screen(text)[-2:]] == ["Data", "Report"]


def test_holding_warnings_leaves_those_of_other_threads_alone():
    with warnings.catch_warnings(record=True) as passed, warnings_held() as held:
        warnings.simplefilter("always", MeshrangeWarning)
        warn("ours")
        (other := threading.Thread(target=warn, args=["theirs"])).start()
        other.join()
    assert (held, [str(one.message) for one in passed]) == (["ours"], ["theirs"])

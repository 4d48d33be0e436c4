"""The examples, and the code in the README and the docs, run as they stand."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import meshrange as mr
from meshrange.cli import application

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def numbers(text, label):
    """Those that follow `label` on its line."""
    line = re.search(rf"{label}(.*)", text)[1]
    return [float(number) for number in re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", line)]


def check_cone(text):
    mesh, simulation = numbers(text, "Mean error in arrival")
    assert mesh < 0.001 * 50 and simulation < 0.03 * 50
    began, error, forecast, geodesic = numbers(text, "The mean lineage began")
    assert abs(began - forecast) < 3 * error < began - geodesic
    exact = mr.analytic.ConeOnPlane(mr.Cone((150, 100), 50, 50), width=300).wavefront()
    assert numbers(text, "Rays that survive")[0] == pytest.approx(exact.surviving_fraction(250), abs=0.02)


def check_fluctuations(text):
    for label, expected in [("wandering +2/3", 2 / 3), ("genotypes +-2/3", -2 / 3)]:
        exponent, error = numbers(text, label)
        assert abs(exponent - expected) < 4 * error < 0.5


def check_genetics(text):
    across, elsewhere = (numbers(text, f"Across {name}") for name in ("the caustic", "a line far"))
    assert across[1] > elsewhere[1] and across[2] > elsewhere[2] > 0


def check_rough_terrain(text):
    geodesic, _, simulated, error = numbers(text, "slope 0.5, length 8")[2:6]
    # No front is faster than over a plane, or slower than straight across the hills: 1 / √(1 + slope²).
    assert 1.25**-0.5 < geodesic < 1 and 1.25**-0.5 - 4 * error < simulated < 1


def check_sweep(text):
    (flat, error, _), (tall, _, _) = (numbers(text, f"\n{height} ") for height in (0, 120))
    # On a plane, N_surv = 0.81 × width ÷ distance^(2/3).
    assert flat == pytest.approx(0.81 * 200 / 180 ** (2 / 3), abs=4 * error) and 1 < tall < flat + 4 * error


def check_takeover(text):
    (flat, flat_error, survive), (far, far_error, _) = (numbers(text, label) for label in ("On a plane:", "At 2.4 R:"))
    # A neutral strain would take over about as often as its share of the start, 0.05.
    assert 0.05 < flat <= survive and abs(far - flat) < 4 * (flat_error**2 + far_error**2) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    globals()[f"check_{example.stem}"](capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda path: path.name)
def test_python_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert "mr" in names


def test_commands_in_the_manual_parse():
    lines = [
        line
        for page in PAGES
        for block in blocks(page, "(?:sh|bash|console)")
        for line in block.replace("\\\n", " ").splitlines()
    ]
    commands = [
        shlex.split(found[1], comments=True)
        for line in lines
        if (found := re.search(r"(?:^|&& |bin/)meshrange (.*)", line))
    ]
    assert len(commands) > 10
    for command in commands:
        application().parse_args(command, exit_on_error=False)

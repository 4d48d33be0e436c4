import json

import numpy as np
import pytest
import pyvista
import shapes
import trimesh

import meshrange as mr
from meshrange.cli import main
from meshrange.workflows.predict import final_distance, save_prediction

pytestmark = pytest.mark.slow


def test_files_of_a_periodic_surface_are_cut_open_at_the_seam(tmp_path):
    surface = mr.landscape(10, 10, [mr.Cone((0.5, 4), 2, 2)], resolution=0.2)
    wave = mr.wavefront(surface)
    assert final_distance(wave) == pytest.approx(10)
    save_prediction(wave, tmp_path, 9, 50)
    mesh, rays, caustics = (pyvista.read(tmp_path / f"{name}.vtp") for name in ("surface", "rays", "caustics"))
    assert mesh.area == pytest.approx(surface.area)
    assert mesh["arrival"] == pytest.approx(wave.arrival(mesh.points), abs=1e-6)
    assert mesh["descendants"] == pytest.approx(wave.descendants(mesh.points, 9), abs=1e-6)
    assert mesh["angle_defect"].max() == surface.angle_defect.max()
    assert rays.n_cells > len(set(rays["ray"])) == 50
    assert rays.compute_cell_sizes()["Length"].sum() == pytest.approx(sum(ray.distance[-1] for ray in wave.rays(50)))
    assert caustics.points[:, 0] == pytest.approx(0.5, abs=0.2)
    distance, fraction = np.loadtxt(tmp_path / "surviving_fraction.csv", delimiter=",", skiprows=1).T
    assert fraction == pytest.approx(wave.surviving_fraction(distance), abs=1e-3)


def test_map_coordinates_keep_their_precision(tmp_path):
    plane = shapes.rectangle(10, 10, 50)
    surface = mr.Surface(plane.vertices + np.array([500_000.123, 4_000_000.456, 0]), plane.faces)
    save_prediction(mr.wavefront(surface), tmp_path, 5, 3)
    assert (pyvista.read(tmp_path / "surface.vtp").points == surface.vertices).all()
    assert pyvista.read(tmp_path / "caustics.vtp").n_cells == 0


def test_command(tmp_path, capsys):
    trimesh.creation.icosphere(4).export(tmp_path / "ball.ply")
    command = ["predict", str(tmp_path / "ball.ply"), "--start", "0,0,1", "--out", str(tmp_path / "out")]
    assert main([*command, "--distance", "9"]) == 2
    assert "No front is left" in capsys.readouterr().err
    assert main(command) == 0
    assert "exact method" in capsys.readouterr().out
    assert json.loads((tmp_path / "out/prediction.json").read_text())["distance"] == pytest.approx(np.pi / 2, abs=0.01)
    assert main(command) == 2
    assert "already exists" in capsys.readouterr().err

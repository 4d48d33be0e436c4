"""Every type of VTK cell, volumes made of blocks, and the formats of meshers and solvers."""

import gzip
import subprocess

import meshio
import numpy as np
import pytest
import pyvista as pv
from vtkmodules import vtkCommonDataModel, vtkFiltersSources

import meshrange as mr
from meshrange.io.meshes import solver_meshes
from meshrange.io.meshes.mesh_surface import from_polygons
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Notes

BLOCK = pv.ImageData(dimensions=(3, 3, 3)).cast_to_unstructured_grid()
# The area of each shape in VTK's parametric coordinates.
AREAS = {"Triangle": 0.5, "Quad": 1, "Tetra": 1.5 + 0.75**0.5, "Hexahedron": 6, "Wedge": 3 + 2**0.5}


def shuffled(grid):
    """With its points in another order, since corners that come first hide a renumbering."""
    order = np.random.default_rng(0).permutation(grid.n_points)
    sizes = np.diff(offsets := pv.convert_array(grid.GetCells().GetOffsetsArray()))
    cells = np.insert(np.argsort(order)[grid.cell_connectivity], offsets[:-1], sizes)
    return pv.UnstructuredGrid(cells, grid.celltypes, grid.points[order])


def one_cell(name, kind=None):
    cell = getattr(vtkCommonDataModel, f"vtk{name}")()
    count = cell.GetNumberOfPoints()
    points = np.reshape(cell.GetParametricCoords(), (-1, 3))[:count]
    return shuffled(pv.UnstructuredGrid([count, *range(count)], [kind or cell.GetCellType()], points))


@pytest.mark.parametrize(
    "name",
    [
        *(f"Quadratic{shape}" for shape in AREAS),
        *("BiQuadraticTriangle", "BiQuadraticQuad", "QuadraticLinearQuad", "QuadraticLinearWedge"),
        *("TriQuadraticHexahedron", "BiQuadraticQuadraticHexahedron", "BiQuadraticQuadraticWedge"),
    ],
)
def test_every_quadratic_cell(name):
    area = next(area for shape, area in AREAS.items() if name.endswith(shape))
    assert mr.load_surface(one_cell(name)).area == pytest.approx(area)


@pytest.mark.parametrize("kind", [22, 23, 24, 25, 26, 27, 37, *range(69, 74), *range(76, 81)])
def test_blocks_of_cells_of_any_order(tmp_path, kind):
    source = vtkFiltersSources.vtkCellTypeSource()
    source.SetCellType(kind)
    source.SetCellOrder(3)
    source.SetBlocksDimensions(2, 3, 4)
    source.Update()
    grid = shuffled(pv.wrap(source.GetOutput()))
    grid.save(tmp_path / "a.vtu")
    surface = mr.load_surface(tmp_path / "a.vtu")
    assert (surface.area, surface.euler) in [(pytest.approx(6), 1), (pytest.approx(52), 2)]
    used = surface.vertex_map >= 0
    assert np.array_equal(surface.vertices[surface.vertex_map[used]], grid.points[used])


def test_a_quadratic_polygon_and_a_polyhedron_beside_it():
    corners = np.array([(0, 0, 5), (2, 0, 5), (2, 1, 5), (0, 1, 5.0)])
    points = np.r_[corners, (corners + np.roll(corners, -1, axis=0)) / 2, np.zeros((1, 3)), np.eye(3)]
    sides = [4, 3, 8, 10, 9, 3, 8, 9, 11, 3, 9, 10, 11, 3, 8, 11, 10]
    grid = pv.UnstructuredGrid([8, *range(8), len(sides), *sides], [36, 42], points)
    assert mr.load_surface(grid).area == pytest.approx(2 + AREAS["Tetra"])


@pytest.mark.parametrize(("shape", "kind"), [("Hexahedron", 12), ("Wedge", 13), ("Tetra", 10)])
def test_a_linear_cell_listed_with_its_mid_side_points(tmp_path, shape, kind):
    one_cell(f"Quadratic{shape}", kind).save(tmp_path / "a.vtk")
    assert mr.load_surface(tmp_path / "a.vtk").area == pytest.approx(AREAS[shape])


def test_curved_cells_are_warned_of():
    grid = one_cell("QuadraticQuad")
    grid.points[:, 2] = grid.points[:, 0] ** 2
    with pytest.warns(mr.MeshrangeWarning, match="bulge"):
        mr.load_surface(grid)


@pytest.mark.parametrize("gap", [0, 1e-7])
@pytest.mark.parametrize("suffix", ["vtu", "vtm"])
def test_blocks_that_share_a_side_are_one(tmp_path, suffix, gap):
    other = BLOCK.translate((2 + gap, 0, 0))
    both = BLOCK.merge(other, merge_points=False) if suffix == "vtu" else pv.MultiBlock([BLOCK, pv.MultiBlock([other])])
    both.save(tmp_path / f"a.{suffix}")
    surface = mr.load_surface(tmp_path / f"a.{suffix}")
    assert (surface.area, surface.euler, surface.piece.max()) == (pytest.approx(40), 2, 0)


def test_blocks_that_do_not_match_are_warned_of_and_those_apart_are_not():
    with pytest.warns(mr.MeshrangeWarning, match="faces do not match"):
        mr.load_surface(BLOCK.merge(BLOCK.translate((2, 0.5, 0.5)), merge_points=False))
    assert mr.load_surface(BLOCK.merge(BLOCK.translate((3, 0, 0)))).area == pytest.approx(48)


def test_a_meshers_tagged_faces_and_a_solvers_ghost_cells_add_nothing():
    tagged = [pv.Plane(center=(1, 1, z), i_size=2, j_size=2, i_resolution=2, j_resolution=2) for z in (0, 1)]
    assert mr.load_surface(BLOCK.merge(tagged)).area == pytest.approx(24)
    ghosts = BLOCK.merge(BLOCK.translate((1, 0, 0)), merge_points=False)
    ghosts.cell_data["vtkGhostType"] = np.repeat([0, 1], 8).astype("u1")
    assert mr.load_surface(ghosts).area == pytest.approx(24)


def test_an_unknown_key_in_a_vtk_file_is_harmless(tmp_path):
    cube = BLOCK.copy()
    cube.field_data["energy"] = [1.0]
    cube.save(path := tmp_path / "a.vtu", binary=False)
    key = '<InformationKey name="GLOBAL_TEMPORAL_VARIABLE" location="vtkNoSuchReader">1</InformationKey></DataArray>'
    path.write_text(path.read_text().replace("</DataArray>", key, 1))
    assert mr.load_surface(path).area == pytest.approx(24)


def test_structured_grids(tmp_path):
    x, y = np.mgrid[:3, :4].astype(float)
    pv.StructuredGrid(x, y, 0.75 * x).save(tmp_path / "a.vts")
    pv.RectilinearGrid([0, 1, 3], [0, 1], [0, 1]).save(tmp_path / "a.vtr")
    pv.ImageData(dimensions=(3, 3, 3)).save(tmp_path / "a.vti")
    assert [mr.load_surface(tmp_path / f"a.vt{c}").area for c in "sri"] == pytest.approx([7.5, 14, 24])


def test_a_gzipped_brain_surface(tmp_path):
    gifti = pytest.importorskip("nibabel").gifti
    arrays = (np.eye(3, dtype="f4"), "pointset"), (np.array([[0, 1, 2]], "i4"), "triangle")
    image = gifti.GiftiImage(darrays=[gifti.GiftiDataArray(*array) for array in arrays])
    (tmp_path / "lh.surf.gii.gz").write_bytes(gzip.compress(image.to_bytes()))
    assert mr.load_surface(tmp_path / "lh.surf.gii.gz").area == pytest.approx(0.75**0.5)


def tetrahedra(path, file_format=None):
    grid = pv.ImageData(dimensions=(3, 3, 3)).to_tetrahedra()
    cells = grid.cell_connectivity.reshape(-1, 4)
    meshio.Mesh(np.array(grid.points, float), [("tetra", cells)]).write(path, file_format)
    return path


@pytest.mark.parametrize(
    "name",
    ["gmsh.msh", "ansys.msh", *(f".{s}" for s in "inp mesh meshb bdf med xdmf xml vol su2 avs mdpa tec node".split())],  # noqa: SIM905
)
def test_the_formats_of_meshio(tmp_path, name):
    path = tetrahedra(tmp_path / f"a{name}", name.partition(".")[0] or None)
    assert solver_meshes.holds_mesh(path, path.read_bytes())
    surface = from_polygons(solver_meshes.read_here(path), Options(), Notes(), "a")
    assert (surface.area, surface.euler) == (pytest.approx(24), 2)


@pytest.mark.slow
def test_those_are_read_in_silence_by_another_process(tmp_path, capfd):
    path = tetrahedra(tmp_path / "a.msh", "gmsh")
    capfd.readouterr()
    assert mr.load_surface(path).area == pytest.approx(24)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(mr.MeshrangeError, match="cut short"):
        mr.load_surface(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "error", [subprocess.TimeoutExpired("python", 60), subprocess.CalledProcessError(-11, "python")]
)
def test_a_reader_that_hangs_or_crashes_gives_a_message(tmp_path, monkeypatch, error):
    def run(*_, **__):
        raise error

    monkeypatch.setattr(subprocess, "run", run)
    with pytest.raises(mr.MeshrangeError, match=r"reader of \.mesh files (did not finish|crashed)"):
        mr.load_surface(tetrahedra(tmp_path / "a.mesh"))

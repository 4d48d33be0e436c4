"""Mesh files in every format give the same surface, or a message."""

import codecs
import struct

import numpy as np
import pytest
import pyvista as pv
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import meshrange as mr

BALL = trimesh.creation.icosphere(1)
# A unit square and a triangle on it: area 1.5.
HOUSE = {
    "obj": "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0.5 2 0\n# café\nvt 0 0\nf 1/1 2/1 3/1 4/1\nf 4/1 3/1 5/1\n",
    "off": "OFF\n# café\n5 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n0.5 2 0\n4 0 1 2 3 255 0 0\n3 3 2 4\n",
    "ply": "ply\nformat ascii 1.0\ncomment café\nelement vertex 5\nproperty float x\nproperty float y\n"
    "property float z\nelement face 2\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    "0 0 0\n1 0 0\n1 1 0\n0 1 0\n0.5 2 0\n4 0 1 2 3 9\n3 3 2 4 9\n",
    "stl": "solid café\n"
    + "".join(
        "facet normal 0 0 1\nouter loop\n" + "".join(f"vertex {xy} 0\n" for xy in face) + "endloop\nendfacet\n"
        for face in [("0 0", "1 0", "1 1"), ("0 0", "1 1", "0 1"), ("0 1", "1 1", "0.5 2")]
    )
    + "endsolid\n",
}
SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "decimal comma": lambda text: text.replace("0.5", "0,5").encode(),
    "indented": lambda text: text.replace("\n", " \n\n  ").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def saved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


@pytest.mark.parametrize("suffix", HOUSE)
@pytest.mark.parametrize("way", SAVED_AS)
def test_text_formats_however_they_are_saved(tmp_path, suffix, way):
    surface = mr.load_surface(saved(tmp_path, f"house.{suffix.upper()}", SAVED_AS[way](HOUSE[suffix])))
    assert surface.vertices[:, :2].tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 2]]
    assert surface.faces.tolist() == [[0, 1, 2], [0, 2, 3], [3, 2, 4]]


def write_ball(path):
    if path.suffix in (".vtk", ".vtp", ".vtu"):
        data = pv.wrap(BALL)
        (data.cast_to_unstructured_grid() if path.suffix == ".vtu" else data).save(path, binary="text" not in path.name)
    elif path.suffix == ".gii":
        nibabel = pytest.importorskip("nibabel")
        arrays = (BALL.vertices.astype("f4"), "pointset"), (BALL.faces.astype("i4"), "triangle")
        nibabel.save(nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(*array) for array in arrays]), path)
    elif path.suffix == ".pial":
        pytest.importorskip("nibabel").freesurfer.write_geometry(path, BALL.vertices, BALL.faces, "a ball")
    else:
        BALL.export(path)
    return path


NAMES = [f"ball.{suffix}" for suffix in "obj ply stl off glb gltf vtk vtp vtu gii pial text.vtk text.vtp".split()]  # noqa: SIM905


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_ball(tmp_path, name):
    path = write_ball(tmp_path / name)
    surface = mr.load_surface(path.rename(path.with_suffix(path.suffix.upper())))
    assert surface.vertices[surface.faces] == pytest.approx(BALL.triangles, abs=1e-5)
    assert (surface.euler, surface.repairs) == (2, ())


@pytest.mark.parametrize("name", [name for name in NAMES if name != "ball.obj"])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.9])
def test_a_truncated_file_is_refused_in_silence(tmp_path, capfd, name, share):
    path = write_ball(tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(mr.MeshrangeError, match=name):
        mr.load_surface(path)
    assert capfd.readouterr() == ("", "")


@settings(max_examples=300, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(NAMES[:5]), st.floats(0, 1), st.integers(0, 8), st.binary(max_size=4) | st.just(b" -99999999999 ")
)
def test_garbled_bytes_give_a_surface_or_a_message(tmp_path, name, where, removed, inserted):
    data = write_ball(tmp_path / name).read_bytes()
    at = int(where**3 * len(data))
    try:
        surface = mr.load_surface(saved(tmp_path, name, data[:at] + inserted + data[at + removed :]))
    except mr.MeshrangeError as error:
        assert name in str(error)
    else:
        assert 0 < surface.area < np.inf


@pytest.mark.parametrize("order", "<>")
def test_binary_ply_with_mixed_polygons_keeps_double_precision(tmp_path, order):
    points = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 2, 0)]) + 8931774.874602526
    header = HOUSE["ply"].partition("end_header")[0].replace("float", "double")
    header = header.replace("ascii", "binary_little_endian" if order == "<" else "binary_big_endian") + "end_header\n"
    faces = struct.pack(order + "B4iBB3iB", 4, 0, 1, 2, 3, 9, 3, 3, 2, 4, 9)
    surface = mr.load_surface(
        saved(tmp_path, "a.ply", header.encode("latin-1") + points.astype(order + "f8").tobytes() + faces)
    )
    assert np.array_equal(surface.vertices, points) and surface.area == pytest.approx(1.5)


def test_obj_with_relative_numbers_colours_and_continued_lines(tmp_path):
    text = "v 9 9 9\nv 0 0 0 1 0 0\nv 1 0 0 1 0 0\nv 0 1 0\nf -3//1 -2//1 \\\n -1//1\n"
    text += "usemtl b\nv 1 1 0 # last\nf -3 -1 -2\n"
    surface = mr.load_surface(saved(tmp_path, "a.obj", text))
    assert surface.faces.tolist() == [[0, 1, 2], [1, 3, 2]]
    assert surface.vertex_map.tolist() == [-1, 0, 1, 2, 3]


@pytest.mark.parametrize("first", range(8))
@pytest.mark.parametrize(
    ("outline", "area"),
    [([(0, 0), (2, 1), (4, 0), (2, 3)], 4), ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7)],
)
def test_concave_polygons_keep_their_area(tmp_path, outline, area, first):
    text = "".join(f"v {x} {0.6 * y} {0.8 * y}\n" for x, y in outline)
    text += "f " + " ".join(str(1 + (first + k) % len(outline)) for k in range(len(outline)))
    assert mr.load_surface(saved(tmp_path, "a.obj", text)).area == pytest.approx(area)


@pytest.mark.parametrize("text", ["# Faces: 2\n" + HOUSE["obj"][:-14], HOUSE["obj"][:-15]])
def test_an_obj_cut_between_faces_is_warned_of(tmp_path, text):
    with pytest.warns(mr.MeshrangeWarning, match="cut short"):
        mr.load_surface(saved(tmp_path, "a.obj", text))


VTK = "# vtk DataFile Version 3.0\na\nASCII\nDATASET {}\nPOINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\n"
TETRAHEDRON = VTK.format("UNSTRUCTURED_GRID") + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10\n"


@pytest.mark.parametrize(
    "text",
    [
        TETRAHEDRON.replace("2 3\n", "2 900000000\n"),
        TETRAHEDRON.replace("POINTS 4", "POINTS 2000000000"),
        TETRAHEDRON.replace("1 5\n4 0 1 2 3", "1 4\n3 0 1 2"),
        TETRAHEDRON.replace("\n10\n", "\n12\n"),
        VTK.format("POLYDATA") + "POLYGONS 1 4\n3 0 1 -1\n",
        VTK.format("POLYDATA") + "POLYGONS 1 4\n3 0 1 900000000\n",
        VTK.format("POLYDATA") + "TRIANGLE_STRIPS 1 5\n4 0 1 2 900000000\n",
        VTK.format("POLYDATA") + "POLYGONS 1 5\n4 0 1 2 900000000\nTRIANGLE_STRIPS 1 5\n4 0 1 2 3\n",
    ],
)
def test_vtk_files_with_false_numbers_are_refused(tmp_path, text):
    with pytest.raises(mr.MeshrangeError):
        mr.load_surface(saved(tmp_path, "a.vtk", text))


def test_a_scene_is_placed_by_its_transforms(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box(), transform=np.diag([2, 2, 2, 1]))
    scene.add_geometry(trimesh.creation.box(), transform=trimesh.transformations.translation_matrix((5, 0, 0)))
    scene.export(tmp_path / "a.glb")
    for surface in map(mr.load_surface, (scene, tmp_path / "a.glb")):
        assert (surface.area, surface.bounds[1, 0]) == pytest.approx((30, 5.5))


def test_objects_of_trimesh_and_pyvista():
    for source in (BALL, pv.wrap(BALL)):
        assert np.array_equal(mr.load_surface(source).faces, BALL.faces)
    assert mr.load_surface(pv.wrap(BALL).strip()).area == pytest.approx(BALL.area)
    assert mr.load_surface(pv.Cylinder()).euler == 2


def test_a_volume_gives_its_skin_and_keeps_its_point_numbers():
    volume = pv.ImageData(dimensions=(3, 3, 3)).to_tetrahedra()
    surface = mr.load_surface(volume)
    assert (surface.area, surface.euler, surface.vertex_map[13]) == (pytest.approx(24), 2, -1)
    assert np.array_equal(surface.vertices, np.delete(volume.points, 13, axis=0))
    assert "skin" in surface.repairs[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\n", "point cloud"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1", "cut short"),
        ("a.obj", HOUSE["obj"][:-5], "cut short"),
        ("a.obj", HOUSE["obj"][:-3], "cut short"),
        ("a.obj", HOUSE["obj"] + "f", "cut short"),
        ("a.obj", HOUSE["obj"] + "f 1 2 6\n", "Face 3 uses a vertex"),
        ("a.obj", HOUSE["obj"] + "f 0 1 2\n", "Face 3 uses a vertex"),
        ("a.obj", HOUSE["obj"].replace("0.5", "nan"), "Vertex 5 of 5 has a NaN"),
        ("a.obj", HOUSE["obj"].replace("0.5", "O.5"), "'O.5', which is no number"),
        ("a.obj", "Dear colleague,\nplease find attached\n", "no mesh"),
        ("a.obj", b"\x64\x86\x03\x00" + bytes(range(256)), "binary"),
        ("a.obj", "", "empty"),
        ("a.obj", "<!DOCTYPE html><html>", "web page"),
        ("a.obj", "version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("a.ply", HOUSE["obj"], "does not begin with ply"),
        ("a.ply", HOUSE["ply"].replace("vertex 5", "vertex 5000000000"), "promises 5,000,000,000"),
        ("a.off", "OFF\n9000000000 9000000000 0\n0 0 0\n", "promises"),
        ("a.stl", bytes(80) + b"\xff" * 54, "promises 4,294,967,295"),
        ("lh.pial", b"\xff\xff\xfemade\n\n" + b"\x7f" * 40, "promises|nibabel"),
        ("a.vtk", HOUSE["obj"], "not VTK"),
        ("a.step", "ISO-10303-21;", "suffix '.step'"),
        ("a.zip", b"PK\x03\x04", "not an archive that can be opened"),
    ],
)
def test_broken_files_are_refused_with_the_cause(tmp_path, name, content, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.load_surface(saved(tmp_path, name, content))


@pytest.mark.parametrize(
    "cloud", [pv.PolyData(BALL.vertices), pv.PointSet(BALL.vertices), trimesh.PointCloud(BALL.vertices)]
)
def test_point_clouds_are_refused(cloud):
    with pytest.raises(mr.MeshrangeError, match="point cloud"):
        mr.load_surface(cloud)


def test_an_option_that_would_do_nothing_is_refused():
    with pytest.raises(mr.MeshrangeError, match="only elevation data takes exaggeration"):
        mr.load_surface(BALL, exaggeration=2)


@pytest.mark.parametrize(
    ("name", "code"), [("uchar", "B"), ("short", "h"), ("int", "i"), ("uint", "I"), ("int64", "q")]
)
def test_binary_ply_lists_with_any_type_of_length(tmp_path, name, code):
    header = HOUSE["ply"].partition("end_header")[0].replace("ascii", "binary_little_endian")
    header = header.replace("list uchar", f"list {name}") + "end_header\n"
    points = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 2, 0)], "<f4")
    faces = struct.pack(f"<{code}4iB{code}3iB", 4, 0, 1, 2, 3, 9, 3, 3, 2, 4, 9)
    assert mr.load_surface(saved(tmp_path, "a.ply", header.encode() + points.tobytes() + faces)).area == 1.5

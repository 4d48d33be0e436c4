"""Every way in which glTF stores geometry is read, or refused by name."""

import base64
import json
import sys

import numpy as np
import pytest

import meshrange as mr
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.readers import from_file_coordinates, to_file_coordinates
from meshrange.surface.starts.coast import side_half_edges

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], "f4")
TRIANGLES = np.array([0, 1, 2, 0, 2, 3], "u2")
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}


def document(*arrays, primitive=None, node=None, requires=()):
    """An accessor for each array. The first holds positions, and the second indices. Rows are padded to 4 bytes."""
    data, views, accessors = b"", [], []
    for number, array in enumerate(arrays):
        shape, rows, view = "SCALAR", array, {}
        if array.ndim == 2:
            shape, rows = f"VEC{array.shape[1]}", np.pad(array, ((0, 0), (0, -array.shape[1] % (4 // array.itemsize))))
            view = {"byteStride": rows[0].nbytes}
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": rows.nbytes, **view})
        kind = COMPONENTS[array.dtype.str[1:]]
        accessors.append({"bufferView": number, "componentType": kind, "count": len(array), "type": shape})
        data += rows.tobytes() + bytes(-rows.nbytes % 4)
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, **(node or {})}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, **(primitive or {})}]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [
            {"byteLength": len(data), "uri": f"data:application/gltf-buffer;base64,{base64.b64encode(data).decode()}"}
        ],
        "extensionsRequired": list(requires),
    }


@pytest.fixture
def load(tmp_path):
    def load(file, **options):
        (tmp_path / "a.gltf").write_text(json.dumps(file))
        return mr.load_surface(tmp_path / "a.gltf", **options)

    return load


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2"])
@pytest.mark.parametrize("index", ["u1", "u2", "u4"])
def test_quantised_positions(load, kind, index):
    top = np.iinfo(kind).max
    file = document((top * SQUARE).astype(kind), TRIANGLES.astype(index), requires=["KHR_mesh_quantization"])
    assert load(file).area == top**2
    file["accessors"][0]["normalized"] = True
    assert load(file).area == 1


@pytest.mark.parametrize("base", [True, False])
def test_sparse_accessors(load, base):
    moved = np.array([1, 2, 3], "u1")
    file = document(SQUARE, TRIANGLES, moved, SQUARE[moved] * np.float32([1, 2, 1]))
    sparse = {"count": 3, "indices": {"bufferView": 2, "componentType": 5121}, "values": {"bufferView": 3}}
    file["accessors"][0]["sparse"] = sparse
    if not base:
        del file["accessors"][0]["bufferView"]
    assert load(file).area == 2


@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize(("mode", "order"), [(4, TRIANGLES), (5, [0, 1, 3, 2]), (6, [0, 1, 2, 3])])
def test_triangles_strips_and_fans_beside_points_and_lines(load, mode, order, indexed):
    file = document(SQUARE if indexed else SQUARE[order], np.array(order, "u2"), SQUARE + 5, primitive={"mode": mode})
    primitives = file["meshes"][0]["primitives"]
    if not indexed:
        del primitives[0]["indices"]
    primitives += [{"attributes": {"POSITION": 2}, "mode": other} for other in range(4)]
    surface = load(file)
    assert (surface.area, len(surface.vertices)) == (1, 4) and (surface.normals[:, 2] == 1).all()


def test_instances_are_placed_within_their_node(load):
    turn = np.array([(0, 0, 0, 32767), (0, 0, 23170, 23170)], "i2")
    places = {"attributes": {"TRANSLATION": 2, "ROTATION": 3, "SCALE": 4}}
    node = {"scale": [10, 10, 10], "extensions": {"EXT_mesh_gpu_instancing": places}}
    arrays = np.float32([(0, 0, 0), (5, 0, 0)]), turn, np.float32([(1, 1, 1), (3, 1, 1)])
    file = document(SQUARE, TRIANGLES, *arrays, node=node, requires=["EXT_mesh_gpu_instancing"])
    file["accessors"][3]["normalized"] = True
    surface = load(file)
    assert (surface.area, *surface.bounds[1]) == pytest.approx((400, 50, 30, 0), abs=1e-3)


def test_morph_targets_cameras_and_skins(load):
    file = document(SQUARE, TRIANGLES, SQUARE, primitive={"targets": [{"POSITION": 2}]}, node={"camera": 0})
    file["meshes"][0]["weights"] = [0.5]
    assert load(file).area == 2.25
    file["nodes"][0] |= {"weights": [0], "skin": 0}
    with pytest.warns(mr.MeshrangeWarning, match="skeleton"):
        assert load(file).area == 1


def compressed(payload):
    packed = {"KHR_draco_mesh_compression": {"bufferView": 2, "attributes": {"POSITION": 0}}}
    file = document(SQUARE, TRIANGLES, np.frombuffer(payload, "u1"), primitive={"extensions": packed}, requires=packed)
    for accessor in file["accessors"][:2]:
        del accessor["bufferView"]
    return file


def test_draco_is_read_with_the_extra(load):
    payload = pytest.importorskip("DracoPy").encode(3 * SQUARE, TRIANGLES.reshape(-1, 3).astype("u4"))
    assert load(compressed(payload)).area == pytest.approx(9, rel=1e-3)
    with pytest.raises(mr.MeshrangeError, match="Draco"):
        load(compressed(bytes(8)))


def test_draco_is_named_without_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    with pytest.raises(mr.MeshrangeError, match=r"Draco.*meshrange\[draco\]"):
        load(compressed(bytes(8)))


def test_required_extensions_are_harmless_or_refused_by_name(load):
    assert load(document(SQUARE, TRIANGLES, requires=["KHR_texture_basisu", "KHR_materials_unlit"])).area == 1
    for name in ("EXT_meshopt_compression", "KHR_node_visibility", "ACME_folding"):
        with pytest.raises(mr.MeshrangeError, match=name):
            load(document(SQUARE, TRIANGLES, requires=[name]))


def test_buffers_are_local_files(load, tmp_path):
    file = document(SQUARE, TRIANGLES)
    (tmp_path / "my data.bin").write_bytes(SQUARE.tobytes() + TRIANGLES.tobytes())
    file["buffers"][0]["uri"] = "my%20data.bin"
    assert load(file).area == 1
    for uri, message in [("gone.bin", "not beside it"), ("scheme://nowhere/a.bin", "fetches nothing")]:
        file["buffers"][0]["uri"] = uri
        with pytest.raises(mr.MeshrangeError, match=message):
            load(file)
    with pytest.raises(mr.MeshrangeError, match="two parents"):
        load(document(SQUARE, TRIANGLES, node={"children": [0]}))


GROUND = np.array([[0, 1, 0], [4, 1, 0], [4, 0, -10], [0, 0, -10]], "f4")


def test_ground_with_y_up_is_warned_of_and_can_be_turned(load, tmp_path):
    with pytest.warns(mr.MeshrangeWarning, match='up="y"'):
        assert np.array_equal(load(document(GROUND, TRIANGLES)).vertices, GROUND)
    assert np.array_equal(load(document(GROUND, TRIANGLES), up="z").vertices, GROUND)
    surface = load(document(GROUND, TRIANGLES), up="Y")
    south = surface.vertices[surface.half_edges[side_half_edges(surface, "south")].ravel()]
    assert to_file_coordinates(surface, south).tolist() == GROUND[:2].tolist()
    (tmp_path / "a.toml").write_text(
        '[surface]\nfile = "a.gltf"\nup = "y"\n[start]\nkind = "patch"\ncenter = [4, 0, -10]'
    )
    assert open_scenario(str(tmp_path / "a.toml")).start.center == (4, 10, 0)
    assert open_scenario(str(tmp_path / "a.gltf"), Reading(up="y"), "4,0,-10").start.center == (4, 10, 0)


@pytest.mark.parametrize("up", ["x", "y", "z", "-x", "-y", "-z"])
def test_turning_brings_the_axis_up_and_mirrors_nothing(load, up):
    surface = load(document(SQUARE, TRIANGLES), up=up)
    axes = from_file_coordinates(surface, np.eye(3))
    assert axes["xyz".index(up[-1])].tolist() == [0, 0, -1 if up[0] == "-" else 1]
    assert np.linalg.det(axes) == 1 and np.array_equal(surface.vertices, SQUARE @ axes)

"""Read glTF meshes.

trimesh walks the scene graph, but ignores many of the ways in which geometry may be stored. So the file is first
rewritten with plain triangles.
"""

import io
import json
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrange import limits
from meshrange.errors import InputError
from meshrange.io.meshes.gltf_data import Gltf, item
from meshrange.io.meshes.library_meshes import from_trimesh
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.refusals import reading_as

_DRACO, _INSTANCES = "KHR_draco_mesh_compression", "EXT_mesh_gpu_instancing"
# Extensions that are read, and those that change only how a mesh looks or where its origin is.
_UNDERSTOOD = re.compile(
    rf"{_DRACO}|{_INSTANCES}|KHR_mesh_quantization|CESIUM_RTC"
    r"|[A-Z]+_(materials?|texture|lights|techniques|xmp|animation|audio|packing)(_\w+)?"
)
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_MOST_INSTANCES = 100_000

_Part = tuple[NDArray[Any], NDArray[Any]]


def read_gltf(path: Path) -> Polygons:
    """Read all the meshes of a .gltf or .glb file's scene, each in its place."""
    import trimesh

    with reading_as("glTF"):
        file = Gltf(path)
        document = file.document
        if unknown := [name for name in document.get("extensionsRequired", ()) if not _UNDERSTOOD.fullmatch(name)]:
            raise InputError(
                f"It needs the extension {' and '.join(unknown)!s:.200}, which meshrange does not read. "
                "Export it again without, from Blender or gltf-transform for example."
            )
        nodes, meshes = _plain_scene(file)
        roots = item(document["scenes"], document.get("scene", 0)).get("nodes", []) if "scenes" in document else []
        _require_tree(nodes, roots)
        scene = trimesh.load_scene(io.BytesIO(_glb(nodes, roots, meshes)), "glb", process=False, skip_materials=True)
        polygons = from_trimesh(scene)._replace(y_up=True)
        if any("skin" in node for node in document.get("nodes", ())):
            caveat = (
                "Assumed that its skeleton leaves it as it was modelled. To be sure, export it with the pose applied."
            )
            return polygons._replace(caveat=caveat)
        return polygons


def _plain_scene(file: Gltf) -> tuple[list[dict[str, Any]], list[list[_Part]]]:
    """Reduce a scene to nodes with only a transform, children and a mesh, and to meshes as lists of primitives."""
    meshes, numbers, copies = list[list[_Part]](), dict[Any, int](), list[dict[str, Any]]()
    given = file.document.get("nodes", [])
    nodes = [
        {k: v for k, v in n.items() if k in ("children", "matrix", "translation", "rotation", "scale")} for n in given
    ]
    for node, plain in zip(given, nodes, strict=True):
        if "mesh" not in node:
            continue
        mesh = item(file.document["meshes"], node["mesh"])
        weights = tuple(node.get("weights", mesh.get("weights", ())))
        if (key := (node["mesh"], weights)) not in numbers:
            numbers[key] = len(meshes)
            meshes.append([part for primitive in mesh["primitives"] if (part := _primitive(file, primitive, weights))])
        attributes = node.get("extensions", {}).get(_INSTANCES, {}).get("attributes", {})
        places = {name.lower(): file.accessor(attributes[name]) for name in attributes}
        if not places:
            plain["mesh"] = numbers[key]
            continue
        if len(copies) + (count := len(next(iter(places.values())))) > _MOST_INSTANCES:
            raise InputError(f"It has over {_MOST_INSTANCES:,} instances. Export only the surface that you need.")
        first = len(nodes) + len(copies)
        plain["children"] = [*plain.get("children", ()), *range(first, first + count)]
        for k in range(count):
            place = {name: places[name][k].tolist() for name in ("translation", "rotation", "scale") if name in places}
            copies.append(place | {"mesh": numbers[key]})
    return nodes + copies, meshes


def _require_tree(nodes: list[dict[str, Any]], roots: list[int]) -> None:
    seen, waiting = set(), list(roots)
    while waiting:
        if (index := waiting.pop()) in seen:
            raise InputError(f"Its node {index} has two parents, which glTF forbids. Export it again.")
        seen.add(index)
        waiting += item(nodes, index).get("children", ())


def _primitive(file: Gltf, primitive: dict[str, Any], weights: tuple[float, ...]) -> _Part | None:
    """Return the vertices and triangles of a glTF primitive, or None if it holds points or lines."""
    from trimesh.util import triangle_strips_to_faces

    mode, position = primitive.get("mode", _TRIANGLES), primitive["attributes"].get("POSITION")
    if mode not in range(7):
        raise InputError(f"A primitive has the unknown mode {mode!r:.20}. Export it again.")
    if mode < _TRIANGLES or position is None:
        return None
    packed = primitive.get("extensions", {}).get(_DRACO)
    if packed and "bufferView" not in item(file.document["accessors"], position):
        stored, corners = _draco(file.view(packed["bufferView"]), packed["attributes"]["POSITION"])
        vertices, mode = file.accessor(position, stored), _TRIANGLES
    else:
        vertices = file.accessor(position)
        corners = file.accessor(primitive["indices"]) if "indices" in primitive else np.arange(len(vertices))
    for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
        if weight and "POSITION" in target:
            vertices = vertices + weight * file.accessor(target["POSITION"]).astype(float)
    corners = corners.ravel()
    if vertices.shape[1] != 3 or corners.dtype.kind not in "iu" or (mode == _TRIANGLES and len(corners) % 3):
        raise ValueError("a primitive is not made of triangles in space")
    if len(corners) < 3:
        return None
    if corners.min() < 0 or corners.max() >= len(vertices):
        raise InputError(f"A face uses a vertex that is not among the {len(vertices):,} given. Export it again.")
    limits.check_vertices(len(vertices))
    if mode == _STRIP:
        return vertices, triangle_strips_to_faces([corners.astype(np.int64)])
    if mode == _FAN:
        return vertices, np.c_[corners[1:-1], corners[2:], np.full(len(corners) - 2, corners[0])]
    return vertices, corners


def _draco(data: memoryview, attribute: int) -> _Part:
    try:
        import DracoPy
    except ImportError:
        raise InputError(
            "It is compressed with Draco, which needs DracoPy. Run: pip install 'meshrange[draco]'"
        ) from None
    with reading_as("a mesh compressed with Draco"):
        mesh = DracoPy.decode(bytes(data))
        return np.array(mesh.get_attribute_by_unique_id(attribute)["data"]), np.array(mesh.faces)


def _glb(nodes: list[dict[str, Any]], roots: list[int], meshes: list[list[_Part]]) -> bytes:
    """Pack a reduced scene as a binary glTF file, for trimesh to read."""
    data, views, accessors = bytearray(), [], list[dict[str, Any]]()

    def add(array: NDArray[Any], kind: int, shape: str) -> int:
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes})
        accessors.append({"bufferView": len(accessors), "componentType": kind, "count": len(array), "type": shape})
        data.extend(array.tobytes())
        return len(accessors) - 1

    def primitive(vertices: NDArray[Any], faces: NDArray[Any]) -> dict[str, Any]:
        position = add(vertices.astype("<f4"), 5126, "VEC3")
        return {"attributes": {"POSITION": position}, "indices": add(faces.astype("<u4").ravel(), 5125, "SCALAR")}

    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": roots}],
        "nodes": nodes,
        "meshes": [{"primitives": [primitive(*part) for part in parts]} for parts in meshes],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data)}],
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4s3I4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    return head + text + struct.pack("<I4s", len(data), b"BIN\0") + data

"""The arrays of a glTF 2.0 file: buffers, buffer views and accessors."""

import base64
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from meshrange import limits
from meshrange.errors import InputError
from meshrange.io.text import cut_short, decode

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4", 5131: "<f2"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}


def item(items: list[Any], index: Any) -> Any:
    """Return `items[index]`, refusing a negative index, which Python would count from the end."""
    if not isinstance(index, int) or not 0 <= index < len(items):
        raise ValueError(f"it refers to item {index!r:.20} of {len(items)}")
    return items[index]


class Gltf:
    """A glTF 2.0 file. `document` is its JSON, and its buffers are read when first needed."""

    def __init__(self, path: Path) -> None:
        self._path, self._buffers, self._binary = path, dict[int, bytes](), b""
        data = path.read_bytes()
        if data.startswith(b"glTF"):
            version, total, size = struct.unpack_from("<3I", data, 4)
            if total > len(data):
                raise cut_short(f"{total:,} bytes", f"{len(data):,}")
            data, self._binary = data[20 : 20 + size] if version == 2 else b"{}", data[28 + size : total]
        self.document: dict[str, Any] = json.loads(decode(data.rstrip(b"\0")))
        if not self.document or not str(self.document.get("asset", {}).get("version", "2")).startswith("2"):
            raise InputError("It is not glTF 2.0. Convert it, with gltf-pipeline for example.")

    def view(self, index: int) -> memoryview:
        """Return the bytes of a buffer view."""
        view = item(self.document["bufferViews"], index)
        start, size = view.get("byteOffset", 0), view["byteLength"]
        buffer = self._buffer(view["buffer"])
        if not 0 <= start <= start + size <= len(buffer):
            raise cut_short(f"{start + size:,} bytes in a buffer", f"{len(buffer):,}")
        return memoryview(buffer)[start : start + size]

    def _buffer(self, index: int) -> bytes:
        uri = item(self.document["buffers"], index).get("uri")
        if index not in self._buffers:
            self._buffers[index] = self._binary if uri is None else self._fetch(uri)
        return self._buffers[index]

    def _fetch(self, uri: str) -> bytes:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        if re.match(r"(?i)[a-z][a-z0-9+]+:|[/\\]{2}", uri):
            raise InputError(f"Its data is at {uri[:120]!r}, and meshrange fetches nothing. Export it as one .glb.")
        folders = self._path.parent, self._path.resolve().parent
        for place in (folder / name for folder in folders for name in (unquote(uri), uri)):
            if place.is_file():
                return place.read_bytes()
        raise InputError(f"Its data is in {uri[:120]!r}, which is not beside it. Put that file back.")

    def accessor(self, index: int, stored: NDArray[Any] | None = None) -> NDArray[Any]:
        """Return the values (count, width) of an accessor.

        `stored` are the values that a compressed primitive holds in place of a buffer view.
        """
        accessor = item(self.document["accessors"], index)
        count, width, kind = accessor["count"], _WIDTHS[accessor["type"]], accessor["componentType"]
        limits.check_faces(count // 3)
        if stored is not None:
            values = stored
        elif "bufferView" in accessor:
            values = self._rows(accessor, kind, count, width)
        else:
            values = np.zeros((count, width), _COMPONENTS[kind])
        if sparse := accessor.get("sparse"):
            rows = self._rows(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values[rows[:, 0]] = self._rows(sparse["values"], kind, sparse["count"], width)
        if accessor.get("normalized") and values.dtype.kind in "iu":
            return np.asarray(np.maximum(values / np.iinfo(_COMPONENTS[kind]).max, -1.0))
        return values

    def _rows(self, where: dict[str, Any], kind: int, count: int, width: int) -> NDArray[Any]:
        component = np.dtype(_COMPONENTS[kind])
        data, start = self.view(where["bufferView"]), where.get("byteOffset", 0)
        stride = self.document["bufferViews"][where["bufferView"]].get("byteStride") or width * component.itemsize
        if min(start, count, stride) < 0:
            raise ValueError("an accessor has a negative count, offset or stride")
        if (needed := start + (count - 1) * stride + width * component.itemsize) > len(data):
            raise cut_short(f"{needed:,} bytes for an accessor", f"{len(data):,}")
        return np.ndarray((count, width), component, data, start, (stride, component.itemsize)).copy()

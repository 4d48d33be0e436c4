"""Read PLY meshes, as text or binary."""

import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrange import limits
from meshrange.arrays import Ints
from meshrange.errors import InputError
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.meshes.text_meshes import counted_lists
from meshrange.io.text import cut_short, decode, number_rows, read_numeric_text

_OLD_NAMES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_TYPES = _OLD_NAMES | {"double": "f8"} | {np.dtype(t).name: t for t in (*_OLD_NAMES.values(), "f8", "i8", "u8")}
# For struct. NumPy's own letters for these differ between systems.
_CODES = {"i1": "b", "u1": "B", "i2": "h", "u2": "H", "i4": "i", "u4": "I", "i8": "q", "u8": "Q", "f4": "f", "f8": "d"}
_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">", "ascii": ""}


class _Property(NamedTuple):
    name: str
    type: str
    length_type: str | None  # for a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


# The values of a property, end to end, and how many each row has.
_Table = dict[str, tuple[NDArray[Any], Ints]]


def read_ply(path: Path) -> Polygons:
    """Read a PLY file, with any scalar properties of its vertices and faces."""
    with path.open("rb") as file:
        head = file.read(1 << 20)
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", head)
    if end and re.search(rb"format\s+binary", head[: end.start()]):
        order, elements = _header(decode(head[: end.start()]), path.stat().st_size)
        tables = _binary(path.read_bytes(), end.end(), order, elements)
    else:
        header, _, body = read_numeric_text(path).partition("end_header")
        tables = _ascii(body, _header(header, len(body))[1])

    vertex, face = tables.get("vertex", {}), tables.get("face", {})
    if not all(axis in vertex and (vertex[axis][1] == 1).all() for axis in "xyz"):
        raise InputError("Its vertices have no x, y and z. Export it again.")
    if "tristrips" in tables:
        raise InputError("It holds triangle strips. Export it again with plain faces, from MeshLab for example.")
    corners, sizes = face.get("vertex_indices") or face.get("vertex_index") or (np.empty(0), np.empty(0, int))
    with np.errstate(invalid="ignore"):
        vertices = np.stack([vertex[axis][0] for axis in "xyz"], axis=1).astype(float)
    return Polygons(vertices, corners, sizes, on_vertices=_scalars(vertex), on_faces=_scalars(face))


def _scalars(table: _Table) -> dict[str, NDArray[Any]]:
    return {
        name: values for name, (values, sizes) in table.items() if name not in ("x", "y", "z") and (sizes == 1).all()
    }


def _header(text: str, size: int) -> tuple[str, list[_Element]]:
    order, elements = "", list[_Element]()
    if text.lower().split()[:1] != ["ply"]:
        raise InputError("It does not begin with ply. Check that its suffix matches its format.")
    for line in text.split("\n"):
        match line.lower().split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, rows] if re.fullmatch("[0-9]{1,18}", rows):
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", length, kind, name] if elements and kind in _TYPES and length in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"Its header has the line {line[:60]!r}, which is not valid PLY. Export it again.")
    for element in elements:
        if element.rows > size:
            raise cut_short(f"{element.rows:,} {element.name} rows", f"{size:,} bytes")
        (limits.check_vertices if element.name == "vertex" else limits.check_faces)(element.rows)
    return order, [element for element in elements if element.rows and element.properties]


def _ascii(body: str, elements: list[_Element]) -> dict[str, _Table]:
    lines = [line for line in body.replace(",", ".").split("\n") if line.strip()]
    promised = sum(element.rows for element in elements)
    if len(lines) < promised:
        raise cut_short(f"{promised:,} rows", f"{len(lines):,}")
    if len(lines) > promised:
        raise InputError(f"It has {len(lines):,} rows, but its header promises {promised:,}. Correct the header.")
    tables: dict[str, _Table] = {}
    for element in elements:
        values, counts = number_rows(lines[: element.rows], f"The {element.name} rows")
        del lines[: element.rows]
        stop = np.cumsum(counts)
        at, table = stop - counts, tables.setdefault(element.name, {})
        for name, _, length_type in element.properties:
            if length_type:
                table[name] = counted_lists(values, at, stop)
                at += 1 + table[name][1]
            elif (at < stop).all():
                table[name] = values[at], np.ones(element.rows, np.int8)
                at += 1
            else:
                raise InputError(f"Its {element.name} row {np.argmax(at >= stop) + 1} has no {name}. Export it again.")
    return tables


def _binary(data: bytes, at: int, order: str, elements: list[_Element]) -> dict[str, _Table]:
    tables = {}
    for element in elements:
        try:
            tables[element.name], at = _even_rows(data, at, order, element) or _uneven_rows(data, at, order, element)
        except (struct.error, ValueError, OverflowError):
            raise cut_short(f"{element.rows:,} {element.name} rows", "fewer") from None
    if data[at:].strip(b"\0 \r\n"):
        raise InputError(f"It has {len(data) - at:,} more bytes than its header describes. Export it again.")
    return tables


def _even_rows(data: bytes, at: int, order: str, element: _Element) -> tuple[_Table, int] | None:
    """An element read in one go, if the lists of every row are as long as those of the first."""
    first, _ = _uneven_rows(data, at, order, element._replace(rows=1))
    fields: list[tuple[str, str, tuple[int]]] = []
    for name, kind, length_type in element.properties:
        if length_type:
            fields.append((f"length of {name}", order + length_type, (1,)))
        fields.append((name, order + kind, (int(first[name][1][0]),)))
    row = np.dtype(fields)
    if at + row.itemsize * element.rows > len(data) and any(p.length_type for p in element.properties):
        return None
    rows = np.frombuffer(data, row, element.rows, at)
    if any((rows[f"length of {p.name}"] != first[p.name][1]).any() for p in element.properties if p.length_type):
        return None
    table = {name: (rows[name].ravel(), np.broadcast_to(sizes, len(rows))) for name, (_, sizes) in first.items()}
    return table, at + rows.nbytes


def _uneven_rows(data: bytes, at: int, order: str, element: _Element) -> tuple[_Table, int]:
    columns = {p.name: (bytearray(), list[int]()) for p in element.properties}
    layout = [
        (*columns[name], int(kind[1]), length and struct.Struct(order + _CODES[length]))
        for name, kind, length in element.properties
    ]
    for _ in range(element.rows):
        for values, sizes, width, prefix in layout:
            size = 1
            if prefix:
                size, at = int(prefix.unpack_from(data, at)[0]), at + prefix.size
            if not at <= at + size * width <= len(data):
                raise ValueError
            values += data[at : at + size * width]
            sizes.append(size)
            at += size * width
    return {
        name: (np.frombuffer(columns[name][0], order + kind), np.array(columns[name][1]))
        for name, kind, _ in element.properties
    }, at

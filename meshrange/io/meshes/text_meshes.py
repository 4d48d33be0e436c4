"""Read OBJ, OFF and STL meshes.

These and PLY are parsed here because general loaders renumber vertices, round them to single precision, or drop
what they cannot parse without a word.
"""

import re
from pathlib import Path

import numpy as np

from meshrange import limits
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.text import coordinate_rows, cut_short, number_rows, read_numeric_text
from meshrange.surface.repair.weld import coincident

_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_obj(path: Path) -> Polygons:
    """Read a Wavefront OBJ file. Materials, texture coordinates and groups are ignored, so they make no seams."""
    text = read_numeric_text(path)
    promised = re.search(r"(?im)^# *faces: *(\d{1,18}) *$", text[:2000])
    text = "\n" + re.sub(r"\\[ \t]*\n", " ", re.sub(r"#.*", "", text))
    if re.search(r"\n[ \t]*surf\s", text):
        raise InputError("It holds free-form (NURBS) surfaces. Export it again as polygons.")
    if re.search(r"\n[ \t]*[vVfF]\s*\Z", text):
        raise InputError("It is cut short: its last line is unfinished. Get a complete copy.")
    lines = re.findall(r"\n[ \t]*[vV][ \t,;](.*)", text)
    limits.check_vertices(len(lines))
    vertices = coordinate_rows(lines)
    lines = re.findall(r"\n[ \t]*[fF][ \t,;](.*)", text)
    limits.check_faces(len(lines))
    if lines and len({word.count("/") for word in lines[-1].split()}) > 1 and not text.endswith("\n"):
        raise InputError("It is cut short: its last face is unfinished. Get a complete copy.")
    if any("/" in line or "," in line or ";" in line for line in lines):
        lines = re.sub(r"/[-\d/]*|[,;]", " ", "\n".join(lines)).split("\n")
    corners, sizes = number_rows(lines, "The faces")
    if (corners < 0).any():
        # Negative numbers count back from the last vertex before the face.
        is_vertex = np.array([kind in "vV" for kind in re.findall(r"\n[ \t]*([vVfF])[ \t,;]", text)])
        corners = np.where(corners < 0, corners + 1 + np.repeat(np.cumsum(is_vertex)[~is_vertex], sizes), corners)
    # OBJ has no counts and no closing line, so a cut between faces or within a number leaves only these signs.
    sign = None
    if promised and int(promised[1]) > len(sizes):
        sign = f"a comment promises {int(promised[1]):,} faces and it has {len(sizes):,}"
    elif not text.endswith("\n") and len(np.unique(corners)) < len(vertices):
        sign = "it stops without a line end and leaves vertices unused"
    caveat = sign and f"Assumed that the file is complete, though {sign}. Check that it is not cut short."
    return Polygons(vertices, corners - 1, sizes, caveat=caveat)


def read_off(path: Path) -> Polygons:
    """Read an OFF (Object File Format) file, ignoring any colours and normals."""
    text = re.sub(r"#.*", "", read_numeric_text(path))
    header = re.match(r"\s*+(?:(?:ST)?C?N?OFF)?\s*+(\d{1,18})[ \t,;]+(\d{1,18}).*", text, re.IGNORECASE)
    if header is None:
        raise InputError("It does not begin with OFF and the numbers of vertices and faces. Check its suffix.")
    n, m = int(header[1]), int(header[2])
    lines = [line for line in text[header.end() :].split("\n") if line.strip()]
    if len(lines) < n + m:
        raise cut_short(f"{n:,} vertices and {m:,} faces", f"{len(lines):,} lines")
    if len(lines) > n + m + 1 or (len(lines) > n + m and lines[-1].strip()[0].isdigit()):
        raise InputError(f"It has {len(lines):,} lines for {n:,} vertices and {m:,} faces. Correct its header.")
    limits.check_vertices(n)
    values, counts = number_rows([re.sub("[,;]", " ", line) for line in lines[n : n + m]], "The faces")
    return Polygons(coordinate_rows(lines[:n]), *counted_lists(values, np.cumsum(counts) - counts, np.cumsum(counts)))


def counted_lists(values: Floats, start: Ints, stop: Ints) -> tuple[Floats, Ints]:
    """The items and lengths of lists that each begin with their length, at `start`, and end by `stop`."""
    if (start >= stop).any() or not (fits := (values[start] >= 0) & (start + values[start] < stop)).all():
        face = np.argmax(start >= stop) if (start >= stop).any() else np.argmin(fits)
        raise InputError(f"Face {face + 1} is unfinished. The file is cut short or damaged: export it again.")
    sizes = values[start].astype(np.int64)
    return values[np.repeat(start + 1 - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())], sizes


def read_stl(path: Path) -> Polygons:
    """Read an STL file, as text or binary.

    STL lists three corners for each face. The vertices are the distinct corners, in order of appearance.
    """
    with path.open("rb") as file:
        head = file.read(1000)
    size, count = path.stat().st_size, int.from_bytes(head[80:84], "little")
    # Binary files may begin with "solid" too, so the length decides first.
    if size != 84 + _STL_FACET.itemsize * count and re.search(
        rb"(?is)solid.*(facet|endsolid)", head.replace(b"\0", b"")
    ):
        corners = _ascii_stl(read_numeric_text(path))
    else:
        held = max(size - 84, 0) // _STL_FACET.itemsize
        if held != count or size < 84:
            raise InputError(
                f"It is cut short, or is no STL file: its header promises {count:,} faces, but it has room for "
                f"{held:,}. Check its suffix, or get a complete copy."
            )
        limits.check_faces(count)
        with np.errstate(invalid="ignore"):
            corners = np.fromfile(path, _STL_FACET, count, offset=84)["corners"].reshape(-1, 3).astype(float)
    if not len(corners):
        raise InputError("It holds no faces. Export it again.")
    first = coincident(corners)
    distinct = first == np.arange(len(first))
    return Polygons.of_triangles(corners[distinct], (np.cumsum(distinct) - 1)[first].reshape(-1, 3))


def _ascii_stl(text: str) -> Floats:
    text = text.lower()
    lines = re.findall(r"\n[ \t]*vertex[ \t](.*)", text)
    if "endsolid" not in text[text.rfind("endfacet") + 1 :].replace(" ", ""):
        raise InputError("It is cut short: it does not end with endsolid. Get a complete copy.")
    if len(lines) != 3 * len(re.findall(r"\n[ \t]*facet\b", text)):
        raise InputError("Its facets do not have three vertices each, one to a line. Export it again.")
    limits.check_faces(len(lines) // 3)
    return coordinate_rows(lines)

"""Files that come zipped or compressed. They are unpacked into a scratch folder for as long as they are read."""

import bz2
import gzip
import lzma
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from meshrange import limits
from meshrange.errors import InputError, LimitError
from meshrange.io.refusals import reading_as

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b\x08": gzip.open, b"\xfd7zXZ": lzma.open}
# The fourth byte of bzip2 is its level of compression.
_STREAMS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
# Suffixes of sidecar files and documents, which come with the data but are not the data.
_COMPANIONS = {
    *(".aux", ".bin", ".blw", ".bpw", ".clr", ".cpg", ".dbf", ".doc", ".docx", ".gri", ".hdr", ".htm", ".html", ".jgw"),
    *(".json", ".kml", ".lyr", ".md", ".mgrd", ".msk", ".mtl", ".ovr", ".pdf", ".pgw", ".prj", ".qml", ".rdc", ".rrd"),
    *(".sbn", ".sbx", ".sgrd", ".shp", ".shx", ".stx", ".tfw", ".tifw", ".wld", ".xml", ".ele"),
    *(".qix", ".qmd", ".qpj", ".cst"),
}
# Suffixes of files that are taken for the data only if there is no other candidate.
_LAST_RESORTS = {"", ".txt", ".csv", ".png", ".jpg", ".jpeg", ".gif", ".bmp"}
# Suffixes of index files, which name the other files as their parts.
_INDEXES = {".vrt", ".vtm", ".pvd", ".pvtu", ".xdmf", ".case"}
_MOST_FILES = 10_000


def is_archive(head: bytes, path: Path) -> bool:
    """Return whether a file is zipped, compressed or a tar archive, from its first bytes `head` and its suffix."""
    return head.startswith((_ZIP, *_STREAMS)) or path.suffix.lower() == ".tar"


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Unpack an archive into a temporary folder, and yield its one data file, with any sidecar files beside it."""
    with tempfile.TemporaryDirectory(prefix="meshrange-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        room = min(limits.MAX_UNPACKED_BYTES, shutil.disk_usage(folder).free // 2)
        files: list[Path] = []
        with reading_as("an archive that can be opened"):
            for name, source in _members(path):
                parts = [part for part in PurePosixPath(name.replace("\\", "/")).parts if part not in ("/", "..")]
                if not parts or "__MACOSX" in parts or parts[-1].startswith(".") or ":" in name:
                    continue
                if parts[-1] in ("[Content_Types].xml", "mimetype"):
                    raise InputError("It is a workbook or another document. Save the sheet as CSV, or export a mesh.")
                if len(files) >= _MOST_FILES:
                    raise LimitError(f"It holds over {_MOST_FILES:,} files. Unpack it, and name the one to read.")
                files.append(folder.joinpath(*parts))
                room = _copy(source, files[-1], room)
        yield _choose(files, folder, path.suffix.lower() == ".kmz")


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(_ZIP):
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as member:
                        yield entry.filename, member
    elif path.name.lower().endswith((".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")):
        with tarfile.open(path) as tape:
            for info in tape:
                if info.isfile() and (stream := tape.extractfile(info)):
                    yield info.name, stream
    else:
        inner = Path(path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz", ".gzip") else path.name)
        opener = next(opener for magic, opener in _STREAMS.items() if head.startswith(magic))
        with opener(path) as stream:
            yield inner.name, stream
        # The sidecar files of a.asc.gz lie beside it, as a.prj or a.prj.gz.
        for other in path.parent.iterdir():
            name = other.name.removesuffix(path.suffix)
            if name.startswith(f"{inner.stem}.") and Path(name).suffix.lower() in _COMPANIONS and name != inner.name:
                with other.open("rb") if name == other.name else opener(other) as stream:
                    yield name.replace(path.name, inner.name), stream


def _copy(source: IO[bytes], target: Path, room: int) -> int:
    """Unpack one member, and return how many bytes of `room` are left. The size in its header is not trusted."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := source.read(1 << 20):
            if (room := room - len(block)) < 0:
                raise LimitError("It is too large to unpack into the temporary folder. Unpack it yourself.")
            file.write(block)
    return room


def _choose(files: list[Path], folder: Path, is_kmz: bool) -> Path:
    """Pick the one data file among those unpacked, or raise InputError."""
    files = list(dict.fromkeys(files))
    data = [file for file in files if file.suffix.lower() not in _COMPANIONS]
    data = [file for file in data if not file.name.lower().startswith(("readme", "licen", "copying"))]
    # A shapefile or KML file beside a grid is its footprint. Beside only pictures and short notes, it is the data.
    shapes = [file for file in files if file.suffix.lower() in (".shp", ".kml")]
    size = sum(
        file.stat().st_size for file in files if file.stem in {shape.stem for shape in shapes} and file not in data
    )
    if shapes and all(file.suffix.lower() in _LAST_RESORTS and (is_kmz or file.stat().st_size < size) for file in data):
        data = shapes
    data = data or files
    # An ArcInfo grid is a folder.
    indexes = [file for file in data if file.suffix.lower() in _INDEXES or file.name.lower() == "hdr.adf"]
    data = indexes or [file for file in data if file.suffix.lower() not in _LAST_RESORTS] or data
    if len(data) != 1:
        names = ", ".join(repr(file.relative_to(folder).as_posix()) for file in data)
        raise InputError(f"It is an archive of {names or 'nothing':.300}. Unpack it, and name the one file to read.")
    return data[0]

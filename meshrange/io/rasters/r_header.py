"""The header of a grid of R's raster package. R ignores spaces round its values, and GDAL does not."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SPACES = re.compile(rb"(?m)\A\xef\xbb\xbf|^[ \t]+|[ \t]+(?=\r?$)")
_EQUALS = re.compile(rb"(?m)^(\w+)[ \t]*=[ \t]*")
# Class names make a header long, but other kinds of .grd hold the whole grid.
_LONGEST = 10_000_000


@contextmanager
def tidied(path: Path) -> Iterator[Path]:
    """The path to give to GDAL: that of a tidy copy if this is such a header and needs one, and otherwise its own."""
    header = path.read_bytes() if path.suffix.lower() == ".grd" and path.stat().st_size < _LONGEST else b""
    if b"[georeference]" not in header or (tidy := _EQUALS.sub(rb"\1=", _SPACES.sub(b"", header))) == header:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="meshrange-") as scratch:
        (copy := Path(scratch) / path.name).write_bytes(tidy)
        for place in (path, path.resolve()):
            for other in place.absolute().parent.iterdir():
                link = copy.with_name(path.stem + other.name.removeprefix(place.stem))
                if other.name.startswith(f"{place.stem}.") and other.is_file() and not link.exists():
                    try:
                        link.symlink_to(other)
                    except OSError:  # On Windows a link needs a privilege.
                        shutil.copyfile(other, link)
        yield copy

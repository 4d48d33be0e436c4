"""Open rasters with GDAL so that nothing is fetched from a network, whatever a file points to.

There are three guards: drivers that are clients of a server or follow lists of addresses are left out; every file that
a VRT names is looked at first; and GDAL's own requests are made to fail before they connect.
"""

import os
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from meshrange.errors import InputError
from meshrange.io.rasters.proj_network import gdal_proj_offline
from meshrange.io.refusals import reading_as

_CLIENTS = {
    *("DAAS", "DERIVED", "EEDA", "EEDAI", "GDALG", "GeoRaster", "GTI", "HTTP", "JPIPKAK", "KMLSUPEROVERLAY", "MAP"),
    *("MEM", "NGW", "OGCAPI", "PLMOSAIC", "PLSCENES", "PostGISRaster", "STACIT", "STACTA", "WCS", "WMS", "WMTS"),
}
NO_NETWORK = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    # curl gives up on a proxy of an unknown kind.
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    # Otherwise reading a gzipped source leaves a file beside it.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
}
_REMOTE = re.compile(r"(?i)(?<!\w)[a-z][a-z0-9+]+://|(?<![\w.])/vsi(?!zip/|gzip/|tar/)")
_SUBDATASET = re.compile(r'(?i)(netcdf|hdf5|zarr|gpkg):"?(.+?)"?:[^:]*')
_DEEPEST = 16


@contextmanager
def offline(**settings: str) -> Iterator[Any]:
    """Enter a GDAL environment in which network requests fail. `settings` are further GDAL options."""
    with rasterio.Env(**NO_NETWORK, **settings) as environment, gdal_proj_offline():
        yield environment


def open_dataset(name: str, only: Collection[str] | None = None, but: Collection[str] = ()) -> Any:
    """Open a file or a subdataset with any driver that needs no network. Call it inside `offline`.

    `only` restricts the drivers that are tried, and `but` excludes some.
    """
    with offline() as environment, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        known = [driver for driver in environment.drivers() if only is None or driver in only]
        return DatasetReader(name, driver=[driver for driver in known if driver not in {*_CLIENTS, *but}])


def require_local(path: Path, seen: set[str] | None = None, depth: int = 0) -> None:
    """Refuse a raster that refers, directly or through other files, to anything but local rasters."""
    seen = set() if seen is None else seen
    if (real := os.path.realpath(path)) in seen or not path.is_file():
        return
    if depth > _DEEPEST:
        raise InputError("Its sources are nested too deeply. Make one GeoTIFF of them, with gdal_translate.")
    seen.add(real)
    # GDAL opens masks and overviews with whichever driver knows them.
    others = [path.with_name(path.name + suffix) for suffix in (".msk", ".MSK", ".ovr", ".OVR")]
    for source in [*filter(os.path.isfile, others), *_sources(path)]:
        require_local(source, seen, depth + 1)
        with reading_as(f"made of rasters on this machine, for it names {source.name}"):
            open_dataset(str(source)).close()


def _sources(path: Path) -> list[Path]:
    """The rasters that a VRT names."""
    with path.open("rb") as file:
        if b"<vrtdataset" not in file.read(4096).lower():
            return []
    with reading_as("a VRT"):
        root = ElementTree.parse(path).getroot()
    sources = []
    for parent in root.iter():
        raw = any(value.lower() == "vrtrawrasterband" for value in parent.attrib.values())
        named = [(key, value, dict[str, str]()) for key, value in parent.attrib.items() if not key.startswith("{")]
        for tag, text, attributes in named + [(child.tag, child.text or "", child.attrib) for child in parent]:
            tag, text = tag.rpartition("}")[2].lower(), text.strip()
            is_source = "filename" in tag or "dataset" in tag or "filename" in attributes.get("name", "").lower()
            # Remarks and a CRS may cite a web page.
            if (is_source or (tag != "mdi" and "[" not in text)) and _REMOTE.search(text):
                raise InputError(
                    f"It points to {text[:120]!r}, and meshrange fetches nothing. Download that, and name the copy."
                )
            if is_source and text:
                relative = {key.lower(): value for key, value in attributes.items()}.get("relativetovrt", "0") != "0"
                source = _local_file(text, path.resolve().parent if relative else Path.cwd())
                sources += [] if raw or source is None else [source]
    return sources


def _local_file(name: str, folder: Path) -> Path | None:
    """The file that a source names; None for a member of an archive, which must be of a kind that names no other."""
    if packed := re.fullmatch(r"/vsi(?:zip|gzip|tar)/.*\.(?:tiff?|hgt|asc|dem|dt\d)(?:\.gz)?", name, re.IGNORECASE):
        with reading_as(f"made of rasters on this machine, for it names {name[:120]}"):
            open_dataset(packed[0], ("GTiff", "SRTMHGT", "AAIGrid", "USGSDEM", "DTED")).close()
        return None
    part = _SUBDATASET.fullmatch(name)
    # GDAL takes these for a connection or for a dataset written in place, whatever files there are.
    special = not part and re.search(r"<|^\w{2,}:", name)
    if special or not os.path.exists(source := folder / (part[2] if part else name)):  # noqa: PTH110 (never raises)
        raise InputError(f"It names {name[:120]!r}, which is no file here. Put that in its place, or correct the name.")
    return source

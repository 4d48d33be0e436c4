"""`meshrange export`: a result or a surface for other programs."""

from pathlib import Path

from meshrange.cli.common import fresh_path, is_result, say
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.errors import InputError

_NEEDS = {
    ".trees": "an ensemble, not a surface or a forecast",
    ".vcf": "an ensemble with mutation",
    ".tif": "a surface that came from elevation data",
}


def export(source: str, *, replicate: int = 0, out: Path | None = None, reading: Reading | None = None) -> None:
    """Write a result or a surface as VTK, CSV, GeoTIFF, a tskit tree sequence and VCF.

    Args:
        source: The folder or .nc file of an ensemble or a forecast, or a surface.
        replicate: Whose genealogy goes into the .trees and .vcf files. It is grown again from its seed.
        out: A new or empty folder for all formats, or one file ending in .vtp, .csv, .tif, .trees or .vcf.
    """
    from meshrange.ensembles.replay import check_replicate
    from meshrange.results.provenance import is_forecast, surface_of
    from meshrange.results.store import read_result
    from meshrange.workflows.export import exports

    data = read_result(source, forecast=True) if is_result(source) else None
    surface = open_scenario(source, reading).surface if data is None else surface_of(data)
    if data is not None and not is_forecast(data):
        check_replicate(data, replicate)
    writers, name = exports(surface, data, replicate), f"{Path(surface.provenance.get('name', 'surface')).stem}-export"

    suffix = "" if out is None or out.is_dir() else out.suffix.lower().replace(".tiff", ".tif")
    if suffix in (".vtk", ".vtu"):
        raise InputError("Surfaces go into VTK's XML format, which ParaView reads. End --out in .vtp.")
    if suffix in (".vtp", ".csv", *_NEEDS):
        chosen = [write for file, write in writers.items() if file.endswith(suffix)]
        if not chosen:
            raise InputError(f"A {suffix} file needs {_NEEDS[suffix]}. Export this one as .vtp or .csv.")
        targets = {fresh_path(out, name, suffix): chosen[0]}
    else:
        folder = fresh_path(out, name)
        targets = {folder / file: write for file, write in writers.items()}
    for path, write in targets.items():
        write(path)
        say(f"Wrote {path}")

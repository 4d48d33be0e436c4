"""`meshrange export`: a result or a surface for other programs."""

from pathlib import Path

from meshrange.cli.common import is_result, say
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.errors import InputError
from meshrange.files.claims import new_file, new_folder

_NEEDS = {
    ".trees": "an ensemble, not a surface or a forecast",
    ".vcf": "an ensemble with mutation",
    ".tif": "a surface that came from a raster or from elevation data",
}


def export(
    source: str,
    *,
    start: StartTexts = None,
    replicate: int = 0,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Write a result or a surface as VTK, CSV, GeoTIFF, a tskit tree sequence and VCF.

    Args:
        source: The folder or .nc file of an ensemble or a forecast, or a surface.
        start: For a surface, where travel times begin, as in `meshrange predict`. By default a scenario's own.
        replicate: Whose genealogy goes into the .trees and .vcf files. It is grown again from its seed.
        out: A new or empty folder for all formats, or one file ending in .vtp, .csv, .tif, .trees or .vcf. A .tif
            holds the fields, unless it is named travel_time.tif or nearest_start.tif.
    """
    from meshrange.ensembles.replay import check_replicate
    from meshrange.results.provenance import is_forecast, surface_of
    from meshrange.results.store import read_result
    from meshrange.workflows.export import exports

    data = read_result(source, forecast=True) if is_result(source) else None
    if data is None:
        scenario = open_scenario(source, reading, start)
        surface, origin = scenario.surface, scenario.start
    elif start:
        raise InputError("A result has its own start. Leave out --start, or export the surface that it was made on.")
    else:
        surface, origin = surface_of(data), None
    if data is not None and not is_forecast(data):
        check_replicate(data, replicate)
    writers = exports(surface, data, replicate, origin)
    name = f"{Path(surface.provenance.get('name', 'surface')).stem}-export"

    suffix = "" if out is None or out.is_dir() else out.suffix.lower().replace(".tiff", ".tif")
    if suffix in (".vtk", ".vtu"):
        raise InputError("Surfaces go into VTK's XML format, which ParaView reads. End --out in .vtp.")
    if suffix in (".vtp", ".csv", *_NEEDS):
        chosen = [write for file, write in writers.items() if file.endswith(suffix)]
        if not chosen:
            raise InputError(f"A {suffix} file needs {_NEEDS[suffix]}. Export this one as .vtp or .csv.")
        named = f"{out.stem.lower()}{suffix}" if out else ""
        if named in ("travel_time.tif", "nearest_start.tif") and named not in writers:
            raise InputError(f"{named} needs a start. Give --start, or export a result.")
        with new_file(out, name, suffix) as path:
            (writers[named] if suffix == ".tif" and named in writers else chosen[0])(path)
        say(f"Wrote {path}")
        return
    with new_folder(out, name) as folder:
        for file, write in writers.items():
            write(folder / file)
            say(f"Wrote {folder / file}")

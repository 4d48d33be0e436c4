"""`meshrange distance`: a matrix of geodesic distances between named points."""

from pathlib import Path
from typing import Literal

from meshrange.cli.common import Switch, say, say_sites
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.files.claims import new_folder


def distance(
    surface: str,
    points: Path,
    *,
    method: Literal["auto", "exact", "marching", "heat"] = "auto",
    paths: Switch = False,
    max_distance: float | None = None,
    workers: int | None = None,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Measure the distance within a surface between every two points of a table.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        points: A table with a name and x and y, or longitude and latitude, in the surface file's own coordinates.
            It may be text, a sheet of an .xlsx file, a download from GBIF or a vector file.
        method: auto is exact if that takes under about a minute, and otherwise marches and says so.
        paths: Save the paths too, for ParaView and, on terrain, as GeoJSON.
        max_distance: Look no further than this. Greater distances are written as inf.
        workers: Cores; by default all.
        out: A new or empty folder. By default meshrange-NAME-distances.
    """
    import numpy as np

    from meshrange.geodesics.queries.distance import distance_matrix
    from meshrange.io.georeference import length_unit
    from meshrange.io.tables.points import read_points
    from meshrange.workflows.distances import all_paths, check_paths, save_distances
    from meshrange.workflows.sites import lay_sites

    scenario = open_scenario(surface, reading)
    ground = scenario.surface
    with new_folder(out, f"{scenario.name}-distances") as folder:
        sites, unit = lay_sites(ground, read_points(points)), f" {length_unit(ground)}" if length_unit(ground) else ""
        if paths:
            check_paths(sites)
        say_sites(sites, unit)
        matrix = distance_matrix(ground, sites.places, method=method, max_distance=max_distance, workers=workers)
        pairs = matrix[np.triu_indices(len(matrix), 1)]
        if (joined := pairs[np.isfinite(pairs)]).size:
            kind = "Times     " if ground.metric_arrays else "Distances "
            say(f"{kind} {len(matrix):,} points, from {joined.min():.6g} to {joined.max():.6g}{unit} apart")
        if len(joined) < len(pairs):
            say(f"No path    for {len(pairs) - len(joined):,} of {len(pairs):,} pairs, which are written as inf")
        lines = all_paths(ground, sites, matrix, method) if paths else None
        say("\n".join(f"Wrote {path}" for path in save_distances(ground, sites, matrix, lines, folder)))

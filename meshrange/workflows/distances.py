"""What `meshrange distance` writes: a labelled matrix, the paths and a picture."""

from itertools import combinations
from pathlib import Path

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import LimitError
from meshrange.geodesics.queries.paths import paths_from
from meshrange.io.geojson import write_geojson
from meshrange.io.georeference import frame_of
from meshrange.io.tables.matrix import write_matrix
from meshrange.io.vtk import polylines, write_vtp
from meshrange.progress import doing, progress_bar
from meshrange.surface.surface import Surface
from meshrange.workflows.sites import Sites

_MOST_PATHS = 20_000


def check_paths(sites: Sites) -> None:
    """Refuse to find the paths between so many points that it would take hours."""
    if (pairs := len(sites.places) * (len(sites.places) - 1) // 2) > _MOST_PATHS:
        raise LimitError(f"These points have {pairs:,} paths, and the limit is {_MOST_PATHS:,}. Leave out --paths.")


def all_paths(surface: Surface, sites: Sites, matrix: Floats, method: str) -> list[Floats]:
    """The path for each pair, in the order of the matrix's upper triangle. It is empty where the matrix has inf."""
    points, paths = surface.locate(sites.places)[0], []
    with progress_bar("Paths", len(sites.places) * (len(sites.places) - 1) // 2) as advance:
        for i in range(len(sites.places) - 1):
            joined = np.isfinite(matrix[i, i + 1 :])
            found = paths_from(
                surface, points.take(slice(i, i + 1)), points.take(i + 1 + np.flatnonzero(joined)), method
            )
            for has_path in joined:
                paths.append(next(found) if has_path else np.empty((0, 3)))
                advance(1)
    return paths


@doing("Saving and drawing the distances")
def save_distances(
    surface: Surface, sites: Sites, matrix: Floats, paths: list[Floats] | None, folder: Path
) -> list[Path]:
    """Write the matrix, any paths and a picture into a folder. Returns the files."""
    from meshrange.viz.report.sites import draw_paths  # matplotlib is slow to load

    names, written = sites.table.names, [folder / "distances.csv"]
    write_matrix(written[0], matrix, names)
    if paths is not None:
        first, second = np.triu_indices(len(names), 1)
        lines = polylines(paths, surface.period, [], {"from": first, "to": second, "distance": matrix[first, second]})
        written.append(folder / "paths.vtp")
        write_vtp(written[-1], lines)
        if frame_of(surface).file_crs:
            about = [
                {"from": names[i], "to": names[j], "distance": matrix[i, j]}
                for i, j in combinations(range(len(names)), 2)
            ]
            written.append(folder / "paths.geojson")
            write_geojson(written[-1], surface, paths, about)
    draw_paths(surface, sites.places, names, paths or [], folder / "distances.png")
    return [*written, folder / "distances.png"]

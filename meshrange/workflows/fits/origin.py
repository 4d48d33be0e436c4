"""What `meshrange origin` does: fit an origin to a table of dates, and save the fit with its map."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import __version__
from meshrange.files import write_text
from meshrange.geodesics.queries.distance import distance
from meshrange.inference.origin import LEFT_OUT, OriginFit
from meshrange.io.georeference import length_unit, to_file_coordinates
from meshrange.io.tables.times.column import Times
from meshrange.io.vtk import polydata, write_vtp
from meshrange.progress import doing
from meshrange.surface.surface import Surface
from meshrange.workflows.sites import Sites


def as_record(surface: Surface, fit: OriginFit, sites: Sites, times: Times) -> dict[str, Any]:
    """Plain values. Times are in the calendar and unit of the table."""
    fastest, scale = fit.speed_interval[1], times.scale
    return {
        "meshrange": __version__,
        "origin": to_file_coordinates(surface, fit.origin)[0].tolist(),
        "origin_on_surface": fit.origin.tolist(),
        "origin_radius": fit.origin_radius,
        "speed": fit.speed,
        "speed_interval": [fit.speed_interval[0], fastest if np.isfinite(fastest) else None],
        "start_time": scale.stated(fit.start_time),
        "start_time_interval": [scale.stated(end) for end in fit.start_time_interval[:: scale.sign]],
        "intervals_leave_out": LEFT_OUT,
        "before_present": scale.sign < 0,
        "era": scale.era,
        "time_unit": scale.unit,
        "correlation": fit.correlation,
        "length_unit": length_unit(surface),
        "on_edge": fit.on_edge,
        "sites": int(fit.used.sum()),
        "left_out": dict(sites.table.left_out),
    }


@doing("Saving and drawing the fit")
def save_fit(surface: Surface, fit: OriginFit, sites: Sites, times: Times, folder: Path) -> list[Path]:
    """Write the fit, its picture and the map of scores into a folder."""
    from meshrange.viz.report.sites import draw_fit  # matplotlib is slow to load

    written = [folder / "origin.json", folder / "origin.png"]
    write_text(written[0], json.dumps(as_record(surface, fit, sites, times), indent=2) + "\n")
    places = sites.places[fit.used]
    distances = distance(surface, fit.origin, places, method="marching")
    draw_fit(surface, fit, places, distances, times.values[fit.used], times.scale, times.heading, written[1])
    if len(fit.score) == len(surface.vertices):
        written.append(folder / "score.vtp")
        write_vtp(written[-1], polydata(surface, {"correlation": fit.score}))
    return written

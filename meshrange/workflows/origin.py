"""What `meshrange origin` does: fit an origin to a table of dates, and save the fit with its map."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import __version__
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.files import write_text
from meshrange.geodesics.queries.distance import distance
from meshrange.inference.origin import OriginFit
from meshrange.io.georeference import length_unit, to_file_coordinates
from meshrange.io.tables.headings import words_of
from meshrange.io.tables.points import PointTable
from meshrange.io.vtk import polydata, write_vtp
from meshrange.progress import doing
from meshrange.surface.surface import Surface

_TIME_WORDS = {"time", "date", "year", "years", "age", "bp", "arrival", "day", "days", "t"}


def read_times(table: PointTable, column: str | None) -> tuple[str, Floats]:
    """The heading of the times, and the times; NaN where a site has none."""
    if column is None:
        likely = [heading for heading in table.others if _TIME_WORDS.intersection(words_of(heading))] or table.others
        if len(likely) != 1:
            choices = ", ".join(map(repr, likely)) or "none besides the names and coordinates"
            raise InputError(
                f"Name the column of times in {table.path} with --time. The likely ones are {choices:.400}."
            )
        column = likely[0]
    times = table.numbers(column)
    if missing := int(np.isnan(times).sum()):
        warn(f"{missing:,} of the {len(times):,} sites have no {column}, and are left out.")
    return column, times


def as_record(surface: Surface, fit: OriginFit, sign: int) -> dict[str, Any]:
    """Plain values. Times are as the table has them, which with `sign` −1 is before the present."""
    fastest = fit.speed_interval[1]
    return {
        "meshrange": __version__,
        "origin": to_file_coordinates(surface, fit.origin)[0].tolist(),
        "origin_on_surface": fit.origin.tolist(),
        "origin_radius": fit.origin_radius,
        "speed": fit.speed,
        "speed_interval": [fit.speed_interval[0], fastest if np.isfinite(fastest) else None],
        "start_time": sign * fit.start_time,
        "start_time_interval": sorted(sign * end for end in fit.start_time_interval),
        "before_present": sign < 0,
        "correlation": fit.correlation,
        "length_unit": length_unit(surface),
    }


@doing("Saving and drawing the fit")
def save_fit(
    surface: Surface, fit: OriginFit, places: Floats, times: Floats, sign: int, label: str, folder: Path
) -> list[Path]:
    """Write the fit, its picture and the map of scores into a folder. `times` increase, and `label` names them."""
    from meshrange.viz.report.sites import draw_fit  # matplotlib is slow to load

    written = [folder / "origin.json", folder / "origin.png"]
    write_text(written[0], json.dumps(as_record(surface, fit, sign), indent=2) + "\n")
    draw_fit(
        surface, fit, places, distance(surface, fit.origin, places, method="marching"), times, sign, label, written[1]
    )
    if len(fit.score) == len(surface.vertices):
        written.append(folder / "score.vtp")
        write_vtp(written[-1], polydata(surface, {"correlation": fit.score}))
    return written

"""`meshrange predict`: geometrical optics on a surface, with no simulation."""

from pathlib import Path
from typing import Literal

from meshrange.cli.common import say
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.files.claims import new_folder


def predict(
    surface: str,
    *,
    start: StartTexts = None,
    method: Literal["auto", "exact", "marching", "heat"] = "auto",
    distance: float | None = None,
    rays: int = 200,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Predict fronts, rays, caustics, f_surv and N_d from geodesics, and save them for ParaView.

    On a surface from a raster, travel time and the nearest start are written as GeoTIFF too.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        start: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'. Points are in the file's
            own coordinates, and may have a Z. Repeat it for several starts, each with any @DELAY.
        method: How to find distances. auto is exact up to 100,000 vertices and marching beyond.
        distance: How far the front has gone when descendants are counted. By default the scenario's distance,
            or until the front meets the far edge, or else halfway to the last place reached.
        rays: How many rays to save.
        out: A new or empty folder. By default meshrange-NAME-prediction.
    """
    from meshrange import checks
    from meshrange.geodesics.wavefront import wavefront
    from meshrange.workflows.predict import final_distance, save_prediction

    checks.whole("--rays", rays, 1)
    if distance is not None:
        checks.non_negative("--distance", distance)
    scenario = open_scenario(surface, reading, start)
    with new_folder(out, f"{scenario.name}-prediction") as folder:
        wave = wavefront(scenario.surface, scenario.start, method=method)
        if distance is None:
            # A scenario's distance goes with its own start.
            distance = (start is None and scenario.distance) or final_distance(wave)
        paths = save_prediction(wave, folder, distance, rays)
    say(f"Distances by the {wave.method} method.")
    say(f"At distance {distance:.6g}, f_surv is {float(wave.surviving_fraction(distance)):.3f}; N_d is for that front.")
    say("\n".join(f"Wrote {path}" for path in paths))

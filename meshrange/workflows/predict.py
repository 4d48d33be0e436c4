"""Save a prediction as VTK files for ParaView, rasters for a GIS, and f_surv as CSV."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from meshrange import __version__, checks
from meshrange.errors import InputError
from meshrange.files import write_text
from meshrange.geodesics.wavefront import Wavefront
from meshrange.io.vtk import polydata, polylines, write_vtp
from meshrange.progress import doing
from meshrange.surface.starts.coast import side_half_edges
from meshrange.surface.starts.kinds import start_to_record
from meshrange.workflows.arrival_rasters import arrival_rasters

if TYPE_CHECKING:
    from pyvista import PolyData

_FRONTS = 20
_OPPOSITE = {"south": "north", "north": "south", "east": "west", "west": "east"}


def final_distance(wave: Wavefront) -> float:
    """A front to measure N_d on: where one from an Edge first meets the far side, or else halfway to the last place."""
    field = wave.field
    if not field.source.listed and field.part.side:
        far = field.guide[field.mesh.half_edges[side_half_edges(field.mesh, _OPPOSITE[field.part.side], wave.surface)]]
        if far.size and far.min() > field.furthest / 2:
            return float(far.min())
    return field.furthest / 2


@doing("Tracing rays and fronts")
def save_prediction(wave: Wavefront, folder: Path, distance: float, rays: int) -> list[Path]:
    """Write the files of `meshrange predict`, with N_d for the front at `distance`. Returns their paths."""
    field, period = wave.field, wave.surface.period
    if checks.non_negative("distance", distance) > field.furthest * (1 + 1e-9):
        raise InputError(f"No front is left at distance {distance:g}. Choose {field.furthest:.6g} or less.")
    traced = wave.rays(rays)
    levels = np.linspace(0, field.furthest, _FRONTS + 1)[1:-1]
    fronts = [(level, line) for level in levels for line in wave.contour(level)]
    distances = np.linspace(0, field.furthest, 501)
    table = io.StringIO()
    rows = np.column_stack([distances, wave.surviving_fraction(distances)])
    np.savetxt(table, rows, "%.10g", ",", header="distance,surviving_fraction", comments="")
    settings = {"meshrange": __version__, "start": start_to_record(wave.start), "method": wave.method}
    contents: dict[str, PolyData | str] = {
        "surface.vtp": _surface(wave, distance),
        "rays.vtp": polylines(
            [np.column_stack([ray.points, ray.distance, ray.spread]) for ray in traced],
            period,
            ["distance", "spread"],
            {"ray": np.arange(len(traced)), "ends_on_caustic": np.array([ray.end == "caustic" for ray in traced], int)},
        ),
        "caustics.vtp": polylines(wave.caustics(), period, [], {}),
        "fronts.vtp": polylines(
            [line for _, line in fronts], period, [], {"distance": np.array([d for d, _ in fronts])}
        ),
        "surviving_fraction.csv": table.getvalue(),
        "prediction.json": json.dumps({**settings, "distance": distance, "crs": wave.surface.crs}, indent=2) + "\n",
    }
    for name, content in contents.items():
        if isinstance(content, str):
            write_text(folder / name, content)
        else:
            write_vtp(folder / name, content)
    rasters = arrival_rasters(wave.surface, lambda: field)
    for name, write in rasters.items():
        write(folder / name)
    return [folder / name for name in (*contents, *rasters)]


def _surface(wave: Wavefront, distance: float) -> "PolyData":
    field, surface = wave.field, wave.surface
    fields = {
        "arrival": np.maximum(field.values, 0),
        "descendants": wave.descendants(field.mesh.vertices, distance),
        "gaussian_curvature": field.prolong @ surface.gaussian_curvature,
        "angle_defect": np.pad(surface.angle_defect, (0, len(field.values) - len(surface.vertices))),
    }
    if field.source.listed:
        fields["source"] = np.where(field.first_at_vertices < 0, np.nan, field.first_at_vertices)
    fields |= {name: field.mesh.mean_at_vertices(array) for name, array in field.mesh.metric_arrays.items()}
    return polydata(field.mesh, fields)

"""The flags that say how to read a surface and where to start on it, shared by the commands."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from meshrange.errors import InputError

if TYPE_CHECKING:
    from meshrange.surface.starts import Start
    from meshrange.workflows.load import Scenario

_Signed = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
_START_FORMS = "south, north, east or west; X,Y[,Z]; patch:X,Y[,Z][:RADIUS]; or 'curve:X,Y[,Z];X,Y[,Z];…'"


@Parameter(name="*", group="Reading the surface")
@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a surface. All but --up are for elevation data.

    Args:
        crop: Keep only WEST,SOUTH,EAST,NORTH, in the file's own coordinates.
        sea_level: Leave out all that is at or below this height.
        exaggeration: Multiply heights by this.
        max_vertices: Resample data that has more heights than this (300,000 unless given).
        crs: The coordinate reference system, such as EPSG:32633, in place of the file's.
        units: The unit of x and y where there is no CRS: degrees, m, km, cm, mm, ft or us-ft.
        height_units: The unit of heights, in place of the file's.
        cell_size: The width of a cell, or DX,DY, for a plain grid.
        nodata: A stored value that marks missing data.
        band: Which band of a raster holds the heights: its number, from 1, or its name.
        variable: Which variable of a netCDF or HDF file holds them.
        globe: Lay terrain on the ellipsoid. By default only what is too large to lie flat is.
        up: The axis that points up in the file: x, y, z, -x, -y or -z. A mesh is turned so that it becomes z.
            For elevation data, -z says that the values are depths.
    """

    crop: _Signed = None
    sea_level: float | None = None
    exaggeration: float | None = None
    max_vertices: int | None = None
    crs: str | None = None
    units: str | None = None
    height_units: str | None = None
    cell_size: str | None = None
    nodata: float | None = None
    band: str | None = None
    variable: str | None = None
    globe: bool | None = None
    # `view` and `movie` have an --up of their own, for the camera, which comes first.
    up: _Signed = None

    def flags(self) -> list[str]:
        """The flags that were given, as words of a command line, not yet quoted for a shell."""
        given = {name.replace("_", "-"): value for name, value in vars(self).items() if value is not None}
        return [f"--{'no-' * (not v)}{name}" if isinstance(v, bool) else f"--{name}={v}" for name, v in given.items()]

    def options(self) -> dict[str, Any]:
        """The same, as arguments of `load_surface`."""
        options = {name: value for name, value in vars(self).items() if value is not None}
        if self.crop is not None:
            options["crop"] = _numbers(self.crop, (4,), f"--crop must be WEST,SOUTH,EAST,NORTH, not {self.crop!r}.")
        if self.cell_size is not None:
            complaint = f"--cell-size must be a length, such as 30, or DX,DY, not {self.cell_size!r}."
            options["cell_size"] = _numbers(self.cell_size, (1, 2), complaint)
        return options


def open_scenario(surface: str, reading: Reading | None = None, start: str | None = None) -> "Scenario":
    """Load a file or a ready-made surface. `start`, the text of --start, takes the place of a scenario's own."""
    from meshrange.io.georeference import start_from_file_coordinates
    from meshrange.surface.starts import resolve_start
    from meshrange.workflows.load import load_scenario

    typed = None if start is None else parse_start(start)
    scenario = load_scenario(surface, **(reading or Reading()).options())
    if typed is None:
        return scenario
    return replace(
        scenario, start=resolve_start(scenario.surface, start_from_file_coordinates(scenario.surface, typed))
    )


def parse_start(text: str) -> "Start":
    """The start that the text of --start describes, in the coordinates that were typed."""
    from meshrange.surface.coast import SIDES
    from meshrange.surface.starts import Curve, Edge, Patch

    complaint = f"--start must be {_START_FORMS}, not {text!r}."
    match [part.strip() for part in text.lower().split(":")]:
        case [side] | ["edge", side] if side in SIDES:
            return Edge(side)
        case ["curve", points]:
            rows = tuple(_numbers(point, (2, 3), complaint) for point in points.strip(";").split(";"))
            if len(set(map(len, rows))) > 1:
                raise InputError(f"--start mixes X,Y with X,Y,Z in {text!r}. Give every point in the same form.")
            return Curve(rows)
        case [center] | ["patch", center]:
            return Patch(_numbers(center, (2, 3), complaint))
        case ["patch", center, radius]:
            return Patch(_numbers(center, (2, 3), complaint), *_numbers(radius, (1,), complaint))
    raise InputError(complaint)


def _numbers(text: str, counts: tuple[int, ...], complaint: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip(" ()[]"))))
    except ValueError:
        raise InputError(complaint) from None
    if len(values) not in counts:
        raise InputError(complaint)
    return values

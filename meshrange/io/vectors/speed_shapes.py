"""Speeds from the polygons and lines of a vector file."""

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import checks
from meshrange.errors import InputError, warn
from meshrange.io.refusals import within
from meshrange.io.terrain.elevation import Notes
from meshrange.surface.surface import LaidSpeeds, Surface, require_surface


@dataclass(frozen=True)
class SpeedShapes:
    """One speed on the polygons or lines of a GeoPackage, shapefile, GeoJSON or KML file, in any CRS.

    The mesh is cut along the shapes, so a strip keeps its width and a wall holds, however coarse the faces are.
    Where shapes overlap, the speed counts once. The surface must be a height field or a globe.

    Args:
        path: The file. Name one of several layers as in "park.gpkg|layername=lakes".
        speed: The factor on the speed within the shapes. 0 is a barrier.
        width: The width of lines as seen from above, in the surface's units. Lines of speed 0 need none.
    """

    path: str | os.PathLike[str]
    speed: float
    _: KW_ONLY
    width: float | None = None

    def __post_init__(self) -> None:
        checks.normalise(self, path=_path, speed=checks.non_negative, width=checks.optional(checks.positive))

    def lay(self, surface: Surface) -> LaidSpeeds:
        """The cut mesh, a speed for each of its faces, and sentences on what was done. It warns of assumptions."""
        from meshrange.io.vectors.overlay import overlay  # only now, since it loads a second GDAL

        require_surface(surface)
        source, name, notes = os.fspath(self.path), Path(self.path).name, Notes()
        with within(source):
            mesh, covered = overlay(surface, source, self.speed == 0, self.width, notes)
            if self.speed == 0 and covered.all():
                raise InputError(
                    "It makes all of the surface a barrier. Give the ground to bar, not the ground to keep."
                )
        for caveat in notes.caveats:
            warn(f"{name}: {caveat}")
        lines = "" if self.width is None else f", with lines {self.width:g} wide,"
        said = (
            f"Gave the shapes of {name}{lines} a speed of {self.speed:g}. They cover "
            f"{mesh.face_areas[covered].sum() / mesh.area:.2%} of the area, and cutting along them added "
            f"{len(mesh.faces) - len(surface.faces):,} faces."
        )
        return LaidSpeeds(mesh, np.where(covered, self.speed, 1.0), [said, *notes.all])


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"SpeedShapes needs the {name} of a file, not {value!r:.80}. Save the shapes as a GeoPackage.")
    return os.fsdecode(value)

"""Speeds from a map of habitat."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.io.formats import opened
from meshrange.io.habitat import coverage
from meshrange.io.habitat.coverage import BARRED, FASTEST, NO_DATA, NOISE, OPEN, SEVERED, SLOWNESS, SPEED
from meshrange.io.habitat.legend import Legend, describe
from meshrange.io.habitat.mesh_arrays import at_faces, choose_array
from meshrange.io.habitat.overlay import overlay
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.options import Options
from meshrange.io.refusals import within
from meshrange.io.terrain.elevation import Grid, Notes, Points
from meshrange.io.terrain.scattered import as_grid
from meshrange.surface.surface import LaidSpeeds, Surface, require_surface

_AVERAGES = ("harmonic", "arithmetic")
# Ground that is this many times as fast as every face around it has been averaged away.
_LOST = 1.5


@dataclass(frozen=True)
class SpeedMap:
    """Speeds from a raster in any CRS, grid and extent, or from a named array in a VTK or PLY file.

    Each face gets the average of the cells under it. Speed 0 is a barrier, and stays one however narrow it is.
    Whatever has no speed is warned of, until `unlisted`, `missing` or `outside` gives it one.

    Args:
        path: The file.
        classes: The speed of each class, by its value or its name. Without it, the file's values are speeds.
        unlisted: The speed of classes that `classes` leaves out; 1 unless given.
        missing: The speed where the map has no data. Unless given, a face takes that of the rest of it, or else 1.
        outside: Likewise, the speed of ground that the map does not cover.
        average: "harmonic", the default, keeps the time to cross a narrow slow river. "arithmetic" keeps more of a
            narrow fast road.
        band: Which band of a raster: its number, from 1, or its name.
        variable: Which variable of a netCDF file, or which array of a mesh. By default the array named "speed".
        crs: The map's coordinate reference system, in place of the file's.
    """

    path: str | os.PathLike[str]
    classes: Mapping[Any, float] | None = None
    _: KW_ONLY
    unlisted: float | None = None
    missing: float | None = None
    outside: float | None = None
    average: str | None = None
    band: int | str | None = None
    variable: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        speed = checks.optional(checks.of("The speed", checks.non_negative))
        checks.normalise(
            self, path=_path, classes=checks.optional(_classes), unlisted=speed, missing=speed, outside=speed
        )
        checks.normalise(self, average=checks.optional(lambda name, value: checks.spelled(name, value, _AVERAGES)))
        if self.unlisted is not None and self.classes is None:
            raise InputError("unlisted is the speed of the classes that are left out of classes. Give classes too.")
        self._options()

    def _options(self) -> Options:
        return Options(band=self.band, variable=self.variable, crs=self.crs)

    def lay(self, surface: Surface) -> LaidSpeeds:
        """A speed for each face, with 0 for a barrier, and sentences on what was done. It warns of assumptions."""
        require_surface(surface)
        path, notes = Path(os.path.expanduser(self.path)), Notes(of="speeds")  # noqa: PTH111  Path's can raise
        with within(os.fspath(self.path)):
            try:
                with opened(path, self._options(), notes) as contents:
                    if isinstance(contents, Polygons):
                        speeds = self._from_mesh(surface, contents, notes)
                    else:
                        speeds = self._from_grid(surface, _as_grid(contents), notes)
            except OSError as error:
                raise InputError(
                    f"Cannot read it: {error.strerror or error}. Check its name and permissions."
                ) from error
            if not speeds.any():
                raise InputError("It makes all of the surface a barrier. Give some ground a speed above 0.")
        for caveat in notes.caveats:
            warn(f"{path.name}: {caveat}")
        low, high = speeds[speeds > 0].min(), speeds.max()
        return LaidSpeeds(surface, speeds, [f"Took speeds from {path.name}, from {low:.4g} to {high:.4g}.", *notes.all])

    def _from_grid(self, surface: Surface, grid: Grid, notes: Notes) -> Floats:
        if self.classes is None and (grid.categories or grid.paletted):
            named = f": {describe(grid.categories)}" if grid.categories else ""
            raise InputError(f"It holds classes, not speeds{named}. Give classes, with a speed for each.")
        legend = Legend.of(self.classes, grid.categories, self.unlisted)
        values, corners, closed = overlay(surface, grid, self._options(), notes)
        cells = legend.apply(values)
        if self.missing is not None:
            cells[np.isnan(cells)] = self.missing
        sums, touched = coverage.sums(corners, cells, closed)
        legend.review(values[touched], notes)
        if self.missing is not None and (blank := int(np.isnan(values[touched]).sum())):
            notes.add(f"Gave a speed of {self.missing:g} to {blank:,} cells that have no data.")
        self._settle(surface, sums, notes)

        open_ = sums[:, OPEN] > 0
        speeds = np.ones(len(sums))
        over, under = (SPEED, OPEN) if self.average == "arithmetic" else (OPEN, SLOWNESS)
        speeds[open_] = sums[open_, over] / sums[open_, under]
        # A face that lies on one speed has exactly that.
        mixed = open_ & (speeds < (1 - 1e-9) * sums[:, FASTEST])
        speeds[open_ & ~mixed] = sums[open_ & ~mixed, FASTEST]
        mostly = sums[:, BARRED] > sums[:, OPEN] + NOISE
        speeds[mostly | (sums[:, SEVERED] > 0)] = 0
        if (mixed := mixed & (speeds > 0)).any():
            notes.add(f"Averaged the cells under {mixed.sum():,} faces, by area ({self.average or 'harmonic'} mean).")
        if (speeds == 0).any():
            notes.add(
                f"Barriers cover {_share(surface, sums[:, BARRED])} of the area on the map, and take "
                f"{_share(surface, speeds == 0)} as whole faces. One that is narrower than a face is widened, not lost."
            )
        self._report_losses(surface, sums, speeds, notes)
        return speeds

    def _settle(self, surface: Surface, sums: Floats, notes: Notes) -> None:
        """Report the ground that has no speed, and add what is outside the map to `sums` if it was given one."""
        outside = 1 - sums[:, [OPEN, BARRED, NO_DATA]].sum(axis=1)
        outside[outside < 1000 * NOISE] = 0
        if not sums[:, [OPEN, BARRED]].any():
            raise InputError("It has no data anywhere on the surface. Check that it is the right map, and its crs.")
        taken = "Faces there take the speed of the rest of them, or else 1."
        if sums[:, NO_DATA].max() > 1000 * NOISE:
            where = _share(surface, sums[:, NO_DATA])
            notes.add(
                f"It has no data on {where} of the area. {taken} Give missing a speed, or 0 to bar it.", warn=True
            )
        if not outside.any():
            return
        where = _share(surface, outside)
        if self.outside is None:
            notes.add(
                f"It does not cover {where} of the area. {taken} Give outside a speed, or 0 to bar it.", warn=True
            )
            return
        notes.add(f"Gave a speed of {self.outside:g} to the {where} of the area that the map does not cover.")
        if self.outside == 0:
            sums[:, BARRED] += outside
        else:
            sums[:, [OPEN, SLOWNESS, SPEED]] += np.outer(outside, [1, 1 / self.outside, self.outside])
            sums[:, FASTEST] = np.maximum(sums[:, FASTEST], self.outside * (outside > 0))

    def _report_losses(self, surface: Surface, sums: Floats, speeds: Floats, notes: Notes) -> None:
        """No average can keep the speed along a road that is narrower than a face."""
        nearby = speeds
        for _ in range(2):
            at_vertices = np.zeros(len(surface.vertices))
            np.maximum.at(at_vertices, surface.faces, nearby[:, None])
            nearby = at_vertices[surface.faces].max(axis=1)
        if (lost := (speeds > 0) & (sums[:, FASTEST] > _LOST * nearby)).any():
            notes.add(
                f"In {lost.sum():,} faces, ground up to {(sums[lost, FASTEST] / speeds[lost]).max():.3g} times as "
                "fast as their average is too narrow for the mesh, so a road along it is too slow. "
                "Use a finer mesh, or give average to accept that.",
                warn=self.average is None,
            )
        if (sums[:, BARRED].any()) and speeds.all():
            notes.add("Its barriers are specks smaller than a face, and bar nothing. Use a finer mesh to keep them.")

    def _from_mesh(self, surface: Surface, polygons: Polygons, notes: Notes) -> Floats:
        if self.band is not None or self.crs is not None:
            raise InputError("It is a mesh, which has no band and no crs. Name its array with variable.")
        name = choose_array(polygons, self.variable, notes)
        values, weights, covered = at_faces(surface, polygons, name, notes)
        legend = Legend.of(self.classes, {}, self.unlisted)
        legend.review(values[covered], notes)
        corners = legend.apply(values)
        if np.isnan(corners[covered]).any() and self.missing is None:
            raise InputError(f"Its array {name!r} holds NaN. Correct that, or give missing a speed.")
        corners[np.isnan(corners)] = self.missing or 0.0
        # As on a raster: a barrier takes a face if it holds two of its corners.
        barred, weights = (corners == 0).sum(axis=1) >= 2, np.where(corners > 0, weights + NOISE, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            power = 1 if self.average == "arithmetic" else -1
            mean = ((weights * np.where(corners > 0, corners, 1) ** power).sum(axis=1) / weights.sum(axis=1)) ** power
        speeds = np.where(barred, 0.0, np.where(np.ptp(corners, axis=1) == 0, corners[:, 0], mean))
        notes.add(f"Read the array {name!r}, on its {'faces' if name in polygons.on_faces else 'vertices'}.")
        if not covered.all():
            speeds[~covered] = 1.0 if self.outside is None else self.outside
            remedy = " Give outside a speed, or 0 to bar it." * (self.outside is None)
            where = f"the {_share(surface, ~covered)} of the area that its mesh does not cover"
            notes.add(f"Gave a speed of {speeds[~covered][0]:g} to {where}.{remedy}", warn=self.outside is None)
        return speeds


def _share(surface: Surface, of_faces: Any) -> str:
    return f"{100 * float(surface.face_areas @ of_faces) / surface.area:.3g}%"


def _as_grid(contents: Grid | Points) -> Grid:
    if isinstance(contents, Grid):
        return contents
    if (gridded := as_grid(contents)) is None:
        raise InputError("Its points lie on no regular grid. Interpolate them onto one first, with gdal_grid.")
    return gridded[0]


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"A SpeedMap needs the {name} of a file, not {value!r:.80}. Give arrays to with_speed itself.")
    return os.fsdecode(value)


def _classes(name: str, value: object) -> dict[str | float, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must give a speed for each class, as {{'Water': 0, 4: 0.5}} does, not {value!r:.80}.")
    return {
        key if isinstance(key, str) else checks.finite("A class", key): checks.non_negative(
            f"The speed of {key!r}", speed
        )
        for key, speed in value.items()
    }

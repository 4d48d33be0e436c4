"""Speeds from a map of habitat."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.io.formats import opened
from meshrange.io.habitat import coverage, gaps, losses
from meshrange.io.habitat.coverage import BARRED, FASTEST, NOISE, OPEN, SEVERED, SLOWNESS, SPEED
from meshrange.io.habitat.follow import follow
from meshrange.io.habitat.legend import Legend, describe
from meshrange.io.habitat.mesh_arrays import at_faces, choose_array
from meshrange.io.habitat.overlay import overlay
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.options import Options
from meshrange.io.refusals import within
from meshrange.io.terrain.elevation import Grid, Notes, Points
from meshrange.io.terrain.scattered import as_grid
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import LaidSpeeds, Surface, require_surface

_AVERAGES = ("harmonic", "arithmetic")


@dataclass(frozen=True)
class SpeedMap:
    """Speeds or costs from a raster in any CRS, grid and extent, or from a named array in a VTK or PLY file.

    Faces are cut along the borders between cells where the speed jumps, which adds at most 1,000,000 vertices.
    Elsewhere a face gets the average of the cells under it. Speed 0 is a barrier, and stays one however narrow
    it is. Whatever has no speed is warned of, until `unlisted`, `missing` or `outside` gives it one.

    Args:
        path: The file.
        classes: The speed of each class, by its value or its name. Without it, the file's values are speeds.
        cost: Whether the file's values, or those of `classes`, `unlisted`, `missing` and `outside`, are times for a
            unit of length in place of speeds. A cost of inf is a barrier, and one of 0 is refused.
        unlisted: The speed of classes that `classes` leaves out; 1 unless given.
        missing: The speed where the map has no data. Unless given, it is that of the nearest cell with data; or 1, if
            such ground is a quarter of the area or more.
        outside: Likewise, the speed of ground that the map does not cover.
        average: The mean of the speeds under one face. "harmonic", the default, is the mean of their costs.
            "arithmetic" favours the faster. Giving either accepts the loss of narrow rivers and roads with no warning.
        band: Which band of a raster: its number, from 1, or its name.
        variable: Which variable of a netCDF file, or which array of a mesh. By default the array named "speed".
        crs: The map's coordinate reference system, in place of the file's.
    """

    path: str | os.PathLike[str]
    classes: Mapping[Any, float] | None = None
    _: KW_ONLY
    cost: bool = False
    unlisted: float | None = None
    missing: float | None = None
    outside: float | None = None
    average: str | None = None
    band: int | str | None = None
    variable: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.cost, bool | np.bool_):
            raise InputError(
                f"cost must be True or False, not {self.cost!r:.80}. Give the costs of classes as classes."
            )
        word, check = ("The cost", _cost) if self.cost else ("The speed", checks.non_negative)
        number, classes = checks.optional(checks.of(word, check)), checks.optional(partial(_classes, word, check))
        checks.normalise(self, path=_path, classes=classes, unlisted=number, missing=number, outside=number)
        checks.normalise(self, average=checks.optional(lambda name, value: checks.spelled(name, value, _AVERAGES)))
        if self.unlisted is not None and self.classes is None:
            raise InputError("unlisted is the speed of the classes that are left out of classes. Give classes too.")
        self._options()

    def _options(self) -> Options:
        return Options(band=self.band, variable=self.variable, crs=self.crs)

    def lay(self, surface: Surface) -> LaidSpeeds:
        """The surface cut along the jumps, a speed for each face, and what was done. It warns of assumptions."""
        require_surface(surface)
        path = Path(os.path.expanduser(self.path))  # noqa: PTH111  Path's can raise
        notes = Notes(of="costs" if self.cost else "speeds")
        mesh: Mesh = surface
        with within(os.fspath(self.path)):
            try:
                with opened(path, self._options(), notes) as contents:
                    if isinstance(contents, Polygons):
                        speeds = self._from_mesh(surface, contents, notes)
                    else:
                        mesh, speeds = self._from_grid(surface, grid_of(contents), notes)
            except OSError as error:
                raise InputError(
                    f"Cannot read it: {error.strerror or error}. Check its name and permissions."
                ) from error
            if not speeds.any():
                raise InputError("It makes all of the surface a barrier. Leave some ground open.")
        for caveat in notes.caveats:
            warn(f"{path.name}: {caveat}")
        low, high = speeds[speeds > 0].min(), speeds.max()
        low, high = (1 / high, 1 / low) if self.cost else (low, high)
        return LaidSpeeds(
            mesh, speeds, [f"Took {notes.of} from {path.name}, from {low:.4g} to {high:.4g}.", *notes.all]
        )

    def _from_grid(self, surface: Surface, grid: Grid, notes: Notes) -> tuple[Mesh, Floats]:
        # Names go with the values as they are stored, and speeds with the values once scaled.
        names = {value * grid.scale + grid.offset: name for value, name in grid.categories.items()}
        legend = Legend.of(self.classes, names, self.unlisted, self.cost)
        if self.classes is None and (grid.categories or grid.paletted):
            named, word = f": {describe(names)}" if names else "", legend.quantity
            raise InputError(f"It holds classes, not {word}s{named}. Give classes, with a {word} for each.")
        over = overlay(surface, grid, self._options(), notes)
        cells, under = gaps.filled(surface, over, legend, self.missing, self.outside, notes)
        followed = follow(surface, over.pieces, cells, under)
        sums, _ = coverage.of_pieces(followed.pieces, cells)
        speeds, mixed = self._averages(sums, legend.speed(1.0 if self.outside is None else self.outside))
        mesh, speeds = followed.with_speeds(speeds)
        if added := len(mesh.vertices) - len(surface.vertices):
            notes.add(f"Cut faces to follow its cells, which added {added:,} vertices.")
        if mixed:
            notes.add(f"Averaged the cells under {mixed:,} faces, by area ({self.average or 'harmonic'} mean).")
        losses.report_averaged(over, followed, cells, self.average is not None, notes)
        losses.report_corners(over, cells, under, self.average is not None, notes)
        return mesh, speeds

    def _averages(self, sums: Floats, far: float) -> tuple[Floats, int]:
        """The speed of each piece, and how many have a mean of several. `far` is the speed beyond the cells."""
        beyond = 1 - sums[:, OPEN] - sums[:, BARRED]
        beyond[beyond < 1000 * NOISE] = 0
        if far:
            sums[:, [OPEN, SLOWNESS, SPEED]] += np.outer(beyond, [1, 1 / far, far])
            sums[:, FASTEST] = np.maximum(sums[:, FASTEST], far * (beyond > 0))
        else:
            sums[:, BARRED] += beyond
        open_ = (sums[:, OPEN] + NOISE >= sums[:, BARRED]) & (sums[:, SEVERED] == 0)
        speeds = np.zeros(len(sums))
        over, under = (SPEED, OPEN) if self.average == "arithmetic" else (OPEN, SLOWNESS)
        speeds[open_] = sums[open_, over] / sums[open_, under]
        # A piece that lies on one speed has exactly that.
        mixed = open_ & (speeds < (1 - 1e-9) * sums[:, FASTEST])
        speeds[open_ & ~mixed] = sums[open_ & ~mixed, FASTEST]
        return speeds, int(mixed.sum())

    def _from_mesh(self, surface: Surface, polygons: Polygons, notes: Notes) -> Floats:
        if self.band is not None or self.crs is not None:
            raise InputError("It is a mesh, which has no band and no crs. Name its array with variable.")
        name = choose_array(polygons, self.variable, notes)
        values, weights, covered = at_faces(surface, polygons, name, notes)
        legend = Legend.of(self.classes, {}, self.unlisted, self.cost)
        legend.review(values[covered], notes)
        corners = legend.apply(values)
        if np.isnan(corners[covered]).any() and self.missing is None:
            raise InputError(f"Its array {name!r} holds NaN. Correct that, or give missing a {legend.quantity}.")
        corners[np.isnan(corners)] = 0.0 if self.missing is None else legend.speed(self.missing)
        # A barrier takes a face if it holds two of its corners.
        barred, weights = (corners == 0).sum(axis=1) >= 2, np.where(corners > 0, weights + NOISE, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            power = 1 if self.average == "arithmetic" else -1
            mean = ((weights * np.where(corners > 0, corners, 1) ** power).sum(axis=1) / weights.sum(axis=1)) ** power
        speeds = np.where(barred, 0.0, np.where(np.ptp(corners, axis=1) == 0, corners[:, 0], mean))
        notes.add(f"Read the array {name!r}, on its {'faces' if name in polygons.on_faces else 'vertices'}.")
        if not covered.all():
            given, word = 1.0 if self.outside is None else self.outside, legend.quantity
            speeds[~covered] = legend.speed(given)
            remedy = f" Give outside a {word}, or {legend.barrier} to bar it." * (self.outside is None)
            where = f"the {_share(surface, ~covered)} of the area that its mesh does not cover"
            notes.add(f"Gave a {word} of {given:g} to {where}.{remedy}", warn=self.outside is None)
        return speeds


def _share(surface: Surface, of_faces: Any) -> str:
    return f"{100 * float(surface.face_areas @ of_faces) / surface.area:.3g}%"


def grid_of(contents: Grid | Points) -> Grid:
    """A file's values as a grid, which scattered points must already form."""
    if isinstance(contents, Grid):
        return contents
    if (gridded := as_grid(contents)) is None:
        raise InputError("Its points lie on no regular grid. Interpolate them onto one first, with gdal_grid.")
    return gridded[0]


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"A SpeedMap needs the {name} of a file, not {value!r:.80}. Give arrays to with_speed itself.")
    return os.fsdecode(value)


def _cost(name: str, value: Any) -> float:
    if isinstance(value, Real) and value == math.inf:
        return math.inf
    if (cost := checks.finite(name, value)) <= 1e-30:
        raise InputError(f"{name} must be above zero, not {cost:g}. Use inf for a barrier, or a small cost for a road.")
    return cost


def _classes(word: str, check: Callable[[str, Any], float], name: str, value: object) -> dict[str | float, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must give a speed for each class, as {{'Water': 0, 4: 0.5}} does, not {value!r:.80}.")
    return {
        key if isinstance(key, str) else checks.finite("A class", key): check(f"{word} of {key!r}", speed)
        for key, speed in value.items()
    }

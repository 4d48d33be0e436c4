"""From the covariates that users give to numbers on the faces."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, warn
from meshrange.inference.land import heights
from meshrange.io.habitat.covariates import Samples, read_samples
from meshrange.io.options import Options
from meshrange.io.speed_map import SpeedMap
from meshrange.io.vectors.kinds import HoldsShapesError, split_layer
from meshrange.io.vectors.speed_shapes import SpeedShapes
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.metric.slope import SlopeSpeed
from meshrange.surface.surface import SpeedSource, Surface

CLASSES = "classes:"
_MOST_CLASSES, _FEW_CODES = 30, 16
# The prior gives a covariate's effect a standard deviation of a factor of e for each `scale` of it. For a class, that
# is this much: a factor of about 5 between it and the rest.
_CLASS_SCALE = 0.6


class Column(NamedTuple):
    """One effect to fit. For a class, its values are shares of each face, and it is set against `baseline`."""

    name: str
    scale: float
    is_class: bool = False
    baseline: str | None = None


class Covariates(NamedTuple):
    """`values` (m, k) on the faces, in the users' units, for each of the `columns`."""

    columns: list[Column]
    values: Floats


def with_mesh(surface: Surface, mesh: Mesh) -> Surface:
    """A surface with another mesh of the same ground, in which its vertices keep their numbers."""
    if mesh is surface:
        return surface
    return Surface.from_sound_mesh(mesh, surface.repairs, surface.vertex_map, surface.crs, dict(surface.provenance))


def lay_covariates(given: Surface, ground: Surface, covariates: Any, finds: Floats) -> tuple[Surface, Covariates]:
    """Cut the `ground` along any shapes, and read each covariate on it. Arrays are for the surface as `given`."""
    if not isinstance(covariates, Mapping) or not all(isinstance(name, str) and name for name in covariates):
        raise InputError(f"covariates must name each one, as {{'height': 'height'}} does, not {covariates!r:.80}.")
    read: list[tuple[str, Surface, Samples]] = []
    for name, source in covariates.items():
        try:
            ground, on, laid = _read(given, ground, name, source)
        except InputError as error:
            raise InputError(f"The covariate {name!r}: {error}") from error
        read.append((name, on, laid))
    centres = ground.wrap(ground.centres)
    offsets = np.linalg.norm(ground.shortest(centres - finds[0]), axis=1)
    reach = np.linalg.norm(ground.shortest(finds - finds[0]), axis=1).max() + ground.lengths.max()
    areas, columns = ground.face_areas * (offsets <= reach), []
    values: list[Floats] = [np.empty((len(centres), 0))]
    under = ground.locate(finds, quietly=True)[0]
    for name, on, (samples, names) in read:
        samples = samples if on is ground else samples[on.locator.nearest(centres)[0].face]
        _check_gaps(name, samples, areas)
        own, array = _numbers(name, samples, areas) if names is None else _classes(name, samples, names, under)
        columns += own
        values.append(array)
    return ground, Covariates(columns, np.hstack(values))


def _read(given: Surface, ground: Surface, name: str, source: Any) -> tuple[Surface, Surface, Samples]:
    """The ground, which may have been cut; the surface that the covariate is on; and its values there."""
    if isinstance(source, str) and source == "height":
        return ground, ground, Samples(heights(ground)[ground.faces], None)
    if isinstance(source, str) and source == "slope":
        source = SlopeSpeed([(0, 0), (10, 10)])
    if isinstance(source, str | os.PathLike):
        path = os.fsdecode(source).removeprefix(CLASSES)
        file, _, array = path.partition("|")
        try:
            if split_layer(path)[1] is None or "=" not in array:
                samples = read_samples(ground, file, Options(variable=array or None), name)
                forced = path != os.fsdecode(source)
                return ground, ground, samples._replace(names=samples.names or {}) if forced else samples
        except HoldsShapesError:
            pass
        source = SpeedShapes(path, 2)
    if isinstance(source, SpeedMap) and source.classes is None and not source.cost:
        options = Options(band=source.band, variable=source.variable, crs=source.crs)
        return ground, ground, read_samples(ground, os.fspath(source.path), options, name)
    if isinstance(source, SpeedSource):
        shapes = isinstance(source, SpeedShapes)
        mesh, values, _ = (replace(source, speed=2) if isinstance(source, SpeedShapes) else source).lay(ground)
        ground = with_mesh(ground, mesh)
        return ground, ground, Samples(values[:, None] - shapes, None)
    if isinstance(source, Callable):  # type: ignore[arg-type]
        return ground, ground, _from_array(ground, source(np.array(ground.wrap(ground.centres))), faces_only=True)
    return ground, given, _from_array(given, source)


def _from_array(surface: Surface, source: Any, faces_only: bool = False) -> Samples:
    names, faces, vertices = None, len(surface.faces), len(surface.vertices)
    try:
        if np.asarray(source).dtype.kind in "USO" and all(isinstance(one, str) for one in np.ravel(source)):
            labels, source = np.unique(np.asarray(source, str), return_inverse=True)
            names = {float(k): str(label) for k, label in enumerate(labels)}
        values = checks.floats(source)
    except (TypeError, ValueError):
        raise InputError(
            f"It must be numbers, names of classes, a function of points, a file, 'height' or 'slope', not "
            f"{source!r:.80}."
        ) from None
    if values.shape not in ((faces,), (faces if faces_only else vertices,)):
        raise InputError(
            f"It needs a value for each of the {faces:,} faces or of the {vertices:,} vertices, not shape "
            f"{values.shape}. A function is given the centres of the faces. Values at the records alone will not do, "
            "since the front crosses the ground between them."
        )
    checks.refuse_markers("It", values[checks.no_data(values) & checks.plain_markers(values)])
    values = np.where(np.isfinite(values), values, np.nan)
    return Samples(values[:, None] if len(values) == faces else values[surface.faces], names)


def _check_gaps(name: str, samples: Floats, areas: Floats) -> None:
    share = float(np.average(np.isnan(samples).all(axis=1), weights=areas))
    if share > 0.9:
        raise InputError(f"The covariate {name!r} has no data on {share:.0%} of the ground about the finds. Fill it.")
    if share > 0.005:
        warn(
            f"The covariate {name!r} has no data on {share:.1%} of the ground about the finds, which was taken to be "
            "average. If that is sea or a barrier, remove it from the surface or give it a covariate of its own."
        )


def _mean(samples: Floats, known: Any) -> Floats:
    """(m,) over the samples that are `known` in each face; NaN where none is."""
    count = known.sum(axis=1)
    return np.asarray(np.where(count, np.where(known, samples, 0).sum(axis=1) / np.maximum(count, 1), np.nan))


def _numbers(name: str, samples: Floats, areas: Floats) -> tuple[list[Column], Floats]:
    values = _mean(samples, ~np.isnan(samples))
    near = (areas > 0) & ~np.isnan(values)
    mean = np.average(values[near], weights=areas[near])
    spread, span = np.sqrt(np.average((values[near] - mean) ** 2, weights=areas[near])), np.ptp(values[near])
    if span <= 1e-9 * np.abs(values[near]).max():
        raise InputError(
            f"The covariate {name!r} is {mean:.6g} on all the ground about the finds, so its effect cannot be fitted. "
            "Leave it out."
        )
    is_class = bool(np.isin(samples[~np.isnan(samples)], (0, 1)).all())
    codes = np.unique(samples[~np.isnan(samples)])
    if not is_class and len(codes) <= _FEW_CODES and not (codes % 1).any():
        warn(
            f"The covariate {name!r} has only {len(codes)} whole values, and was taken for a quantity. If they are "
            f"classes, write {CLASSES!r} before the name of its file, or give its array as text."
        )
    column = Column(name, _CLASS_SCALE if is_class else float(max(spread, span / 10)), is_class)
    return [column], np.where(np.isnan(values), mean, values)[:, None]


def _classes(name: str, samples: Floats, names: dict[float, str], finds: SurfacePoints) -> tuple[list[Column], Floats]:
    known = ~np.isnan(samples)
    codes: Ints = np.unique(samples[known])
    if not 2 <= len(codes) <= _MOST_CLASSES:
        raise InputError(
            f"The covariate {name!r} has {len(codes):,} classes on this surface, and needs from 2 to {_MOST_CLASSES}. "
            + ("Merge some, or give it as numbers." if len(codes) > 1 else "Leave it out.")
        )
    shares = np.column_stack([_mean(samples == code, known) for code in codes])
    shares = np.where(np.isnan(shares), np.nanmean(shares, axis=0), shares)
    labels = [names.get(code) or f"{code:g}" for code in codes]
    labels = [
        f"{label} ({code:g})" if labels.count(label) > 1 else label for label, code in zip(labels, codes, strict=True)
    ]
    usual = int(shares[finds.face].sum(axis=0).argmax())
    columns = [Column(f"{name}: {label}", _CLASS_SCALE, True, f"{name}: {labels[usual]}") for label in labels]
    return columns[:usual] + columns[usual + 1 :], np.delete(shares, usual, axis=1)

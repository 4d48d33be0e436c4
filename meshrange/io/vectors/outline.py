"""Make level ground, in true metres, of the polygons in a vector file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.options import Options
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Notes, Stated
from meshrange.io.terrain.frame import Frame, choose_frame, crs_of, turn_of
from meshrange.io.terrain.longitudes import eastwards
from meshrange.io.terrain.resample import DEFAULT_VERTICES
from meshrange.io.terrain.units import with_guessed_units
from meshrange.io.vectors.features import POLYGONS, Features, read_features
from meshrange.io.vectors.geometry import Mapping, Shapes, clipped, mended, of_dimension, shifted, subdivided
from meshrange.io.vectors.globe import LocalMap
from meshrange.io.vectors.placing import whole_shapes
from meshrange.surface.cutting.fill import fill
from meshrange.surface.ellipsoid import geocentric
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface

_OPTIONS = ("flat", "max_vertices", "crs", "units", "crop", "globe")
# About how many vertices cover the inside, unless max_vertices is given.
_USUAL_VERTICES = 50_000
# Grading the triangles takes about this many vertices for each corner of a ragged outline.
_PER_CORNER = 4
# In radians. An outline on the globe is meshed on a map, which this far from its centre stretches triangles by 1.8.
_FURTHEST = np.radians(100)


def read_outline(path: Path, layer: str | None, options: Options, notes: Notes, name: str) -> Surface:
    """Mesh all the ground that a file's polygons cover."""
    if not options.flat:
        raise InputError(
            "It is a vector file, which holds no terrain. To mesh its polygons as level ground, give flat=True "
            "(--flat). To lay its shapes on a surface, use SpeedShapes, --barrier or --shapes."
        )
    if refused := [option for option in options.given() if option not in _OPTIONS]:
        raise InputError(
            f"It is an outline, which has no heights or cells, so {refused[0]} cannot apply. Leave it out."
        )
    features = read_features(path, layer, (POLYGONS,), "Make polygons of them first, in a GIS.", notes)
    stated = _stated(features, options, notes)
    crs = crs_of(stated, options)
    polygons = of_dimension(whole_shapes(features, None if crs is None else crs.to_wkt(), notes), POLYGONS)
    polygons = of_dimension(shapely.union_all(_cropped(polygons, options, turn_of(stated, options))), POLYGONS)
    extent = shapely.total_bounds(polygons).reshape(2, 2)
    sample = extent[0] + np.array([(u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)]) * (extent[1] - extent[0])
    frame = choose_frame(stated, replace(options, height_units="m"), sample, notes)

    if frame.globe and frame.file_crs:
        mesh = _on_globe(polygons, frame, sample[4], options, notes)
    else:
        mesh = _meshed(polygons, frame.to_surface, options, notes)
    origin = {"name": name, "frame": frame.record(), "extent": extent.tolist()}
    return Surface.from_sound_mesh(mesh, tuple(notes.all), np.empty(0, int), frame.surface_crs, origin)


def _stated(features: Features, options: Options, notes: Notes) -> Stated:
    points = shapely.get_coordinates(features.shapes)
    if features.crs is None:
        # An outline has no cells whose size could tell, so whatever may be degrees draws a warning.
        return with_guessed_units(Stated(), options, points, 0.0, notes)
    at_origin = ((points.min(axis=0) <= 0) & (points.max(axis=0) >= 0)).all()
    if features.crs_implied and not (options.crs or options.units) and (at_origin or not (points % 1).any()):
        notes.add(
            "Assumed that x and y are longitude and latitude, as GeoJSON prescribes. Give units='degrees' to confirm "
            "that, or else units='m'.",
            warn=True,
        )
    return Stated(crs=features.crs)


def _cropped(polygons: Shapes, options: Options, turn: float | None) -> Shapes:
    """The polygons within any crop, with those on both sides of the antimeridian brought together."""
    if not len(polygons):
        raise InputError("Its polygons have no area. Check them in a GIS.")
    if crop := eastwards(options.crop, turn):
        if not len(kept := of_dimension(clipped(polygons, np.array(crop), turn), POLYGONS)):
            west, south, east, north = shapely.total_bounds(polygons)
            raise InputError(
                f"Nothing of it is within the crop. Its x runs from {west:.8g} to {east:.8g}, and its y from "
                f"{south:.8g} to {north:.8g}."
            )
        return kept
    if not turn:
        return polygons
    # Open the map at the widest gap between the polygons.
    west, east = shapely.bounds(polygons)[:, [0, 2]].T
    order = np.argsort(west % turn, kind="stable")
    starts = (west % turn)[order]
    ends = starts + (east - west)[order]
    reached = np.maximum(np.maximum.accumulate(ends), ends.max() - turn)
    first = west[order[(np.argmax(np.append(starts[1:], starts[0] + turn) - reached) + 1) % len(order)]]
    laps = np.floor((west - first) / turn)
    return mended(np.concatenate([shifted(polygons[laps == lap], -lap * turn) for lap in np.unique(laps)]))


def _on_globe(polygons: Shapes, frame: Frame, middle: Floats, options: Options, notes: Notes) -> Mesh:
    assert frame.globe and frame.file_crs
    crs, degrees = frame.file_crs, systems.own_degrees(frame.file_crs)
    local, reach = LocalMap(frame.globe, systems.convert(crs, degrees, middle[None])[0]), _FURTHEST * frame.globe[0]
    west, _, east, _ = shapely.total_bounds(polygons)
    all_round = east - west >= (frame.turn or np.inf)

    def to_map(points: Floats) -> Floats:
        moved = local.from_degrees(systems.require_inside(systems.convert(crs, degrees, points), points))
        if all_round or (np.linalg.norm(moved, axis=1) > reach).any():
            raise InputError(
                "An outline on the globe can reach 100° from its centre, and cannot go all round. Choose a region "
                "with crop, use a polar CRS round a pole, or rasterise it with gdal_rasterize."
            )
        return moved

    flat = _meshed(polygons, to_map, options, notes)
    places = np.pad(local.to_degrees(flat.vertices[:, :2]), ((0, 0), (0, 1)))
    mesh = Mesh(geocentric(frame.globe, places), flat.faces)
    # A chord is shorter than its arc by a 24th of the square of their angle.
    if (short := float(np.quantile(mesh.lengths, 0.9) / frame.globe[0]) ** 2 / 24) > 0.002:
        notes.add(f"Its faces are so wide that lengths are up to {short:.1%} short. Raise max_vertices.", warn=True)
    return mesh


def _meshed(polygons: Shapes, to_map: Mapping, options: Options, notes: Notes) -> Mesh:
    most = options.max_vertices or DEFAULT_VERTICES

    def drawn(longest: float) -> shapely.Geometry:
        """Sides are split where they are straight, in the file, so that the mesh follows any curve on the map."""
        dense = subdivided(polygons, lambda a, b: np.linalg.norm(to_map(b) - to_map(a), axis=1) / longest)
        return shapely.union_all(of_dimension(mended(shapely.transform(dense, to_map)), POLYGONS))

    rough = drawn(float(np.ptp(to_map(shapely.get_coordinates(polygons)), axis=0).max()) / 50)
    corners = int(shapely.get_num_coordinates(polygons).sum())
    inner = min(options.max_vertices or _USUAL_VERTICES, max(0.95 * most - _PER_CORNER * corners, most / 4))
    # The lattice has 2 / √3 vertices to a square spacing, and the outline takes about one more to a spacing.
    spacing = float((rough.length + np.sqrt(rough.length**2 + 8 / np.sqrt(3) * rough.area * inner)) / (2 * inner))
    region = drawn(spacing)
    if _PER_CORNER * corners > 0.75 * most and corners > 20:
        region = _simplified(region, spacing, int(0.75 * most / _PER_CORNER), options, notes)
    mesh = fill(region, spacing, most)
    if len(mesh.vertices) > most:
        raise InputError(f"Its outline needs {len(mesh.vertices):,} vertices. Raise max_vertices, or crop it.")
    notes.add(f"Meshed its outline as level ground, with edges of about {spacing:.3g}.")
    if (thin := float((mesh.angles.min(axis=1) < np.radians(20)).mean())) > 0.01:
        notes.add(f"{thin:.0%} of the faces have an angle under 20°. For better ones, raise max_vertices.")
    return mesh


def _simplified(
    region: shapely.Geometry, spacing: float, most: int, options: Options, notes: Notes
) -> shapely.Geometry:
    """The outline with about `most` corners (Douglas and Peucker 1973). Every island, hole and strait is kept."""
    for error in spacing * 2.0 ** np.arange(-8, 1):
        if shapely.get_num_coordinates(simple := shapely.simplify(region, error)) <= most:
            break
    notes.add(
        f"Simplified its outline, moving it by up to {error:.3g}. For more detail, crop it or raise max_vertices.",
        warn=options.max_vertices is None,
    )
    return shapely.segmentize(
        shapely.union_all(of_dimension(mended(of_dimension(simple, POLYGONS)), POLYGONS)), spacing
    )

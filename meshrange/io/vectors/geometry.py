"""Mend shapely geometry, and carry it from one map to another."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from meshrange import limits
from meshrange.arrays import Floats, Ints
from meshrange.io.terrain.elevation import Notes

Shapes = NDArray[Any]
Mapping = Callable[[Floats], Floats]
# From points (n, 2) and the line or ring that each is on, to new ones.
Edit = Callable[[Floats, Ints], tuple[Floats, Ints]]


def single_parts(shapes: Any) -> tuple[Shapes, Ints]:
    """The points, lines and polygons that shapes are made of, but for empty ones, and the shape that each is from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owner = owner[within]
    kept = ~shapely.is_empty(parts)
    return parts[kept], owner[kept]


def of_dimension(shapes: Any, dimension: int) -> Shapes:
    """The single lines (1) or polygons (2) among shapes."""
    parts, _ = single_parts(shapes)
    return np.asarray(parts[shapely.get_dimensions(parts) == dimension])


def mended(shapes: Shapes, notes: Notes | None = None) -> Shapes:
    """Valid single lines and polygons. A polygon is what its rings enclose, and one with no area becomes a line."""
    invalid = np.flatnonzero(~shapely.is_valid(shapes))
    valid = shapes.copy()
    valid[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    if notes is not None and len(invalid):
        # A ring that only touches itself means what it seems to.
        changed = ~np.isclose(shapely.area(valid[invalid]), shapely.area(shapes[invalid]), rtol=1e-9, atol=0)
        reason = shapely.is_valid_reason(shapes[invalid[np.argmax(changed)]])
        notes.add(
            f"Mended {len(invalid):,} of its shapes, which were invalid, as in {reason}. Check them in a GIS.",
            warn=bool(changed.any()),
        )
    return np.concatenate([of_dimension(valid, 2), of_dimension(valid, 1)])


def _redrawn(shapes: Shapes, edit: Edit) -> Shapes:
    """Single lines and polygons, with the points of every line and ring edited."""
    redrawn, filled = shapes.copy(), shapely.get_dimensions(shapes) == 2
    if filled.any():
        rings, polygon = shapely.get_rings(shapes[filled], return_index=True)
        points, ring = edit(*shapely.get_coordinates(rings, return_index=True))
        redrawn[filled] = shapely.polygons(shapely.linearrings(points, indices=ring), indices=polygon)
    if not filled.all():
        points, line = edit(*shapely.get_coordinates(shapes[~filled], return_index=True))
        redrawn[~filled] = shapely.linestrings(points, indices=line)
    return redrawn


def subdivided(shapes: Shapes, pieces: Callable[[Floats, Floats], Floats]) -> Shapes:
    """Split each side evenly, until `pieces`, which is given the ends (k, 2) of the sides, asks for no more than 1."""

    def edit(points: Floats, line: Ints) -> tuple[Floats, Ints]:
        for _ in range(8):
            side, count = np.flatnonzero(line[:-1] == line[1:]), np.ones(len(points), int)
            # A few at a time, since a long side may bend far more in one place than in another.
            count[side] = np.ceil(pieces(points[side], points[side + 1])).clip(1, 64)
            if count.max() == 1:
                break
            limits.check_vertices(int(count.sum()))
            old = np.repeat(np.arange(len(points)), count)
            share = (np.arange(len(old)) - (np.cumsum(count) - count)[old]) / count[old]
            points, line = points[old] + share[:, None] * np.diff(points, axis=0, append=0)[old], line[old]
        return points, line

    return _redrawn(shapes, edit)


def densified(shapes: Shapes, mapping: Mapping, tolerance: float) -> Shapes:
    """Shapes with enough points that their sides, which a mapping bends, stay within `tolerance` of their chords."""

    def pieces(a: Floats, b: Floats) -> Floats:
        start = mapping(a)
        # At a third, since a side that bends both ways meets its chord in the middle.
        chord, probe = mapping(b) - start, mapping(a + (b - a) / 3) - start
        along = (probe * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), np.finfo(float).tiny)
        return np.asarray(np.sqrt(9 / 8 * np.linalg.norm(probe - along[:, None] * chord, axis=1) / tolerance))

    return subdivided(shapes, pieces)


def mapped(shapes: Shapes, mapping: Mapping, tolerance: float) -> Shapes:
    """Shapes on another map, on which their sides may be curves."""
    return mended(shapely.transform(densified(shapes, mapping, tolerance), mapping))


def unwrapped(shapes: Shapes, turn: float, poles: tuple[float, float], notes: Notes) -> Shapes:
    """Shapes whose x runs on across the antimeridian, where it leapt from one end of the map to the other.

    A ring that then goes all round the globe is closed over the nearer of the `poles`, which are values of y.
    """
    leaps = 0

    def path(line: Any, middle: float | None = None, ring: bool = False) -> Floats:
        nonlocal leaps
        points = shapely.get_coordinates(line)
        step = np.diff(points[:, 0])
        whole = np.abs(np.abs(step) - turn) < 1e-9 * turn
        # A side from one end to the other is that of a band round the globe, unless the line runs on beyond it.
        runs_on = (np.roll(step, 1) * step < 0) & (np.roll(step, -1) * step < 0) & ~np.roll(whole, 1)
        along_pole = np.isin(points[:-1, 1], poles) & np.isin(points[1:, 1], poles)
        leap = np.where(whole, runs_on, np.abs(step) > turn / 2) & ~along_pole
        leaps += int((leap & (np.abs(step) < 0.75 * turn)).sum())
        points[1:, 0] -= turn * np.cumsum(leap * np.sign(step))
        if ring and abs(points[-1, 0] - points[0, 0]) > turn / 2:
            pole = poles[int(points[:, 1].mean() > 0)]
            points = np.concatenate([points, [(points[-1, 0], pole), (points[0, 0], pole)]])
        if middle is not None:
            points[:, 0] -= turn * np.round((points[:, 0].mean() - middle) / turn)
        return np.asarray(points)

    shapes, bounds = shapes.copy(), shapely.bounds(shapes)
    for k in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > turn / 2):
        if shapes[k].geom_type == "Polygon":
            shell = path(shapes[k].exterior, ring=True)
            middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
            shapes[k] = shapely.Polygon(shell, [path(hole, middle, ring=True) for hole in shapes[k].interiors])
        else:
            shapes[k] = shapely.LineString(path(shapes[k]))
    if leaps:
        notes.add(
            f"Assumed that {leaps:,} of its sides, whose ends are over 180° of longitude apart, go the shorter way, "
            "across the antimeridian. Add a point along each to settle that.",
            warn=True,
        )
    return shapes


def clipped(shapes: Shapes, box: Floats, turn: float | None = None) -> Shapes:
    """The parts of valid shapes within (west, south, east, north). With a `turn`, x and x + turn are one place."""
    if turn and len(shapes):
        west, east = shapely.bounds(shapes)[:, [0, 2]].T
        laps = range(int(np.ceil((box[0] - east.max()) / turn)), int(np.floor((box[2] - west.min()) / turn)) + 1)
        copies = [shifted(shapes[(west + k * turn <= box[2]) & (east + k * turn >= box[0])], k * turn) for k in laps]
        shapes = mended(np.concatenate([shapes[:0], *copies]))
    frame = shapely.box(*box)
    shapely.prepare(frame)
    shapes = shapes[shapely.intersects(frame, shapes)]
    crossing, filled = ~shapely.covers(frame, shapes), shapely.get_dimensions(shapes) == 2
    shapes[crossing] = shapely.intersection(shapes[crossing], frame)
    return np.concatenate([of_dimension(shapes[filled], 2), of_dimension(shapes[~filled], 1)])


def shifted(shapes: Shapes, east: float) -> Shapes:
    """Shapes moved along x."""
    return np.asarray(shapely.transform(shapes, lambda points: points + np.array([east, 0])))

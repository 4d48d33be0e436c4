"""The plane that stands in for a surface in the flat control, with its start and its strains."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.genetics.strains import NEUTRAL, Genetics
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import arrival_field
from meshrange.models.protocol import Scales
from meshrange.surface.landscapes.landscape import landscape
from meshrange.surface.starts.kinds import Curve, Edge, Patch, Single, Start, Starts, dated
from meshrange.surface.surface import Surface


class Plane(NamedTuple):
    surface: Surface
    start: Start
    genetics: Genetics


def plane_for(surface: Surface, start: Start, genetics: Genetics, scales: Scales, distance: float) -> Plane:
    genetics = genetics if genetics.selects else NEUTRAL
    speed = surface.even_speed or _median_speed(arrival_field(surface, start), distance)
    room, edge = 1.1 * distance * speed + 3 * scales.front_depth, 6 * scales.length
    (single, delay), *others = dated(start)
    if others or any(strain.within for strain in genetics.strains):
        plane = _from_above(surface, start, genetics, room, edge)
    else:
        ground, line = _straightened(surface, single, room, edge)
        plane = Plane(ground, Starts([line], [delay]) if delay else line, genetics)
    return plane if speed == 1 else plane._replace(surface=plane.surface.with_speed(speed))


def _median_speed(field: ArrivalField, distance: float) -> float:
    """By area, over the ground that the front covers."""
    mesh = field.mesh
    covered = field.values[mesh.faces].min(axis=1) <= distance
    speeds = np.asarray(mesh.face_speed)[covered]
    return float(np.quantile(speeds, 0.5, weights=mesh.face_areas[covered], method="inverted_cdf"))


def _straightened(surface: Surface, start: Single, room: float, edge: float) -> tuple[Surface, Single]:
    if isinstance(start, Patch):
        half = start.radius + room
        return landscape(2 * half, 2 * half, resolution=edge, periodic=False), Patch((half, half), start.radius)
    field = arrival_field(surface, start)
    # A length is a sum of many edges, and its last digit must not decide how many sites fit along it.
    length = float(f"{field.outline.lengths(field.mesh).sum():.9g}")
    closed = bool(field.sources[0] == field.sources[-1])
    if isinstance(start, Edge):
        return landscape(length, room, resolution=edge, periodic=closed), Edge("south")
    # A curve's front fans out from each end that is not on a boundary.
    west, east = (0.0 if closed or field.mesh.on_boundary[end] else room for end in field.sources[[0, -1]])
    line = Curve(((west, room), (west + length, room)))
    return landscape(west + length + east, 2 * room, resolution=edge, periodic=closed), line


def _from_above(surface: Surface, start: Start, genetics: Genetics, room: float, edge: float) -> Plane:
    """Where it matters how things lie to one another, they keep their places on the map."""
    if not surface.is_height_field:
        raise InputError(
            "There is no flat control for several starts, or strains in a Patch, on a surface that is no height "
            "field: they have no places on a plane. Lay them out on a landscape, and run that as the control."
        )
    singles = [single for single, _ in dated(start)]
    sides = {single.side for single in singles if isinstance(single, Edge)}
    low, high = surface.bounds[:, :2].copy()
    # The plane is open in each direction that would neither move an Edge nor make it longer.
    marks = [_points(one) for one in singles if not isinstance(one, Edge)]
    spare = room + max(getattr(single, "radius", 0.0) for single in singles)
    for axis, (below, above), across in (
        (0, ("west", "east"), {"south", "north"}),
        (1, ("south", "north"), {"west", "east"}),
    ):
        if sides & across or (axis == 0 and surface.period):
            continue
        at = [*(x for points in marks for x in points[:, axis])]
        at += [low[axis]] * (below in sides) + [high[axis]] * (above in sides)
        low[axis] = low[axis] if below in sides else min(at) - spare
        high[axis] = high[axis] if above in sides else max(at) + spare

    def patch(one: Patch) -> Patch:
        return Patch(tuple(_points(one)[0] - low), one.radius)

    def moved(one: Single) -> Single:
        if isinstance(one, Curve):
            return Curve(tuple(map(tuple, _points(one) - low)))
        return patch(one) if isinstance(one, Patch) else one

    strains = tuple(replace(one, within=one.within and patch(one.within)) for one in genetics.strains)
    return Plane(
        landscape(high[0] - low[0], high[1] - low[1], resolution=edge, periodic=surface.period is not None),
        Starts([*map(moved, singles)], [delay for _, delay in dated(start)]),
        replace(genetics, strains=strains),
    )


def _points(start: Patch | Curve) -> Floats:
    return np.atleast_2d(start.center if isinstance(start, Patch) else start.points)[:, :2]

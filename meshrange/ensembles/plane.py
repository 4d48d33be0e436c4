"""The plane that stands in for a surface in the flat control, with its start and its strains."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrange.errors import InputError
from meshrange.genetics.strains import NEUTRAL, Genetics
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import arrival_field
from meshrange.models.protocol import Scales
from meshrange.surface.landscapes.landscape import landscape
from meshrange.surface.starts.kinds import Curve, Edge, Patch, Single, Start, Starts
from meshrange.surface.starts.source import Source
from meshrange.surface.surface import Surface


class Plane(NamedTuple):
    """The arguments of the control's ensemble that differ from the original's."""

    surface: Surface
    start: Start
    genetics: Genetics


def plane_for(surface: Surface, start: Start, genetics: Genetics, scales: Scales, distance: float) -> Plane:
    """A plane with room for a front to go this far, at the median speed of the ground that it covers on the surface."""
    genetics, field = genetics if genetics.selects else NEUTRAL, arrival_field(surface, start)
    speed = _median_speed(field, distance)
    room = 1.1 * distance * speed + 3 * scales.front_depth
    edge = max(6 * scales.length, room / 100 if scales.coarse else 0)
    if len(field.parts) > 1 or any(strain.within for strain in genetics.strains):
        plane = _from_above(surface, field.source, genetics, room, edge)
    else:
        (ground, line), delay = _straightened(field.parts[0], room, edge), field.source.parts[0].delay
        plane = Plane(ground, Starts([line], [delay]) if delay else line, genetics)
    return plane if speed == 1 else plane._replace(surface=plane.surface.with_speed(speed))


def _median_speed(field: ArrivalField, distance: float) -> float:
    """By area, over the ground that the front covers."""
    mesh = field.mesh
    covered = field.values[mesh.faces].min(axis=1) <= distance
    return float(np.quantile(mesh.speed[covered], 0.5, weights=mesh.face_areas[covered], method="inverted_cdf"))


def _straightened(field: ArrivalField, room: float, edge: float) -> tuple[Surface, Single]:
    """A plane with the same disc on it, or with a straight line as long as the start."""
    part = field.part
    if part.radial:
        half = part.radius + room
        return landscape(2 * half, 2 * half, resolution=edge, periodic=False), Patch((half, half), part.radius)
    # A length is a sum of many edges, and its last digit must not decide how many sites fit along it.
    length = float(f"{field.outline.lengths(field.mesh).sum():.9g}")
    closed = bool(field.sources[0] == field.sources[-1])
    if not part.two_sided:
        return landscape(length, room, resolution=edge, periodic=closed), Edge("south")
    # A curve's front fans out from each end that is not on a boundary.
    west, east = (0.0 if closed or field.mesh.on_boundary[end] else room for end in field.sources[[0, -1]])
    line = Curve(((west, room), (west + length, room)))
    return landscape(west + length + east, 2 * room, resolution=edge, periodic=closed), line


def _from_above(surface: Surface, source: Source, genetics: Genetics, room: float, edge: float) -> Plane:
    """Where it matters how things lie to one another, they keep their places on the map."""
    if not surface.is_height_field:
        raise InputError(
            "There is no flat control for several starts, or strains in a Patch, on a surface that is no height "
            "field: they have no places on a plane. Lay them out on a landscape, and run that as the control."
        )
    sides, marks = {part.side for part in source.parts}, [part.points[:, :2] for part in source.parts]
    low, high = surface.bounds[:, :2].copy()
    # The plane is open in each direction that would neither move an Edge nor make it longer.
    spare = room + max(part.radius for part in source.parts)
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

    def moved(patch: Patch) -> Patch:
        return replace(patch, center=tuple(patch.center[:2] - low))

    strains = tuple(replace(one, within=one.within and moved(one.within)) for one in genetics.strains)
    return Plane(
        landscape(high[0] - low[0], high[1] - low[1], resolution=edge, periodic=surface.period is not None),
        replace(source, listed=True).moved_to([points - low for points in marks]),
        replace(genetics, strains=strains),
    )

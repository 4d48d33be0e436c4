"""Named points from a table, laid on a surface."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.georeference import length_unit, to_file_coordinates
from meshrange.io.tables.audit import auditing
from meshrange.io.tables.points import PointTable
from meshrange.io.tables.times.column import Times
from meshrange.io.tables.times.repeats import first_records
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.points import is_far
from meshrange.surface.surface import Surface


class Sites(NamedTuple):
    """`places` (n, 3) are on the surface, and `moved` (n,) is how far each had to go; 0 for no more than rounding."""

    table: PointTable
    places: Floats
    moved: Floats

    def moves(self) -> list[tuple[str, float]]:
        """The name of each point that had to be moved, and by how much, the furthest first."""
        return [
            (self.table.names[i], float(self.moved[i])) for i in np.argsort(-self.moved, kind="stable") if self.moved[i]
        ]


def lay_sites(surface: Surface, table: PointTable, *, for_fit: bool = False) -> Sites:
    """Move each point of a table to the nearest place on the surface. `for_fit`, those far from it are left out."""
    table, points = table.on(surface)
    if for_fit or table.assumed:
        with auditing(table.path) as audit:
            audit.follow(table.sheet.lines, table.sheet.noun)
            far = surface.lacks(points)
            if table.assumed and table.coordinates.shape[1] == 3 and 2 * far.sum() > len(far):
                raise InputError(
                    "It has no headings, and read as x, y and z most of its points are far off the surface. "
                    "Name its columns in a first line, such as: id x y"
                )
            audit.leave_out(far & for_fit, "far off the surface", table.names, _remedy(surface))
            table, points = table.audited(audit), points[audit.kept]
    name = f"points of {Path(table.path).name}"
    found, gap = surface.locate(points, name, quietly=True)
    if (far := is_far(surface, gap)).any():
        _doubt_far(surface, table, far, gap)
    if not far.all():
        surface.locate(points[~far], name)  # for its other warnings, as of a point inside a barrier
    # On the globe a face is a chord, which sags below the ground by this much.
    edge = surface.lengths[found.face].max(axis=1)
    rounding = 1e-5 * surface.diagonal + bool(radii_of(surface)) * edge**2 / 6e6
    return Sites(table, surface.position(found), np.where(gap > rounding, gap, 0))


def _doubt_far(surface: Surface, table: PointTable, far: Bools, gap: Floats) -> None:
    """Warn of places that have far to move, in the table's own terms. If none is anywhere near, refuse them."""
    with auditing(table.path) as audit:
        audit.follow(table.sheet.lines, table.sheet.noun)
        where = f"{audit.cite(int(gap.argmax()), table.names)} by {gap.max():.4g} {length_unit(surface) or ''}".strip()
        if gap.min() > surface.diagonal:
            raise InputError(f"Every place lies far off the surface, such as {where}. {_remedy(surface)}")
        audit.add(
            f"Moved {far.sum():,} of the {len(far):,} places that lay far from the surface onto it, such as {where}. "
            f"It may lie over a hole, the sea or a barrier. {_remedy(surface)}",
            warn=True,
        )


def dated_sites(surface: Surface, times: Times) -> tuple[Sites, Times]:
    """The sites that a fit can use, and their times: those on the surface, and on the same piece of it as most."""
    times = first_records(times)
    table, places, moved = lay_sites(surface, times.table, for_fit=True)
    with auditing(table.path) as audit:
        audit.follow(table.sheet.lines, table.sheet.noun)
        piece = surface.piece[surface.faces[surface.locate(places)[0].face, 0]]
        remedy = "To keep them, give the sea or barrier a low speed, not none."
        audit.leave_out(
            piece != np.bincount(piece, times.of(table).found).argmax(),
            "that no path joins to the rest",
            table.names,
            remedy,
        )
        table = table.audited(audit)
    return Sites(table, places[audit.kept], moved[audit.kept]), times.of(table)


def _remedy(surface: Surface) -> str:
    some = to_file_coordinates(surface, surface.vertices[:: 1 + len(surface.vertices) // 20_000])
    low, high = some.min(axis=0), some.max(axis=0)
    return (
        f"On the surface, x runs from about {low[0]:.7g} to {high[0]:.7g}, and y from {low[1]:.7g} to {high[1]:.7g}. "
        "Check for lost minus signs and swapped columns, and that degrees are headed longitude and latitude."
    )

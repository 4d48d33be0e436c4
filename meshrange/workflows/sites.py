"""Named points from a table, laid on a surface."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats
from meshrange.io.tables.points import PointTable, read_points
from meshrange.surface.ellipsoid import radii_of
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


def read_sites(surface: Surface, path: Path) -> Sites:
    """Read a table of named points, and move each to the nearest place on the surface."""
    table = read_points(path)
    found, gap = surface.locate(table.on(surface), f"points of {path.name}")
    # On the globe a face is a chord, which sags below the ground by this much.
    edge = surface.lengths[found.face].max(axis=1)
    rounding = 1e-5 * surface.diagonal + bool(radii_of(surface)) * edge**2 / 6e6
    return Sites(table, surface.position(found), np.where(gap > rounding, gap, 0))

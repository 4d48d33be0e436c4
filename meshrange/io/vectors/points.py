"""The points of a vector file as a table, and their places on a surface."""

from typing import Any

import numpy as np
import shapely

from meshrange.arrays import Floats
from meshrange.io.georeference import frame_of
from meshrange.io.tables.decimals import unmistakable
from meshrange.io.tables.sheet import Sheet, packed
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Notes
from meshrange.io.vectors.features import POINTS, read_features
from meshrange.io.vectors.kinds import split_layer
from meshrange.io.vectors.placing import crs_on
from meshrange.surface.surface import Surface


class VectorPoints:
    """The points of a vector file. Each of a multi-point has the attributes of the whole.

    Attributes:
        coordinates: (n, 2), or (n, 3) if all have a height.
        attributes: As text, with the number of each point's feature for its line. Empty columns are left out.
    """

    def __init__(self, source: str, notes: Notes) -> None:
        features = read_features(
            *split_layer(source), (POINTS,), "Give a file of points, such as their centroids.", notes
        )
        self._crs, self._crs_implied = features.crs, features.crs_implied
        self.coordinates = shapely.get_coordinates(
            features.shapes, include_z=bool(shapely.has_z(features.shapes).all())
        )
        columns = {name: [_text(values[row]) for row in features.row] for name, values in features.columns.items()}
        columns = {name: cells for name, cells in columns.items() if any(cells)}
        block, count = [packed(cells) for cells in columns.values()], features.row + 1
        self.attributes = Sheet(list(columns), [], ",", [block], np.ones(len(count), bool), count, count, "feature")

    def in_file_of(self, surface: Surface, coordinates: Floats, notes: Notes) -> Floats:
        """Some of the coordinates in the CRS of a surface's file, with NaN for any that lie beyond its range."""
        crs, own = crs_on(surface, self._crs, self._crs_implied, notes), frame_of(surface).file_crs
        return coordinates if not crs or not own or crs == own else systems.convert(crs, own, coordinates)


def _text(value: Any) -> str:
    # A column of whole numbers that has a gap is read as floats.
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else unmistakable(value)
    return "" if value is None else " ".join(str(value).split())

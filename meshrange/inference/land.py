"""Land and sea, so that a population that is found on one is not traced back to the other."""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.georeference import is_terrain
from meshrange.surface.ellipsoid import geodetic, radii_of
from meshrange.surface.surface import Surface

# Land is higher than this, in metres, which allows for rounding on the globe.
SHORE = 1e-3
# A population lives on land if over the first share of its finds are there, and at sea if under the second are.
# Between coarse cells and coastal sites, many finds on land seem to be at sea.
_TERRESTRIAL, _MARINE = 0.6, 0.1


def heights(surface: Surface) -> Floats:
    """(n,) of the vertices: z, or above the ellipsoid on a globe."""
    radii = radii_of(surface)
    return np.asarray((geodetic(radii, surface.vertices) if radii else surface.vertices)[:, 2])


def realm(surface: Surface, finds: Ints) -> Bools:
    """(m,) the land, the sea or both: whichever the faces of the `finds` show it to live in. Only terrain has a sea."""
    if is_terrain(surface):
        land = heights(surface)[surface.faces].max(axis=1) > SHORE
        if not _MARINE <= (ashore := land[finds].mean()) <= _TERRESTRIAL:
            return np.asarray(land == (ashore > _TERRESTRIAL))
    return np.ones(len(surface.faces), bool)

"""One geodesic, from the start to where it ends."""

from dataclasses import dataclass
from typing import Literal

from meshrange.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ray:
    """A geodesic that leaves the start at a right angle, followed for as long as it is part of the front.

    Attributes:
        points: (n, 3) positions along the ray. On a periodic surface x is wrapped into [0, period).
        distance: (n,) distance travelled at each point, from 0 upwards. On a habitat it is travel time.
        spread: (n,) spacing ξ to the neighbouring rays, as a true length. It is a Jacobi field, which on even ground
            obeys ξ'' = -Kξ, and it jumps where the ray refracts.
        end: ``"caustic"`` if another part of the front got there first, ``"boundary"`` if it left the surface.
    """

    points: Floats
    distance: Floats
    spread: Floats
    end: Literal["caustic", "boundary"]

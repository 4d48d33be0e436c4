"""Geometrical optics: the front that spreads from a start at unit speed, its rays and its caustics."""

from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, LimitError, warn
from meshrange.geodesics.contours import without_crumbs
from meshrange.geodesics.optics.caustics import caustic_lines
from meshrange.geodesics.optics.descendants import Descendants
from meshrange.geodesics.optics.flow import Flow, make_flow
from meshrange.geodesics.optics.rays import RayTracer
from meshrange.geodesics.optics.tracing import BOUNDARY, DISTANCE, FAINT, SPREAD
from meshrange.geodesics.ray import Ray
from meshrange.geodesics.solver import arrival_field
from meshrange.surface.mesh import SurfacePoints
from meshrange.surface.starts import Curve, Start
from meshrange.surface.surface import Surface

# f_surv then moves in steps of 0.0005, which is less than its error on any mesh.
_SURVEY_RAYS = 2000
# Thresholds for the warning alone: the share of rays in doubt, and the ξ under which a ray that leaves is one.
_MOST_FAINT, _SQUEEZED = 0.02, 0.2
_MOST_RAYS = 1_000_000


class Wavefront:
    """What geometrical optics predicts for one start. Make one with `wavefront`.

    Points are (n, 3), or (n, 2) on a height field, and are moved to the nearest place on the surface. On a
    periodic surface, polylines have x wrapped into [0, period) and carry on across the seam.

    Attributes:
        surface: The surface.
        start: The start, with the default resolved.
        method: The method taken: "exact", "heat" or "marching".
    """

    def __init__(self, surface: Surface, start: Start | None, method: str) -> None:
        self.field = arrival_field(surface, start, method)
        self._descendants: Descendants | None = None
        self.surface, self.start, self.method = surface, self.field.start, self.field.method

    def __repr__(self) -> str:
        return f"<Wavefront from {self.start!r:.80} by the {self.method} method>"

    def arrival(self, points: ArrayLike) -> Floats:
        """(n,) the geodesic distance of points from the start: 0 inside a Patch, and inf where cut off."""
        return np.maximum(self.field.at(self.locate(points)), 0)

    def contour(self, distance: float) -> list[Floats]:
        """The front once it has gone `distance`, as one (k, 3) polyline for each piece.

        A closed piece repeats its first point. The list is empty once the front has left the surface.
        """
        field, distance = self.field, checks.non_negative("distance", distance)
        if distance == 0 and (field.from_point or isinstance(self.start, Curve)):
            return [field.mesh.vertices[field.sources]]
        return without_crumbs(field.mesh, field.values, distance, field.front(field.values, distance))

    def rays(self, origins: int | ArrayLike) -> list[Ray]:
        """Geodesics that leave the start at right angles, each up to a caustic or a boundary.

        Their spread ξ begins at 1, or from a point at 0 with ξ' = 1. A Curve sends two rays from each origin, to
        its left and then to its right, unless it runs along a boundary.

        Args:
            origins: How many, evenly spaced along the start or in angle about a point; or points on the start.
        """
        self._warn_of_faint_caustics()
        if not isinstance(origins, Real):
            return self._tracer.rays(
                self._tracer.nearest(self.surface.position(self.surface.locate(origins, "origins")[0]))
            )
        if (count := checks.whole("The number of rays", origins, 1)) > _MOST_RAYS:
            raise LimitError(f"{count:,} rays are too many to hold. Ask for {_MOST_RAYS:,} at most.")
        return self._tracer.rays(self._tracer.evenly(count))

    def caustics(self) -> list[Floats]:
        """The lines along which the front runs into itself, as (k, 3) polylines, longest first."""
        mesh, (ends, why) = self.field.mesh, self._survey
        seeds = self._tracer.places(ends)
        # An end at the very start could lead off along either side of a Curve.
        seeds = seeds.take((why <= FAINT) & (ends[:, DISTANCE] > mesh.lengths[seeds.face].max(axis=1)))
        return [self.surface.project(line) for line in caustic_lines(mesh, self._flow, seeds)]

    def surviving_fraction(self, distances: ArrayLike) -> Floats:
        """f_surv: the share of the start whose rays have not yet ended, on a caustic or a boundary.

        Args:
            distances: Measured from the start. The result has their shape.
        """
        distances = checks.numbers("distances", distances)
        if (distances < 0).any():
            raise InputError(f"distances must be zero or positive, not {distances.min():g}. They count from the start.")
        self._warn_of_faint_caustics()
        lengths = np.sort(self._survey[0][:, DISTANCE])
        # A ray that has just reached the far boundary still counts.
        return 1 - np.searchsorted(lengths, distances * (1 - 1e-7)) / len(lengths)

    def descendants(self, points: ArrayLike, distance: float) -> Floats:
        """(n,) predicted N_d: the length of the front at `distance` that descends from a unit of front at each point.

        It is 1 for a straight front on a plane, and 0 where rays end sooner, beyond that front and inside a Patch.
        It is averaged over about one edge length.
        """
        distance, places = checks.non_negative("distance", distance), self.locate(points)
        known = self._descendants
        if known is None or known.distance != distance:
            known = self._descendants = Descendants(self.field, self._flow, distance)
        if not known.has_front:
            warn(f"No front is left at distance {distance:g}, so N_d is 0. Choose one under {self.field.furthest:.6g}.")
        return known.at(places)

    def locate(self, points: ArrayLike) -> SurfacePoints:
        # Users' points on the field's mesh.
        found, _ = self.surface.locate(points)
        if self.field.mesh.faces is self.surface.faces:
            return found
        return self.field.locator.nearest(self.surface.position(found))[0]

    @cached_property
    def _tracer(self) -> RayTracer:
        return RayTracer(self.surface, self.field)

    @cached_property
    def _flow(self) -> Flow:
        return make_flow(self.field)

    @cached_property
    def _survey(self) -> tuple[Floats, Ints]:
        """The last row of the trail of each of many even rays, and why it ended."""
        ends = [(trail[-1].copy(), why) for trail, why in self._tracer.trails(self._tracer.evenly(_SURVEY_RAYS))]
        return np.array([row for row, _ in ends]), np.array([why for _, why in ends])

    def _warn_of_faint_caustics(self) -> None:
        ends, why = self._survey
        # Rays that leave the surface squeezed together may have crossed one another within the last edge.
        squeezed = ends[:, SPREAD] < _SQUEEZED * (ends[:, DISTANCE] if self.field.from_point else 1)
        if (share := np.mean((why == FAINT) | ((why == BOUNDARY) & squeezed))) > _MOST_FAINT:
            remedy = "Use a finer mesh" if self.method == "exact" else "Predict with the exact method"
            warn(
                f"{share:.0%} of rays meet caustics too faint for the {self.method} method to place on this mesh, so "
                f"their ends are uncertain, and f_surv by as much. {remedy} to see how far they move."
            )


def wavefront(surface: Surface, start: Start | None = None, *, method: str = "auto") -> Wavefront:
    """The front that spreads over a surface at unit speed.

    Args:
        surface: Any surface.
        start: An Edge, a Patch or a Curve. The default is the south edge or, lacking one, a patch at the lowest y.
        method: "exact", "marching", "heat", or "auto", which is exact up to 100,000 vertices and marching beyond.
    """
    return Wavefront(surface, start, method)

"""Geometrical optics: the front that spreads from a start, its rays and its caustics."""

from collections.abc import Iterator
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, LimitError, warn
from meshrange.geodesics.contours import without_crumbs
from meshrange.geodesics.methods.solve import more_accurate
from meshrange.geodesics.optics.beam import Beam
from meshrange.geodesics.optics.caustics import caustic_lines
from meshrange.geodesics.optics.flow import make_flow
from meshrange.geodesics.optics.ray import Ray
from meshrange.geodesics.optics.tracing import BOUNDARY, DISTANCE, FAINT, LENGTH, SPREAD, ZIGZAGS
from meshrange.geodesics.queries.paths import path_from_start
from meshrange.geodesics.solver import arrival_field
from meshrange.memo import Memo
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.metric.speeds import has_jagged_borders
from meshrange.surface.points import one_point
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface

# f_surv then moves in steps of 0.0005, which is less than its error on any mesh.
_SURVEY_RAYS = 2000
# A warning is given if more than this share of rays is in doubt. One that leaves with ξ under _SQUEEZED is in doubt.
_MOST_IN_DOUBT, _SQUEEZED = 0.02, 0.2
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
        self._beams = [Beam(surface, self.field, number) for number in range(len(self.field.parts))]
        self._descendants = Memo(1)
        self.surface, self.start, self.method = surface, self.field.source.start, self.field.method

    def __repr__(self) -> str:
        return f"<Wavefront from {self.start!r:.80} by the {self.method} method>"

    def arrival(self, points: ArrayLike) -> Floats:
        """(n,) the geodesic distance of points from the start: 0 inside a Patch, and inf where cut off."""
        return np.maximum(self.field.first(self.locate(points))[0], 0)

    @cached_property
    def vertex_arrival(self) -> Floats:
        """(vertex,) `arrival` at the surface's vertices."""
        arrival = np.maximum(self.field.values[: len(self.surface.vertices)], 0)
        arrival.flags.writeable = False
        return np.asarray(arrival)

    def source(self, points: ArrayLike) -> Ints:
        """(n,) which of the `Starts` gets to each point first, counted from 0; -1 if none does."""
        return self.field.first(self.locate(points))[1]

    def path(self, point: ArrayLike) -> Floats:
        """(k, 3) the quickest way from the start to one point; (0, 3) if there is none."""
        end, (source,) = self.locate(one_point(point, "point")), self.source(point)
        if source < 0:
            return np.empty((0, 3))
        return path_from_start(self.surface, self.field.parts[source], end)

    def contour(self, distance: float) -> list[Floats]:
        """The front once it has gone `distance`, as one (k, 3) polyline for each piece.

        A closed piece repeats its first point. The list is empty once the front has left the surface.
        """
        field, distance = self.field, checks.non_negative("distance", distance)
        if distance == 0 and field.source.listed:
            firsts = (Wavefront(self.surface, part.start, self.method) for part in field.source.parts if not part.delay)
            return [line for wave in firsts for line in wave.contour(0)]
        if distance == 0 and (field.from_point or field.part.two_sided):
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
        self._warn_of_zigzag_borders()
        if not isinstance(origins, Real):
            places = self.surface.place(origins, "origins")
            if len(self._beams) == 1:
                return self._beams[0].rays(self._beams[0].tracer.nearest(places))
            found = self.locate(places)
            nearest = (self._beams[i] for i in np.argmin([abs(beam.field.at(found)) for beam in self._beams], axis=0))
            return [
                ray
                for beam, at in zip(nearest, places, strict=True)
                for ray in beam.rays(beam.tracer.nearest(at[None]))
            ]
        if (count := checks.whole("The number of rays", origins, 1)) > _MOST_RAYS:
            raise LimitError(f"{count:,} rays are too many to hold. Ask for {_MOST_RAYS:,} at most.")
        return [ray for beam, share in self._shared(count) for ray in beam.rays(beam.tracer.evenly(share))]

    def caustics(self) -> list[Floats]:
        """The lines along which the front runs into itself, as (k, 3) polylines, longest first."""
        mesh, (ends, why, _) = self.field.mesh, self._survey
        seeds = self._beams[0].tracer.places(ends)
        # An end at the very start could lead off along either side of a Curve.
        seeds = seeds.take((why <= FAINT) & (ends[:, DISTANCE] > mesh.side_times[seeds.face].max(axis=1)))
        lines = caustic_lines(mesh, make_flow(self.field) if self.field.source.listed else self._beams[0].flow, seeds)
        return [self.surface.project(line) for line in lines]

    def surviving_fraction(self, distances: ArrayLike) -> Floats:
        """f_surv: the share of the start whose rays have not yet ended, on a caustic or a boundary.

        Args:
            distances: Measured from the start. The result has their shape.
        """
        distances = checks.numbers("distances", distances)
        if (distances < 0).any():
            raise InputError(f"distances must be zero or positive, not {distances.min():g}. They count from the start.")
        self._warn_of_faint_caustics()
        ends, _, launched = self._survey
        lengths = np.sort(ends[:, DISTANCE])
        # A ray that has just reached the far boundary still counts.
        return 1 - (launched - len(lengths) + np.searchsorted(lengths, distances * (1 - 1e-7))) / launched

    def descendants(self, points: ArrayLike, distance: float) -> Floats:
        """(n,) predicted N_d: the length of the front at `distance` that descends from a unit of front at each point.

        It is 1 for a straight front on a plane, and 0 where rays end sooner, beyond that front and inside a Patch.
        It is averaged over about one edge length.
        """
        distance, places = checks.non_negative("distance", distance), self.locate(points)
        each = self._descendants.get(distance, lambda: [beam.descendants(distance) for beam in self._beams])
        if not any(known and known.has_front for known in each):
            warn(f"No front is left at distance {distance:g}, so N_d is 0. Choose one under {self.field.furthest:.6g}.")
        if self.surface.keep(has_jagged_borders):
            warn(
                "The speed jumps along borders that zigzag from face to face, which splits rays into bundles. Geodesic "
                "N_d is then right in total but not point by point, on any mesh. Use a forecast, average N_d over many "
                "edges, or let the speed change smoothly over a few faces."
            )
        found, source = np.zeros(len(places.face)), self.field.first(places)[1]
        for number, known in enumerate(each):
            if known is not None:
                found[source == number] = known.at(places.take(source == number))
        return found

    def locate(self, points: ArrayLike) -> SurfacePoints:
        """A user's points on the field's mesh. It is for meshrange's own use."""
        found, _ = self.surface.locate(points)
        places, (rows, others) = self._on_field(found), self.surface.other_sheets(found)
        if len(rows):  # on the sheet that is reached first
            places, others_found = places.take(np.arange(len(places.face))), self.field.locator.nearest(others)[0]
            for i, row in enumerate(rows):
                if self.field.at(others_found.take(slice(i, i + 1))) < self.field.at(places.take(slice(row, row + 1))):
                    places.face[row], places.weights[row] = others_found.face[i], others_found.weights[i]
        return places

    def _on_field(self, found: SurfacePoints) -> SurfacePoints:
        if self.field.mesh.faces is self.surface.faces:
            return found
        return self.field.locator.nearest(self.surface.on_own_sheet(found))[0]

    def _shared(self, count: int) -> Iterator[tuple[Beam, int]]:
        return zip(self._beams, self.field.shares(count), strict=True)

    @cached_property
    def _survey(self) -> tuple[Floats, Ints, int]:
        ends, why, launched = zip(*(beam.survey(share) for beam, share in self._shared(_SURVEY_RAYS)), strict=True)
        return np.concatenate(ends), np.concatenate(why), sum(launched)

    def _warn_of_faint_caustics(self) -> None:
        ends, why, _ = self._survey
        # Rays that leave the surface squeezed together may have crossed one another within the last edge.
        squeezed = ends[:, SPREAD] < _SQUEEZED * (ends[:, LENGTH] if self.field.from_point else 1)
        if (share := np.mean((why == FAINT) | ((why == BOUNDARY) & squeezed))) > _MOST_IN_DOUBT:
            remedy = more_accurate(self.method, self.field.mesh)
            warn(
                f"{share:.0%} of rays meet caustics too faint for the {self.method} method to place on this mesh, so "
                f"their ends are uncertain, and f_surv by as much. {remedy} to see how far they move."
            )

    def _warn_of_zigzag_borders(self) -> None:
        if (share := np.mean(self._survey[0][:, ZIGZAGS] > 0)) > _MOST_IN_DOUBT:
            warn(
                f"{share:.0%} of rays meet a jump in speed along a border that zigzags from face to face. They refract "
                "as if it were smooth, so their spreads beyond it are estimates, and poor ones behind patches under "
                "ten edges wide. Use a finer mesh, or let the speed change smoothly over a few faces."
            )


def wavefront(surface: Surface, start: Start | None = None, *, method: str = "auto") -> Wavefront:
    """The front that spreads over a surface at its speed, which is 1 unless `with_speed` has set it.

    Args:
        surface: Any surface.
        start: An Edge, a Patch, a Curve or Starts. The default is the south edge or, lacking one, a patch at the
            lowest y.
        method: "exact", "marching", "heat", or "auto", which is exact up to 100,000 vertices and marching beyond, or
            where pygeodesic is absent. Only marching honours a speed that varies.
    """
    return Wavefront(surface, start, method)

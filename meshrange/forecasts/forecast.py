"""The forecast as users meet it."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import ConvergenceError, InputError, warn, warnings_held
from meshrange.forecasts import validity
from meshrange.forecasts.diversity import resolved_diversity
from meshrange.forecasts.lineages import Lineages
from meshrange.forecasts.mean_front import MeanFront, mean_front
from meshrange.forecasts.sector_density import SectorDensity
from meshrange.forecasts.working_mesh import make_ground
from meshrange.geodesics.contours import level_lines
from meshrange.geodesics.queries.frechet import FrechetMeans
from meshrange.geodesics.wavefront import Wavefront
from meshrange.memo import Memo
from meshrange.models.coarse.resolution import resolved_domain
from meshrange.models.protocol import Forecastable, Model
from meshrange.models.registry import require_model
from meshrange.models.setup import choose_distance, reachable_area
from meshrange.progress import doing
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.points import inside, one_point
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface


class Forecast:
    """What the mean of many expansions will be. Make one with `forecast`.

    Points are (n, 3), or (n, 2) on a height field.

    Attributes:
        surface: The surface.
        model: The model, with every default filled in.
        start: The start, with the default resolved.
        distance: The progress of the final front.
        wave: The geodesic prediction from the same start, which is the limit of no chance.
    """

    @doing("Making the forecast")
    def __init__(self, surface: Surface, model: Model, start: Start | None, distance: float | None) -> None:
        if not isinstance(kind := require_model(model), Forecastable):
            raise InputError(f"The model {model.kind} does not say how it fluctuates. Run it with ensemble instead.")
        distance = None if distance is None else checks.positive("distance", distance)
        self.wave = Wavefront(surface, start, "auto")
        self.surface, self.start = surface, self.wave.start
        field = self._field = self.wave.field
        self.model, self._law = kind.for_forecast(surface, reachable_area(field))
        self.distance = choose_distance(field, self.model.scales().front_depth, distance)
        self._by_length = Memo(3)
        ground = self._ground = make_ground(field, self.distance, self._law)
        # A resolution that was given is kept, for those who check that the forecast does not depend on it.
        self._resolution: float | None = getattr(self.model, "resolution", None)
        self._diversity = resolved_diversity(field, self._law, self._resolution, self.distance)
        caveats = [
            self._law.caveat,
            *self._diversity.caveats,
            validity.confined(ground, self._law),
            validity.small_start(ground, self._law),
            validity.fine_relief(ground, self.model.scales().length),
        ]
        self.caveats = tuple(caveat for caveat in caveats if caveat)
        for caveat in self.caveats:
            warn(caveat)

    def __repr__(self) -> str:
        return f"<Forecast of {self.model!r} from {self.start!r:.80} to a distance of {self.distance:g}>"

    def arrival(self, points: ArrayLike) -> Floats:
        """(n,) the progress when the mean front passes each point: 0 inside a Patch, and inf where cut off."""
        return np.maximum(self._read(points, self._arrival, np.inf), 0)

    def contour(self, distance: float) -> list[Floats]:
        """The mean front at a progress of `distance`, as one (k, 3) polyline for each piece."""
        mesh = self._ground.mesh
        if checks.non_negative("distance", distance) == 0:
            return self.wave.contour(0)
        return [piece.polyline(mesh) for piece in level_lines(mesh, self._arrival, distance, False)]

    def descendants(self, points: ArrayLike) -> Floats:
        """(n,) N_d: the length of the final front that descends from a unit of front at each point, on average.

        It is 1 for a straight front on a plane, and 0 beyond the final front, inside a Patch and where cut off.
        """
        front = self._lineages(self._ground.final_length).front
        values, time, geodesic, edge = self._read(
            points, np.column_stack([self._descendants, front.u, self._ground.beyond_start, self._ground.edge_time])
        ).T
        # The polylines of the front and of the start are chords, a little to either side.
        values = np.where((time <= self._final_time + 0.05 * edge) & (geodesic >= -0.05 * edge), values, 0)
        # Lineages that stray by less than an edge are better followed as rays.
        as_rays = 1 / (1 + (3 * np.sqrt(self._viscosity * self._ground.final_length) / self._ground.typical_edge) ** 4)
        if as_rays > 0.01:
            # Doubts about the rays matter only where they have much of the weight.
            with warnings_held() if as_rays < 0.2 else nullcontext():
                values += as_rays * (self.wave.descendants(points, self.distance) - values)
        return np.asarray(values)

    def genotypes(self, distances: ArrayLike) -> Floats:
        """N_surv: the mean number of genotypes at the front.

        Args:
            distances: The front's progress, up to the forecast's own distance. The result has their shape.
        """
        return np.asarray(self._diversity.genotypes(self._within(distances)))

    def genotypes_sd(self, distances: ArrayLike) -> Floats:
        """The standard deviation of N_surv between single expansions, at distances as for `genotypes`."""
        return np.asarray(self._diversity.scatter(self._within(distances)))

    def heterozygosity(self, distances: ArrayLike) -> Floats:
        """The mean chance that two members of the front differ in genotype, at distances as for `genotypes`.

        It is NaN where no front is left.
        """
        return self._diversity.heterozygosity(self._within(distances))

    def sector_density(self, points: ArrayLike) -> Floats:
        """(n,) genotypes for each unit of front as it passes each point; 0 inside a Patch and where cut off."""
        geodesic, edge = self._read(points, np.column_stack([self._ground.beyond_start, self._ground.edge_time]), -1).T
        if points is self.surface.vertices:
            values = self._sector_density.at_vertices(len(geodesic))
        else:
            values = self._sector_density.at(self._field.mesh.position(inside(self.wave.locate(points))))
        return np.where(geodesic >= -0.05 * edge, values, 0)

    def ancestors(self, point: ArrayLike) -> Floats:
        """(vertex,) how often the lineage of an individual at `point` passed each place, for each unit of front.

        Its total along any earlier front is 1.
        """
        end, length = self._end(point)
        with self._explained():
            density = self._lineages(length).ancestors(end)
        ground, vertex = self._ground, self._ground.vertex[: len(self.surface.vertices)]
        return np.where((vertex >= 0) & (ground.beyond_start >= -0.05 * ground.edge_time)[vertex], density[vertex], 0)

    def mean_lineage(self, point: ArrayLike) -> Floats:
        """(k, 3) from the start to `point`: the mean within the surface of where its lineage was at each time.

        Near a caustic lineages come round either side of a bump, and their mean runs where none of them went.
        """
        end, length = self._end(point)
        with self._explained():
            return self._lineages(length).mean(end, self._means)

    def descendants_around_vertices(self) -> Floats:
        """(vertex,) N_d averaged around each vertex, as an ensemble counts it. It is for meshrange's own use."""
        if self._ground.face is not None and self._field.mesh.faces is self.surface.faces:
            return self.descendants(self.surface.vertices)
        behind = (self._lineages(self._ground.final_length).front.u <= self._final_time) & (
            self._ground.beyond_start >= 0
        )
        return self._ground.around_vertices(self._descendants * behind)

    def lineage_sketches(self, count: int) -> list[Floats]:
        """Rough mean lineages to even places along the final front. It is for meshrange's own pictures."""
        with self._explained():
            return self._lineages(self._ground.final_length).sketches(self._final_time, count, self.surface)

    def _within(self, distances: ArrayLike) -> Floats:
        distances = checks.numbers("distances", distances)
        if (distances < 0).any() or (distances > self.distance * (1 + 1e-9)).any():
            raise InputError(
                f"distances must lie between 0 and this forecast's distance, {self.distance:g}. "
                "To go further, make a forecast with a greater distance."
            )
        return np.minimum(distances, self.distance)

    def _read(self, points: ArrayLike, fields: Floats, cut_off: float = 0.0) -> Floats:
        """Fields (n, ...) on the ground, at a user's points."""
        if points is self.surface.vertices:  # as for every map, and there is nothing to search for
            vertex = self._ground.vertex[: len(self.surface.vertices)]
            values = fields[vertex]
            values[vertex < 0] = cut_off
            return values
        places = self.wave.locate(points)
        reached = self._ground.vertex[self._field.mesh.faces[places.face, 0]] >= 0
        found = self._ground.find(self._field.mesh, places.take(reached))
        values = np.full((len(reached), *fields.shape[1:]), cut_off)
        values[reached] = np.einsum("nk,nk...->n...", found.weights, fields[self._ground.mesh.faces[found.face]])
        return values

    def _end(self, point: ArrayLike) -> tuple[SurfacePoints, float]:
        """Where a lineage ends on the ground, and its length."""
        place = self.wave.locate(one_point(point, "point"))
        if self._ground.vertex[self._field.mesh.faces[place.face[0], 0]] < 0:
            raise InputError(
                "The start cannot reach this point, so it has no lineage. Choose one on the start's piece."
            )
        end = self._ground.find(self._field.mesh, place)
        return end, float(self._ground.mesh.interpolate(self._ground.travelled, end)[0])

    def _lineages(self, length: float) -> Lineages:
        """Lineages of about this length. They share one viscosity, which goes with its cube root."""
        ground = self._ground
        step = round(4 * np.log2(max(length, ground.typical_edge) / ground.final_length))
        viscosity = np.full(ground.elements.count, self._viscosity * 2 ** (step / 12))
        with self._explained():
            return self._by_length.get(step, lambda: Lineages(mean_front(ground, viscosity, self._front)))

    @cached_property
    def _arrival(self) -> Floats:
        return np.where(self._ground.start, self._ground.geodesic, self._front.progress_at(self._front.u))

    @cached_property
    def _final_time(self) -> float:
        front = self._lineages(self._ground.final_length).front
        # A hair short of the far boundary, where a front may lie along edges.
        return min(float(front.time_at(np.array(self.distance))), float(front.u.max()) * (1 - 1e-4))

    @cached_property
    def _descendants(self) -> Floats:
        with self._explained():
            return self._lineages(self._ground.final_length).descendants(self._final_time)

    @cached_property
    def _sector_density(self) -> SectorDensity:
        whole = choose_distance(self._field, self.model.scales().front_depth, None)
        domain = resolved_domain(self._field, self._law, self._resolution, whole, True)
        for caveat in () if self.caveats else domain.caveats:  # which may be due to ground beyond the final front
            warn(caveat)
        return SectorDensity(domain)

    @cached_property
    def _front(self) -> MeanFront:
        ground = self._ground
        with self._explained():
            return mean_front(ground, self._law.viscosity(np.maximum(ground.travelled, ground.elements.edge)))

    @cached_property
    def _viscosity(self) -> float:
        with self._explained():
            return float(self._law.viscosity(np.array(self._ground.final_length)))

    @cached_property
    def _means(self) -> FrechetMeans:
        return FrechetMeans(self.surface)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ConvergenceError as error:
            if error.__cause__ is not None:
                raise
            raise ConvergenceError(
                f"There is no forecast for this mesh: {error}. Try a larger spacing, a narrower range of speeds or "
                "more even triangles, or simulate with ensemble."
            ) from error


def forecast(surface: Surface, model: Model, *, start: Start | None = None, distance: float | None = None) -> Forecast:
    """Predict the mean of many expansions, chance included, at any spacing.

    Args:
        surface: Any surface.
        model: `SteppingStone` or `Particles`, at any spacing or range however fine. The projected lattice is refused.
        start: As for `simulate`.
        distance: As for `simulate`.
    """
    return Forecast(surface, model, start, distance)

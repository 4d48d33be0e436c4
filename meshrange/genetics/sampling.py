"""The living individuals nearest to given places, by length within the surface."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.queries.discs import Disc, make_disc
from meshrange.memo import Memo
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface

# A sample is scattered if it reaches this many times as far as it would in the open bulk. In a corner it is twice.
_SCATTERED = 3
# The sites that a small sample on a coarse lattice may straddle. It takes from those that lie less than _SPREAD times
# its own radius further off than the nearest. That would be 1.6 if the borders of coarse sectors were no more ragged.
_STRADDLED, _SPREAD = 8, 1.15

COARSE = (
    "Each row of a coarse lattice is a site that stands for many individuals, so this sample spreads over {:.2g} times "
    "the radius that {} true neighbours would, and is more diverse. An ensemble's heterozygosity and F_ST are of true "
    "ones."
)
RESTING = (
    "The bulk behind the front rests: it stopped drifting and mixing soon after the front had passed, so samples "
    "there show that moment and not the end of the run. Use update_bulk=True to sample a population that went on."
)


class Habitat(Protocol):
    """The mesh on which a population lives, with the arrival (n,) of the front at its vertices."""

    @property
    def mesh(self) -> Mesh: ...

    @property
    def locator(self) -> Locator: ...

    @property
    def arrival(self) -> Floats: ...

    @property
    def longest_edge(self) -> float: ...


class Census(NamedTuple):
    """The living: the row of each, the face that it is in, and a function that gives the places of some of them."""

    row: Ints
    face: Ints
    points: Callable[[Ints], SurfacePoints]


class Samples(NamedTuple):
    """(n, count) rows, nearest first, and how far each lies from its place.

    Where a row stands for many, `individuals` (n, count) tell apart those that were taken, and `founding`
    (n,) says which samples are of founders, who all differ.
    """

    rows: Ints
    lengths: Floats
    individuals: Ints | None = None
    founding: Bools | None = None

    @property
    def radius(self) -> Floats:
        return self.lengths[:, -1]


def _usual_radius(density: float, count: int) -> float:
    """How far a sample reaches in the open bulk."""
    return float(np.sqrt((count + 3) / (np.pi * density)))


def scatter_warning(radius: Floats, density: float, count: int) -> str | None:
    """What to warn of, given how far the sample of each place reached."""
    usual = _usual_radius(density, count)
    if not (far := radius > _SCATTERED * usual).any():
        return None
    return (
        f"Few or none live at {far.sum()} of the {len(far)} places, so their samples come from further off: that of "
        f"place {radius.argmax()} from up to {radius.max():.4g} away, where {usual:.2g} is usual. Let the front go "
        "further or, if the ground there is narrow, use a finer spacing or range, or smaller samples."
    )


class Sampler:
    """Takes `count` individuals at each of some places, from any run on one domain. Threads may share it."""

    def __init__(self, surface: Surface, domain: Habitat, density: float, points: ArrayLike, count: int) -> None:
        self.domain, self.count, self.radius = domain, count, 1.5 * _usual_radius(density, count)
        self.size = count
        self.points = surface.position(surface.locate(points, "sample places")[0])
        self.centres, _ = domain.locator.nearest(self.points)
        self.arrival = domain.mesh.interpolate(domain.arrival, self.centres)
        if not len(self.points):
            raise InputError("There are no places to sample. Give one or more points.")
        if not np.isfinite(self.arrival).all():
            raise InputError(
                f"Nobody can live at sample place {self.arrival.argmax()}: no path joins it to the start. "
                "Leave it out, or add a start on its piece with Starts."
            )
        self._discs = Memo(4 * len(self.points))

    def _disc(self, place: int, radius: float) -> Disc:
        return self._discs.get(
            (place, radius),
            lambda: make_disc(self.domain.mesh, self.centres.take(np.array([place])), radius, self.domain.longest_edge),
        )

    def __call__(self, census: Census) -> Samples:
        """Discs about the places are doubled in radius until each holds enough individuals."""
        row, face, points_of = census
        samples = Samples(np.empty(shape := (len(self.points), self.count), np.int64), np.empty(shape))
        wanting, radius = list(range(len(self.points))), self.radius
        while wanting:
            discs = {number: self._disc(number, radius) for number in wanting}
            covered = np.zeros(len(self.domain.mesh.faces), bool)
            for disc in discs.values():
                covered[disc.faces] = True
            near = np.flatnonzero(covered[face])
            near = near[np.argsort(face[near], kind="stable")]
            faces = face[near]
            for number, disc in discs.items():
                first, end = (np.searchsorted(faces, disc.faces, side) for side in ("left", "right"))
                size = end - first
                inside = near[np.repeat(end - np.cumsum(size), size) + np.arange(size.sum())]
                lengths = disc.lengths(points_of(inside))
                # A disc that has the whole mesh is right at any length.
                whole = len(disc.faces) == len(covered)
                if (found := int((np.isfinite(lengths) if whole else lengths <= radius).sum())) >= self.count:
                    nearest = np.argsort(lengths, kind="stable")[: self.count]
                    samples.rows[number], samples.lengths[number] = row[inside[nearest]], lengths[nearest]
                    wanting.remove(number)
                elif whole:
                    raise InputError(
                        f"Only {found:,} individuals live on the ground that joins sample place {number}, and "
                        f"{self.count:,} were asked for. Take fewer, or let the front go further."
                    )
            radius *= 2
        return samples


class CoarseSampler(Sampler):
    """Takes `size` true individuals at each place, from a lattice whose sites lie up to `resolution` apart.

    Each has the ancestry of its nearest site. So most samples lie within one site, and some straddle two.
    """

    def __init__(
        self, surface: Surface, domain: Habitat, density: float, points: ArrayLike, size: int, resolution: float
    ) -> None:
        self.resolution, self.reach = resolution, _usual_radius(density, size)
        sites = min(_STRADDLED + int(np.pi * (_SPREAD * self.reach / resolution) ** 2), size)
        super().__init__(surface, domain, 1 / resolution**2, points, sites)
        self.size, self.founding = size, np.zeros(len(self.points), bool)

    def __call__(self, census: Census) -> Samples:
        """A site's share falls evenly with how much further off it lies than the nearest."""
        rows, lengths, *_ = super().__call__(census)
        bounds = np.cumsum(np.maximum(1 - (lengths - lengths[:, :1]) / (_SPREAD * self.reach), 0), axis=1)
        marks = (np.arange(self.size) + 0.5) / self.size
        site = np.array([np.searchsorted(own / own[-1], marks) for own in bounds])
        before = np.array([np.searchsorted(own, own) for own in site])
        rows = np.take_along_axis(rows, site, axis=1)
        # A nearest site that lies further off than sites lie apart means that nobody lives at the place.
        radius = np.where(lengths[:, :1] > 2 * self.resolution, lengths[:, :1], 0) + self.reach
        individuals = rows * self.size + np.arange(self.size) - before
        return Samples(rows, radius * np.sqrt(marks / marks[-1]), individuals, self.founding)

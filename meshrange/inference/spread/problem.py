"""What a spread is fitted to: the records, the ground under them, and what is known of the introductions."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError, LimitError, warn
from meshrange.inference.land import realm
from meshrange.inference.records import Records, usable_records
from meshrange.inference.spread.covariates import Covariates, lay_covariates, with_mesh
from meshrange.inference.spread.tomography.travel import Introduction
from meshrange.limits import affordable
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import refine_where
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.placing import locate_start
from meshrange.surface.starts.source import resolve_start, source_of
from meshrange.surface.surface import Surface

_MOST_INTRODUCTIONS, _MOST_RECORDS, _MOST_VERTICES = 10, 500_000, 5_000_000
_BYTES_PER_RECORD, _BYTES_PER_VERTEX = 30_000, 6_000
# A fit needs this many places with finds, and this many more for each introduction and for each effect.
_LEAST_FINDS, _FOR_INTRODUCTION, _FOR_EFFECT = 7, 5, 3


@dataclass(frozen=True, eq=False)
class Problem:
    """The checked input of a fit.

    Attributes:
        surface: The user's, cut along shapes and given starts, and refined if it was too coarse for the records.
        vertices: How many of its vertices, which come first, are the user's.
        origins: How many introductions to seek, or where they were.
    """

    surface: Surface
    vertices: int
    records: Records
    covariates: Covariates
    origins: int | Start
    seed: int

    @property
    def count(self) -> int:
        """Of the introductions."""
        return self.origins if isinstance(self.origins, int) else len(source_of(self.origins).parts)

    def require_enough(self) -> None:
        """Refuse records that are too few for what is asked of them."""
        records, effects = self.records, len(self.covariates.columns)
        needed = _LEAST_FINDS + _FOR_INTRODUCTION * self.count + _FOR_EFFECT * effects
        _require_finds(self.surface, records, needed, f"{self.count} introduction{'s' * (self.count > 1)}", effects)

    def given(self) -> list[Introduction]:
        """The introductions, if they are known."""
        surface, origins = self.surface, []
        for part in () if isinstance(self.origins, int) else source_of(self.origins).parts:
            if part.is_point:
                origins.append(Introduction(locate_start(surface, part.points), part))
                continue
            # They were made vertices before the fit, so laying them again only finds them.
            line = (
                surface.half_edges[part.shore(surface, surface)].ravel() if part.side else part.lay(surface, surface)[1]
            )
            line = line[np.diff(line, prepend=-1) != 0]
            line = line[line < len(surface.vertices)]
            origins.append(Introduction(surface.points_at(line[len(line) // 2, None]), part, line))
        return origins

    def habitable(self) -> Bools:
        """(m,) where the population could live: on the finds' piece, and on kinds of ground that it was found on."""
        surface, finds = self.surface, self.records.sites.face[self.records.found]
        allowed = surface.piece[surface.faces[:, 0]] == surface.piece[surface.faces[finds[0], 0]]
        allowed &= surface.speed > surface.speed[finds].min() / 2
        allowed &= realm(surface, finds)
        for column, values in zip(self.covariates.columns, self.covariates.values.T, strict=True):
            # A class is ruled out only if finds that were spread evenly would have fallen on it.
            if (
                column.is_class
                and values[finds].max() < 0.5
                and len(finds) * (values @ surface.face_areas) > 5 * surface.area
            ):
                allowed &= values < 0.5
        allowed[finds] = True
        return np.asarray(allowed)


def pose(
    surface: Surface, points: ArrayLike, times: ArrayLike, covariates: Any, absent: Any, origins: Any, seed: Any
) -> Problem:
    """Check the arguments of `fit_spread`, and lay them on the ground."""
    seed = 0 if seed is None else checks.whole("seed", seed)
    origins, records = _checked_origins(surface, origins), usable_records(surface, points, times, absent)
    _require_finds(surface, records, _LEAST_FINDS + _FOR_INTRODUCTION, "one introduction", 0)
    for count, most, what, remedy in (
        (len(records.times), affordable(_MOST_RECORDS, _BYTES_PER_RECORD), "records", "Keep one from each place."),
        (len(surface.vertices), affordable(_MOST_VERTICES, _BYTES_PER_VERTEX), "vertices", "Coarsen the surface."),
    ):
        if count > most:
            raise LimitError(f"A fit with {count:,} {what} is beyond the limit of {most:,}. {remedy}")
    places = surface.on_own_sheet(records.sites)
    ground = _fine_enough(surface, records)
    ground, laid = lay_covariates(surface, ground, {} if covariates is None else covariates, places[records.found])
    if not isinstance(origins, int):
        mesh: Mesh = ground
        for part in source_of(origins).parts:
            mesh = mesh if part.is_point else part.lay(ground, mesh)[0]
            if (part.pieces(surface) != surface.piece[surface.faces[records.sites.face[0], 0]]).all():
                raise InputError(f"No path joins {part.start!r:.80} to the records. Move it onto their ground.")
        if mesh is not ground:
            laid = laid._replace(values=laid.values[ground.locator.nearest(mesh.centres)[0].face])
        ground = with_mesh(ground, mesh)
    if ground is not surface:
        records = records._replace(sites=ground.locator.nearest(places)[0])
    problem = Problem(ground, len(surface.vertices), records, laid, origins, seed)
    problem.require_enough()
    return problem


def _checked_origins(surface: Surface, origins: Any) -> int | Start:
    if isinstance(origins, Integral) and not isinstance(origins, bool) and 1 <= int(origins) <= _MOST_INTRODUCTIONS:
        return int(origins)
    try:
        source_of(origins)
    except InputError:
        raise InputError(
            f"origins must be how many introductions to seek, from 1 to {_MOST_INTRODUCTIONS}, or where they were, "
            f"such as Patch((x, y)) or Starts([…]), not {origins!r:.80}."
        ) from None
    source = resolve_start(surface, origins)
    if any(part.delay for part in source.parts):
        warn("The delays of the origins were set aside: each start's time is fitted to the records.")
    return source.start


def _require_finds(surface: Surface, records: Records, needed: int, introductions: str, effects: int) -> None:
    places = len(np.unique(surface.position(records.sites.take(records.found)), axis=0))
    if places < needed:
        asked = introductions + f" and {effects} effect{'s' * (effects > 1)}" * bool(effects)
        raise InputError(
            f"A fit of {asked} needs finds from at least {needed} different places, and there are {places}. "
            "Add more, or ask for less. The quick method, fit_origin, needs three."
        )
    if (dates := len(np.unique(records.times[records.found]))) < 3:
        raise InputError(
            f"A fit needs finds on at least 3 different dates, and there are {dates}. Add more, or "
            "check that the times of finds and of empty surveys are not swapped."
        )


def _fine_enough(surface: Surface, records: Records) -> Surface:
    """The surface itself, unless the finds span only a few of its faces. It is then refined about them."""
    finds = records.sites.take(records.found)
    offsets = surface.shortest((places := surface.position(finds)) - places[0])
    middle, size = places[0] + (offsets.min(axis=0) + offsets.max(axis=0)) / 2, np.linalg.norm(np.ptp(offsets, axis=0))
    if np.quantile(surface.lengths[finds.face].max(axis=1), 0.75) <= size / 12:
        return surface

    def longest(mesh: Mesh, _: object) -> Floats:
        away = np.linalg.norm(mesh.shortest(mesh.centres - middle), axis=1) - mesh.lengths.max(axis=1)
        return np.asarray(np.maximum(size / 24, (away - size) / 4)[:, None])

    return with_mesh(surface, refine_where(surface, longest)[0])

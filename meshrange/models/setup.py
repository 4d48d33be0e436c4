"""A surface, model, start and distance, checked and with every default filled in."""

import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshrange import checks, portable
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.genetics.strains import NEUTRAL, Genetics
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import solver_of
from meshrange.models.domain.domain import Domain, make_domain, worth_cropping
from meshrange.models.domain.thin_ground import thin_ground_warning
from meshrange.models.draws import stream
from meshrange.models.heredity import Heredity, Selection, make_heredity
from meshrange.models.history import History
from meshrange.models.protocol import Coarsenable, Model, Scales, Simulator, Uneven
from meshrange.models.registry import require_model
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.source import Source, resolve_start
from meshrange.surface.surface import Surface

# The front is recorded at this many even steps of progress, after the founders.
STAGES = 100
# With no distance given, the front is taken when this share of the habitat is behind it, before it dwindles.
_COVERED = 0.97


class Rules(NamedTuple):
    """What later releases do otherwise, with other numbers from the same seed. A stored result keeps its own rules.

    Attributes:
        cropping: Whether ground out of reach may be left unrefined.
        new_marching: Whether progress on uneven ground is measured by the marching that is safe across jumps.
        exact: Whether progress may be measured by the exact method, which needs pygeodesic.
    """

    cropping: bool = True
    new_marching: bool = True
    exact: bool = True


TODAY = Rules()


def choose_seed(seed: int | None) -> int:
    """The seed that was given, checked; or a fresh one."""
    if seed is not None and checks.whole("seed", seed) >= 1 << 62:
        raise InputError(f"seed must be less than 2**62, to be stored with the result. Try {seed % (1 << 62)}.")
    return secrets.randbits(32) if seed is None else int(seed)


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """All that the replicates of a run share.

    `distance` is where the front is taken. If `fills`, growth goes on past it for as long as a front remains.
    """

    surface: Surface
    model: Model
    field: ArrivalField
    domain: Domain
    distance: float
    fills: bool
    heredity: Heredity

    @property
    def genetics(self) -> Genetics:
        return self.heredity.genetics

    @property
    def rules(self) -> Rules:
        """Those that made a difference to this run."""
        return Rules(self.domain.cropped, not self.field.released, self.field.method == "exact")

    @cached_property
    def levels(self) -> Floats:
        """The rising levels of progress at which the front is recorded."""
        step = self.distance / STAGES
        levels = np.linspace(0, self.distance, STAGES + 1)
        if not self.fills:
            return levels
        # A little very slow ground can be reached ages after the rest, so the steps then grow.
        farthest = self.domain.farthest
        even = min(farthest, 3 * self.distance)
        beyond = np.linspace(self.distance, even, 2 + int((even - self.distance) / step))
        late = portable.geomspace(even, farthest, STAGES if farthest > even else 1)
        return np.concatenate([levels, beyond[1:], late[1:], [np.inf]])

    @cached_property
    def individuals(self) -> Floats:
        return individuals(self.domain, self.model.scales())

    def simulator(self, seed: int, batch: int) -> Simulator:
        """The model, ready to run, with the lattice of this batch of replicates."""
        return self.model.prepare(self.domain, stream(seed, 1, batch))

    def grow(self, simulator: Simulator, seed: int, replicate: int) -> History:
        """One replicate, from the random streams that its number and the seed name."""
        births = stream(seed, 0, replicate)
        selection = Selection(self.heredity, stream(seed, 2, replicate)) if self.genetics.selects else None
        if isinstance(simulator, Uneven) and (selection or not self.domain.metric.is_even):
            history = simulator.run_unevenly(self.levels, births, selection)
        elif selection is None:
            history = simulator.run(self.levels, births)
        else:
            raise InputError(f"The model {self.model.kind} has no selection. Use fitness 1 and effect 0, or another.")
        if not history.stages.ends[: STAGES + 1].any():
            raise InputError("The founders leave no room to spread. Use a smaller start, or a finer spacing or range.")
        if not self.genetics:
            return history
        return self.heredity.completed(history, stream(seed, 2, replicate), stream(seed, 3, replicate))


def individuals(domain: Domain, scales: Scales) -> Floats:
    """How many individuals the bulk holds around each vertex of the surface."""
    mesh = domain.mesh
    areas = np.abs(mesh.area_vectors[:, 2]) if scales.from_above else mesh.face_areas
    return np.asarray(scales.density * mesh.sum_at_vertices(np.repeat(areas / 3, 3)) @ domain.prolong)


def final_stage(history: History) -> int:
    """The stage at the distance asked for, or the last at which there was a front."""
    ends = history.stages.ends[: STAGES + 1]
    return int(np.searchsorted(ends, ends[-1]))


def set_up(
    surface: Surface,
    model: Model,
    start: Start | None,
    distance: float | None,
    genetics: Genetics = NEUTRAL,
    rules: Rules = TODAY,
) -> Setup:
    """Check the arguments of a run, solve for its geodesics and refine the mesh for its model."""
    require_model(model)
    distance = None if distance is None else checks.positive("distance", distance)
    source = resolve_start(surface, start)
    # An impossible model is refused here, before the geodesics are waited for.
    scales = model.resolve(surface, _piece_area(surface, source)).scales()
    if not scales.habitats and (surface.metric_arrays or source.listed):
        raise InputError(f"The model {model.kind} honours neither speeds nor Starts. Leave them out, or use another.")
    if scales.coarse and (genetics.selects or genetics.mutation):
        raise InputError(
            'lattice="coarse" has no selection and no mutation, which act between single individuals. '
            'Use lattice="uniform", or only strains of fitness 1.'
        )
    method = "auto" if rules.exact else "marching"
    field = solver_of(surface).field(source, method, released=surface.metric.is_even or not rules.new_marching)
    model = model.resolve(surface, reachable_area(field))
    scales = model.scales()
    chosen = choose_distance(field, scales.front_depth, distance)
    if scales.coarse and isinstance(model, Coarsenable):
        model, domain = model.coarsened(field, chosen, distance is None)
        if any(strain.within and strain.within.radius < 2 * domain.length for strain in genetics.strains):
            warn(
                f"A strain's Patch is no wider than a few coarse sites, which lie up to {domain.length:g} apart. "
                'It gets whole sites, so its share may be far out. Use a finer resolution, or lattice="uniform".'
            )
    else:
        cropped = rules.cropping and worth_cropping(field, scales.length)
        domain = field.domains.get((scales.length, cropped), lambda: make_domain(field, scales.length, cropped))
        if not domain.metric.is_even and (caveat := thin_ground_warning(domain, chosen)):
            warn(caveat)
    return Setup(surface, model, field, domain, chosen, distance is None, make_heredity(genetics, surface, domain))


def reachable_area(field: ArrivalField) -> float:
    """The area that a path joins to the start."""
    return float(field.mesh.vertex_areas[np.isfinite(field.values)].sum())


def choose_distance(field: ArrivalField, front_depth: float, distance: float | None) -> float:
    """The distance asked for, if there is a place so far; by default, one that leaves most of the habitat behind."""
    reached = np.isfinite(field.values)
    values, areas = field.values[reached], field.mesh.vertex_areas[reached]
    farthest, covered = float(values.max()), float(np.quantile(values, _COVERED, weights=areas, method="inverted_cdf"))
    mesh, first = field.mesh, min(part.delay for part in field.source.parts)
    # The front's depth is a length, which it crosses at the speed of the last ground.
    last = (reached & (field.values >= covered))[mesh.faces].any(axis=1)
    depth = front_depth / float(np.median(mesh.speed[last]))
    # On uneven ground, a speck of the last ground may be reached ages after the rest.
    least = (first + (farthest if mesh.metric.is_even and not field.source.listed else covered)) / 2
    # Rounded as a length, so that an even speed does nothing but divide it.
    speed = mesh.metric.top_speed if mesh.metric.is_even else 1
    default = float(f"{max(min(covered, farthest - depth), least) * speed:.4g}") / speed
    if distance is not None and distance <= first:
        raise InputError(f"No start begins before a distance of {first:g}. Use {default:g}, or leave the distance out.")
    if distance is not None and distance > farthest * (1 + 1e-3):
        raise InputError(
            f"No place is a distance {distance:g} from the start; the farthest is {farthest:.5g}. "
            f"Use {default:g}, or leave the distance out."
        )
    return distance or default


def _piece_area(surface: Surface, source: Source) -> float:
    """The area of the pieces that the parts of the source are on, or begin on."""
    pieces = [part.pieces(surface)[0] for part in source.parts]
    return float(surface.vertex_areas[np.isin(surface.piece, pieces)].sum())

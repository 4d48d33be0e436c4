"""A surface, model, start and distance, checked and with every default filled in."""

import secrets
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import solver_of
from meshrange.models.domain import Domain, make_domain
from meshrange.models.draws import stream
from meshrange.models.history import History
from meshrange.models.protocol import Model, Scales, Simulator
from meshrange.models.registry import require_model
from meshrange.surface.starts import Patch, Start, resolve_start
from meshrange.surface.surface import Surface

# The front is recorded at this many even steps of progress, after the founders.
STAGES = 100
# With no distance given, the front is taken when this share of the habitat is behind it, before it dwindles.
_COVERED = 0.97


def choose_seed(seed: int | None) -> int:
    if seed is not None and checks.whole("seed", seed) >= 1 << 62:
        raise InputError(f"seed must be less than 2**62, to be stored with the result. Try {seed % (1 << 62)}.")
    return secrets.randbits(32) if seed is None else int(seed)


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """`distance` is where the front is taken. If `fills`, growth goes on past it for as long as a front remains."""

    surface: Surface
    model: Model
    field: ArrivalField
    domain: Domain
    distance: float
    fills: bool

    @property
    def levels(self) -> Floats:
        step = self.distance / STAGES
        levels = np.linspace(0, self.distance, STAGES + 1)
        if not self.fills:
            return levels
        beyond = np.linspace(
            self.distance, self.domain.farthest, 2 + int((self.domain.farthest - self.distance) / step)
        )
        return np.concatenate([levels, beyond[1:], [np.inf]])

    @cached_property
    def individuals(self) -> Floats:
        return individuals(self.domain, self.model.scales())

    def simulator(self, seed: int, batch: int) -> Simulator:
        return self.model.prepare(self.domain, stream(seed, 1, batch))

    def grow(self, simulator: Simulator, seed: int, replicate: int) -> History:
        history = simulator.run(self.levels, stream(seed, 0, replicate))
        if not len(history.stages.ends):
            raise InputError("The founders leave no room to spread. Use a smaller start, or a finer spacing or range.")
        return history


def individuals(domain: Domain, scales: Scales) -> Floats:
    """How many individuals the bulk holds around each vertex of the surface."""
    mesh = domain.mesh
    areas = np.abs(mesh.area_vectors[:, 2]) if scales.from_above else mesh.face_areas
    return np.asarray(scales.density * mesh.sum_at_vertices(np.repeat(areas / 3, 3)) @ domain.prolong)


def final_stage(history: History) -> int:
    """The stage at the distance asked for, or the last at which there was a front."""
    return min(STAGES, len(history.stages.ends) - 1)


def set_up(surface: Surface, model: Model, start: Start | None, distance: float | None) -> Setup:
    require_model(model)
    distance = None if distance is None else checks.positive("distance", distance)
    start = resolve_start(surface, start)
    # An impossible model is refused here, before the geodesics are waited for.
    model.resolve(surface, piece_area(surface, start))
    field = solver_of(surface).field(start)
    model = model.resolve(surface, reachable_area(field))
    scales = model.scales()
    domain = field.domains.get(scales.length, lambda: make_domain(field, scales.length))
    return Setup(surface, model, field, domain, choose_distance(field, scales.front_depth, distance), distance is None)


def reachable_area(field: ArrivalField) -> float:
    return float(field.mesh.vertex_areas[np.isfinite(field.values)].sum())


def choose_distance(field: ArrivalField, front_depth: float, distance: float | None) -> float:
    """The distance asked for, if there is a place so far; by default, one that leaves most of the habitat behind."""
    reached = np.isfinite(field.values)
    values, areas = field.values[reached], field.mesh.vertex_areas[reached]
    farthest, covered = float(values.max()), np.quantile(values, _COVERED, weights=areas, method="inverted_cdf")
    default = float(f"{max(min(covered, farthest - front_depth), farthest / 2):.4g}")
    if distance is not None and distance > farthest * (1 + 1e-3):
        raise InputError(
            f"No place is a distance {distance:g} from the start; the farthest is {farthest:.5g}. "
            f"Use {default:g}, or leave the distance out."
        )
    return distance or default


def piece_area(surface: Surface, start: Start) -> float:
    """The area of the piece that the start is on, or begins on."""
    first = start.center if isinstance(start, Patch) else getattr(start, "points", [None])[0]
    piece = 0 if first is None else surface.piece[surface.faces[surface.locate(first)[0].face[0], 0]]
    return float(surface.vertex_areas[surface.piece == piece].sum())

"""A surface, model, start and distance, checked and with every default filled in."""

import secrets
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.geodesics.field import ArrivalField, arrival_field
from meshrange.models.draws import stream
from meshrange.models.expansion import Grower, History
from meshrange.models.habitat import Habitat, make_habitat
from meshrange.models.particles import Particles
from meshrange.models.stepping_stone import SteppingStone
from meshrange.surface.starts import Patch, Start, resolve_start
from meshrange.surface.surface import Surface

Model = SteppingStone | Particles
MODELS: dict[str, type[Model]] = {"stepping-stone": SteppingStone, "particles": Particles}

# The front is recorded at this many even steps of progress, after the founders.
STAGES = 100
# With no distance given, the front is taken when this share of the habitat is behind it, before it dwindles.
_COVERED = 0.97

_last_habitat: WeakKeyDictionary[ArrivalField, Habitat] = WeakKeyDictionary()


def model_to_record(model: Model) -> dict[str, Any]:
    return {"kind": next(name for name, kind in MODELS.items() if isinstance(model, kind)), **asdict(model)}


def model_from_record(record: dict[str, Any]) -> Model:
    return MODELS[record["kind"]](**{key: value for key, value in record.items() if key != "kind"})


def choose_seed(seed: int | None) -> int:
    if seed is not None and checks.whole("seed", seed) >= 1 << 62:
        raise InputError(f"seed must be less than 2**62, to be stored with the result. Try {seed % (1 << 62)}.")
    return secrets.randbits(32) if seed is None else int(seed)


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """`distance` is where the front is taken. If `fills`, growth goes on past it for as long as a front remains."""

    model: Model
    habitat: Habitat
    distance: float
    fills: bool

    @property
    def levels(self) -> Floats:
        step = self.distance / STAGES
        levels = np.linspace(0, self.distance, STAGES + 1)
        if not self.fills:
            return levels
        beyond = np.linspace(
            self.distance, self.habitat.farthest, 2 + int((self.habitat.farthest - self.distance) / step)
        )
        return np.concatenate([levels, beyond[1:], [np.inf]])

    @cached_property
    def individuals(self) -> Floats:
        """How many individuals the bulk holds around each vertex of the surface."""
        mesh = self.habitat.mesh
        flattened = self.model._projected and isinstance(self.model, SteppingStone)
        areas = np.abs(mesh.area_vectors[:, 2]) if flattened else mesh.face_areas
        return np.asarray(self.model._density * mesh.sum_at_vertices(np.repeat(areas / 3, 3)) @ self.habitat.prolong)

    def grower(self, seed: int, lattice: int) -> Grower:
        return self.model._grower(self.habitat, stream(seed, 1, lattice))

    def grow(self, grower: Grower, seed: int, replicate: int) -> History:
        history = grower.grow(self.levels, stream(seed, 0, replicate))
        if not len(history.stages.ends):
            raise InputError("The founders leave no room to spread. Use a smaller start, or a finer spacing or range.")
        return history


def final_stage(history: History) -> int:
    """The stage at the distance asked for, or the last at which there was a front."""
    return min(STAGES, len(history.stages.ends) - 1)


def set_up(surface: Surface, model: Model, start: Start | None, distance: float | None) -> Setup:
    if not isinstance(model, Model):
        raise InputError(f"model must be SteppingStone(...) or Particles(...), not {model!r:.80}.")
    distance = None if distance is None else checks.positive("distance", distance)
    # An impossible model is refused here, before the geodesics are waited for.
    resolved = resolve_start(surface, start)
    model._resolved(surface, _piece_area(surface, resolved))

    field = arrival_field(surface, resolved)
    reached = np.isfinite(field.values)
    areas = field.mesh.vertex_areas[reached]
    model = model._resolved(surface, float(areas.sum()))
    habitat = _last_habitat.get(field)
    if habitat is None or habitat.grain != model._grain:
        habitat = _last_habitat[field] = make_habitat(field, model._grain)

    farthest = habitat.farthest
    covered = np.quantile(field.values[reached], _COVERED, weights=areas, method="inverted_cdf")
    default = float(f"{max(min(covered, farthest - model._front_depth), farthest / 2):.4g}")
    if distance is not None and distance > farthest * (1 + 1e-3):
        raise InputError(
            f"No place is a distance {distance:g} from the start; the farthest is {farthest:.5g}. "
            f"Use {default:g}, or leave the distance out."
        )
    return Setup(model, habitat, distance or default, distance is None)


def _piece_area(surface: Surface, start: Start) -> float:
    """The area of the piece that the start is on, or begins on."""
    first = start.center if isinstance(start, Patch) else getattr(start, "points", [None])[0]
    piece = 0 if first is None else surface.piece[surface.faces[surface._locate(first)[0].face[0], 0]]
    return float(surface.vertex_areas[surface.piece == piece].sum())

"""The particle model: individuals that are born, compete and diffuse, off any lattice."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

import numpy as np

from meshrange import checks
from meshrange.errors import InputError
from meshrange.limits import MAX_PARTICLES
from meshrange.models.domain.domain import LONGEST_EDGE, Domain
from meshrange.models.domain.length import choose_length, require_height_field
from meshrange.models.draws import Word
from meshrange.models.fluctuations import Fluctuations
from meshrange.models.particles.sectors import on_a_plane
from meshrange.models.particles.simulator import ParticleSimulator
from meshrange.models.particles.step import Rates, longest_step
from meshrange.models.protocol import Scales
from meshrange.surface.surface import Surface

# A particle with its share of the ancestry on record.
_BYTES_PER_PARTICLE = 600


@dataclass(frozen=True)
class Particles:
    """Particles give birth at rate μ, die at rate λ for each competitor, and diffuse within the surface.

    Args:
        interaction_range: δ. Competitors are the others within an area δ². None gives about 500,000 particles.
        birth_rate: μ.
        death_rate: λ. The bulk has about μ / λδ² particles per unit area.
        diffusion: D. None gives δ²μ.
        dt: The time step, on ground of speed 1. None gives half of the largest that the rates allow.
        competition: "surface" counts within a geodesic disc. "projected" is the paper's square as seen from above,
            weighted by the cosine of the slope; it needs a height field.
        update_bulk: Whether to go on updating the bulk far behind the front, which is many times slower.
    """

    interaction_range: float | None = None
    _: KW_ONLY
    birth_rate: float = 1.0
    death_rate: float = 1.0
    diffusion: float | None = None
    dt: float | None = None
    competition: str = "surface"
    update_bulk: bool = False

    kind: ClassVar[str] = "particles"
    length_name: ClassVar[str] = "interaction_range"
    largest_batch: ClassVar[int] = 1
    usual_replicates: ClassVar[int] = 4

    def __post_init__(self) -> None:
        checks.one_of("competition", self.competition, ("surface", "projected"))
        checks.normalise(self, birth_rate=checks.positive, death_rate=checks.positive)
        checks.normalise(
            self, **dict.fromkeys(("interaction_range", "diffusion", "dt"), checks.optional(checks.positive))
        )
        checks.normalise(self, update_bulk=lambda _, value: bool(value))
        limit = longest_step(self.birth_rate, self.death_rate)
        if self.dt is not None and self.dt > limit * (1 + 1e-9):
            raise InputError(
                f"dt = {self.dt:g} is too large for these rates: in a crowd, the chances of birth and death in one "
                f"step would add up to more than 1. The limit is {limit:.3g}; dt=None takes half of it."
            )

    @property
    def _crowd(self) -> float:
        """The mean number of competitors in the bulk."""
        return self.birth_rate / self.death_rate

    @property
    def _spread(self) -> float:
        """How far a particle diffuses between births."""
        return math.sqrt(checks.positive("diffusion", self.diffusion) / self.birth_rate)

    def resolve(self, surface: Surface, area: float) -> Self:
        """The same model with its defaults filled in, for a start that can reach this much area."""
        return self._resolved(surface, area, MAX_PARTICLES)

    def for_forecast(self, surface: Surface, area: float) -> tuple[Self, Fluctuations]:
        """As `resolve` with no limit on the number of individuals, and how the model fluctuates on a plane."""
        model = self._resolved(surface, area, None)
        spread = math.sqrt(checks.positive("diffusion", model.diffusion) / model.birth_rate)
        law = on_a_plane(self._crowd, model.scales().length, spread)
        if self.competition == "projected" and not np.allclose(np.abs(surface.normals[:, 2]), 1):
            biased = (
                'A forecast does not model how competition="projected" depends on slope. Use competition="surface".'
            )
            law = replace(law, caveat=" ".join(filter(None, (law.caveat, biased))))
        return model, law

    def _resolved(self, surface: Surface, area: float, most: int | None) -> Self:
        if self.competition == "projected":
            require_height_field(surface, 'competition="projected"', 'competition="surface"')
        delta = choose_length(
            "interaction_range", self.interaction_range, surface, area, self._crowd, most, _BYTES_PER_PARTICLE
        )
        diffusion, dt = (
            self.diffusion or delta**2 * self.birth_rate,
            self.dt or longest_step(self.birth_rate, self.death_rate) / 2,
        )
        return replace(self, interaction_range=delta, diffusion=diffusion, dt=dt)

    def scales(self) -> Scales:
        """Its length, density and depth of front."""
        delta = checks.positive("interaction_range", self.interaction_range)
        density = self._crowd / delta**2
        # A pulled front's depth grows with the logarithm of the number who make it up (Brunet and Derrida 1997).
        length = max(self._spread, delta, density**-0.5)
        depth = length * (10 + 2 * math.log1p(density * length**2))
        return Scales(
            delta, density, depth, _BYTES_PER_PARTICLE, mobile=True, resting=not self.update_bulk, habitats=True
        )

    def prepare(self, domain: Domain, stream: Word) -> ParticleSimulator:
        """Set it up on a domain."""
        dt, scales = checks.positive("dt", self.dt), self.scales()
        generation = 1 / (self.birth_rate * dt)
        return ParticleSimulator(
            domain=domain,
            rates=Rates(self.birth_rate * dt, self.death_rate * dt, self._spread * math.sqrt(2 / generation)),
            dt=dt / domain.top_speed,
            projected=self.competition == "projected",
            density=scales.density,
            front_depth=scales.front_depth,
            settle_behind=None if self.update_bulk else scales.front_depth + LONGEST_EDGE * scales.length,
        )

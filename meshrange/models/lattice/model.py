"""The stepping-stone model: one individual a site, who never moves or dies."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

import numpy as np

from meshrange import checks
from meshrange.errors import InputError, warn
from meshrange.geodesics.arrival import ArrivalField
from meshrange.limits import MAX_SITES
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.resolution import resolved_domain
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.coarse.sites import BYTES_PER_COARSE_SITE, lay_sites
from meshrange.models.domain.domain import Domain
from meshrange.models.domain.length import choose_length, require_height_field
from meshrange.models.draws import Word
from meshrange.models.fluctuations import Fluctuations, of_lattice
from meshrange.models.lattice.links import BYTES_PER_SITE, DENSITY
from meshrange.models.lattice.projected import projected_lattice
from meshrange.models.lattice.simulator import LatticeSimulator
from meshrange.models.lattice.uniform import uniform_lattice
from meshrange.models.protocol import Scales
from meshrange.surface.surface import Surface

_OFFER = ' For neutral genotypes, lattice="coarse" (--lattice coarse) takes any spacing.'


@dataclass(frozen=True)
class SteppingStone:
    """Each occupied site next to an empty one gives birth at rate 1, into an empty neighbour.

    Args:
        spacing: The spacing of the hexagonal lattice that has the same density. None gives about 500,000 sites.
        lattice: "uniform" spreads sites evenly within any surface. "projected" is the paper's lattice, hexagonal
            from above; it needs a height field, and its front is too fast uphill and too slow along a slope.
            "coarse" grows the same sectors on far fewer sites, at any spacing however fine. It has no selection.
        resolution: The most that coarse sites lie apart. None chooses it from the distance and the ground.
    """

    spacing: float | None = None
    _: KW_ONLY
    lattice: str = "uniform"
    resolution: float | None = None

    kind: ClassVar[str] = "stepping-stone"
    length_name: ClassVar[str] = "spacing"
    # A lattice costs many replicates to draw, but favours the same founders in all that share it.
    largest_batch: ClassVar[int] = 64
    usual_replicates: ClassVar[int] = 12

    def __post_init__(self) -> None:
        checks.one_of("lattice", self.lattice, ("uniform", "projected", "coarse"))
        checks.normalise(self, spacing=checks.optional(checks.positive), resolution=checks.optional(checks.positive))
        if self.resolution is not None and self.lattice != "coarse":
            raise InputError(f'The {self.lattice} lattice has no resolution. Leave it out, or use lattice="coarse".')

    def __repr__(self) -> str:
        coarse = f", resolution={self.resolution!r}" if self.lattice == "coarse" else ""
        return f"SteppingStone(spacing={self.spacing!r}, lattice={self.lattice!r}{coarse})"

    def resolve(self, surface: Surface, area: float) -> Self:
        """The same model with its defaults filled in, for a start that can reach this much area."""
        if self.lattice == "projected":
            require_height_field(surface, 'lattice="projected"', 'lattice="uniform"')
            # The whole bounding rectangle is laid out before the sites off the surface are dropped.
            rectangle = float(np.prod(np.diff(surface.bounds, axis=0)[0, :2]))
            # On an island it is the island's, which only the lattice knows.
            island = self.spacing is not None and area < surface.area / 2
            area = min(rectangle, max(area, 100 * (self.spacing or 0) ** 2)) if island else rectangle
        most = None if self.lattice == "coarse" else MAX_SITES
        spacing = choose_length("spacing", self.spacing, surface, area, DENSITY, most, BYTES_PER_SITE, _OFFER)
        if self.resolution is not None and self.resolution < spacing:
            raise InputError(
                f"A resolution of {self.resolution:g} is finer than the spacing, {spacing:g}. Use a greater one, or "
                'lattice="uniform".'
            )
        return replace(self, spacing=spacing)

    def coarsened(self, field: ArrivalField, distance: float, fills: bool) -> tuple[Self, CoarseDomain]:
        """See `Coarsenable`."""
        domain = resolved_domain(field, of_lattice(self.scales().length), self.resolution, distance, fills)
        for caveat in domain.caveats:
            warn(caveat)
        return replace(self, resolution=domain.length), domain

    def for_forecast(self, surface: Surface, area: float) -> tuple[Self, Fluctuations]:
        """As `resolve` with no limit on the number of individuals, and how the model fluctuates on a plane."""
        if self.lattice == "projected":
            raise InputError(
                'A forecast does not model the bias that lattice="projected" has on slopes. Use lattice="uniform".'
            )
        spacing = choose_length("spacing", self.spacing, surface, area, DENSITY, None, BYTES_PER_SITE)
        return replace(self, spacing=spacing), of_lattice(spacing)

    def scales(self) -> Scales:
        """Its length, density and depth of front."""
        spacing = checks.positive("spacing", self.spacing)
        density = float(DENSITY / spacing**2)
        from_above, coarse = self.lattice == "projected", self.lattice == "coarse"
        bytes_each = BYTES_PER_COARSE_SITE * (spacing / (self.resolution or spacing)) ** 2 if coarse else BYTES_PER_SITE
        return Scales(spacing, density, 3 * spacing, bytes_each, from_above=from_above, habitats=True, coarse=coarse)

    def prepare(self, domain: Domain, stream: Word) -> LatticeSimulator | CoarseSimulator:
        """Set it up on a domain."""
        if isinstance(domain, CoarseDomain):
            return CoarseSimulator(domain, lay_sites(domain, stream))
        if self.lattice == "projected":
            return LatticeSimulator(domain, projected_lattice(domain), reusable=True)
        return LatticeSimulator(domain, uniform_lattice(domain, stream), reusable=False)

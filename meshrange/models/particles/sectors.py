"""How particles fluctuate on a plane, as measured by tests/accuracy/particle_planes.py.

With lengths in units of √(D/μ) a model has two parameters: the crowd μ/λ, and the mobility D/μδ². Each constant
is fitted as a product of their powers.
"""

from collections.abc import Sequence

from meshrange.errors import InputError
from meshrange.models.calibration import PARTICLES, PARTICLES_JOINING
from meshrange.models.fluctuations import Fluctuations

# The ranges measured: of the crowd, the mobility, and their product. Up to this factor outside them, it is a warning.
_MEASURED, _STRETCH = ((0.5, 8), (0.25, 4), (0.25, 8)), 4


def on_a_plane(
    crowd: float,
    delta: float,
    spread: float,
    laws: Sequence[Sequence[float]] = PARTICLES,
    joining: float = PARTICLES_JOINING,
) -> Fluctuations:
    """The fluctuations for a `crowd` of μ/λ competitors, an interaction range `delta` and a `spread` of √(D/μ)."""
    mobility = (spread / delta) ** 2
    values = crowd, mobility, crowd * mobility
    outside = max(max(low / value, value / high) for value, (low, high) in zip(values, _MEASURED, strict=True))
    ranges = (
        "The particles' fluctuations were measured for μ/λ from 0.5 to 8, D/μδ² from 0.25 to 4, and their product "
        f"from 0.25 to 8. Here these are {crowd:.3g}, {mobility:.3g} and {crowd * mobility:.3g}"
    )
    if outside > _STRETCH:
        raise InputError(f"{ranges}, so there is no forecast. Simulate with ensemble, or choose rates in those ranges.")
    sectors, settling, founders, wandering = (factor * crowd**a * mobility**b for factor, a, b in laws)
    return Fluctuations(
        unit=spread,
        wandering=wandering,
        sectors=sectors,
        settling=settling,
        fading=1,
        founders=founders,
        joining=joining,
        caveat=f"{ranges}, so the forecast is extrapolated. Check it with ensemble." if outside > 1.001 else None,
    )

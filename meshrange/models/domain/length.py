"""Choose and check the length scale of a model."""

import numpy as np

from meshrange.errors import InputError, LimitError
from meshrange.limits import affordable
from meshrange.surface.surface import Surface

_DEFAULT_POPULATION = 500_000
_LEAST_POPULATION = 20


def choose_length(
    name: str,
    given: float | None,
    surface: Surface,
    area: float,
    density: float,
    limit: int | None,
    bytes_each: float,
    offer: str = "",
) -> float:
    """The length for a model with `density` individuals per square length: the one given, if it will do.

    `limit` is the most individuals that may be held; None where none will be. `offer` is another way past it.
    """
    default = float(f"{np.sqrt(density * area / _DEFAULT_POPULATION):.3g}")
    length = default if given is None else given
    population, most = (
        float(density * area) / length / length,
        np.inf if limit is None else affordable(limit, bytes_each),
    )
    if population > most:
        raise LimitError(
            f"With {name} {length:g} this surface holds {population:.3g} individuals, and this machine has room for "
            f"{most:,}. Use {1.05 * np.sqrt(density * area / most):.2g} or more; the default is {default:g}.{offer}"
        )
    if population < _LEAST_POPULATION:
        raise InputError(
            f"With {name} {length:g} this surface, of area {area:.4g}, holds only {population:.2g} individuals. "
            f"Lengths are in the surface's units; the default is {default:g}."
        )
    if surface.period is not None and surface.period < 4 * length:
        raise InputError(f"{name} {length:g} is too large for the periodic width. Use {surface.period / 4:g} or less.")
    return length


def require_height_field(surface: Surface, option: str, remedy: str) -> None:
    """Refuse one of the paper's "projected" options on a surface that cannot be seen whole from above."""
    if not surface.is_height_field:
        raise InputError(
            f"{option} needs a height field, but this surface overhangs, is closed or has upright faces. Use {remedy}."
        )

"""The features that a landscape is made of. Where they overlap, their heights add up."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks, portable
from meshrange.arrays import Floats
from meshrange.errors import InputError


def _normalise(feature: object, **checked: Callable[[str, Any], object]) -> None:
    checks.normalise(feature, **{name: checks.of(type(feature).__name__, check) for name, check in checked.items()})


def _center(name: str, value: ArrayLike) -> tuple[float, float]:
    center = checks.numbers(name, value)
    if center.shape != (2,):
        raise InputError(f"{name} must be a pair (x, y), such as (500, 400), not {value!r}.")
    return float(center[0]), float(center[1])


@dataclass(frozen=True)
class Cone:
    """A cone on a circular base about `center` (x, y). A negative `height` makes a pit."""

    center: tuple[float, float]
    radius: float
    height: float

    def __post_init__(self) -> None:
        _normalise(self, center=_center, radius=checks.positive, height=checks.finite)

    def profile(self, r: Floats) -> Floats:
        """Return the height at distances `r` from the centre."""
        return self.height * np.maximum(1 - r / self.radius, 0)


@dataclass(frozen=True)
class Gaussian:
    """A bump of z = height · exp(−r² / 2 sigma²) about `center` (x, y), and z = 0 beyond r = `cutoff`."""

    center: tuple[float, float]
    sigma: float
    height: float
    cutoff: float | None = None

    def __post_init__(self) -> None:
        cutoff = checks.optional(checks.positive)
        _normalise(self, center=_center, sigma=checks.positive, height=checks.finite, cutoff=cutoff)

    def profile(self, r: Floats) -> Floats:
        """Return the height at distances `r` from the centre."""
        return np.where(r <= (self.cutoff or np.inf), self.height * portable.exp(-((r / self.sigma) ** 2) / 2), 0.0)


@dataclass(frozen=True)
class Rough:
    """Random terrain with mean 0, whose heights decorrelate to 1/e over `correlation_length`.

    Below that length it is self-affine with exponent `hurst`, until a smooth roll-off at about two thirds of
    it keeps slopes finite and independent of the mesh.
    """

    rms_height: float
    correlation_length: float
    _: KW_ONLY
    hurst: float = 0.8
    seed: int = 0

    def __post_init__(self) -> None:
        _normalise(
            self,
            rms_height=checks.non_negative,
            correlation_length=checks.positive,
            hurst=checks.positive,
            seed=checks.whole,
        )
        if self.hurst > 1:
            raise InputError(f"Rough hurst must lie in (0, 1], not {self.hurst:g}. Real terrain has about 0.8.")


@dataclass(frozen=True)
class HeightFunction:
    """Any height z = f(x, y). `f` takes and returns arrays."""

    f: Callable[[Floats, Floats], ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError(f"HeightFunction needs a function such as lambda x, y: 0.5 * y, not {self.f!r:.80}.")


@dataclass(frozen=True)
class Obstacle:
    """A circular hole in the habitat, about `center` (x, y)."""

    center: tuple[float, float]
    radius: float

    def __post_init__(self) -> None:
        _normalise(self, center=_center, radius=checks.positive)


Feature = Cone | Gaussian | Rough | HeightFunction | Obstacle

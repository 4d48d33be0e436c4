"""The height of a landscape, as a function that does not depend on any mesh."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage, optimize, special

from meshrange import checks, portable
from meshrange.arrays import Floats
from meshrange.errors import InputError, LimitError
from meshrange.limits import MAX_VERTICES
from meshrange.surface.landscapes.features import Cone, Feature, Gaussian, HeightFunction, Rough
from meshrange.surface.landscapes.plan import Plan

Height = Callable[[Floats], Floats]


def total_height(plan: Plan, features: Sequence[Feature]) -> Height:
    """Return the function that gives the features' summed height z (n,) at points (n, 2)."""
    terms: list[Height] = []
    for feature in features:
        if isinstance(feature, Cone | Gaussian):
            terms.append(_bump(plan, feature))
        elif isinstance(feature, Rough):
            terms.append(_rough(plan, feature))
        elif isinstance(feature, HeightFunction):
            terms.append(_function(plan, feature))
    return lambda xy: sum((term(xy) for term in terms), np.zeros(len(xy)))


def _bump(plan: Plan, bump: Cone | Gaussian) -> Height:
    return lambda xy: bump.profile(plan.distance(xy, bump.center))


def _function(plan: Plan, feature: HeightFunction) -> Height:
    def height(xy: Floats) -> Floats:
        try:
            z = np.broadcast_to(checks.floats(feature.f(*xy.T.copy())), len(xy))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"HeightFunction must take arrays x and y and return an array like them, but: {error}. "
                "Use numpy's functions, or wrap it in numpy.vectorize."
            ) from error
        if not np.isfinite(z).all():
            x, y = xy[np.argmin(np.isfinite(z))]
            raise InputError(f"HeightFunction is not finite at ({x:g}, {y:g}). Give it a value there.")
        checks.refuse_markers("HeightFunction", z[checks.no_data(z) & checks.plain_markers(z)])
        return z

    if plan.periodic:
        y = np.linspace(0, plan.length, 101)
        west, east = (height(np.column_stack([np.full_like(y, x), y])) for x in (0.0, plan.width))
        if (step := np.abs(east - west).max()) > 1e-3 * plan.width:
            raise InputError(
                f"HeightFunction differs by {step:.4g} between x = 0 and x = {plan.width:g}, which would put a cliff "
                "on the periodic seam. Make it periodic in x, or pass periodic=False."
            )
    return height


def _power_spectrum(q: Floats, hurst: float) -> Floats:
    """The von Kármán spectrum of self-affine terrain at scaled wavenumbers `q`, with a Gaussian roll-off."""
    return portable.power(1 + q**2, -(1 + hurst)) * portable.exp(-((q / (2 * np.pi)) ** 2))


def _rough(plan: Plan, rough: Rough) -> Height:
    """Make a Gaussian random field by Fourier filtering of white noise, and interpolate it with cubic splines."""
    length = rough.correlation_length
    if length > max(plan.width, plan.length):
        raise InputError(f"Rough correlation_length {length:g} exceeds the landscape. Try {plan.width / 10:g}.")
    q = np.linspace(0, 30, 3000)
    weight = q * _power_spectrum(q, rough.hurst)
    unit = length / optimize.brentq(
        lambda r: portable.dot(weight, special.j0(q * r)) / weight.sum() - math.exp(-1), 0.01, 10
    )

    # A margin keeps opposite edges uncorrelated wherever they are not glued.
    box = np.array([plan.width + (0 if plan.periodic else 3 * length), plan.length + 3 * length])
    shape = np.maximum(np.ceil(8 * box / length), 8)
    if shape.prod() > 4 * MAX_VERTICES:
        enough = length * np.sqrt(shape.prod() / MAX_VERTICES)
        raise LimitError(f"Rough correlation_length {length:g} is too fine for this landscape. Try {enough:.2g}.")
    (nx, ny), cell = shape.astype(int), box / shape
    k = 2 * np.pi * np.hypot(np.fft.fftfreq(nx, cell[0])[:, None], np.fft.rfftfreq(ny, cell[1]))
    noise = np.fft.rfft2(np.random.default_rng(rough.seed).standard_normal((nx, ny)))
    z = np.fft.irfft2(noise * np.sqrt(_power_spectrum(k * unit, rough.hurst)), (nx, ny))
    inside = z[: 1 + round(plan.width / cell[0]), : 1 + round(plan.length / cell[1])]
    spline = ndimage.spline_filter((z - inside.mean()) * rough.rms_height / inside.std(), mode="grid-wrap")
    return lambda xy: ndimage.map_coordinates(spline, (xy / cell).T, mode="grid-wrap", prefilter=False)

"""Surfaces made from features on a rectangle."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

import numpy as np

from meshrange import checks, portable
from meshrange.arrays import Floats
from meshrange.errors import InputError, LimitError
from meshrange.limits import MAX_VERTICES, affordable
from meshrange.surface.landscapes.features import Cone, Feature, Gaussian, HeightFunction, Obstacle, Rough
from meshrange.surface.landscapes.heights import Height, total_height
from meshrange.surface.landscapes.mesher import mesh_landscape
from meshrange.surface.landscapes.outlines import Size
from meshrange.surface.landscapes.plan import Circle, Plan
from meshrange.surface.surface import Surface

_AREA_PER_VERTEX = np.sqrt(3) / 2
_PLAIN_VERTICES = 45_000
_MOST_FEATURE_VERTICES = 250_000
_EDGES_PER_RADIUS = 30


def landscape(
    width: float,
    length: float,
    features: Iterable[Feature] = (),
    *,
    resolution: float | None = None,
    periodic: bool = True,
) -> Surface:
    """A rectangle, x in [0, width) and y in [0, length], raised by the sum of its features.

    Args:
        width: Extent along x.
        length: Extent along y.
        features: Any number of `Cone`, `Gaussian`, `Rough`, `HeightFunction` and `Obstacle`.
        resolution: Edge length within the surface. None gives at least 45,000 vertices, and edges of a
            thirtieth of the radius on and around each cone.
        periodic: Whether x = width is glued to x = 0. Features may straddle that seam.
    """
    width, length = checks.positive("width", width), checks.positive("length", length)
    listed = list(features) if isinstance(features, Iterable) else [features]
    for feature in listed:
        if not isinstance(feature, Feature):
            raise InputError(f"{feature!r:.80} is no feature. Use Cone, Gaussian, Rough, HeightFunction or Obstacle.")
    circles = [Circle(f.center, f.radius, isinstance(f, Obstacle)) for f in listed if isinstance(f, Cone | Obstacle)]
    plan = Plan(width, length, bool(periodic), tuple(circles))
    _check_fit(plan, listed)
    height = total_height(plan, listed)
    resolution = None if resolution is None else checks.positive("resolution", resolution)
    area = _area(plan, height)
    size, spacing = _edge_lengths(plan, listed, area, resolution)
    plan = replace(plan, circles=(*circles, *(_collar(f, size) for f in listed if isinstance(f, Cone))))
    record = {
        "width": width,
        "length": length,
        "periodic": plan.periodic,
        "resolution": spacing,
        "features": [
            {"kind": type(f).__name__, **({} if isinstance(f, HeightFunction) else asdict(f))} for f in listed
        ],
    }
    return Surface.from_sound_mesh(mesh_landscape(plan, height, size, spacing, area), provenance={"landscape": record})


def _collar(cone: Cone, size: Size) -> Circle:
    """A ring one edge from the apex, with enough sides that the apex holds its curvature within 1%."""
    sine = cone.radius / float(np.hypot(cone.radius, cone.height))
    sides = max(6, int(np.ceil(np.pi * np.sqrt(sine * (1 + sine) / 0.06))))
    return Circle(cone.center, 1.2 * sine * float(size(np.array([cone.center]))[0]), False, sides)


def _radius(feature: Cone | Gaussian | Obstacle) -> float:
    return 2 * feature.sigma if isinstance(feature, Gaussian) else feature.radius


def _check_fit(plan: Plan, features: Sequence[Feature]) -> None:
    for feature in features:
        if not isinstance(feature, Cone | Gaussian | Obstacle):
            continue
        centre = np.array(feature.center)
        nearest = np.clip(
            centre, [-np.inf if plan.periodic else 0, 0], [np.inf if plan.periodic else plan.width, plan.length]
        )
        if np.linalg.norm(centre - nearest) >= _radius(feature) * (3 if isinstance(feature, Gaussian) else 1):
            raise InputError(
                f"{feature} lies wholly outside the landscape. "
                f"Move its center inside, such as to ({plan.width / 2:g}, {plan.length / 2:g})."
            )
        if plan.periodic and not isinstance(feature, Gaussian) and 2 * feature.radius > plan.width:
            raise InputError(
                f"{feature} would overlap itself across the periodic seam. "
                f"Use a radius of {plan.width / 2:g} at most, or pass periodic=False."
            )
        if _radius(feature) < (least := 1e-4 * max(plan.width, plan.length)):
            raise InputError(f"{feature} is too small to mesh in this landscape. Use a size of {least:g} or more.")


def _area(plan: Plan, height: Height) -> float:
    x, y = np.linspace(0, plan.width, 200), np.linspace(0, plan.length, 200)
    z = height(np.stack(np.meshgrid(x, y, indexing="ij"), axis=2).reshape(-1, 2)).reshape(200, 200)
    slope_x, slope_y = np.gradient(z, x, y)
    return plan.width * plan.length * float(np.sqrt(1 + slope_x**2 + slope_y**2).mean())


def _edge_lengths(plan: Plan, features: Sequence[Feature], area: float, resolution: float | None) -> tuple[Size, float]:
    """The edge length wanted at each place, and its value far from all features."""
    local = [f for f in features if isinstance(f, Cone | Gaussian | Obstacle)]
    # A seam needs several edges round it, or the nearest image of a neighbour would be the wrong one.
    coarsest = min(plan.width / (8 if plan.periodic else 1), plan.length)
    if resolution is None:
        plain = float(np.sqrt(plan.width * plan.length / _AREA_PER_VERTEX / _PLAIN_VERTICES))
        # An even mesh where that costs little; one graded towards small features where not.
        even = np.clip(min(map(_radius, local), default=np.inf) / _EDGES_PER_RADIUS, plain / 1.25, plain)
        rough = [f.correlation_length / 6 for f in features if isinstance(f, Rough)]
        spacing = float(min(even, coarsest, *rough))
        cost = sum(np.pi * _vertex_factor(f, spacing) / _AREA_PER_VERTEX for f in local)
        per_radius = float(np.clip(np.sqrt(_MOST_FEATURE_VERTICES / (cost or 1)), 4, _EDGES_PER_RADIUS))
    else:
        spacing, per_radius = min(resolution, coarsest), 3
    most = affordable(MAX_VERTICES, 2000)
    if area / _AREA_PER_VERTEX / spacing**2 > most:
        raise LimitError(
            f"Edges of {spacing:g} would need over {most:,} vertices on this landscape. "
            f"Use a resolution of {1.1 * np.sqrt(area / _AREA_PER_VERTEX / most):.2g} or more."
        )
    small = [f for f in local if _radius(f) / per_radius < spacing]

    def size(xy: Floats) -> Floats:
        wanted = np.full(len(xy), spacing)
        for feature in small:
            wanted = np.minimum(wanted, np.maximum(plan.distance(xy, feature.center), _radius(feature)) / per_radius)
        return wanted

    return size, spacing


def _vertex_factor(feature: Cone | Gaussian | Obstacle, spacing: float) -> float:
    """Estimate the cost in vertices of meshing a feature more finely than `spacing`.

    This is the refined area on and around the feature in units of its base, with each part weighted by its density of
    vertices relative to that on the feature.
    """
    radius = _radius(feature)
    if radius >= _EDGES_PER_RADIUS * spacing:
        return 0.0
    flank = 0.0 if isinstance(feature, Obstacle) else np.hypot(1, feature.height / radius)
    return float(flank + 2 * portable.log(_EDGES_PER_RADIUS * spacing / radius))

"""Range expansions on curved surfaces: geodesic predictions beside stochastic simulations."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from meshrange.moved import MovedModules

if TYPE_CHECKING:
    from meshrange import analytic as analytic
    from meshrange import viz as viz
    from meshrange.ensembles.control import relative_diversity as relative_diversity
    from meshrange.ensembles.ensemble import ensemble as ensemble
    from meshrange.ensembles.lineages import mean_lineages as mean_lineages
    from meshrange.ensembles.replay import replay as replay
    from meshrange.errors import MeshrangeError as MeshrangeError
    from meshrange.errors import MeshrangeWarning as MeshrangeWarning
    from meshrange.forecasts.forecast import Forecast as Forecast
    from meshrange.forecasts.forecast import forecast as forecast
    from meshrange.genetics.strains import Mutation as Mutation
    from meshrange.genetics.strains import Strain as Strain
    from meshrange.geodesics.optics.ray import Ray as Ray
    from meshrange.geodesics.queries.distance import distance as distance
    from meshrange.geodesics.queries.distance import distance_matrix as distance_matrix
    from meshrange.geodesics.queries.flat_medium import projected_speed as projected_speed
    from meshrange.geodesics.queries.frechet import frechet_mean as frechet_mean
    from meshrange.geodesics.queries.paths import shortest_path as shortest_path
    from meshrange.geodesics.queries.polar import log_map as log_map
    from meshrange.geodesics.queries.polar import trace as trace
    from meshrange.geodesics.wavefront import Wavefront as Wavefront
    from meshrange.geodesics.wavefront import wavefront as wavefront
    from meshrange.inference.origin import OriginFit as OriginFit
    from meshrange.inference.origin import fit_origin as fit_origin
    from meshrange.inference.spacing import SpacingFit as SpacingFit
    from meshrange.inference.spacing import fit_spacing as fit_spacing
    from meshrange.inference.spread.fit import fit_spread as fit_spread
    from meshrange.inference.spread.result import SpreadFit as SpreadFit
    from meshrange.inference.spread.result import load_fit as load_fit
    from meshrange.io.speed_map import SpeedMap as SpeedMap
    from meshrange.io.vectors.speed_shapes import SpeedShapes as SpeedShapes
    from meshrange.models.expansion import Expansion as Expansion
    from meshrange.models.lattice.model import SteppingStone as SteppingStone
    from meshrange.models.particles.model import Particles as Particles
    from meshrange.models.simulate import simulate as simulate
    from meshrange.surface.landscapes.features import Cone as Cone
    from meshrange.surface.landscapes.features import Gaussian as Gaussian
    from meshrange.surface.landscapes.features import HeightFunction as HeightFunction
    from meshrange.surface.landscapes.features import Obstacle as Obstacle
    from meshrange.surface.landscapes.features import Rough as Rough
    from meshrange.surface.landscapes.landscape import landscape as landscape
    from meshrange.surface.metric.slope import SlopeSpeed as SlopeSpeed
    from meshrange.surface.starts.kinds import Curve as Curve
    from meshrange.surface.starts.kinds import Edge as Edge
    from meshrange.surface.starts.kinds import Patch as Patch
    from meshrange.surface.starts.kinds import Starts as Starts
    from meshrange.surface.surface import Surface as Surface
    from meshrange.workflows.load import load_surface as load_surface

__version__ = "0.3.0"

sys.meta_path.append(MovedModules())

# Names load on first use, so that `meshrange --help` need not wait for numba and scipy.
_EXPORTS = {
    "errors": ["MeshrangeError", "MeshrangeWarning"],
    "surface.surface": ["Surface"],
    "surface.landscapes.landscape": ["landscape"],
    "surface.landscapes.features": ["Cone", "Gaussian", "HeightFunction", "Obstacle", "Rough"],
    "surface.starts.kinds": ["Curve", "Edge", "Patch", "Starts"],
    "surface.metric.slope": ["SlopeSpeed"],
    "io.speed_map": ["SpeedMap"],
    "io.vectors.speed_shapes": ["SpeedShapes"],
    "workflows.load": ["load_surface"],
    "geodesics.queries.distance": ["distance", "distance_matrix"],
    "geodesics.queries.paths": ["shortest_path"],
    "geodesics.queries.polar": ["log_map", "trace"],
    "inference.origin": ["OriginFit", "fit_origin"],
    "inference.spacing": ["SpacingFit", "fit_spacing"],
    "inference.spread.fit": ["fit_spread"],
    "inference.spread.result": ["SpreadFit", "load_fit"],
    "geodesics.queries.flat_medium": ["projected_speed"],
    "geodesics.queries.frechet": ["frechet_mean"],
    "geodesics.wavefront": ["Wavefront", "wavefront"],
    "geodesics.optics.ray": ["Ray"],
    "genetics.strains": ["Mutation", "Strain"],
    "models.particles": ["Particles"],
    "models.simulate": ["simulate"],
    "models.expansion": ["Expansion"],
    "models.lattice.model": ["SteppingStone"],
    "forecasts.forecast": ["Forecast", "forecast"],
    "ensembles.control": ["relative_diversity"],
    "ensembles.ensemble": ["ensemble"],
    "ensembles.lineages": ["mean_lineages"],
    "ensembles.replay": ["replay"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
_PACKAGES = ["analytic", "viz"]
__all__ = [*_HOME, *_PACKAGES]


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return import_module(f"meshrange.{name}")
        if name in _HOME:
            return getattr(import_module(f"meshrange.{_HOME[name]}"), name)
        raise AttributeError(f"module 'meshrange' has no attribute {name!r}")

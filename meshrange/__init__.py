"""Range expansions on curved surfaces: geodesic predictions beside stochastic simulations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meshrange import analytic as analytic
    from meshrange import viz as viz
    from meshrange.ensembles.control import relative_diversity as relative_diversity
    from meshrange.ensembles.ensemble import ensemble as ensemble
    from meshrange.ensembles.lineages import mean_lineages as mean_lineages
    from meshrange.ensembles.replay import replay as replay
    from meshrange.errors import MeshrangeError as MeshrangeError
    from meshrange.errors import MeshrangeWarning as MeshrangeWarning
    from meshrange.forecasts.forecast import forecast as forecast
    from meshrange.geodesics.distance import distance as distance
    from meshrange.geodesics.distance import distance_matrix as distance_matrix
    from meshrange.geodesics.flat_medium import projected_speed as projected_speed
    from meshrange.geodesics.frechet import frechet_mean as frechet_mean
    from meshrange.geodesics.origin import fit_origin as fit_origin
    from meshrange.geodesics.paths import shortest_path as shortest_path
    from meshrange.geodesics.polar import log_map as log_map
    from meshrange.geodesics.polar import trace as trace
    from meshrange.geodesics.wavefront import wavefront as wavefront
    from meshrange.io.speed_map import SpeedMap as SpeedMap
    from meshrange.models.genetics import Mutation as Mutation
    from meshrange.models.genetics import Strain as Strain
    from meshrange.models.particles.model import Particles as Particles
    from meshrange.models.simulate import simulate as simulate
    from meshrange.models.stepping_stone import SteppingStone as SteppingStone
    from meshrange.surface.features import Cone as Cone
    from meshrange.surface.features import Gaussian as Gaussian
    from meshrange.surface.features import HeightFunction as HeightFunction
    from meshrange.surface.features import Obstacle as Obstacle
    from meshrange.surface.features import Rough as Rough
    from meshrange.surface.landscape import landscape as landscape
    from meshrange.surface.speed import SlopeSpeed as SlopeSpeed
    from meshrange.surface.starts import Curve as Curve
    from meshrange.surface.starts import Edge as Edge
    from meshrange.surface.starts import Patch as Patch
    from meshrange.surface.starts import Starts as Starts
    from meshrange.surface.surface import Surface as Surface
    from meshrange.workflows.load import load_surface as load_surface

__version__ = "0.3.0"

# Names load on first use, so that `meshrange --help` need not wait for numba and scipy.
_EXPORTS = {
    "errors": ["MeshrangeError", "MeshrangeWarning"],
    "surface.surface": ["Surface"],
    "surface.landscape": ["landscape"],
    "surface.features": ["Cone", "Gaussian", "HeightFunction", "Obstacle", "Rough"],
    "surface.starts": ["Curve", "Edge", "Patch", "Starts"],
    "surface.speed": ["SlopeSpeed"],
    "io.speed_map": ["SpeedMap"],
    "workflows.load": ["load_surface"],
    "geodesics.distance": ["distance", "distance_matrix"],
    "geodesics.paths": ["shortest_path"],
    "geodesics.polar": ["log_map", "trace"],
    "geodesics.origin": ["fit_origin"],
    "geodesics.flat_medium": ["projected_speed"],
    "geodesics.frechet": ["frechet_mean"],
    "geodesics.wavefront": ["wavefront"],
    "models.genetics": ["Mutation", "Strain"],
    "models.particles": ["Particles"],
    "models.simulate": ["simulate"],
    "models.stepping_stone": ["SteppingStone"],
    "forecasts.forecast": ["forecast"],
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

"""Keeps the paths importable that the API reference of an earlier release listed, for modules that have moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NOW_AT = {
    "geodesics.distance": "geodesics.queries.distance",
    "geodesics.flat_medium": "geodesics.queries.flat_medium",
    "geodesics.frechet": "geodesics.queries.frechet",
    "geodesics.origin": "inference.origin",
    "geodesics.paths": "geodesics.queries.paths",
    "geodesics.polar": "geodesics.queries.polar",
    "geodesics.ray": "geodesics.optics.ray",
    "models.genetics": "genetics.strains",
    "models.stepping_stone": "models.lattice.model",
    "readers.georeference": "io.georeference",
    "readers.load": "workflows.load",
    "surface.features": "surface.landscapes.features",
    "surface.landscape": "surface.landscapes.landscape",
    "surface.speed": "surface.metric.slope",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`. Python asks it only for modules that no file provides."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Claim the old paths, and no others."""
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == "meshrange" and module in _NOW_AT else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, since it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the module at its new path in this one's place."""
        sys.modules[module.__name__] = import_module("meshrange." + _NOW_AT[module.__name__.partition(".")[2]])

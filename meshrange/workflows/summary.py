"""The facts that `meshrange info` prints."""

from typing import Any

import numpy as np

from meshrange.io.georeference import is_globe, length_unit
from meshrange.surface.repair.edges import lowest_linked
from meshrange.surface.starts.kinds import Start, start_to_record
from meshrange.surface.starts.source import resolve_start, source_of
from meshrange.surface.surface import Surface
from meshrange.workflows.load import Scenario


def summarise(scenario: Scenario) -> dict[str, Any]:
    """Plain JSON values. Coordinates are the surface's."""
    surface = scenario.surface
    start = resolve_start(surface, scenario.start).start
    tail, head = surface.half_edges[surface.twin.ravel() < 0].T
    return {
        "name": scenario.name,
        "vertices": len(surface.vertices),
        "faces": len(surface.faces),
        "area": surface.area,
        "pieces": int(surface.piece.max()) + 1,
        "boundaries": len(np.unique(lowest_linked(len(surface.vertices), tail, head)[tail])),
        "euler": surface.euler,
        "extent": (surface.bounds[1] - surface.bounds[0]).tolist(),
        "bounds": surface.bounds.tolist(),
        "period": surface.period,
        "height_field": surface.is_height_field,
        "crs": surface.crs,
        "unit": length_unit(surface),
        "globe": is_globe(surface),
        "speed": [float(surface.speed.min()), float(surface.speed.max())],
        "start": start_to_record(start),
        "unreachable": unreachable_share(surface, start),
        "model": scenario.model,
        "distance": scenario.distance,
        "repairs": list(surface.repairs),
    }


def unreachable_share(surface: Surface, start: Start) -> float:
    """The share of the area that lies on pieces which the start does not touch."""
    reached = [part.pieces(surface) for part in source_of(start).parts]
    return float(surface.vertex_areas[~np.isin(surface.piece, np.concatenate(reached))].sum() / surface.area)

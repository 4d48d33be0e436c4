"""The lineage that ends at a given place, sampled at even times as in the paper's appendix."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Floats
from meshrange.ensembles.statistics.protocol import Defaults, Replicate
from meshrange.errors import InputError
from meshrange.models.domain.domain import LONGEST_EDGE
from meshrange.models.history import History
from meshrange.models.setup import STAGES, Setup, final_stage


class Endpoint(NamedTuple):
    """A place, the stage at which the front passes it, and (n,) the distance along edges to each vertex."""

    position: Floats
    stage: int
    by_edges: Floats


@dataclass(frozen=True, eq=False)
class Lineages(Defaults):
    """The statistic that records each replicate's lineage to each endpoint."""

    endpoints: list[Endpoint]
    name, dims, meaning = "lineages", ("replicate", "endpoint", "bin", "xyz"), "birth in each bin of time"
    averaged = False

    def __call__(self, run: Replicate) -> Floats:
        bins = 250 if run.model.scales().mobile else 100  # as in the paper
        return np.array([binned_lineage(run.history, endpoint, bins) for endpoint in self.endpoints])


def place_endpoints(setup: Setup, points: Floats) -> list[Endpoint]:
    """Locate the points at which lineages end. Raises InputError for one well beyond the final front."""
    mesh = setup.domain.mesh
    found, _ = setup.domain.locator.nearest(points)
    arrival = mesh.interpolate(setup.domain.arrival, found)
    if arrival.max() > 1.1 * setup.distance:
        raise InputError(
            f"Endpoint {arrival.argmax()} lies {arrival.max():.4g} from the start, but the front stops at "
            f"{setup.distance:g}. Take endpoints from wavefront(surface).contour({setup.distance:g}), or go further."
        )
    stages = np.clip(np.rint(arrival / setup.distance * STAGES), 0, STAGES).astype(int)
    by_edges = dijkstra(mesh.graph, indices=mesh.faces[found.face, 0]).astype(np.float32)
    return list(map(Endpoint, points, stages.tolist(), by_edges))


def binned_lineage(history: History, endpoint: Endpoint, bins: int) -> Floats:
    """Trace the lineage of the front's individual nearest to an endpoint, and sample it at even times.

    Returns (bins, 3) the place of the birth nearest to the middle of each bin of time.
    """
    stage, domain = min(endpoint.stage, final_stage(history)), history.domain
    while not len((front := history.stages.front(stage)).row):  # its start is just about to begin
        stage += 1
    # Distance along edges rules out the far side of a fold, and the chord then decides.
    by_edges = endpoint.by_edges[domain.mesh.faces[history.places.face[front.place], 0]]
    close = np.flatnonzero(by_edges <= 1.2 * by_edges.min() + 3 * LONGEST_EDGE * domain.length)
    chords = domain.mesh.shortest(domain.position(history.places, front.place[close]) - endpoint.position)
    rows = history.ancestry.lineage(int(front.row[close[np.argmin((chords**2).sum(axis=1))]]))

    times, middles = history.time[rows], (np.arange(bins) + 0.5) / bins * history.stages.time[stage]
    return history.birthplaces(rows[np.searchsorted((times[1:] + times[:-1]) / 2, middles)])

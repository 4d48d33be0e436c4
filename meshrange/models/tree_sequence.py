"""A genealogy as a tskit tree sequence (Kelleher et al. 2018)."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from meshrange import __version__, checks
from meshrange.arrays import Floats, Ints

if TYPE_CHECKING:
    import tskit


def tree_sequence(
    rows: Ints, samples: int, parent: Ints, time: Floats, position: Floats, length: float, about: dict[str, Any]
) -> "tskit.TreeSequence":
    """A node and an individual for each of `rows`, the first `samples` being samples. Parents must be among them."""
    import tskit

    tables = tskit.TableCollection(checks.positive("sequence_length", length))
    # Both models give about one birth per individual in their unit of time, but it is not a generation.
    tables.time_units = "model time"
    tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
    # The name is the one that msprime's default demography insists on.
    tables.populations.add_row({"name": "pop_0", "description": "A range expansion simulated by meshrange"})
    nodes = np.arange(len(rows), dtype=np.int32)
    tables.individuals.set_columns(
        flags=np.zeros(len(rows), np.uint32),
        location=position.ravel(),
        location_offset=np.arange(0, position.size + 1, 3, dtype=np.uint64),
    )
    tables.nodes.set_columns(
        flags=np.where(nodes < samples, tskit.NODE_IS_SAMPLE, 0).astype(np.uint32),
        time=time.max() - time,
        population=np.zeros_like(nodes),
        individual=nodes,
    )
    order, children = np.argsort(rows), nodes[parent >= 0]
    parents = nodes[order[np.searchsorted(rows[order], parent[children])]]
    tables.edges.set_columns(np.zeros(len(children)), np.full(len(children), float(length)), parents, children)
    record = {
        "schema_version": "1.0.0",
        "software": {"name": "meshrange", "version": __version__},
        "parameters": {"command": "simulate", **about},
        "environment": tskit.provenance.get_environment(),
    }
    tables.provenances.add_row(json.dumps(record))
    tables.sort()
    return tables.tree_sequence()

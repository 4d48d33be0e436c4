"""Prepare fields on the vertices for drawing: check them, smooth them and map them to colours."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from numpy.typing import ArrayLike
from scipy import sparse

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.source import source_of
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import Canvas
from meshrange.viz.drawing.marks import FIELD_SAMPLES, ColourBar, Paint, Pixels
from meshrange.viz.drawing.sheet import sheet_of

_MOST_ROUNDS = 2000


def on_vertices(surface: Surface, values: ArrayLike) -> Floats:
    """Check that there is one value for each vertex, and return floats (n,) with NaN for any that is missing."""
    try:
        array = checks.floats(values)
    except (TypeError, ValueError):
        raise InputError(f"A field must be numbers, one for each vertex, not {values!r:.80}.") from None
    if array.shape != (len(surface.vertices),):
        raise InputError(
            f"A field needs one value for each of the {len(surface.vertices):,} vertices, not shape {array.shape}. "
            "Evaluate it at surface.vertices."
        )
    if (marked := checks.no_data(array)).any():
        warn(f"Assumed that {array[marked][0]:.10g} means no data, at {marked.sum():,} vertices. Write NaN for those.")
    return np.where(np.isfinite(array) & ~marked, array, np.nan)


def smoothed(surface: Surface, values: Floats, length: float) -> Floats:
    """Values diffused within the surface by about `length` along each axis. Their integral is kept, and NaN stays."""
    known, areas = np.isfinite(values), surface.vertex_areas
    if not checks.non_negative("smoothing", length):
        return values
    edges = surface.graph.tocoo()
    inside = known[edges.row] & known[edges.col]
    tail, head, span = edges.row[inside], edges.col[inside], edges.data[inside]
    # Each round passes a share of a vertex's amount to each neighbour, and less of it along a long edge.
    degree = np.maximum(np.bincount(tail, minlength=len(areas)), 1)
    typical = np.quantile(surface.lengths[:, 0], 0.5, weights=surface.face_areas, method="inverted_cdf")
    rounds = int(np.clip(np.ceil(4 * (length / typical) ** 2), 1, _MOST_ROUNDS))
    share = np.minimum(2 * (length / span) ** 2 / rounds, 0.8)
    flow = sparse.csr_array((share * np.minimum(*(areas / degree)[[tail, head]]), (tail, head)), shape=edges.shape)
    step = sparse.diags_array(1 / areas) @ (flow + sparse.diags_array(areas - flow.sum(axis=1)))
    result = np.where(known, values, 0.0)
    for _ in range(rounds):
        result = step @ result
    return np.where(known, result, np.nan)


def relative_descendants(
    surface: Surface, values: Floats, arrival: Floats, distance: float, start: Start | None, blur: float
) -> Floats:
    """N_d ÷ its mean over the area between the start and the final front; NaN elsewhere."""
    ahead = arrival > 0
    # The start itself counts, but not the inside of a Patch.
    known = (ahead | (surface.graph @ ahead > 0)) & (arrival <= distance)
    for part in source_of(start).parts if start else ():
        if part.radial:
            # N_d diverges at a point start, where one vertex's value would outweigh the rest of the surface.
            centre = surface.project(part.points)
            known &= np.linalg.norm(surface.shortest(surface.vertices - centre), axis=1) > 0.3 * np.sqrt(
                surface.vertex_areas
            )
    values = smoothed(surface, np.where(known, values, np.nan), blur)
    total = surface.vertex_areas[known] @ values[known]
    return values * (surface.vertex_areas[known].sum() / total) if total > 0 else values


def high_end(values: Floats, share: float = 0.99) -> float:
    """Return a top for a colour scale: the `share` quantile of the magnitudes, so that a few peaks do not set it."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, share) or sizes.max() or 1.0) if len(sizes) else 1.0


def field_paint(
    surface: Surface, values: Floats, label: str, cmap: str | Colormap, limits: tuple[float, float] | None, bar: bool
) -> Paint:
    """Return the paint that shows a field through a colour map between `limits`, with a colour bar if `bar`."""
    known = values[np.isfinite(values)]
    least, most = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    ends = checks.numbers("limits", (least, most + (most == least) * (abs(most) or 1)) if limits is None else limits)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"limits must be a low and a higher value, such as (0, 1), not {limits!r:.80}.")
    if not isinstance(cmap, Colormap) and not (isinstance(cmap, str) and cmap in colormaps):
        raise InputError(f"cmap must be a matplotlib colour map or its name, such as 'viridis', not {cmap!r:.80}.")
    scale = ScalarMappable(Normalize(*ends), colormaps.get_cmap(cmap).with_extremes(bad=(0, 0, 0, 0)))
    sheet = sheet_of(surface)

    def colours(canvas: Canvas) -> Pixels:
        sampled = canvas.blend((sheet.carry @ values)[sheet.mesh.faces, None])[:, 0]
        return np.asarray(scale.cmap((sampled - ends[0]) / (ends[1] - ends[0]), bytes=True))

    extend = ("neither", "min", "max", "both")[int(least < ends[0]) + 2 * int(most > ends[1])]
    return Paint(label or "field", colours, FIELD_SAMPLES, True, ColourBar(scale, label, extend) if bar else None)

"""Choose a method, unroll a periodic mesh for the solvers that need it, and check what they return."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshrange import checks, portable
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.fans import plain_fans
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import exact_distances, has_exact, require_exact
from meshrange.geodesics.methods.heat import HeatSolver
from meshrange.geodesics.methods.marching.released import released_march
from meshrange.geodesics.methods.marching.times import Times, from_line, from_points, from_rim
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.source import Part

METHODS = ("auto", "exact", "heat", "marching")
# The most vertices on which "auto" takes the exact method, whose time grows as n^1.5.
EXACT_LIMIT = 100_000
# On the default mesh of a cone, this is nearly a tenth of its radius.
_MOST_EDGES_OFF = 2


def choose_method(method: str, vertices: int) -> str:
    """The method itself, with "auto" settled by the number of vertices to solve on."""
    if checks.one_of("method", method, METHODS) != "auto":
        return method
    return "exact" if vertices <= EXACT_LIMIT else "marching"


def allowed_method(method: str, mesh: Mesh) -> str:
    """The method if it suits the mesh's metric and is installed. It stays "auto" only if there is still a choice."""
    if checks.one_of("method", method, METHODS) == "auto":
        return method if could_be_exact(mesh) and has_exact() else "marching"
    if method != "marching" and not could_be_exact(mesh):
        raise InputError(f"The {method} method cannot honour a speed that varies. Use method='marching' or 'auto'.")
    if method == "exact":
        require_exact()
    return method


def could_be_exact(mesh: Mesh) -> bool:
    """Whether the mesh has one speed, as the exact and heat methods need."""
    return mesh.metric.is_even


def method_for(method: str, mesh: Mesh, solves: int = 1) -> str:
    """The method for this many solves over a whole mesh."""
    return choose_method(allowed_method(method, mesh), int(len(mesh.vertices) * solves ** (2 / 3)))


def more_accurate(method: str, mesh: Mesh) -> str:
    """What to advise where a method is not accurate enough."""
    if method == "exact" or not could_be_exact(mesh):
        return "Use a finer mesh"
    return "Predict with the exact method" if has_exact() else "Install pygeodesic and predict with the exact method"


class Marched(NamedTuple):
    """A march from one part of a source.

    Attributes:
        values: (n,) the time at each vertex. A disc's times count from its centre.
        radius: The time at the rim of a disc.
        times: The whole outcome, unless the march was the released one.
    """

    values: Floats
    radius: float
    times: Times | None


def march_from_part(on: MarchingMesh, part: Part, sources: Ints, released: bool = False) -> Marched:
    """March from a part of a source, which lies on the vertices `sources`. `released` takes the kernel of 0.2.0."""
    mesh, times = on.mesh, None
    if mesh.metric.is_even or not part.radius:
        radius = part.radius / mesh.metric.top_speed
        if released:
            return Marched(released_march(on.fans, sources, part.radial), radius, None)
        times = from_points(on.stencil, mesh.points_at(sources)) if part.radial else from_line(on.stencil, sources)
        return Marched(times.at_vertices, radius, times)
    # The radius is a true length, so on uneven ground the front has to set out from the rim.
    beyond = released_march(plain_fans(mesh, on.fans), sources, True) - part.radius
    within = (beyond <= 0)[mesh.faces]
    rim = np.unique(mesh.faces[within.any(axis=1) & ~within.all(axis=1)])
    if not len(rim):
        raise patch_too_large(part.radius, beyond[np.isfinite(beyond)].max() + part.radius)
    slowness = mesh.mean_at_vertices(mesh.side_times[:, 0] / mesh.lengths[:, 0])
    radius = part.radius * float(np.median(slowness[rim]))
    near = np.maximum(radius + beyond * slowness, 0)
    if released:
        outside = released_march(on.fans, rim, True, near[rim])
    else:
        outside = (times := from_rim(on.stencil, beyond, slowness, radius)).at_vertices
    return Marched(np.where(beyond <= 0, near, np.maximum(outside, radius * (1 + 1e-9))), radius, times)


def patch_too_large(radius: float, furthest: float) -> InputError:
    """The error for a Patch that leaves no room to spread."""
    return InputError(
        f"A Patch of radius {radius:g} covers all that can be reached from its centre. Choose a radius under "
        f"{furthest:.4g}."
    )


def longest_edge(mesh: Mesh) -> float:
    """The edge length to refine to before a field is read between vertices: infinite if the mesh will do."""
    size = max(float(np.sqrt(mesh.area)), mesh.diagonal / 100)
    return np.inf if mesh.lengths.max() <= size / 27 else size / 80


def solve_exact(mesh: Mesh, sources: Ints, shore: bool = False) -> Floats:
    """(n,) exact distance from the vertices `sources`, and with `shore` from the boundary edges between them."""
    marked = _marks(mesh, sources)
    if mesh.period is None:
        return exact_distances(mesh, marked, shore)
    cut = _quiet_x(mesh, sources)
    near_cut = np.abs(mesh.shortest(mesh.corners[:, 0] - [cut, 0, 0])[:, 0]) <= 2 * mesh.lengths.max(axis=1)
    margin = 2 * float(mesh.lengths[near_cut].max(initial=mesh.lengths.mean()))
    degree = np.bincount(mesh.faces.ravel())
    while True:
        window, original = mesh.tiled(cut - margin, cut + mesh.period + margin)
        values = exact_distances(window, marked[original], shore)
        border = np.bincount(window.faces.ravel()) < degree[original]
        inner = _earliest(mesh, original[~border], values[~border])
        # A path that the window cuts off loses nothing if a copy further in is as early and can go on in its place.
        if (inner[original[border]] <= values[border] + 1e-4 * mesh.lengths.mean()).all():
            return inner
        margin = max(2.5 * margin, mesh.period / 6)


def solve_heat(mesh: Mesh, sources: Ints) -> Floats:
    """(n,) distance from the vertices `sources` by the heat method."""
    marked = _marks(mesh, sources)
    if mesh.period is None:
        return HeatSolver(mesh).distances(marked)
    cut, margin = _quiet_x(mesh, sources), mesh.period / 4
    window, original = mesh.tiled(cut - margin, cut + mesh.period + margin)
    values = HeatSolver(window).distances(marked[original])
    # The window's borders bend the field, so they are left out; where copies overlap, the earlier one counts.
    inner = np.abs(window.vertices[:, 0] - cut - mesh.period / 2) <= mesh.period / 2 + margin / 2
    return _earliest(mesh, original[inner], values[inner])


def heat_from_any_vertex(mesh: Mesh) -> Callable[[int], Floats]:
    """A function that gives (n,) distance from a vertex by the heat method, and factorises only once."""
    period = mesh.period or 0.0
    window, original = mesh.tiled(-0.6 * period, 1.6 * period)
    solver, inner = HeatSolver(window, anywhere=True), np.abs(window.vertices[:, 0] - period / 2) <= 0.55 * period
    if not period:
        return lambda vertex: solver.distances(original == vertex)
    return lambda vertex: _earliest(mesh, original[inner], solver.distances(original == vertex)[inner])


def cross_check(method: str, values: Floats, marched: Floats, edge: float) -> tuple[Floats, str | None]:
    """Hold distances against those from marching, on a mesh whose longest edge is `edge`.

    Returns the distances with any that the solver lost filled in, and what to warn of, if anything.
    """
    reached = np.isfinite(marched)
    lost = reached & ~np.isfinite(values)
    values = np.where(lost | ~reached, marched, values)
    furthest = marched[reached].max(initial=0)
    gap = float(np.abs(values[reached] - marched[reached]).max(initial=0))
    if lost.any():
        return values, f"The {method} method missed {lost.sum():,} places. They have their distance from marching."
    if gap > (0.03 * furthest if method == "heat" else 0.05 * furthest + 3 * edge):
        remedy = "Use method='exact' or 'marching'." if method == "heat" else "Check the mesh for degenerate faces."
        return (
            values,
            f"The {method} method is up to {gap:.3g} off marching, in distances up to {furthest:.3g}. {remedy}",
        )
    return values, None


def heat_warning(mesh: Mesh, values: Floats, marched: Floats) -> str | None:
    """What to warn of if the heat method, whose error is set by the whole mesh, swamps a part meshed more finely."""
    longest = mesh.longest_edges
    fine = np.isfinite(marched) & (longest < 0.7 * (longest * mesh.vertex_areas).sum() / mesh.area)
    gaps = np.abs(values[fine] - marched[fine])
    if not (gaps > _MOST_EDGES_OFF * longest[fine]).any():
        return None
    return (
        f"The heat method is up to {gaps.max():.3g} off marching where the mesh is finest, which swamps small "
        "features. Use method='exact' or 'marching'."
    )


def _marks(mesh: Mesh, vertices: Ints) -> Bools:
    return np.bincount(vertices, minlength=len(mesh.vertices)) > 0


def _earliest(mesh: Mesh, original: Ints, values: Floats) -> Floats:
    least = np.full(len(mesh.vertices), np.inf)
    np.minimum.at(least, original, values)
    return least


def _quiet_x(mesh: Mesh, sources: Ints) -> float:
    """Where to cut a periodic mesh open so that few paths cross the cut: opposite the sources, or else the relief."""
    period = mesh.period or 1.0
    phase = np.exp(2j * np.pi * mesh.vertices[:, 0] / period)
    pull = phase[sources].mean()
    if abs(pull) < 0.9:
        turning = np.abs(2 * np.pi - np.pi * mesh.on_boundary - mesh.sum_at_vertices(mesh.angles))
        pull = turning @ phase
    return float(portable.arctan2(-pull.imag, -pull.real)) * period / (2 * np.pi)

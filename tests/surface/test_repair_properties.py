"""Small meshes damaged at random in every way at once."""

from collections import Counter, defaultdict

import numpy as np
import pytest
import shapes
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import meshrange as mr
from meshrange.surface.mesh.locate import Locator

pytestmark = pytest.mark.slow


def hill():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 6)] * 2)
    return np.c_[x.ravel(), y.ravel(), np.exp(-3 * (x**2 + y**2)).ravel()], shapes.grid_faces(6, 6)


SOLIDS = trimesh.creation.icosphere(1), trimesh.creation.torus(1, 0.4, 8, 5), trimesh.creation.box()
SOUND = [hill(), *((np.array(mesh.vertices), np.array(mesh.faces)) for mesh in SOLIDS)]


def some(faces, rng):
    return rng.random(len(faces)) < rng.choice([0.05, 0.4])


def seams(vertices, faces, rng):
    # A duplicate face that is moved, however little, is another sheet.
    distinct = len({frozenset(map(tuple, corners)) for corners in vertices[faces].tolist()}) == len(faces)
    jitter = rng.choice([0, 1e-9]) * distinct
    cut, faces = some(faces, rng), faces.copy()
    copies = vertices[faces[cut]].reshape(-1, 3)
    faces[cut] = len(vertices) + np.arange(len(copies)).reshape(-1, 3)
    return np.vstack([vertices, copies + jitter * rng.normal(size=copies.shape)]), faces


def unused(vertices, faces, rng):
    return np.vstack([rng.normal(size=(2, 3)), vertices, rng.normal(size=(2, 3))]), faces + 2


def duplicates(vertices, faces, rng):
    return vertices, np.vstack([faces, rng.permuted(faces[some(faces, rng)], axis=1)])


def collapsed(vertices, faces, rng):
    return vertices, np.vstack([faces[some(faces, rng)][:, [0, 0, 1]], faces])


def rewound(vertices, faces, rng):
    return vertices, np.where(some(faces, rng)[:, None], faces[:, ::-1], faces)


def shuffled(vertices, faces, rng):
    order = rng.permutation(len(vertices))
    return vertices[order], rng.permutation(np.argsort(order)[faces])


def slivers(vertices, faces, rng):
    """Split faces at a point on, or a hair from, one of their sides or corners."""
    for face in rng.choice(len(faces), min(3, len(faces)), replace=False):
        (a, b, c), new = faces[face], len(vertices)
        along, inward = rng.choice([0, 1e-10, 0.3, 0.5]), rng.choice([0, 1e-12, 1e-8])
        point = vertices[a] + along * (vertices[b] - vertices[a]) + inward * (vertices[c] - vertices[a])
        vertices, faces = np.vstack([vertices, point]), np.vstack([faces, (b, c, new), (c, a, new)])
        faces[face] = a, b, new
    return vertices, faces


def fins(vertices, faces, rng):
    edges = faces[rng.integers(len(faces), size=3), :2]
    return np.vstack([vertices, rng.normal(size=(3, 3))]), np.vstack(
        [faces, np.c_[edges, len(vertices) + np.arange(3)]]
    )


def pinches(vertices, faces, rng):
    a, b = rng.choice(faces.ravel(), 2)
    return vertices, np.where(faces == a, b, faces)


def holes(vertices, faces, rng):
    return vertices, np.vstack([faces[:1], faces[1:][~some(faces[1:], rng)]])


def strays(vertices, faces, rng):
    return vertices, np.vstack([faces, rng.integers(len(vertices), size=(rng.choice([2, 30]), 3))])


def islands(vertices, faces, rng):
    return np.vstack([vertices, vertices * 0.3 + 3]), np.vstack([faces, faces + len(vertices)])


def rounded(vertices, faces, rng):
    return vertices.round(rng.integers(2)), faces


HARMLESS = [seams, unused, duplicates, collapsed, rewound, shuffled]
ALL = [*HARMLESS, slivers, fins, pinches, holes, strays, islands, rounded]


@st.composite
def damaged(draw, kinds):
    vertices, faces = sound = draw(st.sampled_from(SOUND))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    for damage in draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=5)):
        vertices, faces = damage(vertices, faces, rng)
    scale = draw(st.sampled_from([1, 1e-9, 1e6]))
    return vertices * scale, faces, mr.Surface(sound[0] * scale, sound[1])


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def assert_sound(surface):
    """The invariants of Mesh, checked face by face."""
    faces = surface.faces.tolist()
    assert max(Counter((f[k], f[k - 1]) for f in faces for k in range(3)).values()) == 1, "a branching or rewound edge"
    assert len({frozenset(face) for face in faces}) == len(faces), "a duplicate face"
    links = defaultdict(dict)
    for a, b, c in faces:
        links[a][b], links[b][c], links[c][a] = c, a, b
    assert sorted(links) == list(range(len(surface.vertices))), "an unused vertex"
    for link in links.values():
        at = next(iter(link.keys() - link.values() or link))
        while at in link:
            at = link.pop(at)
        assert not link, "a pinched vertex"
    assert (2 * surface.face_areas > 0.99e-6 * surface.lengths.max(axis=1) ** 2).all(), "a sliver"


def repaired(vertices, faces):
    try:
        return mr.Surface(vertices, faces)
    except mr.MeshrangeError as error:
        assert "No face has any area" in str(error)
        return None


@seeded(300)
@given(damaged(HARMLESS))
def test_harmless_damage_gives_the_clean_twin(case):
    vertices, faces, twin = case
    surface = mr.Surface(vertices, faces)
    assert_sound(surface)
    assert (len(surface.vertices), len(surface.faces), surface.euler) == (
        len(twin.vertices),
        len(twin.faces),
        twin.euler,
    )
    assert surface.area == pytest.approx(twin.area, rel=1e-7, abs=0)


@seeded(200)
@given(damaged([slivers, rewound, shuffled, seams]))
def test_slivers_go_without_opening_holes(case):
    vertices, faces, twin = case
    surface = mr.Surface(vertices, faces)
    assert_sound(surface)
    assert (surface.euler, surface.piece.max()) == (twin.euler, 0)
    assert surface.area == pytest.approx(twin.area, rel=1e-6, abs=0)


@seeded(500)
@given(damaged(ALL))
def test_any_damage_gives_a_sound_mesh_with_its_vertices_in_place(case):
    vertices, faces, twin = case
    if surface := repaired(vertices, faces):
        assert_sound(surface)
        kept = surface.vertex_map >= 0
        assert np.abs(surface.vertices[surface.vertex_map[kept]] - vertices[kept]).max() < 1e-4 * twin.diagonal


@pytest.mark.filterwarnings("ignore::meshrange.errors.MeshrangeWarning")
@seeded(6)
@given(damaged(ALL))
def test_every_geodesic_method_copes_with_a_repaired_mesh(case):
    check_methods(*case[:2])


@pytest.mark.filterwarnings("ignore::meshrange.errors.MeshrangeWarning")
@seeded(6)
@given(damaged(ALL))
def test_both_models_cope_with_a_repaired_mesh(case):
    check_models(*case[:2])


def check_methods(vertices, faces):
    if (surface := repaired(vertices, faces)) is None:
        return
    # Damage can lay pieces over each other, so ask only at places that lie on one alone.
    centres, piece = surface.corners.mean(axis=1), surface.piece[surface.faces[:, 0]]
    near = [Locator(surface.part(piece == k)[0]).nearest(centres)[1] < 1e-4 * surface.diagonal for k in set(piece)]
    alone = np.sum(near, axis=0) == 1
    if not alone.any():
        return
    centres, piece = centres[alone], piece[alone]
    chord = np.linalg.norm(centres - centres[piece.argmin()], axis=1)
    for method in ("exact", "marching", "heat"):
        arrival = mr.wavefront(surface, mr.Patch(centres[piece.argmin()]), method=method).arrival(centres)
        assert np.array_equal(np.isfinite(arrival), piece == piece.min()), method
        assert (arrival >= chord - (0.1 if method == "heat" else 0.02) * surface.diagonal).all(), method


def check_models(vertices, faces):
    if (surface := repaired(vertices, faces)) is None:
        return
    grain = np.sqrt(surface.area / 2000)
    for model in (mr.SteppingStone(grain), mr.Particles(grain)):
        try:
            run = mr.simulate(surface, model, seed=1)
        except mr.MeshrangeError:
            assert surface.vertex_areas[surface.piece == 0].sum() < surface.area / 4, "refused, though there is room"
            continue
        assert (run.parent >= 0).any()
        assert np.abs(surface.project(run.position) - run.position).max() < 1e-5 * surface.diagonal

"""Each kind of damage, mended on its own."""

import numpy as np
import pytest
import shapes
import trimesh

import meshrange as mr
from meshrange.surface.repair.weld import first_of_equal_rows
from meshrange.surface.starts.source import resolve_start
from meshrange.workflows.summary import unreachable_share


def sheet(cells=4):
    x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2)
    return np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], shapes.grid_faces(cells + 1, cells + 1)


def ball():
    mesh = trimesh.creation.icosphere(1)
    return np.array(mesh.vertices), np.array(mesh.faces)


def soup(vertices, faces):
    return vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def joined(*meshes):
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    return np.vstack([v for v, _ in meshes]), np.vstack(
        [f + start for (_, f), start in zip(meshes, starts, strict=False)]
    )


def said(surface):
    return " ".join(surface.repairs)


@pytest.mark.parametrize("mesh", [sheet(), ball(), joined(sheet(), (sheet()[0] + (1, 1, 0), sheet()[1]))])
def test_a_sound_mesh_is_left_exactly_as_it_is(mesh):
    surface = mr.Surface(*mesh)
    assert np.array_equal(surface.vertices, mesh[0]) and np.array_equal(surface.faces, mesh[1])
    assert np.array_equal(surface.vertex_map, np.arange(len(mesh[0])))
    assert surface.repairs == ()


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("jitter", [0, 1e-12, 1e-6])
def test_seams_are_welded_at_any_scale(scale, jitter):
    vertices, faces = soup(*ball())
    vertices = scale * (vertices + jitter * np.random.default_rng(0).uniform(-1, 1, vertices.shape))
    surface = mr.Surface(vertices, faces)
    assert (len(surface.vertices), surface.euler, surface.on_boundary.any()) == (42, 2, False)
    assert surface.repairs == ("Welded 198 duplicate vertices along seams.",)
    assert np.abs(surface.vertices[surface.vertex_map] - vertices).max() <= 2 * jitter * scale


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("form", [lambda v, f: (v, f), soup], ids=["indexed", "soup"])
def test_sheets_that_are_merely_close_stay_apart(gap, form):
    vertices, faces = sheet()
    surface = mr.Surface(*form(*joined((vertices, faces), (vertices + np.array([0, 0, gap]), faces[:, ::-1]))))
    assert (len(surface.vertices), surface.piece.max(), surface.area) == (50, 1, pytest.approx(2))


def test_a_narrow_slit_stays_open():
    vertices, faces = sheet()
    assert mr.Surface(*joined((vertices, faces), (vertices + np.array([1.0001, 0, 0]), faces))).piece.max() == 1


def test_a_far_unused_vertex_does_not_widen_the_tolerance():
    vertices, faces = joined(sheet(), (sheet()[0] + (1.001, 0, 0), sheet()[1]))
    surface = mr.Surface(np.vstack([(1e12, 0, 0), vertices]), faces + 1)
    assert (surface.piece.max(), surface.repairs) == (1, ("Dropped 1 unused vertex.",))
    assert surface.vertex_map.tolist() == [-1, *range(50)]


def test_a_double_sided_sheet_counts_once():
    vertices, faces = sheet()
    surface = mr.Surface(*joined((vertices, faces), (vertices, faces[:, ::-1])))
    assert np.array_equal(surface.faces, faces)
    assert surface.vertex_map.tolist() == [*range(25)] * 2


def test_duplicate_and_collapsed_faces_are_dropped():
    vertices, faces = ball()
    surface = mr.Surface(vertices, np.vstack([faces, faces[:3, ::-1], (0, 0, 1), (2, 2, 2)]))
    assert np.array_equal(surface.faces, faces)
    assert surface.repairs == ("Dropped 2 collapsed faces.", "Dropped 3 duplicate faces.")


def test_the_minority_is_rewound():
    vertices, faces = ball()
    mixed = faces.copy()
    mixed[::3] = mixed[::3, ::-1]
    surface = mr.Surface(vertices, mixed)
    assert np.array_equal(surface.faces, faces)
    assert surface.repairs == ("Reversed the winding of 27 faces.",)


def test_a_fin_is_cut_off_and_the_sheet_stays_whole():
    vertices, faces = sheet()
    fins = [(10 + k, 11 + k, 25 + k) for k in range(4)]
    surface = mr.Surface(np.vstack([vertices, [(k / 4, 0.5, 1) for k in range(4)]]), np.vstack([fins, faces]))
    assert np.array_equal(surface.faces[4:], faces)
    assert "Cut 4 non-manifold edges" in said(surface)


def test_solids_that_share_an_edge_come_apart_closed():
    box = trimesh.creation.box()
    vertices, faces = joined((box.vertices, box.faces), (box.vertices + np.array([1, 1, 0]), box.faces))
    surface = mr.Surface(*soup(vertices, faces))
    assert (len(surface.vertices), surface.euler, surface.on_boundary.any()) == (16, 4, False)


def test_a_pinched_vertex_is_split():
    surface = mr.Surface([(0, 0, 0), (1, 0, 0), (1, 1, 0), (-1, 0, 0), (-1, -1, 0)], [(0, 1, 2), (0, 3, 4)])
    assert surface.faces.tolist() == [[0, 1, 2], [5, 3, 4]]
    assert "Split 1 vertex" in said(surface)


@pytest.mark.parametrize("order", [1, -1])
def test_the_default_start_is_not_on_a_scrap_that_was_pinched_to_the_lowest_vertex(order):
    vertices, faces = ball()
    lowest = np.argmin(vertices[:, 1])
    scrap = vertices[lowest] + [(1, 0, 0), (0, 0, 1)]
    surface = mr.Surface(np.vstack([vertices, scrap]), np.vstack([faces, (lowest, 42, 43)])[::order])
    assert unreachable_share(surface, resolve_start(surface, None).start) == pytest.approx(0.5 / surface.area)


def test_a_moebius_strip_is_cut_once_across():
    angle, offset = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 2 * np.pi, 41), [-0.2, 0, 0.2], indexing="ij"))
    radius = 1 + offset * np.cos(angle / 2)
    vertices = np.c_[radius * np.cos(angle), radius * np.sin(angle), offset * np.sin(angle / 2)]
    surface = mr.Surface(vertices, shapes.grid_faces(3, 41))
    assert (len(surface.faces), surface.euler, surface.piece.max()) == (160, 1, 0)
    assert "one-sided" in said(surface)
    assert len(surface.vertices) <= 120 + 5


@pytest.mark.parametrize("count", [1, 2, 30])
@pytest.mark.parametrize("lift", [0, 1e-9])
def test_flat_faces_that_plug_t_junctions_are_flipped_away(count, lift):
    along = np.linspace(0, 1, count + 2)
    vertices = np.vstack([np.c_[along, lift * np.sin(np.pi * along), 0 * along], (0.5, 1, 0), (0.5, -1, 0)])
    last, top, bottom = count + 1, count + 2, count + 3
    faces = [(k, k + 1, top) for k in range(last)] + [(0, k + 1, k) for k in range(1, last)] + [(last, 0, bottom)]
    surface = mr.Surface(vertices, faces)
    assert (surface.euler, (surface.twin < 0).sum(), surface.area) == (1, 4, pytest.approx(1))
    assert surface.angles.min() > 1e-3


@pytest.mark.parametrize("length", [0, 1e-9])
def test_an_edge_of_no_length_is_collapsed_without_a_hole(length):
    vertices, faces = ball()
    a, b = faces[0, :2]
    vertices[b] = vertices[a] + length
    surface = mr.Surface(vertices, faces)
    assert (len(surface.vertices), surface.euler, surface.on_boundary.any()) == (41, 2, False)
    assert surface.vertex_map[a] == surface.vertex_map[b]


def test_long_thin_faces_that_are_meant_stay():
    assert shapes.rectangle(1000, 0.01).repairs == ()


def test_islands_wound_opposite_ways_are_still_a_height_field():
    vertices, faces = sheet()
    assert mr.Surface(*joined((vertices, faces), (vertices + 2, faces[:, ::-1]))).is_height_field


def test_rows_whose_hashes_collide_are_told_apart():
    def mixed(value):
        value = (value ^ value >> 32) * 0x9E3779B97F4A7C15 % 2**64
        return value ^ value >> 29

    cancel = mixed(1) ^ mixed(2)
    rows = np.array([(1, 0, 7), (2, cancel ^ cancel >> 32, 7)] * 2, np.uint64).view(np.int64)
    assert first_of_equal_rows(rows).tolist() == [0, 1, 0, 1]


TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]


@pytest.mark.parametrize(
    ("vertices", "faces", "message"),
    [
        (TRIANGLE, [], "point cloud"),
        (TRIANGLE, [(1, 2, 3)], "subtract 1"),
        (TRIANGLE, [(0, 1, -1)], "vertex -1"),
        (TRIANGLE, [(0, 1, 1.5)], "whole"),
        (TRIANGLE, [(0, 1, 2, 0)], r"\(m, 3\)"),
        (TRIANGLE, [(0, 1, 2), (0, 1)], "regular array"),
        (np.zeros((3, 2)), [(0, 1, 2)], r"\(n, 3\)"),
        ([*TRIANGLE[:2], (0, np.nan, 0)], [(0, 1, 2)], "NaN"),
        ([*TRIANGLE[:2], (2, 0, 0)], [(0, 1, 2)], "No face has any area"),
        (np.zeros((3, 3)), [(0, 1, 2)], "No face has any area"),
        (np.multiply(TRIANGLE, 1e200), [(0, 1, 2)], "Rescale"),
        (np.broadcast_to(0.0, (10**9, 3)), [(0, 1, 2)], "limit"),
    ],
)
def test_what_cannot_be_mended_is_refused(vertices, faces, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.Surface(vertices, faces)

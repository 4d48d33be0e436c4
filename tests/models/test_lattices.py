import numpy as np
import pytest
import shapes
from scipy.spatial import KDTree

import meshrange as mr
from meshrange.models.lattice.uniform import EXCLUSION, REACH
from meshrange.models.setup import set_up


def lattice_on(surface, lattice="uniform", start=None):
    """The sites (n, 3), and the two ends of every link in both directions."""
    simulator = set_up(surface, mr.SteppingStone(1, lattice=lattice), start, None).simulator(0, 0)
    links = simulator.lattice.links.astype(int)
    site, slot = np.nonzero(np.unpackbits(simulator.lattice.used[:, None], axis=1, bitorder="little"))
    assert (links.ravel()[links[site, slot]] == 8 * site + slot).all()
    return simulator.domain.position(simulator.lattice.sites, np.arange(len(links))), site, links[site, slot] // 8


def slit_sheet():
    """An 80 × 80 square cut along y = 40 from x = 0 to 60 by a slit a tenth of a spacing wide."""
    y, x = np.meshgrid([0, 39.95, 40.05, 80], [0, 60, 80], indexing="ij")
    faces = shapes.grid_faces(3, 4)
    return mr.Surface(np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], np.delete(faces, [2, 8], axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: shapes.rectangle(100, 100),
        lambda: mr.landscape(60, 60, resolution=0.3),
        lambda: mr.landscape(100, 100, [mr.Cone((0, 50), 25, 75), mr.Obstacle((50, 50), 10)], resolution=3),
        lambda: shapes.sphere(30, 2),
        lambda: shapes.folded(100, 100, 0.2),
    ],
    ids=["coarse", "fine", "cone and hole", "closed", "folded"],
)
def test_uniform_sites_have_the_hexagonal_density(make):
    surface = make()
    sites, tails, _ = lattice_on(surface)
    assert len(sites) / surface.area == pytest.approx(2 / np.sqrt(3), rel=0.02)
    assert len(tails) / len(sites) == pytest.approx(6, abs=0.2)


def test_on_a_fold_sites_and_links_are_those_of_the_sheet_laid_flat():
    sites, tails, heads = lattice_on(shapes.folded(60, 60, 0.2))
    x, y, z = sites.T
    flat = np.c_[x, np.where(z > 0.2 - 1e-9, 60 - y, y + z)]
    tree = KDTree(flat)
    assert tree.query(flat, 2)[0][:, 1].min() > EXCLUSION - 1e-5
    assert np.linalg.norm(flat[tails] - flat[heads], axis=1).max() < REACH + 1e-5
    # Only a site with more than eight in reach loses any.
    assert len(tails) / 2 > 0.995 * len(tree.query_pairs(REACH))


@pytest.mark.parametrize("lattice", ["uniform", "projected"])
def test_no_link_crosses_a_slit(lattice):
    sites, tails, heads = lattice_on(slit_sheet(), lattice)
    a, b = sites[tails], sites[heads]
    across = (a[:, 1] < 40) & (b[:, 1] > 40)
    a, b = a[across], b[across]
    assert len(a) > 20
    assert (a[:, 0] + (b[:, 0] - a[:, 0]) * (40 - a[:, 1]) / (b[:, 1] - a[:, 1])).min() > 60 - 0.1


@pytest.mark.parametrize("lattice", ["uniform", "projected"])
def test_links_cross_the_seam_as_often_as_any_other_line(lattice):
    sites, tails, heads = lattice_on(mr.landscape(20, 400, resolution=2), lattice)
    a, b = sites[tails, 0], sites[heads, 0]
    assert ((a > 18) & (b < 2)).sum() == pytest.approx(((a > 8) & (a < 9.9) & (b >= 9.9)).sum(), rel=0.1)


def test_the_projected_lattice_is_hexagonal_from_above():
    sites, tails, heads = lattice_on(shapes.rectangle(30, 60, slope=2), "projected")
    assert np.linalg.norm((sites[tails] - sites[heads])[:, :2], axis=1) == pytest.approx(1)
    assert len(tails) / 2 == len(KDTree(sites[:, :2]).query_pairs(1.001))


@pytest.mark.parametrize("surface", [shapes.sphere(10, 2), shapes.folded(20, 20, 1)])
def test_projected_models_refuse_what_is_no_height_field(surface):
    for model in (mr.SteppingStone(1, lattice="projected"), mr.Particles(1, competition="projected")):
        with pytest.raises(mr.MeshrangeError, match="height field"):
            mr.simulate(surface, model)

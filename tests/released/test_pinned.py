"""The two promises, against what commit 040f399 gave. The bits are those of Linux on x86-64."""

import json
import platform
import shutil
from importlib import import_module

import numpy as np
import pytest
import tskit
import xarray as xr
from matplotlib.figure import Figure
from released import pinned

import meshrange as mr
from meshrange.cli import main
from meshrange.ensembles.provenance import model_of, start_of, surface_of

pytestmark = pytest.mark.slow

DIGESTS = json.loads((pinned.HERE / "digests.json").read_text())
same_bits = pytest.mark.skipif(platform.machine() != "x86_64", reason="other processors round differently")
each_result = pytest.mark.parametrize("model", pinned.RESULTS)


def stored(model):
    return pinned.HERE / f"format-1-{model}.nc"


@same_bits
@pytest.mark.parametrize("name", pinned.RUNS)
def test_a_seeded_run_keeps_its_bits(name):
    assert pinned.run_digest(name) == DIGESTS[name]


@same_bits
@pytest.mark.filterwarnings("ignore::meshrange.errors.MeshrangeWarning")
@pytest.mark.parametrize("method", pinned.METHODS)
def test_geodesics_keep_their_bits(method):
    assert pinned.geodesic_digest(method) == DIGESTS[method]


@same_bits
@each_result
def test_an_ensemble_gives_what_was_stored(model):
    then, now = xr.load_dataset(stored(model)), pinned.result(model)
    xr.testing.assert_equal(now[list(then)], then)
    for key in ("seed", "model", "start", "final_distance", "fills", "geodesic_method", "surface_sha256"):
        assert now.attrs[key] == then.attrs[key]


@same_bits
@each_result
def test_a_stored_result_replays_to_its_counts(model):
    for replicate, counts in enumerate(xr.load_dataset(stored(model)).genotypes.values):
        run = mr.replay(stored(model), replicate)
        assert run.model.__class__ is pinned.MODELS[model].__class__
        assert len(set(run.founder[run.front])) == counts[-1]


@same_bits
@each_result
def test_a_stored_result_exports_and_draws(model, tmp_path):
    data = xr.load_dataset(stored(model))
    assert main(["export", str(stored(model)), "--out", str(tmp_path / "all")]) == 0
    vertices = np.genfromtxt(tmp_path / "all" / "vertices.csv", delimiter=",", names=True)
    assert vertices["descendants"] == pytest.approx(data.descendants.values)
    assert tskit.load(tmp_path / "all" / "replicate-0.trees").first().num_roots == data.genotypes[0, -1]

    run = mr.replay(data)
    picture = mr.viz.Map(run.surface, Figure().subplots(), shading=False).sectors(run)
    colours = np.unique(np.asarray(picture.ax.images[0].get_array()).view(np.uint32))
    assert len(colours) > data.genotypes[0, -1] + 2  # besides the bare ground and the hole
    assert main(["view", str(stored(model)), "--layers", "descendants", "--out", str(tmp_path / "scene.html")]) == 0


def extend(path, replicates):
    data = xr.load_dataset(path)
    start, distance = start_of(data), None if data.fills else data.final_distance
    more = {"endpoints": data.endpoints.values} if "endpoints" in data else {}
    return mr.ensemble(surface_of(data), model_of(data), replicates, start=start, distance=distance, out=path, **more)


@same_bits
@each_result
def test_a_stored_result_extends_to_what_one_long_run_gives(model, tmp_path):
    then = xr.load_dataset(stored(model))
    assert json.loads(then.versions)["meshrange"] != mr.__version__
    now = extend(shutil.copy(stored(model), tmp_path), then.sizes["replicate"] + 2)
    xr.testing.assert_equal(now, pinned.result(model, then.sizes["replicate"] + 2))


def test_a_result_that_replays_otherwise_is_not_extended(tmp_path):
    data, path = xr.load_dataset(stored("uniform")), tmp_path / "ensemble.nc"
    data.genotypes[-1, 50] += 1
    data.to_netcdf(path)
    before = path.read_bytes()
    with pytest.raises(mr.MeshrangeError, match="has another genotypes"):
        extend(path, 10)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "path",
    """
    surface.surface.Surface readers.load.load_surface surface.landscape.landscape surface.features.Cone
    surface.features.Gaussian surface.features.Rough surface.features.HeightFunction surface.features.Obstacle
    readers.georeference.from_file_coordinates readers.georeference.to_file_coordinates readers.from_file_coordinates
    readers.to_file_coordinates surface.starts.Edge surface.starts.Patch surface.starts.Curve
    geodesics.distance.distance geodesics.frechet.frechet_mean geodesics.flat_medium.projected_speed
    geodesics.wavefront.wavefront geodesics.wavefront.Wavefront geodesics.ray.Ray analytic.cone.ConeOnPlane
    analytic.wavefront.ConeWavefront models.stepping_stone.SteppingStone models.particles.Particles
    models.simulate.simulate models.expansion.Expansion ensembles.ensemble.ensemble ensembles.control.relative_diversity
    ensembles.lineages.mean_lineages ensembles.replay.replay errors.MeshrangeError errors.MeshrangeWarning
    """.split(),  # noqa: SIM905
)
def test_each_name_of_the_api_reference_imports_from_where_it_was_listed(path):
    module, _, name = f"meshrange.{path}".rpartition(".")
    found = getattr(import_module(module), name)
    assert found is getattr(mr, name, found)
    assert found.__name__ == name

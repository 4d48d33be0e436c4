"""Other programs take the exports as docs/genetics.md says. The tests of PLINK and bcftools skip without them."""

import csv
import shutil
import subprocess

import msprime
import numpy as np
import pytest
import tskit

import meshrange as mr
from meshrange.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::msprime.TimeUnitsMismatchWarning")]

PLACES = {"Río Negro": (5, 30), "a_b": (15, 30), "a, b": (25, 30), "=1+1": (35, 30), "0": (20, 1)}
FAMILIES = ["Río-Negro", "pop.1.a-b", "pop.2.a-b", "1-1", "pop.4.0"]
NAMES = [f"{FAMILIES[sample // 6]}_{sample + 1}" for sample in range(30)]


def grow(places, out):
    plane, options = mr.landscape(40, 40, resolution=5), {"seed": 1, "workers": 1, "mutation": mr.Mutation(0.2)}
    return mr.ensemble(plane, mr.SteppingStone(1), 2, samples=places, sample_size=6, out=out, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("genetics")
    grow(PLACES, root / "run")
    assert main(["export", str(root / "run"), f"--out={root}/all"]) == 0
    return root / "all"


def call(folder, program, words):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *words.split()], cwd=folder, capture_output=True, encoding="utf-8", check=True)
    assert not done.stderr
    return done.stdout


def test_every_file_of_samples_keeps_the_names_of_the_places(folder):
    samples, pairs = (
        list(csv.DictReader((folder / name).read_text("utf-8-sig").splitlines()))
        for name in ("samples.csv", "pairs.csv")
    )
    shown = ["Río Negro", "a_b", "a, b", "'=1+1", "0"]
    assert {row["name"]: (float(row["x"]), float(row["y"])) for row in samples} == dict(
        zip(shown, PLACES.values(), strict=True)
    )
    assert [(row["name"], row["other_name"]) for row in pairs] == [
        (shown[int(row["sample"])], shown[int(row["other_sample"])]) for row in pairs
    ]
    trees = tskit.load(folder / "replicate-0.trees")
    assert [one.metadata.get("place") for one in trees.populations()] == [*PLACES, None]
    assert "\t".join(["FORMAT", *NAMES]) + "\n" in (folder / "replicate-0.vcf").read_text("utf-8")


def test_a_result_is_not_resumed_under_other_names(folder):
    with pytest.raises(mr.MeshrangeError, match="names for the sampled places"):
        grow(dict(zip("abcde", PLACES.values(), strict=True)), folder.parent / "run")


def test_msprime_completes_an_export_and_has_a_site_for_each_mutation(folder):
    trees = tskit.load(folder / "replicate-0.trees")
    demography = msprime.Demography.from_tree_sequence(trees, initial_size=1000)
    whole = msprime.sim_ancestry(initial_state=trees, ploidy=1, demography=demography, random_seed=1)
    whole = msprime.sim_mutations(whole, rate=1e-7, random_seed=1)
    assert whole.first().num_roots == 1 and whole.num_sites > 0.99 * whole.num_mutations > trees.num_mutations + 100


def test_the_manuals_fst_is_hudsons(folder):
    trees = tskit.load(folder / "replicate-0.trees")
    pair = [trees.samples(0), trees.samples(2)]
    p, q = (trees.genotype_matrix()[:, one].mean(axis=1) for one in pair)
    # Equation 10 of Bhatia et al. (2013), as a ratio of sums.
    hudson = np.sum((p - q) ** 2 - (p * (1 - p) + q * (1 - q)) / 5) / np.sum(p * (1 - q) + q * (1 - p))
    assert 1 - trees.diversity(pair).mean() / trees.divergence(pair) == pytest.approx(hudson)
    assert trees.Fst(pair) == pytest.approx(hudson / (2 - hudson))


def test_bcftools_reads_the_names_and_the_calls(folder):
    assert call(folder, "bcftools", "query -l replicate-0.vcf").split() == NAMES
    calls = call(folder, "bcftools", r"query -f [%GT\t]\n replicate-0.vcf").splitlines()
    assert np.array_equal(np.loadtxt(calls), tskit.load(folder / "replicate-0.trees").genotype_matrix())


@pytest.mark.parametrize(("program", "flags"), [("plink1.9", "--keep-allele-order"), ("plink2", "--id-delim")])
def test_plink_makes_a_family_of_each_place(folder, program, flags):
    call(folder, program, f"--vcf replicate-0.vcf {flags} --export A --out {program} --memory 640 --threads 1")
    rows = [line.split() for line in (folder / f"{program}.raw").read_text("utf-8").splitlines()]
    assert [f"{row[0]}_{row[1]}" for row in rows[1:]] == NAMES
    counts = np.array([row[6:] for row in rows[1:]], int).T
    derived = 2 * tskit.load(folder / "replicate-0.trees").genotype_matrix()
    assert np.array_equal(counts, derived if rows[0][6].endswith("T") else 2 - derived)


def test_an_export_says_what_it_lacks(tmp_path, capsys):
    plane, options = mr.landscape(20, 20, resolution=5), {"seed": 1, "workers": 1, "mutation": mr.Mutation(1e-12)}
    mr.ensemble(
        plane, mr.SteppingStone(1), 2, samples={"A": (5, 9), "B": (5, 9)}, sample_size=6, out=tmp_path, **options
    )
    assert main(["export", str(tmp_path), f"--out={tmp_path}/a.vcf"]) == 0
    said = capsys.readouterr().err
    assert "in place of 6, 'B' has 0" in said and "a.vcf has no variants" in said

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

CALLEE = "from meshrange.jit import inline\n@inline\ndef value():\n    return {}\n"
CALLER = "from callee import value\nfrom meshrange.jit import kernel\n@kernel\ndef outer():\n    return value()\n"
SCRIPT = "from caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def call(folder, value, cache, first=""):
    (folder / "callee.py").write_text(CALLEE.format(value))
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, "-Bc", first + SCRIPT], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done.stdout.split() or done.stderr


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    assert [call(tmp_path, value, tmp_path / "cache") for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert call(tmp_path, 1, tmp_path / "callee.py" / "cache") == ["1", "0"]


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_an_empty_file_in_the_cache_is_made_again(tmp_path, damaged):
    call(tmp_path, 1, tmp_path / "cache")
    next((tmp_path / "cache").rglob(damaged)).write_bytes(b"")
    assert [call(tmp_path, 1, tmp_path / "cache") for _ in range(2)] == [["1", "0"], ["1", "1"]]


def test_kernels_run_where_the_cache_cannot_grow(tmp_path):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    assert call(tmp_path, 1, tmp_path / "cache", full) == ["1", "0"]
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_file_that_holds_the_code_for_other_types_is_not_used(tmp_path):
    (tmp_path / "twice.py").write_text("from meshrange.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")

    def run():
        script = "from twice import twice; print(twice(2), twice(0.25))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, env=environment).split()

    run()
    for_integers, for_floats = sorted((tmp_path / "cache").rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run() == [b"4", b"0.5"]


def test_the_helper_process_compiles_the_very_kernels_that_a_run_goes_on_to_need(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def compiled(*arguments):
        before = set(tmp_path.rglob("*.nbc"))
        subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, env=environment, check=True)
        return {path.parent.name.split("_")[0] for path in set(tmp_path.rglob("*.nbc")) - before}

    ahead = compiled("meshrange.workflows.precompile")
    left = compiled("meshrange", "run", "--replicates", "1", "--spacing", "300")
    assert {"forecasts", "optics", "drawing"} <= ahead - left

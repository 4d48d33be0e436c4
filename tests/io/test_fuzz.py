"""A short, seeded run of tests/fuzz.py."""

import fuzz
import pytest

import meshrange as mr


@pytest.mark.parametrize("name", fuzz.SAMPLES)
def test_a_damaged_file_loads_or_gives_a_message(tmp_path, name):
    assert {fuzz.loads(tmp_path, name, seed) for seed in range(100)} == {True, False}


def test_a_million_blanks_before_a_header_are_refused(tmp_path):
    # A pattern that backtracks over them would take hours.
    (tmp_path / "a.off").write_text("\t" * 1_000_000 + "x")
    with pytest.raises(mr.MeshrangeError, match="does not begin with OFF"):
        mr.load_surface(tmp_path / "a.off")

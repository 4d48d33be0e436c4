"""A short, seeded run of tests/fuzz.py."""

import fuzz
import pytest


@pytest.mark.parametrize("name", fuzz.SAMPLES)
def test_a_damaged_file_loads_or_gives_a_message(tmp_path, name):
    assert {fuzz.loads(tmp_path, name, seed) for seed in range(100)} == {True, False}

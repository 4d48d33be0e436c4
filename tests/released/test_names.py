"""The first promise. names.txt has every path that docs/api.md listed in commits 040f399 and d77609f."""

from importlib import import_module
from pathlib import Path

import pytest

import meshrange as mr


@pytest.mark.parametrize("path", Path(__file__).with_name("names.txt").read_text().split())
def test_each_name_of_the_api_reference_imports_from_where_it_was_listed(path):
    module, _, name = f"meshrange.{path}".rpartition(".")
    found = getattr(import_module(module), name)
    assert found is getattr(mr, name, found)
    assert found.__name__ == name

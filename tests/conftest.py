from importlib.util import find_spec

import pytest


def pytest_runtest_setup(item):
    method = item.callspec.params.get("method") if hasattr(item, "callspec") else None
    if (method == "exact" or item.get_closest_marker("exact")) and not find_spec("pygeodesic"):
        pytest.skip("the exact method needs pygeodesic")

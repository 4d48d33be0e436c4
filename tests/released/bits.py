"""Whether this machine can be asked for the pinned bits."""

import math
import platform
import sys

import pytest
from released.pinned_1 import digest

_FUNCTIONS = math.exp, math.log, math.cos, math.sin, math.acos, lambda x: math.atan2(x, 0.3), lambda x: x**1.8
# The pins were made on Linux on x86-64, with a C library whose functions give this.
_C_LIBRARY = "fb05af4951623587"

same_bits = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64")
    or digest([[function((k + 0.5) / 4096) for k in range(4096)] for function in _FUNCTIONS]) != _C_LIBRARY,
    reason="this processor or its C library rounds otherwise",
)

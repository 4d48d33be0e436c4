"""On first use, a second process compiles the kernels of the forecast and the report while the first grows replicates.

It runs them on a small hill, and they reach the first process through the cache. Nothing depends on its success.
"""

import atexit
import sys
from contextlib import suppress
from functools import cache
from subprocess import DEVNULL, Popen

import numpy as np

from meshrange.forecasts.forecast import forecast
from meshrange.forecasts.linear import System
from meshrange.geodesics.wavefront import wavefront
from meshrange.jit import awaits_compiling
from meshrange.limits import local_cores
from meshrange.models.registry import choose_model


@cache
def start_precompiling() -> None:
    """Start the second process, if there is a core for it and the kernels are not in the cache yet."""
    if local_cores() > 1 and awaits_compiling(System.solve):
        with suppress(OSError):
            # -P: a file in the working folder must not stand in for a module.
            helper = Popen([sys.executable, "-P", "-m", __name__], stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
            atexit.register(_stop, helper)


def _stop(helper: Popen[bytes]) -> None:
    helper.kill()
    helper.wait()


def _rehearse() -> None:
    from meshrange.viz.maps import Map
    from meshrange.workflows.load import load_surface

    x, y = np.ogrid[-2:2:40j, -2:2:40j]
    hill = load_surface(8 * np.exp(-(x**2) - y**2), cell_size=1)
    # First what needs no fast marching, which the other process is compiling now.
    Map(hill)
    wave = wavefront(hill, method="marching")
    wave.descendants(hill.vertices, 30)
    forecast(hill, choose_model(None, None, 0.5), distance=30).descendants_around_vertices()
    wave.rays(1)


if __name__ == "__main__":
    _rehearse()

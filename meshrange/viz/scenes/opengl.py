"""Find out whether VTK can draw here. Without OpenGL it crashes the interpreter, so another process tries first."""

import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TYPE_CHECKING, Any

from meshrange.errors import MeshrangeError

if TYPE_CHECKING:
    import pyvista as pv

REMEDY = "On Debian or Ubuntu, install it with: apt install libosmesa6"

_PROBE = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window, renderer = vtkRenderWindow(), vtkRenderer()
renderer.SetBackground(0, 1, 0)
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.AddRenderer(renderer)
window.Render()
if window.SupportsOpenGL():
    print(window.GetClassName())
"""
_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_WINDOWLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


class GraphicsError(MeshrangeError):
    """This machine has no OpenGL, or no screen for a window."""


@cache
def start_probe() -> Future[str]:
    """Begin the test in the background, once. It gives the kind of VTK's window, or "" if there is no OpenGL."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(_probe)
    pool.shutdown(wait=False)
    return future


def has_opengl() -> bool:
    """Whether scenes and movies can be rendered here. Maps and plots always can."""
    return bool(start_probe().result())


def require_opengl(window: bool = False) -> None:
    if not has_opengl():
        raise GraphicsError(f"3D pictures need OpenGL, and none works here. {REMEDY}")
    if window and start_probe().result() in _WINDOWLESS:
        raise GraphicsError("There is no screen to open a window on. Save a picture or an .html page instead.")


def new_plotter(**options: Any) -> "pv.Plotter":
    """A plotter with a white background."""
    require_opengl()
    import pyvista as pv

    # Told what works, VTK does not first try the X server and complain that there is none.
    if told := _CHOICE not in os.environ and start_probe().result() in _WINDOWLESS:
        os.environ[_CHOICE] = start_probe().result()
    try:
        plotter = pv.Plotter(**options)
    finally:
        if told:
            del os.environ[_CHOICE]
    plotter.background_color = pv.Color("white")
    return plotter


def _probe() -> str:
    try:
        # -P: a file in the working folder must not stand in for a module.
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=60, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return "".join(done.stdout.decode(errors="replace").split()[-1:])

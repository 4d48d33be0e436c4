"""Find out whether VTK can draw here. Without OpenGL it crashes the interpreter, so another process tries first."""

import subprocess
import sys
from concurrent.futures import Future
from functools import cache

from meshrange.background import in_background
from meshrange.errors import MeshrangeError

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
_WINDOWLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


class GraphicsError(MeshrangeError):
    """This machine has no OpenGL, or no screen for a window."""


@cache
def start_probe() -> Future[str]:
    """Begin the test in the background, once. It gives the kind of VTK's window, or "" if there is no OpenGL."""
    return in_background(_probe)


def has_opengl() -> bool:
    """Whether scenes and movies can be rendered here. Maps and plots always can."""
    return bool(start_probe().result())


def require_opengl(window: bool = False) -> None:
    """Raise GraphicsError unless OpenGL works here and, with `window`, there is a screen to open one on."""
    if not has_opengl():
        raise GraphicsError(f"3D pictures need OpenGL, and none works here. {REMEDY}")
    if window and windowless_kind():
        raise GraphicsError("There is no screen to open a window on. Save a picture or an .html page instead.")


def windowless_kind() -> str | None:
    """VTK's name for the kind of window that works here, if it is one that needs no screen."""
    return kind if (kind := start_probe().result()) in _WINDOWLESS else None


def _probe() -> str:
    try:
        # -P: a file in the working folder must not stand in for a module.
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=60, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return "".join(done.stdout.decode(errors="replace").split()[-1:])

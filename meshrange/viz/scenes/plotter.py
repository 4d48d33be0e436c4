"""A PyVista plotter of the kind that works here."""

import os
from typing import TYPE_CHECKING, Any

from meshrange.opengl import require_opengl, windowless_kind

if TYPE_CHECKING:
    import pyvista as pv

_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"


def new_plotter(**options: Any) -> "pv.Plotter":
    """A plotter with a white background."""
    require_opengl()
    import pyvista as pv

    # Told what works, VTK does not first try the X server and complain that there is none.
    if told := None if _CHOICE in os.environ else windowless_kind():
        os.environ[_CHOICE] = told
    try:
        plotter = pv.Plotter(**options)
    finally:
        if told:
            del os.environ[_CHOICE]
    plotter.background_color = pv.Color("white")
    return plotter

"""Where the API reference of 0.1.0 lists `load_surface`."""

from meshrange.workflows.load import load_surface

__all__ = ["load_surface"]

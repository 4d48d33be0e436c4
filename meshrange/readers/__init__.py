"""Public names that live in `meshrange.io` and `meshrange.workflows`."""

from meshrange.io.georeference import from_file_coordinates, to_file_coordinates

__all__ = ["from_file_coordinates", "to_file_coordinates"]

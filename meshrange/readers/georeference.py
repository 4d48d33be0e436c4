"""Where the API reference of 0.1.0 lists the coordinate converters."""

from meshrange.io.georeference import from_file_coordinates, to_file_coordinates

__all__ = ["from_file_coordinates", "to_file_coordinates"]

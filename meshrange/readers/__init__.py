"""Mesh files, elevation data and scenario files."""

from meshrange.readers.georeference import from_file_coordinates, to_file_coordinates

__all__ = ["from_file_coordinates", "to_file_coordinates"]

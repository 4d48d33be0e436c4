"""What users ask of geodesics: distances, paths, polar coordinates and means."""

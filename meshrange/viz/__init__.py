"""Scenes, plots, movies and the report."""

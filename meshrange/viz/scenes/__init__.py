"""Scenes in three dimensions: rendered, filmed, in a window or on a web page."""

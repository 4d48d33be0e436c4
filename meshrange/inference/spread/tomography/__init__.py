"""The model of a spread, and the numerical methods that fit it."""

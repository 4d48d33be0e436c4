"""Speeds from files: what the values mean, and how they are brought onto faces."""

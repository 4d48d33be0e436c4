"""Scenarios, and what the commands do."""

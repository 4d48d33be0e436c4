"""The mean of many expansions, without running them. docs/forecast.md derives the method."""

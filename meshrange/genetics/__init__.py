"""Strains, samples and genealogies, whichever model grew the population."""

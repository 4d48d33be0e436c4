"""Stochastic models of one expansion."""

"""The three ways to a distance field: exact, fast marching and heat."""

"""The coarse lattice: few sites with little noise, which stand for the many sites of a fine lattice."""

"""What follows from a distance field: rays, caustics and N_d."""

"""Which columns of a table give times, and what their cells mean."""

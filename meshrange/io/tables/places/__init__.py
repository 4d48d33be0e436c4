"""Which columns of a table give places, and what their cells mean."""

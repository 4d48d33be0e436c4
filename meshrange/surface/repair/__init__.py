"""Check a user's mesh and make it manifold, welded and free of slivers."""

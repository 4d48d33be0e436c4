"""The stepping-stone model's lattices, and growth on them."""

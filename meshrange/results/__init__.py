"""The stored formats: what a result records, its units, and how it is read back."""

"""A spread fitted to dated records, by travel-time tomography. docs/spread-method.md has the model."""

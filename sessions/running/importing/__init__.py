"""A run from readings that were taken elsewhere."""

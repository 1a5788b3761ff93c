"""A patient's readings."""

"""A patient's own alert limits and delays."""
